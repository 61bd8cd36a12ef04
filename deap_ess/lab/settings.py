"""The settings of the script's process that a run depends on, to be made a worker's too."""

import decimal
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np

from deap_ess.lab.workers import open_files


class Settings(NamedTuple):
    """A warning filter names its category, so that a worker need not import one that it never meets."""

    folder: str
    path: list[str]
    argv: list[str]
    recursion_limit: int
    floating_point: dict[str, Any]
    decimal_context: decimal.Context
    warning_filters: list[tuple[Any, ...]]
    open_files: frozenset[str]

    @classmethod
    def present(cls) -> "Settings":
        """This process's."""
        filters = [(*each[:2], category_name(each[2]), *each[3:]) for each in warnings.filters]
        errors = {kind: how for kind, how in np.geterr().items() if how not in ("call", "log")}
        path = [str(entry) for entry in sys.path]
        return cls(
            os.getcwd(),
            path,
            sys.argv[:],
            sys.getrecursionlimit(),
            errors,
            decimal.getcontext().copy(),
            filters,
            open_files.share(),
        )

    @staticmethod
    def deciding() -> tuple[Any, ...]:
        """Those of this process that can change a finished run's result."""
        context = decimal.getcontext()
        return (
            context.prec,
            context.rounding,
            sorted(kind for kind, how in np.geterr().items() if how == "raise"),
        )

    def adopt(self) -> None:
        """Take those that imports and unpickling need."""
        with suppress(OSError):  # another host need not have it
            os.chdir(self.folder)
        sys.path[:] = dict.fromkeys([*self.path, *sys.path])
        sys.argv[:] = self.argv
        sys.setrecursionlimit(self.recursion_limit)

    @contextmanager
    def applied(self) -> Iterator[None]:
        """Take the others, for one run."""
        with (
            warnings.catch_warnings(),
            np.errstate(**self.floating_point),
            decimal.localcontext(self.decimal_context),
        ):
            named = [(each, find_category(each[2])) for each in self.warning_filters]
            filters: Any = warnings.filters
            filters[:] = [(*each[:2], category, *each[3:]) for each, category in named if category]
            # The worker's only other thread reads a pipe, which a run's process pool does not touch.
            warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
            yield


def category_name(category: Any) -> tuple[str, str]:
    """Its module and its name there."""
    return category.__module__, category.__qualname__


def find_category(name: tuple[str, str]) -> type[Warning] | None:
    """The class of that name, if this process has it."""
    category = getattr(sys.modules.get(name[0]), name[1], None)
    return category if isinstance(category, type) and issubclass(category, Warning) else None

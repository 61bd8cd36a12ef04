"""The warnings that runs raise in workers, on their way to the user. Each is shown once."""

import warnings
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from deap_ess.lab.settings import category_name, find_category

# A message that holds a number may differ at every evaluation.
_MOST_FROM_ONE_LINE = 5


class RaisedWarning(NamedTuple):
    """A warning as plain data."""

    text: str
    category: tuple[str, str]
    file: str
    line: int


class WarningLog:
    """Distinct warnings: of one run in a worker, or of the whole sweep in the origin."""

    def __init__(self) -> None:
        self._by_text: dict[str, RaisedWarning] = {}
        self._by_line: Counter[tuple[str, int]] = Counter()

    def add(
        self, message: Any, category: Any, filename: str, lineno: int, file: Any = None, line: Any = None
    ) -> None:
        """In the place of `warnings.showwarning`."""
        self._is_new(RaisedWarning(str(message), category_name(category), filename, lineno))

    def raised(self) -> tuple[RaisedWarning, ...]:
        """In the order of their arrival."""
        return tuple(self._by_text.values())

    def show(self, raised: Iterable[RaisedWarning]) -> None:
        """Raise in this process those that are new."""
        for each in filter(self._is_new, raised):
            category = find_category(each.category) or UserWarning
            try:
                warnings.warn_explicit(each.text, category, each.file, each.line)
            except Exception:  # a filter that the run had set aside, or a class that takes other arguments
                warnings.showwarning(each.text, category, each.file, each.line)

    def _is_new(self, raised: RaisedWarning) -> bool:
        if raised.text in self._by_text or self._by_line[raised.file, raised.line] >= _MOST_FROM_ONE_LINE:
            return False
        self._by_text[raised.text] = raised
        self._by_line[raised.file, raised.line] += 1
        return True

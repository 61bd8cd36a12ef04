"""What a script's `main` does that must not reach an experiment: fixed seeds, printing, windows and flags."""

import logging
import os
import random
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from importlib import import_module
from typing import Any, Protocol

import numpy as np
from deap import base

from deap_ess.evolution.functions import Function
from deap_ess.evolution.reach import bytecode
from deap_ess.evolution.reach.walk import is_users_function, reached


class Counter(Protocol):
    is_evaluating: bool


@contextmanager
def muffled(functions: Iterable[Function], seed: int | None, counter: Counter) -> Iterator[None]:
    """Run these functions quietly. Only `seed`, the run's, can seed them; `evaluate` may seed as it likes."""
    own = [each for _, each in reached(functions, (base.Toolbox,)) if is_users_function(each)]
    scopes = {id(each.__globals__): each.__globals__ for each in own}.values()
    with ExitStack() as stack:
        for module, name, stand_in in (*_seeding(seed, counter), *_plotting(own, stack)):
            original = getattr(module, name)
            for scope in (vars(module), *scopes):  # the script may have imported it by name
                for alias in [alias for alias, value in scope.items() if _is(value, original)]:
                    stack.callback(scope.__setitem__, alias, scope[alias])
                    scope[alias] = stand_in
        stack.callback(setattr, sys, "argv", sys.argv)
        sys.argv = sys.argv[:1]
        stack.enter_context(_silence())
        yield


def _is(value: Any, function: Any) -> bool:
    """A bound method that came to a worker in a pickle is equal, but another object."""
    return type(value) is type(function) and bool(value == function)


def _seeding(seed: int | None, counter: Counter) -> list[tuple[Any, str, Function]]:
    def allowed(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> bool:
        given = next(iter((*arguments, *keywords.values())), None)
        return counter.is_evaluating or (isinstance(given, int | np.integer) and given == seed)

    def guarded(original: Function) -> Function:
        return lambda *args, **keywords: original(*args, **keywords) if allowed(args, keywords) else None

    make, source = np.random.default_rng, random.Random(repr(random.getstate()[1][:8]))

    def default_rng(seed: Any = None) -> np.random.Generator:
        fixed = seed is None or isinstance(seed, int | np.integer)
        return make(source.getrandbits(128) if fixed and not allowed((seed,), {}) else seed)

    return [
        (random, "seed", guarded(random.seed)),
        (np.random, "seed", guarded(np.random.seed)),
        (np.random, "default_rng", default_rng),
    ]


def _plotting(functions: list[Any], stack: ExitStack) -> list[tuple[Any, str, Function]]:
    imported = {module.partition(".")[0] for each in functions for module, _ in bytecode.imports(each)}
    if "matplotlib.pyplot" not in sys.modules and not imported & {"matplotlib", "pylab", "seaborn"}:
        return []
    pyplot: Any = import_module("matplotlib.pyplot")
    earlier = set(pyplot.get_fignums())
    stack.callback(lambda: [pyplot.close(number) for number in set(pyplot.get_fignums()) - earlier])
    modules = [pyplot, *filter(None, [sys.modules.get("pylab")])]
    return [(module, name, lambda *_, **__: None) for module in modules for name in ("show", "pause")]


@contextmanager
def _silence() -> Iterator[None]:
    """Warnings still show."""
    show, errors, level = warnings.showwarning, sys.stderr, logging.root.manager.disable

    def show_warning(*arguments: Any, **keywords: Any) -> None:
        with redirect_stderr(errors):
            show(*arguments, **keywords)

    with open(os.devnull, "w", encoding="utf-8", errors="replace") as nowhere:
        warnings.showwarning = show_warning
        logging.disable(max(level, logging.INFO))
        try:
            with redirect_stdout(nowhere), redirect_stderr(nowhere):
                yield
        finally:
            warnings.showwarning = show
            logging.disable(level)

"""Looking inside the functions that users hand over: partials, decorators and parameters."""

import inspect
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

Function = Callable[..., Any]


def unwrap(function: Function) -> tuple[Function, dict[str, Any]]:
    """The function under any number of keyword-only partials, and their keywords."""
    keywords: dict[str, Any] = {}
    while isinstance(function, partial) and not function.args:
        keywords = function.keywords | keywords
        function = function.func
    return function, keywords


def layers(function: Any) -> Iterator[Any]:
    """`function`, and all that lies under its partials and decorators, outermost first."""
    while function is not None:
        yield function
        function = function.func if isinstance(function, partial) else getattr(function, "__wrapped__", None)


def parameters(function: Function) -> Mapping[str, inspect.Parameter]:
    """Its parameters; none for a compiled function that does not tell them."""
    # A toolbox copies `__wrapped__` onto its partials, and `inspect` would then miss what they bind.
    bare = partial(function.func, *function.args, **function.keywords) if type(function) is partial else None
    try:
        return inspect.signature(bare or function).parameters
    except (TypeError, ValueError):
        return {}


def options(function: Function, arguments: int = 0) -> dict[str, Any]:
    """The values of its parameters after the first few `arguments`; `None` for one without a default."""
    taken = list(parameters(function).values())[arguments:]
    named = (each for each in taken if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY))
    return {each.name: None if each.default is each.empty else each.default for each in named}


def takes_any_keyword(function: Function) -> bool:
    """Whether it may have more options than it shows."""
    taken, decorated = parameters(function), hasattr(unwrap(function)[0], "__wrapped__")
    return not taken or decorated or any(each.kind is each.VAR_KEYWORD for each in taken.values())


def asks_for(function: Function, name: str) -> bool:
    """Whether it has a parameter of this name that no partial has filled."""
    filled = any(name in each.keywords for each in layers(function) if isinstance(each, partial))
    return not filled and name in parameters(function)


def stock_name(function: Any) -> str:
    """Its name in `deap.tools`, if it is from there."""
    name = getattr(function, "__name__", "")
    return name if getattr(sys.modules.get("deap.tools"), name, None) is function else ""


def serial_map(function: Function, *iterables: Iterable[Any], **_: object) -> list[Any]:
    """What a worker has in place of the `map` of the script's pool."""
    return list(map(function, *iterables))


def warn(message: str) -> None:
    """Warn, and point at the nearest line outside this package."""
    frame, level = sys._getframe(), 1
    inside = ("deap_ess", "dataclasses")
    while frame.f_back and str(frame.f_globals.get("__name__")).partition(".")[0] in inside:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)

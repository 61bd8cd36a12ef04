"""Short names for operators and settings, as variants' names and figures show them."""

import inspect
from functools import partial
from numbers import Real
from typing import Any

from deap_ess.evolution.functions import unwrap
from deap_ess.evolution.operator import Operator

_ACRONYMS = {"sbx": "SBX", "ndx": "NDX", "nsga3": "NSGA-III", "spea2": "SPEA2"}
_PREFIXES = ("select_", "mate_", "mutate_", "search_", "screen_")


def short_name(function: Any) -> str:
    """A function's name, without the role that ours begin with. It is empty for a lambda."""
    while isinstance(function, partial):
        function = function.func
    name = str(getattr(function, "__name__", type(function).__name__))
    if isinstance(function, Operator) and name.startswith(_PREFIXES):
        return name.partition("_")[2]
    return "" if name.startswith("<") else name


def level_label(value: Any) -> str:
    """What fills a variant's field, for a figure: "SBX(eta=5)", "cxBlend(alpha=0.5)", "none" or "100"."""
    if not callable(value):
        return "none" if value is None else str(value)
    name, (function, keywords) = short_name(value), unwrap(value)
    options = ", ".join(f"{key}={each}" for key, each in keywords.items() if isinstance(each, Real | str))
    name = _ACRONYMS.get(name, name) or "custom"
    decorated = inspect.isfunction(function) and hasattr(function, "__wrapped__")
    return "decorated " * decorated + name + (f"({options})" if options else "")

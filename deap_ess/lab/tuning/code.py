"""A line of Python that makes a tuned variant."""

import inspect
from typing import Any

from deap_ess.evolution import variants
from deap_ess.evolution.functions import stock_name, unwrap
from deap_ess.evolution.operator import Operator
from deap_ess.evolution.options import split
from deap_ess.evolution.space import same
from deap_ess.evolution.variant import Algorithm
from deap_ess.lab.tuning.sampler import Changes, Sampler


def python_line(sampler: Sampler, changes: Changes, name: str) -> str:
    """It starts from a shipped variant where that can be written out, and otherwise from `base`."""
    base, (start, own) = sampler.base, _start(sampler.base)
    fields = {field: _written(value) for field, value in own.items()}
    options: dict[str, dict[str, str]] = {}
    for parameter, value in changes.items():
        (field, option), dimension = split(base, parameter), sampler.dimensions[parameter]
        text = _written(value) or f"space[{parameter!r}][{dimension.gene(value) or 0:.0f}]"
        if not option:
            fields[field] = text
        else:
            options.setdefault(field, {})[option] = text
    for field, given in options.items():
        unnamed = fields[field] if field in changes else f"base.parts[{field!r}]"
        fields[field] = _written(changes.get(field) or base.parts[field], given) or _partial(unnamed, given)
    keywords = (
        f"{key}={text}" if key.isidentifier() else f"**{{{key!r}: {text}}}" for key, text in fields.items()
    )
    return f"{start}.replace({', '.join([f'name={name!r}', *keywords])})"


def _start(base: Algorithm) -> tuple[str, Changes]:
    """What to call `replace` on, and what the base has in place of that one's parts."""
    script, found = getattr(base, "_script", None), []
    for constant, shipped in vars(variants).items():
        if type(shipped) is type(base) and not (script and (script.toolbox or script.generational)):
            own = {key: value for key, value in base.parts.items() if not same(value, shipped.parts.get(key))}
            if all(map(_written, own.values())):
                found.append((f"variants.{constant}", own))
    return min(found, key=lambda each: len(each[1]), default=("base", {}))


def _written(value: Any, more: dict[str, str] | None = None) -> str:
    """With `more` options. It is empty if the value has no name that says all about it."""
    if type(value) in (bool, int, float, str, type(None)):
        return repr(value)
    function, keywords = unwrap(value)
    name = getattr(function, "__qualname__", "")
    if isinstance(function, Operator) and function.__module__.startswith("deap_ess."):
        name = repr(function)
    elif stock_name(function):
        name = f"tools.{name}"
    elif getattr(function, "__module__", "") == "deap.algorithms":
        name = f"algorithms.{name}"
    elif not name.isidentifier() or getattr(inspect.getmodule(function), name, None) is not function:
        return ""
    options = {option: _written(each) for option, each in keywords.items()} | (more or {})
    return _partial(name, options) if all(options.values()) else ""


def _partial(function: str, options: dict[str, str]) -> str:
    return f"partial({function}, {', '.join(map('='.join, options.items()))})" if options else function

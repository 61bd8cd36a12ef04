"""Families of variants for an ablation: every combination of some changes, or one parameter's values."""

import itertools
from collections.abc import Iterable
from functools import partial
from typing import Any

from deap_ess.errors import InputError
from deap_ess.evolution.operator import Operator, unwrap
from deap_ess.evolution.roles import ROLES
from deap_ess.evolution.variant import Variant

_SETTINGS = ("population", "crossover_rate", "mutation_rate")


def factorial(base: Variant, **changes: Any) -> list[Variant]:
    """`base` with each of the changes off and on, in every combination. Each change is a factor.

    >>> from deap_ess import operators, variants
    >>> [each.name for each in factorial(variants.NSGA2, mate=operators.mate_ndx, population=50)]
    ['NSGA-II', 'NSGA-II + population=50', 'NSGA-II + ndx', 'NSGA-II + ndx + population=50']
    """
    if not changes:
        raise InputError("factorial needs a change to switch, such as mate=operators.mate_ndx.")
    for field, value in changes.items():
        _check_field(field)
        if getattr(base, field) == value:
            raise InputError(f"{base.name} has {field}={value!r} already, so there is nothing to switch.")
    labels = {field: _label(field, value) for field, value in changes.items()}
    if len(set(labels.values())) < len(labels):
        labels = {field: field for field in changes}
    family = []
    for switches in itertools.product((False, True), repeat=len(changes)):
        on = list(itertools.compress(changes, switches))
        family.append(
            base.replace(
                name=" + ".join([base.name, *(labels[field] for field in on)]),
                factors={**base.factors, **{field: "on" if field in on else "off" for field in changes}},
                **{field: changes[field] for field in on},
            )
        )
    return family


def sweep(base: Variant | Iterable[Variant], parameter: str, values: Iterable[Any]) -> list[Variant]:
    """`base`, or each of several, at every value of a setting ("population") or an option ("mate.eta").

    >>> from deap_ess import variants
    >>> [(each.name, each.factors) for each in sweep(variants.NSGA2, "mate.eta", [5, 20])]
    [('NSGA-II, mate.eta=5', {'mate.eta': 5}), ('NSGA-II, mate.eta=20', {'mate.eta': 20})]
    """
    field, _, option = parameter.partition(".")
    _check_field(field)
    if (field in ROLES) != bool(option):
        raise InputError(f"Cannot sweep {parameter!r}; name a setting or an option, such as 'mate.eta'.")
    levels = [value.item() if hasattr(value, "item") else value for value in values]
    if not levels:
        raise InputError(f"The sweep of {parameter!r} has no values; give at least one.")
    return [
        each.replace(
            name=f"{each.name}, {parameter}={level}",
            factors={**each.factors, parameter: level},
            **{field: _with_option(each, field, option, level) if option else level},
        )
        for each in ([base] if isinstance(base, Variant) else base)
        for level in levels
    ]


def _check_field(field: str) -> None:
    if field not in ROLES and field not in _SETTINGS:
        raise InputError(f"A variant has no {field!r} to vary; it has: {', '.join([*ROLES, *_SETTINGS])}.")


def _with_option(variant: Variant, role: str, option: str, value: Any) -> Any:
    function = getattr(variant, role)
    if function is None:
        raise InputError(f"{variant.name} has no {role}, so {role}.{option} cannot be swept.")
    return partial(function, **{option: value})


def _label(field: str, value: Any) -> str:
    if value is None:
        return f"no {field}"
    if not callable(value):
        return f"{field}={value}"
    function, keywords = unwrap(value)
    name = getattr(function, "__name__", "<")
    if isinstance(function, Operator):
        options = ", ".join(f"{option}={setting}" for option, setting in keywords.items())
        return name.partition("_")[2] + (f"({options})" if options else "")
    return field if name.startswith("<") else name

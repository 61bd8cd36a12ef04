"""Families of variants for an ablation: every combination of some changes, or one parameter's values."""

import itertools
from collections.abc import Iterable
from functools import partial
from typing import Any

from deap_ess.errors import InputError
from deap_ess.evolution.deap.script import loop_arguments
from deap_ess.evolution.functions import parameters, unwrap, warn
from deap_ess.evolution.labels import short_name
from deap_ess.evolution.operator import Operator
from deap_ess.evolution.variant import SETTINGS, Variant


def factorial(base: Variant, **changes: Any) -> list[Variant]:
    """`base` with each of the changes off and on, in every combination. Each change is a factor.

    Parameters
    ----------
    base : Variant
        The variant with every change off.
    **changes
        For each role or setting to switch, its value when on. With a `loop`, any name on the toolbox will do.

    Returns
    -------
    list of Variant
        Two to the power of the number of changes, beginning with `base`.

    Raises
    ------
    InputError
        If there is no change, or one names no role or setting, or changes nothing.

    Examples
    --------
    >>> from deap_ess import operators, variants
    >>> [each.name for each in factorial(variants.NSGA2, mate=operators.mate_ndx, population=50)]
    ['NSGA-II', 'NSGA-II + population=50', 'NSGA-II + ndx', 'NSGA-II + ndx + population=50']
    """
    _check_base(base)
    if not changes:
        raise InputError("factorial needs a change to switch, such as mate=operators.mate_ndx.")
    for field, value in changes.items():
        _check_field(base, field)
        if base.parts[field] == value:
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
    """`base`, or each of several, at every value of a setting or of an operator's option.

    Parameters
    ----------
    base : Variant or iterable of Variant
        What is varied. Sweep a family to get a grid.
    parameter : str
        A setting, such as "population", or a role and its option, such as "mate.eta" or "loop.mutpb". It
        becomes a factor.
    values : iterable
        Its levels.

    Returns
    -------
    list of Variant
        One for each variant and value.

    Raises
    ------
    InputError
        If there is no such setting or option, or there are no values.

    Examples
    --------
    >>> from deap_ess import variants
    >>> [(each.name, each.factors) for each in sweep(variants.NSGA2, "mate.eta", [5, 20])]
    [('NSGA-II, mate.eta=5', {'mate.eta': 5}), ('NSGA-II, mate.eta=20', {'mate.eta': 20})]
    """
    field, _, option = parameter.partition(".")
    if (field in SETTINGS) == bool(option):
        raise InputError(f"Cannot sweep {parameter!r}; name a setting or an option, such as 'mate.eta'.")
    levels = [value.item() if hasattr(value, "item") else value for value in values]
    if not levels:
        raise InputError(f"The sweep of {parameter!r} has no values; give at least one.")
    family = list(base) if isinstance(base, Iterable) else [base]
    for each in family:
        _check_base(each)
        _check_field(each, field)
    return [
        each.replace(
            name=f"{each.name}, {parameter}={level}",
            factors={**each.factors, parameter: level},
            **{field: _with_option(each, field, option, level) if option else level},
        )
        for each in family
        for level in levels
    ]


def _check_base(base: object) -> None:
    if not isinstance(base, Variant):
        raise InputError(
            f"{getattr(base, 'name', base)!r} has no roles to vary; give a Variant, such as variants.NSGA2 "
            "or variants.from_toolbox(toolbox, name)."
        )


def _check_field(base: Variant, field: str) -> None:
    if field not in base.parts:
        raise InputError(f"A variant has no {field!r} to vary; {base.name} has: {', '.join(base.parts)}.")
    if base.loop and field in SETTINGS and field not in ("archive", *loop_arguments(base.loop)):
        warn(
            f"The loop of {base.name!r} is not given {field}, so changing that changes nothing. Vary one of "
            "the loop's own parameters, as in sweep(variant, 'loop.cxpb', ...)."
        )


def _with_option(variant: Variant, role: str, option: str, value: Any) -> Any:
    function = variant.parts[role]
    if function is None:
        raise InputError(f"{variant.name} has no {role}, so {role}.{option} cannot be swept.")
    taken = parameters(function)
    open_ended = not taken or any(each.kind is each.VAR_KEYWORD for each in taken.values())
    if option not in taken and not open_ended and not hasattr(unwrap(function)[0], "__wrapped__"):
        raise InputError(
            f"The {role} of {variant.name} has no option {option!r}; it takes: {', '.join(taken)}."
        )
    return partial(function, **{option: value})


def _label(field: str, value: Any) -> str:
    if value is None:
        return f"no {field}"
    if not callable(value):
        return f"{field}={value}"
    function, keywords = unwrap(value)
    name = short_name(value)
    if isinstance(function, Operator):
        options = ", ".join(f"{option}={setting}" for option, setting in keywords.items())
        return (name or field) + (f"({options})" if options else "")
    return name if name and hasattr(function, "__name__") else field

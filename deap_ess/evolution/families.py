"""Families of variants for an ablation: every combination of some changes, or one parameter's values."""

import itertools
from collections.abc import Iterable
from typing import Any

from deap_ess.errors import InputError
from deap_ess.evolution.functions import unwrap
from deap_ess.evolution.labels import level_label, short_name
from deap_ess.evolution.operator import Operator
from deap_ess.evolution.options import Changeable, changed, value_of, warn_if_unused
from deap_ess.evolution.space import same
from deap_ess.evolution.variant import SETTINGS, Variant


def factorial(base: Changeable, **changes: Any) -> list[Changeable]:
    """`base` with each of the changes off and on, in every combination. Each change is a factor.

    Parameters
    ----------
    base : Variant
        The variant with every change off.
    **changes
        For each role or setting to switch, its value when on. With a `loop`, any name on the toolbox will do.
        So will whatever `sweep` takes.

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
    if not changes:
        raise InputError("factorial needs a change to switch, such as mate=operators.mate_ndx.")
    for field, value in changes.items():
        warn_if_unused(base, field)
        if same(value_of(base, field), value):
            raise InputError(f"{base.name} has {field}={value!r} already, so there is nothing to switch.")
    labels = {field: _label(field, value) for field, value in changes.items()}
    if len(set(labels.values())) < len(labels):
        labels = {field: field for field in changes}
    family = []
    for switches in itertools.product((False, True), repeat=len(changes)):
        on = list(itertools.compress(changes, switches))
        family.append(
            changed(
                base,
                {field: changes[field] for field in on},
                name=" + ".join([base.name, *(labels[field] for field in on)]),
                factors={**base.factors, **{field: "on" if field in on else "off" for field in changes}},
            )
        )
    return family


def sweep(base: Changeable | Iterable[Changeable], parameter: str, values: Iterable[Any]) -> list[Changeable]:
    """`base`, or each of several, at every value of a setting or of an operator's option.

    Parameters
    ----------
    base : Variant or iterable of Variant
        What is varied. Sweep a family to get a grid.
    parameter : str
        A setting, such as "population", or a role and its option, such as "mate.eta" or "loop.mutpb". Or a
        setting of `DE` or `CMAES`, a keyword of an `external` function, or an option of pymoo's, such as
        "crossover.eta". It becomes a factor.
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
    levels = [value.item() if hasattr(value, "item") else value for value in values]
    if not levels:
        raise InputError(f"The sweep of {parameter!r} has no values; give at least one.")
    family = list(base) if isinstance(base, Iterable) else [base]
    for each in family:
        value_of(each, parameter)
        warn_if_unused(each, parameter)
        if isinstance(each, Variant) and "." not in parameter and parameter not in SETTINGS:
            raise InputError(f"Cannot sweep {parameter!r}; name a setting or an option, such as 'mate.eta'.")
    return [
        changed(
            each,
            {parameter: level},
            name=f"{each.name}, {parameter}={(level_label if callable(level) else str)(level)}",
            factors={**each.factors, parameter: level},
        )
        for each in family
        for level in levels
    ]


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

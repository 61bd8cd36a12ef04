"""Reading and setting an algorithm's parameters by name: "population", "mate" or "mate.eta"."""

from collections.abc import Mapping
from functools import partial
from typing import Any, TypeVar

from deap_ess.errors import InputError
from deap_ess.evolution.deap.script import loop_arguments
from deap_ess.evolution.external.base import External
from deap_ess.evolution.functions import Function, options, takes_any_keyword, unwrap, warn
from deap_ess.evolution.operator import CONTEXT, Operator
from deap_ess.evolution.variant import SETTINGS, Algorithm, Variant

Changeable = TypeVar("Changeable", bound=Algorithm)


def split(algorithm: Algorithm, parameter: str) -> tuple[str, str]:
    """The field, and the option of the function there, if one is named. Other loops have only fields."""
    field, _, option = parameter.partition(".") if isinstance(algorithm, Variant) else (parameter, "", "")
    return field, option


def value_of(algorithm: Algorithm, parameter: str) -> Any:
    """Its present value, which is `None` for an option with no default. An unknown name is an error."""
    field, option = split(algorithm, parameter)
    value = _field(algorithm, field)
    if not option:
        return value
    if not callable(value):
        lack = f"has no {field}" if value is None else f"has {field}={value!r}"
        raise InputError(f"{algorithm.name} {lack}, so {parameter} cannot be varied.")
    known, open_ended = _options(value)
    if option not in known and not open_ended:
        takes = ", ".join(known) or "none"
        raise InputError(f"The {field} of {algorithm.name} has no option {option!r}; it takes: {takes}.")
    return known.get(option)


def has(algorithm: Algorithm, parameter: str) -> bool:
    try:
        value_of(algorithm, parameter)
    except InputError:
        return False
    return True


def changed(algorithm: Changeable, changes: Mapping[str, Any], **labels: Any) -> Changeable:
    """A copy with these values, and with the `name` or `factors` in `labels`. Options follow their fields."""
    current: Any = algorithm
    for is_option in (False, True):
        fields: dict[str, Any] = {}
        for parameter, value in changes.items():
            field, option = split(current, parameter)
            if bool(option) == is_option:
                value_of(current, parameter)
                function = fields.get(field) or _field(current, field)
                fields[field] = partial(function, **{option: value}) if option else value
        current = current.replace(**fields, **labels)
    copy: Changeable = current
    return copy


def warn_if_unused(algorithm: Algorithm, parameter: str) -> None:
    """Of a setting that a script's own loop never sees."""
    loop = algorithm.loop if isinstance(algorithm, Variant) else None
    if loop and parameter in SETTINGS and parameter not in ("archive", *loop_arguments(loop)):
        warn(
            f"The loop of {algorithm.name!r} is not given {parameter}, so changing that changes nothing. "
            "Vary one of the loop's own parameters, such as 'loop.cxpb'."
        )


def _field(algorithm: Algorithm, field: str) -> Any:
    if isinstance(algorithm, External):
        return algorithm.setting(field)
    if not isinstance(algorithm, Variant):
        raise InputError(
            f"{getattr(algorithm, 'name', algorithm)!r} has no roles to vary; give a Variant, such as "
            "variants.NSGA2 or variants.from_toolbox(toolbox, name)."
        )
    if field not in (parts := algorithm.parts):
        raise InputError(f"A variant has no {field!r} to vary; {algorithm.name} has: {', '.join(parts)}.")
    return parts[field]


def _options(function: Function) -> tuple[dict[str, Any], bool]:
    """Its options with their values, and whether it may take others too."""
    inner, keywords = unwrap(function)
    if isinstance(inner, Operator):
        own = inner.defaults | {name: keywords[name] for name in keywords.keys() - CONTEXT}
        written = getattr(inner, "function", None)  # a user's vectorised one
        return (options(written) | own, takes_any_keyword(written)) if written else (own, False)
    return options(function), takes_any_keyword(function)

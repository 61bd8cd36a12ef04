"""Changing an option of a pymoo algorithm that has been built, and keeps it in an attribute of some part."""

from collections.abc import Iterator
from numbers import Real
from typing import Any

from deap_ess.errors import InputError
from deap_ess.evolution.budget import whole_number

_DEPTH = 3
_STAGES = ("mating", "initialization", "survival")
# What a run sets, or what we do in its place.
_OURS = ("seed", "termination", "output", "display", "callback", "verbose", "save_history", "evaluator")
_ALIASES = {"population": "pop_size", "offspring": "n_offsprings"}


def option(algorithm: Any, name: str, variant: str) -> Any:
    """Its present value."""
    value = getattr(*_places(algorithm, name, variant)[0])
    return getattr(value, "value", value)  # of one of pymoo's variables


def set_option(algorithm: Any, name: str, value: Any, variant: str) -> None:
    """In place, and with what pymoo's constructors would have derived from it."""
    places = _places(algorithm, name, variant)
    if (attribute := places[0][1]) in _ALIASES.values():
        value = whole_number(f"Variant {variant!r}: {name}", value, least=1)
    if attribute == "pop_size" and getattr(algorithm, "n_offsprings", None) == algorithm.pop_size:
        algorithm.n_offsprings = value
    if attribute == "eliminate_duplicates" and isinstance(value, bool):
        from pymoo.core.duplicate import DefaultDuplicateElimination, NoDuplicateElimination

        value = DefaultDuplicateElimination() if value else NoDuplicateElimination()
    for holder, attribute in places:
        setattr(holder, attribute, value)


def _places(algorithm: Any, name: str, variant: str) -> list[tuple[Any, str]]:
    """The attributes whose path ends in `name`: one, or the algorithm's own and its parts' copies of that."""
    known, wanted = dict(_attributes(algorithm, ())), tuple(_ALIASES.get(name, name).split("."))
    found = [path for path in known if path[-len(wanted) :] == wanted]
    remedy = "give from_pymoo a function that makes the algorithm, with that option as a keyword"
    if wanted[0] in ("pop_size", "ref_dirs") and getattr(algorithm, "ref_dirs", None) is not None:
        raise InputError(
            f"Variant {variant!r} is sized by its reference directions; to vary {name}, {remedy}."
        )
    if not found:
        values = {path: getattr(holder, path[-1]) for path, holder in known.items()}
        numbers = [path for path, each in values.items() if isinstance(getattr(each, "value", each), Real)]
        names = (".".join(part for part in path if part not in _STAGES) for path in numbers)
        raise InputError(
            f"Variant {variant!r} has no {name!r} to change; name one of {', '.join(dict.fromkeys(names))}, "
            f"or {remedy}."
        )
    found.sort(key=len)
    first = getattr(known[found[0]], wanted[-1])
    copies = [path for path in found if getattr(known[path], wanted[-1]) is first]
    if found[0] != wanted and len({id(known[path]) for path in found}) > 1:
        paths = ", ".join(map(".".join, found))
        raise InputError(f"Variant {variant!r} has several options {name!r}; name one of {paths}.")
    return [(known[path], wanted[-1]) for path in copies if len(path) <= max(len(found[0]), 2)]


def _attributes(holder: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    from pymoo.core.variable import Variable

    for name, value in vars(holder).items():
        if not name.startswith("_") and name not in _OURS:
            yield (*path, name), holder
            theirs = any(kind.__module__.startswith("pymoo.") for kind in type(value).__mro__)
            if (
                theirs
                and len(path) < _DEPTH
                and hasattr(value, "__dict__")
                and not isinstance(value, Variable)
            ):
                yield from _attributes(value, (*path, name))

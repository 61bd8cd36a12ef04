"""The parts of a problem or a variant that go into tables and figures, and never into a run."""

from functools import cached_property
from types import FunctionType
from typing import Any

from deap_ess.evolution.problem import Problem
from deap_ess.evolution.variant import Algorithm
from deap_ess.lab.keys import bytecode
from deap_ess.lab.keys.own_code import PRESENTATION_METHODS

ATTRIBUTES = frozenset({"labels", "note", "reference_point", "factors", "level_labels"})
# What these did is in the object's attributes.
CONSTRUCTORS = frozenset({"__init__", "__post_init__"})
_GENERATED = frozenset({"__repr__", "__eq__", "__hash__"})


def presentation_names(kind: type) -> frozenset[str]:
    """With the private attributes and methods that only those use. Any other class has none."""
    if not issubclass(kind, Problem | Algorithm):
        return frozenset()
    uses: dict[str, set[str]] = {}
    for each in kind.__mro__:
        for name, member in vars(each).items():
            uses.setdefault(name, set()).update(_names_in(member))
    shown = ATTRIBUTES | PRESENTATION_METHODS | CONSTRUCTORS | _GENERATED
    private = {
        name for name in _closure(set(PRESENTATION_METHODS), uses) if name[0] == "_" and name[:2] != "__"
    }
    return shown | (private - _closure(uses.keys() - shown - private, uses))


def _closure(names: set[str], uses: dict[str, set[str]]) -> set[str]:
    """These names, and all that they lead to."""
    while more := {each for name in names for each in uses.get(name, ())} - names - CONSTRUCTORS:
        names = names | more
    return names


def _names_in(member: Any) -> set[str]:
    if isinstance(member, cached_property):
        member = member.func
    function = getattr(member, "fget", None) or getattr(member, "__func__", member)
    return bytecode.names(function.__code__) if isinstance(function, FunctionType) else set()

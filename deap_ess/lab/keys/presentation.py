"""The parts of a problem or a variant that go into tables and figures, and never into a run."""

from types import FunctionType

from deap_ess.evolution.problem import Problem
from deap_ess.evolution.reach import bytecode
from deap_ess.evolution.variant import Algorithm

ATTRIBUTES = frozenset({"labels", "note", "reference_point", "optimum", "factors", "level_labels"})
# What these did is in the object's attributes.
CONSTRUCTORS = frozenset({"__init__", "__post_init__"})
_METHODS = frozenset({"true_front", "describe", "baselines"})


def presentation_names(kind: type) -> frozenset[str]:
    """With the private attributes and methods that only those use. Any other class has none."""
    if not issubclass(kind, Problem | Algorithm):
        return frozenset()
    uses: dict[str, set[str]] = {}
    for name, member in (each for base in kind.__mro__ for each in vars(base).items()):
        inner = [member, *(getattr(member, each, None) for each in ("func", "fget", "__func__"))]
        functions = (each for each in inner if isinstance(each, FunctionType))
        uses.setdefault(name, set()).update(*(bytecode.names(each.__code__) for each in functions))

    def led_to(names: set[str]) -> set[str]:
        more = {each for name in names for each in uses.get(name, ())} - names - CONSTRUCTORS
        return led_to(names | more) if more else names

    shown = ATTRIBUTES | _METHODS | CONSTRUCTORS | {"__repr__", "__eq__", "__hash__"}
    private = {name for name in led_to(set(_METHODS)) if name[0] == "_" and name[:2] != "__"}
    return shown | (private - led_to(uses.keys() - shown - private))

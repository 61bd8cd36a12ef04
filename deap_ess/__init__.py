"""Multi-objective evolution experiments on DEAP, and battery sizing for sites with solar panels."""

from typing import TYPE_CHECKING

from deap_ess.errors import InputError
from deap_ess.lazy import lazy_names

if TYPE_CHECKING:
    from deap_ess import operators, problems, variants
    from deap_ess.evolution.loop import optimize
    from deap_ess.evolution.problem import Problem

__all__ = ["InputError", "Problem", "operators", "optimize", "problems", "variants"]

_HOMES = {
    "Experiment": "deap_ess.experiment",
    "Problem": "deap_ess.evolution.problem",
    "load": "deap_ess.lab.tables.load",
    "optimize": "deap_ess.evolution.loop",
    "read_meters": "deap_ess.meters.read",
    "size": "deap_ess.sizing.size",
}
__getattr__, __dir__ = lazy_names(__name__, _HOMES, submodules=("operators", "problems", "variants"))

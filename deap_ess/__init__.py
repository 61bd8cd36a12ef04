"""Evolutionary algorithm experiments on DEAP, and battery sizing for sites with solar panels."""

from typing import TYPE_CHECKING

from deap_ess.errors import InputError
from deap_ess.lazy import lazy_names
from deap_ess.scoop_start import repair_scoop_start

if TYPE_CHECKING:
    from deap_ess import operators, problems, variants
    from deap_ess.api import size
    from deap_ess.evolution.evaluation import Evaluation
    from deap_ess.evolution.loop import optimize
    from deap_ess.evolution.problem import Problem
    from deap_ess.experiment import Experiment
    from deap_ess.lab.metrics import Metric
    from deap_ess.lab.tables.load import load
    from deap_ess.meters.read import read_meters
    from deap_ess.tuning import Tuning

__version__ = "0.3.0"

__all__ = [
    "Evaluation",
    "Experiment",
    "InputError",
    "Metric",
    "Problem",
    "Tuning",
    "load",
    "operators",
    "optimize",
    "problems",
    "read_meters",
    "size",
    "variants",
]

_HOMES = {
    "Evaluation": "deap_ess.evolution.evaluation",
    "Experiment": "deap_ess.experiment",
    "Metric": "deap_ess.lab.metrics",
    "Problem": "deap_ess.evolution.problem",
    "Tuning": "deap_ess.tuning",
    "load": "deap_ess.lab.tables.load",
    "optimize": "deap_ess.evolution.loop",
    "read_meters": "deap_ess.meters.read",
    "size": "deap_ess.api",
}
__getattr__, __dir__ = lazy_names(__name__, _HOMES, submodules=("operators", "problems", "variants"))
repair_scoop_start()

"""The algorithms, other people's, and families of them for ablations."""

from deap_ess.evolution.external.function import external
from deap_ess.evolution.external.pymoo_algorithm import from_pymoo
from deap_ess.evolution.external.recorded import recorded
from deap_ess.evolution.families import factorial, sweep
from deap_ess.evolution.variant import Variant, from_toolbox
from deap_ess.evolution.variants import CMAES, DE, DEFAULT, GA, INSGA2, NSGA2, NSGA3, SPEA2

__all__ = [
    "CMAES",
    "DE",
    "DEFAULT",
    "GA",
    "INSGA2",
    "NSGA2",
    "NSGA3",
    "SPEA2",
    "Variant",
    "external",
    "factorial",
    "from_pymoo",
    "from_toolbox",
    "recorded",
    "sweep",
]

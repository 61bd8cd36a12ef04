"""The algorithms, and families of them for ablations."""

from deap_ess.evolution.designs import factorial, sweep
from deap_ess.evolution.variant import Variant
from deap_ess.evolution.variants import DEFAULT, INSGA2, NSGA2, NSGA3, SPEA2

__all__ = ["DEFAULT", "INSGA2", "NSGA2", "NSGA3", "SPEA2", "Variant", "factorial", "sweep"]

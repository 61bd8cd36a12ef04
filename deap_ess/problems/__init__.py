"""The battery and the benchmarks, each as a `Problem`."""

from deap_ess.problems.battery import paper_day
from deap_ess.problems.benchmarks import constr, dtlz2, tnk, zdt
from deap_ess.problems.published import PUBLISHED

__all__ = ["PUBLISHED", "constr", "dtlz2", "paper_day", "tnk", "zdt"]

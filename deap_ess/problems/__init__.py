"""The battery and the benchmarks, each as a `Problem`."""

from deap_ess.evolution.problem import Design, TrueFront
from deap_ess.problems.battery import paper_day
from deap_ess.problems.benchmarks import constr, dtlz2, tnk, zdt
from deap_ess.problems.control import controller
from deap_ess.problems.published import PUBLISHED
from deap_ess.problems.sites import meter_day, site_day
from deap_ess.storage.battery import Battery

__all__ = [
    "PUBLISHED",
    "Battery",
    "Design",
    "TrueFront",
    "constr",
    "controller",
    "dtlz2",
    "meter_day",
    "paper_day",
    "site_day",
    "tnk",
    "zdt",
]

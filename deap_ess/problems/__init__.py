"""The battery and the benchmarks, each as a `Problem`."""

from deap_ess.evolution.problem import Design, TrueFront
from deap_ess.problems.analytic import shifted
from deap_ess.problems.battery import paper_day
from deap_ess.problems.classics import classic
from deap_ess.problems.constrained import constr, tnk
from deap_ess.problems.control import controller
from deap_ess.problems.dtlz_suite import dtlz, dtlz2
from deap_ess.problems.ioh_problem import from_ioh
from deap_ess.problems.published import PUBLISHED
from deap_ess.problems.pymoo_problem import from_pymoo
from deap_ess.problems.sites import meter_day, site_day
from deap_ess.problems.zdt_suite import zdt
from deap_ess.storage.battery import Battery

__all__ = [
    "PUBLISHED",
    "Battery",
    "Design",
    "TrueFront",
    "classic",
    "constr",
    "controller",
    "dtlz",
    "dtlz2",
    "from_ioh",
    "from_pymoo",
    "meter_day",
    "paper_day",
    "shifted",
    "site_day",
    "tnk",
    "zdt",
]

"""The shipped algorithms. All but DE and CMA-ES are registrations of operators over the one loop."""

from functools import partial

from deap_ess.evolution.operators.adaptive import mate_adaptive
from deap_ess.evolution.operators.chaotic import search_chaotic
from deap_ess.evolution.operators.crossover import mate_ndx, mate_sbx
from deap_ess.evolution.operators.crowding import select_crowding, select_proportional
from deap_ess.evolution.operators.hypervolume import select_hypervolume
from deap_ess.evolution.operators.mutation import mutate_polynomial
from deap_ess.evolution.operators.novel import mutate_novel
from deap_ess.evolution.operators.nsga3 import select_nsga3
from deap_ess.evolution.operators.spea2 import select_spea2
from deap_ess.evolution.operators.tournament import select_ends, select_feasible, select_tournament
from deap_ess.evolution.strategies.strategy import CovarianceAdaptation, DifferentialEvolution
from deap_ess.evolution.variant import Variant

NSGA2 = Variant(
    "NSGA-II",
    select=select_crowding,
    select_parents=select_tournament,
    mate=mate_sbx,
    mutate=mutate_polynomial,
)
NSGA3 = NSGA2.replace(name="NSGA-III", select=select_nsga3, select_parents=select_feasible)
SPEA2 = NSGA2.replace(name="SPEA2", select=select_spea2)
INSGA2 = NSGA2.replace(
    name="INSGA-II",
    select=select_proportional,
    mate=mate_ndx,
    local_search=search_chaotic,
)
# Adaptive differential evolution with hypervolume selection.
DEFAULT = Variant(
    "HV-DE",
    select=select_hypervolume,
    select_parents=partial(select_ends, ramp=0.32),
    mate=mate_adaptive,
    mutate=mutate_novel,
    crossover_rate=1.0,
)
# With one objective, the best rank is the best value, so these are (μ + λ) survival and a binary tournament.
GA = NSGA2.replace(name="GA", mutate=mutate_novel)
DE = DifferentialEvolution("DE")
CMAES = CovarianceAdaptation("CMA-ES")

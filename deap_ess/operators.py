"""The operators. Each fills a role of a variant or a toolbox, and works in DEAP's own algorithms too."""

from deap_ess.evolution.operators.adaptive import mate_adaptive
from deap_ess.evolution.operators.chaotic import search_chaotic
from deap_ess.evolution.operators.crossover import mate_ndx, mate_sbx
from deap_ess.evolution.operators.crowding import select_crowding, select_proportional
from deap_ess.evolution.operators.differential import mate_differential
from deap_ess.evolution.operators.hypervolume import select_hypervolume
from deap_ess.evolution.operators.mutation import mutate_fading, mutate_polynomial
from deap_ess.evolution.operators.novel import mutate_novel
from deap_ess.evolution.operators.nsga3 import select_nsga3
from deap_ess.evolution.operators.spea2 import select_spea2
from deap_ess.evolution.operators.surrogate import screen_surrogate
from deap_ess.evolution.operators.tournament import select_ends, select_feasible, select_tournament
from deap_ess.evolution.operators.vectorized import vectorized

__all__ = [
    "mate_adaptive",
    "mate_differential",
    "mate_ndx",
    "mate_sbx",
    "mutate_fading",
    "mutate_novel",
    "mutate_polynomial",
    "screen_surrogate",
    "search_chaotic",
    "select_crowding",
    "select_ends",
    "select_feasible",
    "select_hypervolume",
    "select_nsga3",
    "select_proportional",
    "select_spea2",
    "select_tournament",
    "vectorized",
]

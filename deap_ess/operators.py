"""The operators. Each fills a role of a variant or a toolbox, and works in DEAP's own algorithms too."""

from deap_ess.evolution.operators.chaotic import search_chaotic
from deap_ess.evolution.operators.crossover import mate_ndx, mate_sbx
from deap_ess.evolution.operators.crowding import select_crowding, select_proportional
from deap_ess.evolution.operators.mutation import mutate_polynomial
from deap_ess.evolution.operators.nsga3 import select_nsga3
from deap_ess.evolution.operators.spea2 import select_spea2
from deap_ess.evolution.operators.tournament import select_feasible, select_tournament

__all__ = [
    "mate_ndx",
    "mate_sbx",
    "mutate_polynomial",
    "search_chaotic",
    "select_crowding",
    "select_feasible",
    "select_nsga3",
    "select_proportional",
    "select_spea2",
    "select_tournament",
]

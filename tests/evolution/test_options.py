"""Sweeping what is not made of roles gives the runs of an algorithm that was built with that option."""

import numpy as np
import pytest
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UX

from deap_ess import InputError, optimize, problems, variants

DIRECTIONS = np.column_stack([np.linspace(0, 1, 20), np.linspace(1, 0, 20)])


def genes(variant, problem=None):
    return optimize(problem or problems.zdt(1, 5), variant, seed=1, evaluations=120).population.genes.tolist()


def rvea(objectives, alpha=2.0):
    return RVEA(DIRECTIONS, alpha=alpha)


@pytest.mark.parametrize(
    ("base", "option", "value", "built"),
    [
        (NSGA2(30), "pop_size", 20, NSGA2(20)),
        (NSGA2(30, n_offsprings=5), "population", 20, NSGA2(20, n_offsprings=5)),
        (NSGA2(20), "n_offsprings", 5, NSGA2(20, n_offsprings=5)),
        (NSGA2(20), "crossover.eta", 2, NSGA2(20, crossover=SBX(eta=2, prob=0.9))),
        (NSGA2(20), "crossover", UX(), NSGA2(20, crossover=UX())),
        (MOEAD(DIRECTIONS), "n_neighbors", 4, MOEAD(DIRECTIONS, n_neighbors=4)),
        (RVEA(DIRECTIONS), "alpha", 0.01, RVEA(DIRECTIONS, alpha=0.01)),
        (rvea, "alpha", 0.01, RVEA(DIRECTIONS, alpha=0.01)),
        (DE(20), "CR", 0.9, DE(20, CR=0.9)),
    ],
)
def test_an_option_of_pymoos_is_as_if_given_to_its_constructor(base, option, value, built):
    problem = problems.classic("sphere", 5) if isinstance(base, DE) else None
    (swept,) = variants.sweep(base := variants.from_pymoo(base), option, [value])
    assert genes(swept, problem) == genes(variants.from_pymoo(built), problem) != genes(base, problem)


def blind(problem, seed, evaluations, *, reach=1.0):
    problem.measure(found := np.full((1, 5), reach))
    return found


def test_a_functions_keywords_and_a_strategys_settings_can_be_swept_and_switched():
    family = variants.sweep(variants.external("blind", blind), "reach", [0.1, 0.4])
    assert [(each.factors, genes(each)[0][0]) for each in family] == [
        ({"reach": 0.1}, 0.1),
        ({"reach": 0.4}, 0.4),
    ]
    assert [each.sigma for each in variants.sweep(variants.CMAES, "sigma", [0.1, 0.3])] == [0.1, 0.3]
    family = variants.factorial(variants.DE, elite=0.3)
    assert [(each.name, each.level_labels) for each in family] == [
        ("DE", {"elite": "0.11"}),
        ("DE + elite=0.3", {"elite": "0.3"}),
    ]
    assert variants.factorial(variants.NSGA2, **{"mate.eta": 5})[1].mate.keywords == {"eta": 5}


@pytest.mark.parametrize(
    ("base", "option", "message"),
    [
        (variants.from_pymoo(NSGA2()), "eta", "several options 'eta'; name one of mating.crossover.eta, "),
        (variants.from_pymoo(NSGA2()), "crossover.etta", "no 'crossover.etta'.* crossover.eta, "),
        (variants.from_pymoo(NSGA2()), "seed", "no 'seed'"),
        (variants.from_pymoo(MOEAD(DIRECTIONS)), "pop_size", "sized by its reference directions"),
        (variants.external("blind", blind), "seed", "no 'seed' to change; it has: reach"),
        (variants.CMAES, "sigma", "sigma must be a number from"),
        (variants.DE, "mate.eta", "it has: sample, population"),
    ],
)
def test_a_wrong_option_is_refused_at_once(base, option, message):
    with pytest.raises(InputError, match=message):
        variants.sweep(base, option, [5])

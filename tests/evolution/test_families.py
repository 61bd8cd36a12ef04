from dataclasses import replace

import numpy as np
import pytest

from deap_ess import InputError, operators, optimize, problems, variants


def test_the_factorial_runs_from_nsga2_to_insga2():
    family = variants.factorial(
        variants.NSGA2,
        select=operators.select_proportional,
        mate=operators.mate_ndx,
        local_search=operators.search_chaotic,
    )
    assert len({each.name for each in family}) == len({tuple(each.factors.values()) for each in family}) == 8
    assert replace(family[0], factors={}) == variants.NSGA2
    assert replace(family[-1], name="INSGA-II", factors={}) == variants.INSGA2
    assert all((each.mate is operators.mate_ndx) == (each.factors["mate"] == "on") for each in family)


def test_a_swept_option_reaches_its_operator():
    default, other = variants.sweep(variants.NSGA2, "mate.eta", np.array([20, 2]))
    genes = [
        optimize(problems.zdt(1), each, seed=0, generations=3).genes
        for each in (variants.NSGA2, default, other)
    ]
    assert np.array_equal(genes[0], genes[1])
    assert not np.array_equal(genes[0], genes[2])


def test_sweeps_cross():
    grid = variants.sweep(variants.sweep(variants.NSGA2, "population", [10, 20]), "mutate.indpb", [0.1, 0.2])
    assert [(each.population, each.factors["mutate.indpb"]) for each in grid] == [
        (10, 0.1),
        (10, 0.2),
        (20, 0.1),
        (20, 0.2),
    ]


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: variants.factorial(variants.NSGA2), "needs a change"),
        (lambda: variants.factorial(variants.NSGA2, mate=operators.mate_sbx), "nothing to switch"),
        (lambda: variants.factorial(variants.NSGA2, cross=operators.mate_ndx), "no 'cross'"),
        (lambda: variants.sweep(variants.NSGA2, "mate.etta", [1]), "no option 'etta'"),
        (lambda: variants.sweep(variants.NSGA2, "local_search.tries", [1]), "has no local_search"),
        (lambda: variants.sweep(variants.NSGA2, "population", []), "no values"),
    ],
)
def test_bad_designs_are_refused(declare, message):
    with pytest.raises(InputError, match=message):
        declare()

"""Existing DEAP projects in our loop."""

import copy
import itertools
import pickle
import random
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import moocore
import numpy as np
import pytest
from deap import algorithms, base, creator, tools
from scipy.stats import mannwhitneyu

from deap_ess import InputError, Problem, operators, optimize, variants
from deap_ess.lab import runfile
from deap_ess.lab.record import RunRecord
from tests.evolution import projects
from tests.evolution.support import small_problem, two_circles


def solved(toolbox, generations=30, seed=1, problem=None, **fields):
    variant = variants.from_toolbox(
        toolbox, "Mine", **{"population": 40, "select": operators.select_crowding} | fields
    )
    return optimize(
        problem or Problem.from_toolbox(toolbox, "mine"), variant, seed=seed, generations=generations
    )


def stored(result):
    return runfile.decode(runfile.encode("key", RunRecord("p", "v", 1, result, 0.0), result)).result


@pytest.mark.parametrize("project", projects.EVERY_PROJECT)
def test_any_individual_comes_back_in_its_own_class_with_its_own_objectives(project):
    toolbox = project()
    result, again = (solved(toolbox, 6, select=toolbox.select) for _ in range(2))
    assert {type(each) for each in (*result.individuals, *result.population)} == {type(toolbox.individual())}
    for part in (result, result.population):
        assert [list(toolbox.evaluate(each)) for each in part.individuals] == part.objectives.tolist()
        np.testing.assert_allclose([each.fitness.values for each in part.individuals], part.objectives)
    assert (np.diff(result.objectives[:, 0]) > 0).all()
    assert np.array_equal(result.history[-1].objectives, result.objectives)
    assert result.texts == again.texts == stored(result).texts == tuple(stored(result).individuals)


def test_the_knapsacks_front_is_the_one_that_enumeration_gives():
    bags = itertools.chain.from_iterable(itertools.combinations(range(10), size) for size in range(11))
    points = np.unique([projects.load_and_worth(bag) for bag in bags], axis=0)
    result = solved(projects.knapsack(), 80, population=80)
    assert (
        result.objectives.tolist() == points[moocore.is_nondominated(points, maximise=[False, True])].tolist()
    )
    assert result.genes is None
    assert result.texts[-1] == "{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}"


@pytest.mark.parametrize("project", [projects.tour, projects.packed_tour])
def test_the_shortest_tour_is_the_octagon(project):
    result = solved(project(), 60)
    assert result.objectives.tolist() == [pytest.approx([16 * np.sin(np.pi / 8), 7])]
    assert stored(result).genes.tolist() == [list(result.individuals[0])]


def test_a_tree_finds_the_formula_within_its_height_limit():
    result = solved(projects.regression(), 30)
    assert result.objectives[0].tolist() == [0, 5]
    assert result.texts[0] == str(result.individuals[0])
    assert max(tree.height for tree in result.population) <= 3


def test_lists_may_vary_in_length():
    assert solved(projects.coins()).objectives.tolist() == [[0, 23], [1, 13], [2, 3], [3, 1], [4, 0]]


def test_a_strategy_travels_with_its_individual():
    result = solved(projects.strategy())
    assert result.genes.shape[1] == 3
    assert (
        result.texts[0] == f"{list(result.individuals[0])}; strategy={list(result.individuals[0].strategy)}"
    )
    assert min(min(each.strategy) for each in result.population) == 0.05


def test_slicing_crossovers_do_not_corrupt_numpy_individuals():
    toolbox, seen = projects.bits(), []
    toolbox.register("mutate", lambda genes: seen.append(genes.sum()))
    halves = {"sample": lambda n: [[0] * 8, [1] * 8], "select_parents": lambda each, k: each}
    solved(toolbox, 1, population=2, crossover_rate=1, **halves)
    assert sum(seen) == 8
    assert 0 not in seen
    toolbox.decorate("mate", projects.gp.staticLimit(len, 8))
    with pytest.warns(UserWarning, match="corrupts NumPy"):
        solved(toolbox, 1)


def test_an_operator_may_return_what_numpy_computes_from_an_individual():
    kind = projects.created("Matrix", np.ndarray, (-1.0, -1.0))
    toolbox = projects.toolbox_of(
        lambda: kind([[random.random()], [random.random()]]),
        lambda matrix: (matrix[0], 1 - matrix[0] + matrix[1]),
        lambda first, second: ((first + second) / 2, second),
        lambda matrix: matrix * [[1], [0.5]],
    )
    result = solved(toolbox, 12)
    assert {type(each) for each in result.population} == {kind}
    assert result.objectives.sum(axis=1) == pytest.approx(1, abs=0.02)
    assert result.genes is None


@pytest.mark.parametrize(
    "fields",
    [
        {"select": tools.selSPEA2},
        {"select": partial(tools.selNSGA3, ref_points=tools.uniform_reference_points(2, 12))},
        {"select_parents": tools.selTournamentDCD},
        {"select_parents": tools.selTournamentDCD, "population": 15},
        {"select": operators.select_spea2},
        {"select": operators.select_nsga3},
        {"select": operators.select_hypervolume},
        {"select": operators.select_proportional},
        {"local_search": partial(tools.mutFlipBit, indpb=0.2)},
    ],
)
def test_any_selection_maximises_what_the_weights_maximise(fields):
    result = solved(projects.bits(), 25, **{"population": 16} | fields)
    assert (result.objectives.sum(axis=1) == 8).sum() >= 4


def deaps_nsga2(toolbox, size, generations, cxpb, mutpb):
    """The loop of DEAP's NSGA-II example, from DEAP's own parts."""
    population, offspring = [], toolbox.population(n=size)
    for _ in range(generations + 1):
        for individual in offspring:
            individual.fitness.values = toolbox.evaluate(individual)
        population = toolbox.select(population + offspring, size)
        offspring = algorithms.varAnd(tools.selTournamentDCD(population, size), toolbox, cxpb, mutpb)
    return [individual.fitness.values for individual in population]


@pytest.mark.slow
def test_quality_matches_deaps_own_loop_over_21_seeds():
    toolbox, theirs, ours = projects.strategy(), [], []
    for seed in range(21):
        random.seed(seed)
        theirs.append(moocore.hypervolume(deaps_nsga2(toolbox, 24, 30, 0.9, 1.0), ref=[1, 1]))
        result = solved(toolbox, 30, seed, population=24, select=toolbox.select)
        ours.append(moocore.hypervolume(result.objectives, ref=[1, 1]))
    assert np.median(ours) == pytest.approx(np.median(theirs), rel=0.02)
    assert mannwhitneyu(ours, theirs).pvalue > 0.01


@pytest.mark.parametrize(
    "variant", [variants.NSGA2, variants.INSGA2, variants.DEFAULT], ids=lambda each: each.name
)
def test_our_variation_works_on_a_toolboxs_real_genes_once_it_has_bounds(variant):
    toolbox = projects.strategy()
    with pytest.raises(InputError, match="lower= and upper="):
        optimize(Problem.from_toolbox(toolbox, "mine"), variant, seed=1)
    problem = Problem.from_toolbox(toolbox, "mine", lower=-2, upper=2)
    result = optimize(problem, variant.replace(population=30), seed=1, evaluations=1200)
    assert moocore.hypervolume(result.objectives, ref=[1, 1]) > 0.3  # the true front has 0.342
    assert [list(toolbox.evaluate(each)) for each in result.individuals] == result.objectives.tolist()
    assert all(len(each.strategy) == 3 for each in result.individuals)


def test_our_variation_refuses_a_permutation_even_with_bounds():
    with pytest.raises(InputError, match="whole numbers"):
        optimize(Problem.from_toolbox(projects.tour(), "tour", lower=0, upper=7), variants.NSGA2, seed=1)


def test_our_operator_may_bring_its_own_bounds():
    toolbox = projects.strategy()
    toolbox.register("mate", operators.mate_sbx, low=-2, up=2)
    toolbox.register("mutate", operators.mutate_polynomial, low=0.25, up=2)
    seen = []
    toolbox.register("evaluate", lambda genes: seen.append(min(genes)) or (genes[0], -genes[0]))
    solved(toolbox, 3)
    assert min(seen[:40]) < min(seen[40:]) == 0.25


def test_bounds_hold_for_the_toolboxs_own_operators():
    toolbox = projects.strategy()
    problem = Problem.from_toolbox(toolbox, "mine", lower=0, upper=2)
    assert solved(toolbox, problem=problem, sample=lambda n: np.ones((n, 3))).population.genes.min() == 0


def test_constraints_get_the_individual_and_the_least_infeasible_are_stored():
    toolbox = projects.knapsack()
    light = Problem.from_toolbox(toolbox, "light", constraints=lambda bag: len(bag) - 2)
    assert solved(toolbox, problem=light, select=tools.selNSGA2).objectives[-1].tolist() == [19, 26]
    impossible = Problem.from_toolbox(toolbox, "impossible", constraints=lambda bag: 12 - len(bag))
    result = solved(toolbox, problem=impossible, select=tools.selNSGA2)
    closest = stored(result).least_infeasible
    assert not len(result.objectives)
    assert (closest.violation[0], closest.objectives[0].tolist()) == (2, [55, 69])
    assert closest.texts[0] == "{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}"
    assert result.least_infeasible[0].fitness.values == (55, 69)


@pytest.mark.parametrize("clone", [copy.copy, lambda tour: tour[:], copy.deepcopy])
def test_a_registered_clone_is_used_however_shallow(clone):
    toolbox, calls = projects.tour(), []
    toolbox.register("clone", lambda each: calls.append(1) or clone(each))
    result = solved(toolbox, 5, select=tools.selNSGA2)
    assert calls
    assert all(each.fitness.values == toolbox.evaluate(each) for each in result.population)


def test_an_operator_may_return_one_individual_twice():
    def grow(purse):
        purse.append(1)
        return (purse,)

    seen = []
    toolbox = projects.coins()
    toolbox.register("evaluate", lambda purse: seen.append(len(purse)) or (len(purse), 0))
    solved(toolbox, 1, mate=lambda a, b: (a, a), mutate=grow, sample=lambda n: [[5]] * n)
    assert seen == [1] * 40 + [2] * 40


@pytest.mark.parametrize("project", [projects.knapsack, projects.tour])
def test_a_selection_may_return_copies_from_its_archive(project):
    toolbox, archive = project(), []

    def first_forever(individuals, k):
        archive.extend(copy.deepcopy(individuals) if not archive else ())
        return archive

    result = solved(toolbox, 3, select=first_forever)
    assert list(result.population) == archive
    assert result.population.objectives.tolist() == [list(toolbox.evaluate(each)) for each in archive]


@pytest.mark.parametrize(
    "project", [projects.tour, projects.packed_tour, projects.strategy, projects.knapsack]
)
def test_a_run_goes_on_from_a_population_or_from_genes(project):
    toolbox = project()
    problem, variant = (
        Problem.from_toolbox(toolbox, "mine"),
        variants.from_toolbox(toolbox, "Mine", population=12),
    )
    first = optimize(problem, variant, seed=1, generations=5)
    for start in (first.population, first.individuals if first.genes is None else first.genes):
        again = optimize(problem, variant, seed=2, evaluations=12, initial=start)
        assert {*map(tuple, first.objectives)} & {*map(tuple, again.objectives)}
        optimize(problem, variant, seed=2, generations=2, initial=start)
    assert [list(toolbox.evaluate(each)) for each in first.population] == first.population.objectives.tolist()


@pytest.mark.parametrize(("arguments", "keywords"), [((), {"n": 8}), ((8,), {})])
def test_a_toolbox_goes_straight_into_optimize_with_its_map_and_size(arguments, keywords):
    toolbox, batches = projects.tour(), []
    toolbox.register("population", tools.initRepeat, list, toolbox.individual, *arguments, **keywords)
    with ThreadPoolExecutor(2) as pool:
        toolbox.register(
            "map", lambda function, items: batches.append(len(items)) or pool.map(function, items)
        )
        result = optimize(Problem.from_toolbox(toolbox, "tour"), toolbox, seed=1, generations=2)
    assert batches == [8, 8, 8]
    assert pickle.loads(pickle.dumps(result)).individuals == result.individuals


def test_a_variants_toolbox_and_a_toolboxs_problem_go_together():
    toolbox = projects.knapsack()
    problem = Problem.from_toolbox(toolbox, "bag", constraints=lambda bag: len(bag) - 2)
    variant = variants.from_toolbox(toolbox, "Mine", population=20)
    decorated = variant.toolbox(problem)
    decorated.decorate("evaluate", lambda function: lambda *given, **options: function(*given, **options))
    assert len({optimize(problem, each, seed=1, generations=5).texts for each in (variant, decorated)}) == 1
    ours = Problem.from_toolbox(variants.NSGA2.toolbox(small_problem()), "ours", lower=0, upper=[5, 3])
    result = optimize(ours, variants.NSGA2, seed=1, generations=2)
    assert result.objectives.tolist() == [list(two_circles(genes)) for genes in result.genes]


def real_toolbox(weights):
    kind = projects.created(f"Real{weights[1] > 0}", list, weights)
    toolbox = variants.NSGA2.toolbox(small_problem())
    toolbox.register("individual", lambda: kind([random.random(), random.random()]))
    return toolbox


def test_a_toolboxs_individuals_are_used_on_a_problem_of_ours_unless_the_weights_conflict():
    result = optimize(small_problem(), real_toolbox((-1.0, -2.0)), seed=1, generations=3)
    assert type(result.individuals[0]) is creator.RealFalse
    assert result.objectives.tolist() == [list(two_circles(genes)) for genes in result.genes]
    with pytest.raises(InputError, match=r"maximize=\[False, True\]"):
        optimize(small_problem(), real_toolbox((-1.0, 1.0)), seed=1)


def test_a_registration_that_nothing_calls_is_named_once():
    toolbox = projects.regression()
    toolbox.register("migrate", tools.migRing, k=5)
    with pytest.warns(UserWarning, match="registers 'migrate', which") as said:
        solved(toolbox, 1)
    assert [each.filename for each in said] == [__file__]


def test_a_helper_that_is_called_sample_is_not_the_role():
    toolbox = projects.tour()
    toolbox.register("sample", random.sample, range(8), 8)
    toolbox.register("individual", tools.initIterate, creator.Route_list, toolbox.sample)
    toolbox.register("population", tools.initRepeat, list, toolbox.individual)
    assert variants.from_toolbox(toolbox, "Mine").sample is None


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        (
            {"population": lambda n: [projects.created("Idle", list, (0.0, 0.0))()]},
            {},
            "positive or negative",
        ),
        ({"population": lambda n: [[1, 2]]}, {}, "no fitness"),
        ({"evaluate": lambda tour: (1, 2, 3)}, {}, "returned 3 objectives"),
        ({"mutate": lambda tour: 3}, {}, "tuple of 1"),
        ({"map": lambda function, items: []}, {}, "map returned 0"),
        ({}, {"lower": 0}, "both lower and upper"),
        ({}, {"lower": [0, 0], "upper": [7, 7]}, "8 genes"),
        ({}, {"lower": 0, "upper": 3}, "outside its bounds"),
        ({}, {"integer": True}, "integer needs bounds"),
    ],
)
def test_a_toolbox_that_cannot_work_is_told_why(changes, options, message):
    toolbox = projects.tour()
    toolbox.unregister("individual") if "population" in changes else None
    for role, function in changes.items():
        toolbox.register(role, function)
    with pytest.raises(InputError, match=message):
        solved(toolbox, 1, problem=Problem.from_toolbox(toolbox, "tour", **options))


def test_a_start_of_text_or_of_other_weights_is_refused():
    toolbox = projects.tour()
    problem, variant = Problem.from_toolbox(toolbox, "tour"), variants.from_toolbox(toolbox, "Mine")
    for start, message in (("[0, 1]", "is text"), (projects.coins().individual(), "weights")):
        with pytest.raises(InputError, match=message):
            optimize(problem, variant, seed=1, initial=[start])


def test_missing_parts_are_named():
    with pytest.raises(InputError, match="no 'population'"):
        Problem.from_toolbox(base.Toolbox(), "empty")
    with pytest.raises(InputError, match="no 'mate'"):
        variants.from_toolbox(base.Toolbox(), "Mine", select=tools.selNSGA2)
    with pytest.raises(InputError, match="Toolbox first"):
        Problem.from_toolbox("tour", projects.tour())

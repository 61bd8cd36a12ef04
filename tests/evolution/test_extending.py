"""Users' own operators, and the ways to start, follow and stop a run."""

import copy
import random
from functools import partial

import numpy as np
import pytest
from deap import tools

from deap_ess import InputError, Problem, operators, optimize, problems, variants
from tests.evolution import projects
from tests.evolution.support import small_problem, two_circles

NSGA2 = variants.NSGA2.replace(population=20)
ZDT1 = problems.zdt(1)


def idle(function):
    return lambda *arguments, **keywords: function(*arguments, **keywords)


@operators.vectorized("mutate")
def shrink(genes, context, *, by=0.5):
    genes[:, 1:] *= by * context.rng.random(genes[:, 1:].shape)
    return genes


def test_a_vectorised_mutation_is_seeded_and_its_options_can_be_swept():
    none, some = variants.sweep(NSGA2.replace(mutate=shrink), "mutate.by", [0.0, 1.0])
    assert not optimize(ZDT1, none, seed=1, generations=9).genes[-1, 1:].any()
    first, again = (optimize(ZDT1, some, seed=1, generations=3).genes for _ in range(2))
    assert first[-1, 1:].any()
    assert np.array_equal(first, again)
    assert variants.factorial(NSGA2, mutate=shrink)[1].name == "NSGA-II + shrink"
    with pytest.raises(InputError, match="no option 'size'; its options are: by"):
        NSGA2.replace(mutate=partial(shrink, size=1))


def test_a_vectorised_mate_gets_the_pairs_that_mate_and_is_clipped():
    counts = []

    @operators.vectorized("mate")
    def outward(first, second, context):
        counts.append(len(first))
        return first + 99, second * np.nan

    seen = []
    problem = small_problem(lambda x: seen.append(x.tolist()) or two_circles(x))
    variant = NSGA2.replace(mate=outward, mutation_rate=0, crossover_rate=0.5, population=400)
    optimize(problem, variant, seed=1, generations=1)
    assert counts[0] == seen.count([5, 3]) == pytest.approx(100, abs=29)  # four sigma
    assert all(genes in seen[:400] for genes in seen[400:] if genes != [5, 3])


def test_a_vectorised_selection_sees_minimised_objectives_of_any_individual():
    @operators.vectorized("select")
    def by_second(objectives, violation, k, context):
        assert np.array_equal(objectives, context.population.objectives)
        assert [-projects.load_and_worth(bag)[1] for bag in context.population] == objectives[:, 1].tolist()
        return np.argsort(objectives[:, 1])[:k]

    toolbox = projects.knapsack()
    variant = variants.from_toolbox(toolbox, "Greedy", select=by_second, population=20)
    assert (
        optimize(Problem.from_toolbox(toolbox, "bag"), variant, seed=1, generations=20).objectives[-1, 1]
        == 69
    )


def test_a_vectorised_mutation_keeps_a_permutations_class_and_whole_numbers():
    toolbox, rolled = (
        projects.tour(),
        operators.vectorized("mutate")(lambda genes, _: np.roll(genes, 1, axis=1)),
    )
    variant = variants.from_toolbox(toolbox, "Rolled", mutate=rolled, population=20)
    result = optimize(Problem.from_toolbox(toolbox, "tour"), variant, seed=1, generations=10)
    assert {type(stop) for tour in result.population for stop in tour} == {int}
    assert result.objectives[-1, 1] == 7
    with pytest.raises(InputError, match="lists of numbers"):
        optimize(Problem.from_toolbox(projects.knapsack(), "bag"), variant.replace(crossover_rate=0), seed=1)


def test_a_vectorised_operator_works_by_deaps_convention():
    assert shrink([1.0, 2.0], by=0.0) == ([1.0, 0.0],)


@pytest.mark.parametrize(
    ("role", "function", "message"),
    [
        ("mutate", lambda genes, context: genes[0], r"returned shape \(30,\)"),
        ("mate", lambda first, second, context: first, "two arrays"),
        ("select", lambda objectives, violation, k, context: np.arange(k) - 1, "row numbers from 0"),
        ("select", lambda objectives, violation, k, context: violation <= 0, "20 row numbers"),
        ("mutate", lambda genes: genes, r"takes \(genes, context\)"),
        ("crossover", lambda first, second, context: None, "one of select"),
    ],
)
def test_a_vectorised_operator_that_breaks_its_form_is_told(role, function, message):
    with pytest.raises(InputError, match=message):
        optimize(ZDT1, NSGA2.replace(**{role: operators.vectorized(role)(function)}), seed=1, generations=1)


def test_an_operator_in_deaps_convention_may_ask_for_the_context():
    seen = []

    def mutate(individual, context):
        seen.append((context.generation, context.progress, len(context.population), context.upper.tolist()))

    optimize(small_problem(), NSGA2.replace(mutate=mutate), seed=1, generations=2)
    assert seen[::20] == [(1, 0.5, 20, [5, 3]), (2, 1.0, 20, [5, 3])]
    own = partial(lambda individual, context: seen.append(context), context="mine")
    optimize(small_problem(), NSGA2.replace(mutate=own), seed=1, generations=1)
    assert seen[-1] == "mine"


@pytest.mark.parametrize(
    "variant", [variants.DEFAULT, variants.NSGA3, variants.SPEA2, variants.INSGA2], ids=lambda each: each.name
)
@pytest.mark.parametrize("role", ["select", "select_parents", "mate", "mutate"])
def test_an_idle_decorator_changes_nothing_at_all(variant, role):
    variant = variant.replace(population=20, crossover_rate=1)
    toolbox = variant.toolbox(ZDT1)
    toolbox.decorate(role, idle)
    bare, decorated = (optimize(ZDT1, each, seed=1, generations=15) for each in (variant, toolbox))
    assert np.array_equal(bare.population.genes, decorated.population.genes)


def test_a_decorated_local_search_keeps_its_options():
    never = partial(operators.search_chaotic, elite=1.0, tries=1)
    result = optimize(
        ZDT1, NSGA2.replace(local_search=idle(never)), seed=1, generations=3, stats=tools.Statistics()
    )
    assert result.logbook.select("nevals")[2:] == [40, 40]


def test_a_mate_that_loses_its_context_says_so():
    def swapped(first, second):
        return variants.DEFAULT.mate(second, first)

    with pytest.warns(UserWarning, match="sees only those two") as said:
        optimize(ZDT1, variants.DEFAULT.replace(mate=swapped), seed=1, generations=2)
    assert len(said) == 1


@pytest.mark.parametrize("role", ["select", "select_parents"])
@pytest.mark.parametrize("keep", [list, copy.deepcopy])
@pytest.mark.parametrize("size", [20, 7])
def test_a_selection_may_return_members_of_its_own_archive(role, keep, size):
    archive, seen = [], []

    def first_forever(individuals, k):
        archive.extend(() if archive else keep(individuals))
        return archive * 2

    problem = small_problem(
        lambda x: seen.append(x.tolist()) or two_circles(x), constraints=lambda x: x[0] - 3
    )
    variant = NSGA2.replace(
        population=size, crossover_rate=0, mutate=lambda one: None, **{role: first_forever}
    )
    last = optimize(problem, variant, seed=1, generations=4).population
    assert (last.genes.tolist() if role == "select" else seen[-size:]) == archive
    objectives, violation = problem.measure(last.genes)
    assert np.array_equal(last.objectives, objectives)
    assert np.array_equal(last.violation, violation)


@pytest.mark.parametrize(
    ("role", "function"),
    [
        ("select", operators.select_tournament),
        ("select", tools.selTournamentDCD),
        ("select_parents", operators.select_crowding),
        ("select_parents", tools.selNSGA2),
    ],
)
def test_a_selection_in_the_others_place_works_with_a_warning(role, function):
    with pytest.warns(UserWarning, match=f"{function.__name__} chooses .* so as {role} "):
        variant = NSGA2.replace(**{role: function})
    assert optimize(ZDT1, variant, seed=1, generations=2).evaluations == 60


def on_diagonal(individual):
    individual[1] = individual[0] = min(individual[0], 3)
    return individual


@pytest.mark.parametrize("repair", [on_diagonal, operators.vectorized("repair")(lambda x, _: x[:, [1, 1]])])
def test_nothing_is_evaluated_unrepaired(repair):
    seen = []
    problem = small_problem(lambda x: seen.append(x[0] - x[1]) or two_circles(x))
    result = optimize(problem, variants.INSGA2.replace(repair=repair), seed=1, generations=3)
    assert not any(seen)
    assert np.array_equal(*result.population.genes.T)


def test_sample_and_repair_are_factors_like_any_other():
    def corner(n, context, *, share=0.1):
        return share * context.upper * context.rng.random((n, 2))

    family = variants.factorial(NSGA2, sample=corner, repair=on_diagonal)
    assert family[3].name == "NSGA-II + corner + on_diagonal"
    assert family[2].level_labels == {"sample": "corner", "repair": "none"}
    wide = variants.sweep(family[2], "sample.share", [0.2])[0]
    assert 0.5 < optimize(small_problem(), wide, seed=1, evaluations=20).population.genes.max() < 1
    with pytest.raises(InputError, match="no option 'width'"):
        variants.sweep(family[2], "sample.width", [1])


def test_levels_name_the_change():
    off, *_, on = variants.factorial(NSGA2, mate=partial(operators.mate_ndx, scale=2), population=50)
    assert off.level_labels == {"mate": "SBX", "population": "20"}
    assert on.level_labels == {"mate": "NDX(scale=2)", "population": "50"}


def test_a_registered_population_and_map_are_used():
    toolbox, mapped = NSGA2.toolbox(small_problem()), []
    toolbox.register("population", lambda size: [[0.25, 0.0] for _ in range(size)])
    toolbox.register("map", lambda function, items: mapped.append(len(items)) or map(function, items))
    assert optimize(small_problem(), toolbox, seed=1, evaluations=20).genes.tolist() == [[0.25, 0.0]]
    assert mapped == [20]


def test_a_run_can_be_seeded_watched_and_stopped():
    stats, best, seen = tools.Statistics(lambda one: one.fitness.values[1]), tools.ParetoFront(), []
    stats.register("min", np.min)
    result = optimize(
        ZDT1,
        NSGA2,
        seed=1,
        initial=np.zeros((1, 30)),
        stats=stats,
        halloffame=best,
        callback=lambda now: seen.append(now) or now.generation == 5,
    )
    assert (result.generations, result.evaluations) == (5, 120)
    assert [0, 1] in result.objectives.tolist()
    assert result.logbook.select("gen", "nevals") == ([0, 1, 2, 3, 4, 5], [20] * 6)
    assert result.logbook.select("min")[1:] == [now.objectives[:, 1].min() for now in seen]
    assert all(np.array_equal(ZDT1.measure(now.genes)[0], now.objectives) for now in seen)
    assert {each.fitness.values for each in best} >= set(map(tuple, result.objectives))


def test_watching_changes_nothing_and_only_true_stops():
    plain = optimize(ZDT1, NSGA2, seed=1, generations=4)
    watched = optimize(
        ZDT1, NSGA2, seed=1, generations=4, callback=lambda now: now.genes.fill(random.random()) or 7
    )
    assert np.array_equal(plain.genes, watched.genes)


def test_the_hall_of_fame_holds_only_the_feasible():
    best = tools.ParetoFront()
    optimize(small_problem(constraints=lambda x: 2 - x[0]), NSGA2, seed=1, generations=4, halloffame=best)
    assert min(each[0] for each in best) >= 2


def test_a_run_goes_on_from_a_larger_population():
    first = optimize(ZDT1, variants.NSGA2, seed=1, generations=10)
    later = optimize(ZDT1, NSGA2, seed=2, evaluations=100, initial=first.population)
    assert len(later.population) == 20
    assert later.objectives[[0, -1]].tolist() == first.objectives[[0, -1]].tolist()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"initial": [[1, 2, 3]]}, "rows of 2 numbers"),
        ({"initial": [1, 2]}, "rows of 2 numbers"),
        ({"initial": [[9, 0]]}, "gene 0 the value 9.0, outside its bounds"),
        ({"initial": np.zeros((99, 2))}, "more than the budget"),
        ({"stats": np.min}, "tools.Statistics"),
    ],
)
def test_a_bad_start_or_watcher_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        optimize(small_problem(), NSGA2, seed=1, evaluations=40, **arguments)

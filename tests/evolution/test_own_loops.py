"""A script's own loop makes the evaluations that it makes alone, and gets all that the evaluator gives."""

import itertools
import random
import runpy
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from multiprocessing.pool import ThreadPool
from pathlib import Path

import numpy as np
import pytest
from deap import algorithms, base, creator, tools
from scipy.stats import mannwhitneyu

from deap_ess import Experiment, InputError, Problem, operators, optimize, problems, variants
from deap_ess.evolution.seeding import seeded
from tests.evolution import projects
from tests.evolution.test_journal import assert_same

SCRIPTS = sorted(path.stem for path in Path(__file__).with_name("scripts").glob("[a-z]*.py"))
BUDGET = 250
SIMPLE = partial(algorithms.eaSimple, cxpb=0.5, mutpb=0.2)


def script(name):
    """Its toolbox and its main, made anew."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "A class named|Ephemeral")
        scope = runpy.run_path(str(Path(__file__).with_name("scripts") / f"{name}.py"))
    return scope["toolbox"], scope["main"]


def pair(name):
    toolbox, main = script(name)
    problem = Problem.from_toolbox(toolbox, name, weights=(-1.0,) if name == "covariance" else None)
    return problem, variants.from_toolbox(toolbox, name, loop=main)


def values_alone(name, seed, monkeypatch):
    """What `evaluate` returns in plain DEAP, from the random state in which a run of this seed starts."""
    (toolbox, main), values = script(name), []
    register = toolbox.register

    def register_noting(alias, function, *arguments, **keywords):
        register(alias, function, *arguments, **keywords)
        if alias == "evaluate":
            evaluate = toolbox.evaluate
            toolbox.evaluate = lambda individual: values.append(evaluate(individual)) or values[-1]

    register_noting("evaluate", toolbox.evaluate)
    toolbox.register = register_noting
    with monkeypatch.context() as patch, seeded(seed):
        patch.setattr(sys, "argv", ["script"])
        if name == "fronts":
            main(seed)
        else:
            for module in (random, np.random):
                patch.setattr(module, "seed", lambda _: None)
            patch.setitem(main.__globals__, "seed", lambda _: None)
            main()
    return np.array(values, float).reshape(len(values), -1)[:BUDGET]


@pytest.mark.parametrize("name", SCRIPTS)
def test_a_main_makes_the_evaluations_that_it_makes_alone(name, monkeypatch, capsys, tmp_path):
    problem, variant = pair(name)
    before = dict(vars(toolbox := variant._script.toolbox))
    result = optimize(problem, variant, seed=5, evaluations=BUDGET, log=True)
    assert (vars(toolbox), type(toolbox), tuple(capsys.readouterr())) == (before, base.Toolbox, ("", ""))
    alone = values_alone(name, 5, monkeypatch)
    np.testing.assert_array_equal(result.log.objectives, alone)
    assert result.evaluations == len(alone) == BUDGET
    np.testing.assert_array_equal(
        problem.minimized(result.objectives).min(axis=0), problem.minimized(alone).min(axis=0)
    )
    np.testing.assert_array_equal(problem.measure(result.individuals)[0], result.objectives)
    assert not np.array_equal(
        optimize(*pair(name), seed=6, evaluations=BUDGET, log=True).log.objectives, alone
    )
    optimize(*pair(name), seed=5, evaluations=BUDGET // 2, journal=tmp_path / "j", workers=2)
    assert_same(optimize(*pair(name), seed=5, evaluations=BUDGET, journal=tmp_path / "j"), result)


@pytest.mark.slow
def test_so_it_does_in_an_experiment(monkeypatch, tmp_path):
    for name in SCRIPTS:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "A class named|Ephemeral")
            module = import_module(f"tests.evolution.scripts.{name}")
        problem = Problem.from_toolbox(
            module.toolbox, name, weights=(-1.0,) if name == "covariance" else None
        )
        variant = variants.from_toolbox(module.toolbox, name, loop=module.main)
        study = Experiment(name, [problem], [variant], [5], evaluations=BUDGET, log=True)
        log = study.run(tmp_path / name, workers=1, report=False).evaluations
        np.testing.assert_allclose(log.filter(regex=r"^f\d"), values_alone(name, 5, monkeypatch), rtol=1e-12)


@pytest.mark.slow
def test_a_loop_whose_seeds_all_agree_is_named(tmp_path):
    def main(toolbox):
        rng = random.Random(42)
        for _ in range(100):
            toolbox.evaluate([rng.random()])

    variant = variants.from_toolbox(base.Toolbox(), "fixed", loop=main)
    study = Experiment("e", [Problem("p", [0], [1], lambda x: x[0])], [variant], range(3), evaluations=100)
    with pytest.warns(UserWarning, match="Every seed of 'fixed'"):
        study.run(tmp_path, workers=1, report=False)


def test_any_name_can_be_swapped_and_swept_even_if_main_registers_its_own():
    problem, theirs = pair("swarm")
    family = variants.sweep(theirs, "update.pull", [0.0, 1.5])
    still, usual = (optimize(problem, each, seed=1, evaluations=60, log=True).log for each in family)
    assert len(np.unique(still.genes, axis=0)) == 6
    np.testing.assert_array_equal(
        usual.genes, optimize(problem, theirs, seed=1, evaluations=60, log=True).log.genes
    )
    problem, theirs = pair("by_hand")
    calls = []
    swapped = variants.factorial(theirs, mutate=lambda tour: calls.append(tour))[1]
    optimize(problem, swapped, seed=1, evaluations=48)
    assert (len(calls), swapped.level_labels) == (3 * 7, {"mutate": "custom"})


def test_a_change_that_the_loop_never_meets_is_named():
    problem, theirs = pair("islands")
    with pytest.warns(UserWarning, match=r"never called toolbox\.mate"):
        optimize(problem, theirs.replace(mate=tools.cxTwoPoint), seed=1, evaluations=100)
    with pytest.warns(UserWarning, match="is not given population"):
        variants.sweep(theirs, "population", [10])
    with pytest.raises(InputError, match=r"no 'migration'.*migrate"):
        variants.factorial(theirs, migration=print)


@pytest.mark.parametrize(
    "loop", [SIMPLE, partial(algorithms.eaMuPlusLambda, mu=20, lambda_=30, cxpb=0.5, mutpb=0.3)]
)
def test_deaps_loops_take_our_problems_operators_and_constraints(loop):
    problem = Problem("bowl", [-5] * 3, [5] * 3, lambda x: (x**2).sum(), lambda x: 1 - x[0])
    variant = variants.GA.replace(loop=loop, population=20, select=partial(tools.selTournament, tournsize=3))
    result = optimize(problem, variant, seed=1, evaluations=2003, log=True)
    assert (result.evaluations, result.objectives[0, 0]) == (2003, pytest.approx(1.05, abs=0.05))
    assert (result.log.violation[-500:] == 0).mean() > 0.5
    assert optimize(problem, variant, seed=1, generations=7).generations == 7


def onemax():
    return script("simple")[0]


def test_without_a_loop_one_objective_runs_as_easimple_does():
    """Survival of the best parents would be far ahead at this budget."""
    toolbox = onemax()
    problem = Problem.from_toolbox(toolbox, "ones")
    ours = variants.from_toolbox(toolbox, "ours", population=20, crossover_rate=0.5, mutation_rate=1)
    theirs = ours.replace(loop=partial(SIMPLE, mutpb=1))
    elitist = variants.from_toolbox(
        toolbox,
        "plus",
        population=20,
        select=tools.selBest,
        select_parents=toolbox.select,
        crossover_rate=0.5,
    )
    late = [
        [
            optimize(problem, each, seed=seed, evaluations=400, log=True).log.objectives[-100:].mean()
            for seed in range(20)
        ]
        for each in (ours, theirs, elitist)
    ]
    assert mannwhitneyu(late[0], late[1]).pvalue > 0.05
    assert mannwhitneyu(late[0], late[2]).pvalue < 0.001


def test_a_toolbox_may_have_other_names():
    toolbox = onemax()
    for usual, own in {"individual": "make_one", "evaluate": "score"}.items():
        setattr(toolbox, own, vars(toolbox).pop(usual))
    toolbox.unregister("population")
    problem = Problem.from_toolbox(toolbox, "p", individual=toolbox.make_one, evaluate=toolbox.score)
    for loop in (None, lambda: [toolbox.score(toolbox.make_one()) for _ in range(999)]):
        result = optimize(problem, variants.from_toolbox(toolbox, "v", loop=loop), seed=1, evaluations=200)
        assert (result.evaluations, result.objectives[0, 0]) == (200, sum(result.individuals[0]))


def test_a_value_of_weight_zero_is_an_output_and_reaches_the_loop():
    toolbox, seen = onemax(), []
    kind = projects.created("Annotated", list, (0.0, 1.0))
    toolbox.register("population", lambda n: [kind(toolbox.individual()) for _ in range(n)])
    toolbox.register("evaluate", lambda bits: (7 + bits[0], sum(bits)))
    problem = Problem.from_toolbox(toolbox, "p")
    result = optimize(problem, variants.from_toolbox(toolbox, "v"), seed=1, evaluations=500)
    assert (result.objectives.shape, result.outputs["value_1"][0]) == ((1, 1), 7 + result.individuals[0][0])
    once = variants.from_toolbox(
        toolbox, "v", loop=lambda population: seen.append(toolbox.evaluate(population[0]))
    )
    best = optimize(problem, once, seed=1, evaluations=500).individuals[0]
    assert seen == [(7 + best[0], sum(best))]


class Endless(Sequence):
    def __getitem__(self, place):
        return -1.0

    def __len__(self):
        return sys.maxsize


class AnyFitness(base.Fitness):
    weights = Endless()
    values = property(
        lambda self: tuple(-each for each in self.wvalues),
        lambda self, values: setattr(self, "wvalues", tuple(-each for each in values)),
        base.Fitness.delValues,
    )


@pytest.mark.parametrize("count", [1, 3])
def test_endless_weights_take_their_number_from_evaluate(count):
    toolbox = onemax()
    if not hasattr(creator, "Open"):
        creator.create("Open", list, fitness=AnyFitness)
    toolbox.register("population", lambda n: [creator.Open(toolbox.individual()) for _ in range(n)])
    toolbox.register("evaluate", lambda bits: tuple(sum(bits[place::count]) for place in range(count)))
    toolbox.register("select", operators.select_crowding)
    for loop in (None, SIMPLE):
        variant = variants.from_toolbox(toolbox, "v", population=20, loop=loop)
        result = optimize(Problem.from_toolbox(toolbox, "p"), variant, seed=1, evaluations=200, log=True)
        assert result.objectives.min(axis=0).tolist() == result.log.objectives.min(axis=0).tolist()
        assert result.objectives.shape[1] == count


def test_a_plot_does_not_block_and_generators_follow_the_runs_seed(monkeypatch):
    from matplotlib import pyplot

    monkeypatch.setattr(pyplot, "show", pytest.fail)
    toolbox = onemax()

    def main():
        toolbox.evaluate(creator.SimpleBits(np.random.default_rng(42).integers(2, size=40).tolist()))
        pyplot.plot([1, 2])
        pyplot.show()
        sys.exit(0)

    run = partial(
        optimize,
        Problem.from_toolbox(toolbox, "p"),
        variants.from_toolbox(toolbox, "v", loop=main),
        evaluations=5,
    )
    assert run(seed=1).texts == run(seed=1).texts != run(seed=2).texts
    assert (pyplot.show, pyplot.get_fignums()) == (pytest.fail, [])


def in_a_pool(toolbox):
    with ThreadPool(1) as pool:
        pool.map(toolbox.evaluate, toolbox.population(4))


def swallowing(toolbox):
    for _ in range(3):
        try:  # noqa: SIM105
            toolbox.evaluate(toolbox.individual(), "more data")
        except Exception:
            pass


def idle(toolbox):
    for _ in itertools.count():
        toolbox.map(toolbox.evaluate, [])


@pytest.mark.parametrize(
    ("loop", "message"),
    [
        (lambda: None, r"never called toolbox\.evaluate"),
        (algorithms.eaSimple, r"needs cxpb, mutpb; give loop=partial\(eaSimple"),
        ("main", "must be a function"),
        (lambda toolbox: toolbox.register("evaluate", len), "registers another evaluate"),
        (in_a_pool, "another thread or process"),
        (swallowing, "more than an individual"),
        (idle, "no new child"),
    ],
)
def test_a_loop_that_cannot_be_counted_is_refused(loop, message):
    toolbox = onemax()
    with pytest.raises(InputError, match=message):
        optimize(Problem.from_toolbox(toolbox, "p"), variants.from_toolbox(toolbox, "v", loop=loop), seed=1)


def test_a_loop_and_a_problem_that_do_not_fit_are_refused():
    problem, theirs = pair("covariance")
    with pytest.raises(InputError, match="no way to make individuals"):
        optimize(problem, variants.from_toolbox(onemax(), "v"), seed=1)
    with pytest.raises(InputError, match="disagree"):
        optimize(Problem("p", [-5] * 4, [5] * 4, sum, maximize=True), theirs, seed=1)
    with pytest.raises(InputError, match="lists of 30 numbers"):
        optimize(problems.zdt(1), theirs, seed=1)
    with pytest.raises(InputError, match="takes no initial, callback"):
        optimize(problem, theirs, seed=1, callback=print)

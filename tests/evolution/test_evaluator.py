"""Workers, failures, noise, budgets and the archive, in one run."""

import os
import random
import subprocess
import time
from functools import partial
from tempfile import TemporaryDirectory

import moocore
import numpy as np
import pytest
from deap import tools

from deap_ess import Evaluation, InputError, Problem, operators, optimize, problems, variants
from tests.evolution import projects
from tests.evolution.test_journal import SMALL, Simulator, assert_same, blind, line, noisy, square
from tests.lab.support import needs_linux, session_of, wait_for

pytestmark = needs_linux


def rarely_noisy(x):
    return x[0], 1 - x[0] + x[1] + (random.random() if x[1] < 0.002 else 0)


@pytest.mark.parametrize("function", [line, noisy, rarely_noisy])
def test_workers_and_a_journal_change_nothing(tmp_path, function):
    run = partial(optimize, square(function, noise_samples=0), SMALL, seed=2, evaluations=400, log=True)
    alone = run()
    assert alone.log.genes[:10, 1].min() > 0.002 > alone.log.genes[:, 1].min()
    assert_same(run(workers=3), alone)
    assert_same(run(journal=tmp_path / "j"), alone)


@pytest.mark.parametrize("name", ["knapsack", "packed_tour", "bits", "regression"])
def test_workers_get_the_users_individuals_and_return_what_evaluate_set(name):
    toolbox = getattr(projects, name)()
    evaluate, kind = toolbox.evaluate, type(toolbox.individual())
    toolbox.register(
        "evaluate", lambda one: setattr(one, "by", (type(one) is kind, os.getpid())) or evaluate(one)
    )
    run = partial(optimize, Problem.from_toolbox(toolbox, "p"), toolbox, seed=1, evaluations=200)
    spread = run(workers=2)
    np.testing.assert_array_equal(spread.objectives, run().objectives)
    assert all(type(one) is kind and one.by[0] and one.by[1] != os.getpid() for one in spread.population)


def test_workers_see_what_the_loop_changes_and_their_lines_are_kept(tmp_path):
    setting = {"shift": 0}
    with (tmp_path / "own.log").open("w") as log:
        log.write("heading\n")
        problem = square(lambda x: log.write("line\n") and (x[0], setting["shift"] - x[0]))
        result = optimize(
            problem,
            SMALL,
            seed=1,
            generations=3,
            workers=2,
            log=True,
            callback=lambda now: setting.update(shift=now.generation),
        )
    np.testing.assert_allclose(result.log.objectives.sum(axis=1), np.repeat([0, 0, 1, 2], 10), atol=1e-12)
    assert (tmp_path / "own.log").read_text() == "heading\n" + "line\n" * 40


@pytest.mark.parametrize("name", ["deck.inp", "by a program", "temporary", "numbered", "with the pid", "log"])
def test_workers_that_would_share_a_file_get_a_warning(tmp_path, name, recwarn):
    def evaluate(x):
        with TemporaryDirectory() as folder:
            places = {"temporary": f"{folder}/deck", "numbered": f"{x[0]}", "with the pid": f"{os.getpid()}"}
            path = tmp_path / places.get(name, name)
            if name == "by a program":
                subprocess.run(["touch", path], check=True)
            else:
                path.open("a" if name == "log" else "w").close()
            path.read_text()
        return line(x)

    optimize(square(evaluate), SMALL, seed=1, evaluations=10, workers=2)
    assert [name in str(each.message) for each in recwarn] == [True] * (name in ("deck.inp", "by a program"))


def test_an_evaluate_that_seeds_itself_leaves_the_loop_alone_and_is_no_noise():
    def seeding(x):
        random.seed(0)
        return x[0], 1 - x[0] + x[1] + 0 * random.random()

    stock = SMALL.replace(mutate=partial(tools.mutGaussian, mu=0, sigma=0.1, indpb=0.5))
    assert_same(
        *(optimize(square(each), stock, seed=1, evaluations=100, log=True) for each in (seeding, line))
    )


def test_noise_is_named_or_measured_afresh():
    with pytest.warns(UserWarning, match="noise_samples"):
        lucky = optimize(square(noisy), SMALL, seed=1, evaluations=1000)
    simulator = Simulator(noisy)
    fair = optimize(square(simulator, noise_samples=100), SMALL, seed=1, evaluations=1000)
    assert (fair.evaluations, simulator.calls) == (1000, 1000 + 100 * len(lucky.objectives))
    error = [(each.objectives.sum(axis=1) - 1 - each.genes[:, 1]).mean() for each in (lucky, fair)]
    assert error[0] < -0.1
    assert abs(error[1]) < 0.02  # a mean of 100 has a standard error of 0.01
    np.testing.assert_allclose(fair.outputs["draw"], 0.5, atol=0.12)


FAULTS = {
    "RuntimeError: no mesh": lambda: exec("raise RuntimeError('no mesh')"),
    "CalledProcessError: The program exited with code 2. no mesh": lambda: subprocess.run(
        "echo no mesh >&2; exit 2", shell=True, check=True, capture_output=True
    ),
    "SystemExit: 3": lambda: exec("raise SystemExit(3)"),
    "The evaluation's process was killed by SIGKILL": lambda: os.kill(os.getpid(), 9),
    "The evaluation exceeded its limit": lambda: time.sleep(600),
    "evaluate returned None": lambda: None,
    "evaluate returned NaN": lambda: np.nan,
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_failure_costs_only_its_individual(cause):
    limit = 1 if "limit" in cause else None
    problem = square(
        lambda x: FAULTS[cause]() if x[1] > 0.9 else line(x), on_error="infeasible", evaluation_limit=limit
    )
    result = optimize(problem, SMALL, seed=0, evaluations=80, initial=[[0.5, 1]], log=True, workers=2)
    failed = result.log.genes[:, 1] > 0.9
    assert [(text.startswith(cause), count) for text, count in result.failures.items()] == [
        (True, failed.sum())
    ]
    assert (np.isinf(result.log.violation) == failed).all()
    np.testing.assert_array_equal(result.log.objectives[~failed].T, line(result.log.genes[~failed].T))


def test_failures_that_differ_only_in_their_numbers_have_one_cause():
    problem = square(lambda x: line(x) if x[1] < 0.7 else int(f"no mesh at {x[1]}"), on_error="infeasible")
    result = optimize(problem, SMALL.replace(population=40), seed=0, evaluations=40, log=True)
    assert list(result.failures.values()) == [(result.log.genes[:, 1] >= 0.7).sum()]


def test_a_vectorised_failure_costs_only_its_rows():
    def evaluate(genes):
        assert genes[:, 1].max() <= 0.9
        return Evaluation(line(genes.T), outputs={"mass_kg": 2 * genes[:, 0]})

    result = optimize(
        square(evaluate, vectorized=True, on_error="infeasible"),
        SMALL,
        seed=0,
        evaluations=50,
        initial=[[0, 1]],
        log=True,
    )
    assert result.failed_evaluations == (result.log.genes[:, 1] > 0.9).sum()
    np.testing.assert_array_equal(result.outputs["mass_kg"], 2 * result.genes[:, 0])


def test_an_overrun_ends_the_run_by_default_with_the_simulator(tmp_path):
    def evaluate(x):
        subprocess.run(f"echo $$ > {tmp_path}/pid; exec setsid sleep 600", shell=True, check=True)

    with pytest.raises(TimeoutError, match=r"limit of 1 s.*on_error='infeasible'"):
        optimize(square(evaluate, evaluation_limit=1), SMALL, seed=0, evaluations=10)
    wait_for(lambda: session_of((tmp_path / "pid").read_text().strip()) is None, seconds=10)


def test_an_error_in_a_worker_is_the_users_own_with_its_traceback():
    with pytest.raises(ZeroDivisionError) as raised:
        optimize(square(lambda x: 1 // 0), SMALL, seed=0, evaluations=10, workers=2)
    assert "1 // 0" in raised.value.__notes__[0]


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_run_may_begin_with_nothing_but_failures(count):
    def run(**declared):
        simulator = Simulator(lambda x: None if x[0] > 0.8 else (x[0], x[1], -x[0])[:count])
        problem = Problem("p", [0, 0], [1, 1], simulator, **declared)
        result = optimize(problem, SMALL, seed=1, evaluations=400, initial=[[0.81, 0.5]] * 10, log=True)
        assert (
            400 <= simulator.calls <= 410
        )  # it starts again once the count is known, and replays what it can
        return result

    assert_same(run(), run(n_objectives=count))


def test_a_run_in_which_most_fail_says_so():
    with pytest.warns(UserWarning, match="most evaluations.*returned None"):
        result = optimize(square(lambda x: None), SMALL, seed=1, evaluations=30)
    assert (result.failed_evaluations, len(result.objectives), len(result.least_infeasible)) == (30, 0, 10)


def test_outputs_stay_with_their_individual_where_objectives_tie():
    def evaluate(x):
        return Evaluation((round(x[0]), 1 - round(x[0])), outputs={"y": x[1], "side": "ab"[round(x[0])]})

    result = optimize(square(evaluate), SMALL, seed=1, evaluations=100)
    assert (result.outputs["y"].tolist(), result.outputs["side"].tolist()) == (
        result.genes[:, 1].tolist(),
        ["a", "b"],
    )
    with pytest.raises(InputError, match="one number or some text"):
        optimize(square(lambda x: Evaluation(line(x), outputs={"field": x})), SMALL, seed=1)


@pytest.mark.parametrize("variant", [SMALL.replace(population=500), variants.external("blind", blind)])
def test_a_budget_in_seconds_ends_inside_a_generation(variant):
    simulator = Simulator(lambda x: time.sleep(0.01) or line(x))
    result = optimize(square(simulator), variant, seed=1, seconds=0.2)
    assert 1 <= result.evaluations == simulator.calls <= 21
    assert len(result.objectives)


def test_a_replay_counts_the_time_that_was_spent(tmp_path):
    simulator = Simulator(lambda x: time.sleep(0.01) or line(x))
    run = partial(
        optimize, square(simulator), variants.DEFAULT.replace(population=4), seed=1, journal=tmp_path / "j"
    )
    first = run(seconds=0.3)
    assert_same(run(seconds=0.3), first)
    assert simulator.calls == first.evaluations + 1


@pytest.mark.parametrize("mate", [operators.mate_sbx, operators.mate_adaptive, tools.cxTwoPoint])
def test_children_that_no_operator_touches_are_free(mate):
    variant = SMALL.replace(mate=mate, offspring=35, crossover_rate=0.5, mutation_rate=0.2)
    result = optimize(square(line), variant, seed=1, evaluations=4210)
    assert result.evaluations == 4210
    assert result.generations == pytest.approx(4200 / (35 * 0.6), rel=0.06)
    np.testing.assert_array_equal(result.population.objectives.T, line(result.population.genes.T))


def test_rates_that_touch_no_child_are_refused():
    with pytest.raises(InputError, match="no child is new"):
        optimize(square(line), SMALL.replace(crossover_rate=0, mutation_rate=0), seed=1, evaluations=100)


@pytest.mark.parametrize(
    ("problem", "size"), [(problems.tnk(), 15), (problems.dtlz2(), 20), (problems.dtlz(2, 5), 12)]
)
def test_the_archive_gives_the_best_of_all_that_was_evaluated(problem, size):
    variant = SMALL.replace(select=lambda pool, k: random.sample(pool, k), archive=size)
    result = optimize(problem, variant, seed=1, evaluations=3000, log=True)
    best = moocore.filter_dominated(result.log.objectives[result.log.violation <= 0])
    assert len(result.objectives) == min(size, len(best))
    assert {*map(tuple, result.objectives)} <= {*map(tuple, best)}
    np.testing.assert_array_equal(result.objectives.min(axis=0), best.min(axis=0))
    np.testing.assert_array_equal(problem.measure(result.genes)[0], result.objectives)


def test_an_outside_loops_curve_is_the_front_of_its_evaluations_so_far():
    result = optimize(square(line), variants.external("blind", blind), seed=1, evaluations=1000, log=True)
    assert len(result.history) > 10
    for each in result.history[:-1]:
        best = moocore.filter_dominated(result.log.objectives[: each.evaluations])
        assert sorted(each.objectives.tolist()) == sorted(best.tolist())


@pytest.mark.parametrize("population", [10**12, 10**7])
def test_an_absurd_population_is_refused(population):
    with pytest.raises(InputError, match="population"):
        optimize(problems.zdt(1, 10_000), SMALL.replace(population=population), seed=1, generations=1)

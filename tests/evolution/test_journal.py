"""A run that goes on from its journal is the run that was never stopped."""

import random
import resource
import signal
import time
from contextlib import contextmanager
from functools import partial

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2 as TheirNSGA2

from deap_ess import Evaluation, InputError, Problem, optimize, variants
from deap_ess.evolution.journal import Journal, JournalFile
from tests.evolution import projects

SMALL = variants.NSGA2.replace(population=10)
CHECK = 1  # a resumed run evaluates one journalled individual again


class Simulator:
    """It counts its calls, and breaks down at one of them."""

    def __init__(self, function, breaks_at=None):
        self.function, self.breaks_at, self.calls = function, breaks_at, 0

    def __call__(self, individual):
        self.calls += 1
        if self.calls == self.breaks_at:
            raise OSError("the licence server is away")
        return self.function(individual)


def line(x):
    return x[0], 1 - x[0] + x[1]


def noisy(x):
    return Evaluation((x[0], 1 - x[0] + x[1] + random.gauss(0, 0.1)), outputs={"draw": np.random.rand()})  # noqa: NPY002


def square(evaluate, **options):
    return Problem("square", [0, 0], [1, 1], evaluate, n_objectives=2, **options)


def blind(problem, seed, evaluations):
    for _ in range(evaluations // 5):
        problem.measure(genes := np.random.rand(5, 2))  # noqa: NPY002
    return genes


def assert_same(first, second):
    for one, other in (
        (first, second),
        (first.log, second.log),
        *zip(first.history, second.history, strict=True),
    ):
        np.testing.assert_array_equal(one.objectives, other.objectives)
    assert first.texts == second.texts
    np.testing.assert_equal(dict(first.outputs), dict(second.outputs))


def assert_resumes(tmp_path, make, variant, repeated=CHECK):
    """`make(breaks_at)` gives a problem and its simulator."""
    run = partial(optimize, variant=variant, seed=3, evaluations=60)
    problem, simulator = make(None)
    whole, needed = run(problem, log=True), simulator.calls
    problem, simulator = make(38)
    with pytest.raises(OSError, match="licence"):
        run(problem, journal=tmp_path / "run.journal")
    assert_same(run(problem, journal=tmp_path / "run.journal"), whole)
    assert simulator.calls == needed + 1 + repeated


@pytest.mark.parametrize(
    "variant",
    [
        SMALL,
        variants.DEFAULT.replace(population=10),
        variants.INSGA2.replace(population=10, mutation_rate=0.5),
        variants.from_pymoo(TheirNSGA2(pop_size=10)),
        variants.external("blind", blind),
    ],
    ids=lambda each: each.name,
)
@pytest.mark.parametrize("function", [line, noisy])
def test_any_loop_goes_on_where_it_was(tmp_path, variant, function):
    def make(breaks_at):
        simulator = Simulator(function, breaks_at)
        return square(simulator, noise_samples=2 * (function is noisy)), simulator

    assert_resumes(tmp_path, make, variant)


def toolbox_case(project, wrap=lambda evaluate: evaluate):
    toolbox = project()
    evaluate = wrap(toolbox.evaluate)

    def make(breaks_at):
        toolbox.register("evaluate", simulator := Simulator(evaluate, breaks_at))
        return Problem.from_toolbox(toolbox, "p"), simulator

    return make, variants.from_toolbox(toolbox, "v", population=10)


@pytest.mark.parametrize("name", ["knapsack", "order", "packed_tour", "bits", "coins", "regression"])
def test_any_kind_of_individual_goes_on_where_it_was(tmp_path, name):
    assert_resumes(tmp_path, *toolbox_case(getattr(projects, name)))


def test_what_evaluate_does_to_an_individual_is_replayed(tmp_path):
    def repairing(evaluate):
        def repaired(purse):
            purse.sort()
            purse.history = (*getattr(purse, "history", ()), np.float64(sum(purse)), {"coins": {*purse}})
            return evaluate(purse)

        return repaired

    assert_resumes(tmp_path, *toolbox_case(projects.coins, repairing))


def test_an_object_that_evaluate_stores_is_made_again_and_that_is_said(tmp_path):
    def fitting(evaluate):
        return lambda purse: setattr(purse, "model", range(len(purse))) or evaluate(purse)

    make, variant = toolbox_case(projects.coins, fitting)
    for _ in range(2):
        with pytest.warns(UserWarning, match="cannot hold"):
            result = optimize(make(None)[0], variant, seed=1, evaluations=30, journal=tmp_path / "j")
        assert all(each.model == range(len(each)) for each in result.individuals)


def test_a_journal_cut_or_damaged_anywhere_loses_only_those_lines(tmp_path):
    path, rng = tmp_path / "run.journal", random.Random(0)
    whole = optimize(square(line), SMALL, seed=1, evaluations=40, journal=path)
    content = path.read_bytes()
    for size in [3, *rng.sample(range(len(content)), 12)]:
        path.write_bytes(content[:size])
        simulator, lost = Simulator(line), 40 - max(content[: size + 1].count(b"\n") - 1, 0)
        assert_same(optimize(square(simulator), SMALL, seed=1, evaluations=40, journal=path), whole)
        assert simulator.calls == lost + CHECK * (lost < 40)
        optimize(square(simulator := Simulator(line)), SMALL, seed=1, evaluations=40, journal=path)
        assert simulator.calls == CHECK
    path.write_bytes(content.replace(b'"evaluation": 17,', b'"evaluation": 18,'))
    assert_same(
        optimize(square(simulator := Simulator(line)), SMALL, seed=1, evaluations=40, journal=path), whole
    )
    assert simulator.calls == 1 + CHECK


@contextmanager
def files_limited_to(size):
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield partial(resource.setrlimit, resource.RLIMIT_FSIZE, limits)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def test_a_full_disk_stops_nothing_and_the_journal_catches_up(tmp_path):
    run = partial(optimize, variant=SMALL, seed=1, evaluations=40)
    whole = run(square(line), log=True)
    with files_limited_to(2000) as lift, pytest.warns(UserWarning, match="cannot be written") as said:
        result = run(square(line), journal=tmp_path / "j", progress=lambda count: count == 30 and lift())
    assert len(said) == 1
    assert_same(result, whole)
    run(square(simulator := Simulator(line)), journal=tmp_path / "j")
    assert simulator.calls == CHECK


def test_a_run_that_stops_agreeing_says_so_and_both_ways_are_kept(tmp_path):
    run, other = partial(optimize, seed=1, evaluations=40), SMALL.replace(crossover_rate=0)
    run(square(line), SMALL, journal=tmp_path / "j")
    with pytest.warns(UserWarning, match="stopped agreeing with its journal at evaluation 1[1-9]"):
        assert_same(run(square(line), other, journal=tmp_path / "j"), run(square(line), other, log=True))
    for variant in (SMALL, other):
        run(square(simulator := Simulator(line)), variant, journal=tmp_path / "j")
        assert simulator.calls == CHECK


def test_a_run_that_turns_costly_late_is_journalled_from_then_on(tmp_path):
    """As in an experiment, where only a costly run's journal is kept."""
    file, slow = JournalFile(tmp_path / "j", pytest.fail), []

    def evaluate(x):
        if x[1] < 0.003:
            slow.append(time.sleep(0.3))
        return line(x)

    def run():
        journal = Journal(2, file.read(), file)
        slow.clear()
        return optimize(square(evaluate), SMALL, seed=2, evaluations=budget, journal=journal)

    genes = optimize(square(line), SMALL, seed=2, evaluations=400, log=True).log.genes
    late = np.flatnonzero(genes[:, 1] < 0.003)
    budget = late[9] + 1
    first = run()
    assert 40 < late[0] < budget - len(first.log) < late[-2]
    unjournalled = (late < budget - len(first.log) + 10).sum()
    np.testing.assert_array_equal(run().objectives, first.objectives)
    assert len(slow) <= unjournalled < 10


def test_seeds_share_a_journal_and_an_edited_problem_does_not(tmp_path):
    run = partial(optimize, variant=SMALL, evaluations=20, journal=tmp_path / "j")
    for seed in (1, 2, 1):
        run(square(simulator := Simulator(line)), seed=seed)
    assert simulator.calls == CHECK
    with pytest.warns(UserWarning, match="problem has changed"):
        result = run(square(lambda x: (x[0], 50 - x[0])), seed=1)
    np.testing.assert_allclose(result.log.objectives.sum(axis=1), 50)
    assert (tmp_path / "j.old").read_bytes().count(b"\n") == 41


def test_a_journal_is_set_aside_when_a_file_that_the_problem_depends_on_changes(tmp_path):
    def calls():
        problem = square(simulator := Simulator(line), depends_on=[tmp_path / "decks"])
        optimize(problem, SMALL, seed=1, evaluations=20, journal=tmp_path / "j")
        return simulator.calls

    (tmp_path / "decks").mkdir()
    (tmp_path / "decks/mesh.inp").write_text("coarse")
    assert (calls(), calls()) == (20, CHECK)
    (tmp_path / "decks/mesh.inp").write_text("fine")
    with pytest.warns(UserWarning, match="problem has changed"):
        assert (calls(), calls()) == (20, CHECK)


def test_another_file_is_not_written_to(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="not a journal"):
        optimize(square(line), SMALL, seed=1, journal=tmp_path / "notes.txt")
    with pytest.raises(InputError, match="name a file"):
        optimize(square(line), SMALL, seed=1, journal=tmp_path)
    assert (tmp_path / "notes.txt").read_text() == "mine"

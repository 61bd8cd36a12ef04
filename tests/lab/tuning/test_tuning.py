"""Tunings from start to end."""

import json
import os
import signal

import numpy as np
import pytest

from deap_ess import InputError, Metric, Problem, Tuning, operators, problems, variants
from tests.lab.support import command, ended, finish, needs_linux, started, stored, wait_while_running

pytestmark = pytest.mark.slow

SCRIPT = """
import os
import time
from pathlib import Path

import numpy as np

from deap_ess import Problem, Tuning, variants


def blind(problem, seed, evaluations, reach=1.0):
    with (Path(__file__).parent / "starts").open("a") as log:
        print(os.getpid(), seed, reach, file=log)
    time.sleep(0.05)
    problem.measure(genes := reach * np.random.default_rng(seed).random((evaluations, 2)))
    return genes


train = [Problem("plane", [0, 0], [1, 1], lambda x: (x[0], x[1] + 1))]
tuning = Tuning("t", variants.external("blind", blind), {"reach": (0.2, 1.0)}, train, [], 10, 40, range(2))

if __name__ == "__main__":
    tuning.main()
"""


def test_the_change_that_matters_is_found_and_proved_on_other_problems(tmp_path):
    """With 1,000 evaluations, a population of 200 has four generations."""
    train, *test = (problems.shifted(problems.zdt(*each)) for each in ((1, 8), (1, 10), (3, 10)))
    space = {
        "mate": [operators.mate_sbx, operators.mate_ndx],
        "population": range(10, 201),
        "mate.eta": (2, 40),
    }
    base = variants.NSGA2.replace(population=200)
    tuned = Tuning("t", base, space, [train], test, evaluations=1000, runs=50, seeds=range(5)).run(
        tmp_path, workers=1
    )
    assert tuned.best.population == tuned.configurations.population[0] < 60
    assert tuned.configurations.runs.sum() <= 50
    assert tuned.path.change[1] == f"population = {tuned.best.population}"
    assert len(stored(tmp_path)) <= 50 + 2 * (len(tuned.path) - 1) * 2 * 5
    scores = tuned.tables.runs.pivot(index=["problem", "seed"], columns="variant", values="igd_plus")
    gains = (scores["NSGA-II"] - scores["NSGA-II, tuned"]).groupby("problem").mean()
    assert tuned.gain.gain.tolist() == pytest.approx(gains.tolist())
    assert (
        (tuned.gain.low > 0) & (tuned.gain.low < tuned.gain.gain) & (tuned.gain.gain < tuned.gain.high)
    ).all()
    ends = scores.groupby("problem").median().mean().tolist()
    assert tuned.path.score.iloc[[0, -1]].tolist() == pytest.approx(ends)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(
        text in page for text in ("From the base to the winner", "variants.NSGA2.replace(", "clearly better")
    )
    assert "unproven" not in page


def fragile(problem, seed, evaluations, level=0.5):
    if level > 0.8:
        raise ValueError("too high")
    return [[level]]


def height(x):
    return x[0]


def closeness(result):
    return -abs(result.genes[0, 0] - 0.3)


@pytest.mark.filterwarnings("ignore:.*never called problem.measure")
def test_signs_own_metrics_and_failed_runs_are_respected(tmp_path):
    base, hill = variants.external("fragile", fragile), Problem("hill", [0], [1], height, maximize=True)
    space = {"level": [0.1, 0.3, 0.7, 0.9]}
    for metric, level in ((None, 0.7), (Metric(closeness, larger_is_better=True), 0.3)):
        tuning = Tuning("t", base, space, [hill], evaluations=5, runs=20, seeds=[0], metric=metric)
        tuned = tuning.run(tmp_path, workers=1, report=False, check=metric is None)
        assert tuned.python == f"base.replace(name='fragile, tuned', level={level})"
        assert tuned.gain.gain.tolist() == pytest.approx([0.2])
        assert tuned.tables.manifest["tuning"]["failed"] == 2
    hopeless = Tuning("t", base.replace(level=1), {"level": (0.9, 1)}, [hill], evaluations=5, runs=20)
    with pytest.raises(InputError, match=r"Every run of the first round failed.*too high"):
        hopeless.run(tmp_path, workers=1, check=False)


def starts(folder):
    return [line.split() for line in (folder / "starts").read_text().splitlines()]


@needs_linux
def test_it_resumes_keeps_its_workers_and_finds_the_same_under_scoop(tmp_path):
    local, spread = tmp_path / "local", tmp_path / "spread"
    local.mkdir(), spread.mkdir()
    arguments = command(local, "--workers", "1", "--no-check", source=SCRIPT)
    with started(arguments) as process:
        wait_while_running(process, lambda: len(stored(local / "out")) >= 15)
        os.killpg(process.pid, signal.SIGINT)
        assert ended(process).returncode == 130
    assert "The gain is unproven" in finish(arguments).stdout
    assert len(starts(local)) - len(stored(local / "out")) in (0, 1)
    assert len({pid for pid, *_ in starts(local)}) == 2
    assert "t is complete" in finish(command(spread, "--no-check", scoop=2, source=SCRIPT)).stdout
    assert len({pid for pid, *_ in starts(spread)}) == 2
    first, second = (
        json.loads((each / "out/manifest.json").read_text())["tuning"] for each in (local, spread)
    )
    assert first == second
    assert np.sum([int(seed) > 1 for _, seed, _ in starts(spread)]) == first["runs"] <= 40

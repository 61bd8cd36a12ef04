"""DEAP projects in real worker processes, with their toolboxes in a module of their own."""

import runpy
import shutil

import numpy as np
import pytest

from deap_ess import Problem, load, optimize, variants
from deap_ess.lab import runfile
from tests.evolution import projects
from tests.lab.support import command, finish, needs_linux, stored

pytestmark = [needs_linux, pytest.mark.slow]

SCRIPT = '''"""Four kinds of individual."""
import my_projects

from deap_ess import Experiment, Problem, operators, variants

toolbox = my_projects.{name}()
mine = variants.from_toolbox(toolbox, "Mine", population=12)
experiment = Experiment(
    "{name}",
    [Problem.from_toolbox(toolbox, "{name}")],
    variants.factorial(mine, select=operators.select_proportional),
    range(2),
    evaluations=120,
)

if __name__ == "__main__":
    experiment.main()
'''


def run_project(folder, name, scoop):
    done = finish(command(folder, scoop=scoop, source=SCRIPT.format(name=name)))
    assert "is complete" in done.stdout, done.stderr
    return [runfile.decode(path.read_bytes()) for path in stored(folder / "out")]


@pytest.mark.parametrize("name", ["knapsack", "tour", "regression", "strategy"])
def test_scoop_gives_what_optimize_gives(name, tmp_path):
    shutil.copy(projects.__file__, tmp_path / "my_projects.py")
    records = run_project(tmp_path, name, scoop=2)
    (record,) = (each for each in records if (each.variant, each.seed) == ("Mine", 1))
    toolbox = getattr(projects, name)()
    mine = variants.from_toolbox(toolbox, "Mine", population=12)
    alone = optimize(Problem.from_toolbox(toolbox, name), mine, seed=1, evaluations=120)
    assert record.result.texts == alone.texts
    tables = load(tmp_path / "out")
    assert tables.runs.status.tolist() == ["ok"] * 4
    assert np.allclose(tables.fronts.query("variant == 'Mine' and seed == 1")[["f1", "f2"]], alone.objectives)


def test_a_trees_runs_are_used_again_until_the_toolbox_is_edited(tmp_path):
    module = shutil.copy(projects.__file__, tmp_path / "my_projects.py")
    assert [len(run_project(tmp_path, "regression", scoop=0)) for _ in range(2)] == [4, 4]
    module.write_text(module.read_text().replace("random.randint, -2, 2", "random.randint, -20, 20"))
    assert len(run_project(tmp_path, "regression", scoop=0)) == 8


VECTORISED = """
from deap_ess import Experiment, operators, problems, variants


@operators.vectorized("mutate")
def level(genes, context, *, at=0.5):
    return genes * 0 + at


family = variants.sweep(variants.NSGA2.replace(mutate=level, population=8), "mutate.at", [0.0, 0.25])
experiment = Experiment("level", [problems.zdt(1)], family, range(1), evaluations=16)

if __name__ == "__main__":
    experiment.main()
"""


def test_a_vectorised_operator_reaches_the_workers_and_an_edit_to_it_runs_again(tmp_path):
    for source, runs in ((VECTORISED, 2), (VECTORISED, 2), (VECTORISED.replace("+ at", "+ at / 2"), 4)):
        done = finish(command(tmp_path, source=source))
        assert (done.returncode, len(stored(tmp_path / "out"))) == (0, runs), done.stderr
    assert {0.0, 0.125} <= set(load(tmp_path / "out").fronts.f1)


BORROWED = """
from pathlib import Path

import numpy as np
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.problems import get_problem

from deap_ess import Experiment, problems, variants


def sampling(problem, seed, evaluations):
    genes = np.random.default_rng(seed).uniform(problem.lower, problem.upper, (evaluations, 2))
    problem.measure(genes)
    return genes


problem = problems.from_pymoo(get_problem("bnh"))
others = [
    variants.from_pymoo(SMSEMOA(pop_size=10)),
    variants.external("sampling", sampling),
    variants.recorded("theirs", Path(__file__).with_name("theirs.csv")),
]
experiment = Experiment("borrowed", [problem], others, range(2), evaluations=45)

if __name__ == "__main__":
    experiment.main()
"""


def test_other_peoples_algorithms_run_under_scoop_and_are_resumed(tmp_path):
    table = tmp_path / "theirs.csv"
    table.write_text("problem,seed,f1,f2\nBNH,0,0,50\nBNH,1,136,4\n")
    done = finish(command(tmp_path, scoop=2, source=BORROWED))
    assert "is complete" in done.stdout, done.stderr
    tables, script = load(tmp_path / "out"), runpy.run_path(str(tmp_path / "my experiment.py"))
    assert tables.runs.query("variant != 'theirs'").evaluations.tolist() == [45] * 4
    for variant in script["others"]:
        alone = optimize(script["problem"], variant, seed=1, evaluations=45).objectives
        assert np.allclose(tables.fronts.query("variant == @variant.name and seed == 1")[["f1", "f2"]], alone)

    table.write_text(table.read_text().replace("136,4", "72,8"))
    finish(command(tmp_path, source=BORROWED))
    assert len(stored(tmp_path / "out")) == 6 + 2
    assert load(tmp_path / "out").fronts.query("variant == 'theirs'").f1.tolist() == [0, 72]

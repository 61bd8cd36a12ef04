"""DEAP projects in an experiment: the same runs as alone, kept until the toolbox is edited."""

import json
import sys

import pytest

from deap_ess import Experiment, Problem, load, optimize, variants
from deap_ess.lab.plan import Plan
from tests.evolution.projects import EVERY_PROJECT
from tests.lab.support import command, finish, needs_linux

PROJECT = """
import operator, random
from concurrent.futures import ThreadPoolExecutor
from deap import base, creator, gp, tools

def halve(x): return x / 2
pset = gp.PrimitiveSet("main", 1)
pset.addPrimitive(operator.add, 2)
pset.addPrimitive(halve, 1)
pset.addPrimitive(lambda a, b: a * b, 2, name="times")
pset.addEphemeralConstant("digit", lambda: random.randint(-2, 2))
creator.create("FitnessMin", base.Fitness, weights=(-1.0, -1.0))
creator.create("Individual", gp.PrimitiveTree, fitness=creator.FitnessMin, pset=pset)

def evaluate(tree, points):
    assert isinstance(tree, creator.Individual)
    function = toolbox.compile(expr=tree)
    return sum((function(x) - x * x - x) ** 2 for x in points), len(tree)

toolbox = base.Toolbox()
toolbox.register("map", ThreadPoolExecutor(2).map)
toolbox.register("expr", gp.genHalfAndHalf, pset=pset, min_=1, max_=2)
toolbox.register("individual", tools.initIterate, creator.Individual, toolbox.expr)
toolbox.register("population", tools.initRepeat, list, toolbox.individual)
toolbox.register("compile", gp.compile, pset=pset)
toolbox.register("evaluate", evaluate, points=[x / 4 for x in range(-4, 5)])
toolbox.register("select", tools.selNSGA2)
toolbox.register("mate", gp.cxOnePoint)
toolbox.register("mutate", gp.mutUniform, expr=toolbox.expr, pset=pset)
toolbox.decorate("mate", gp.staticLimit(key=operator.attrgetter("height"), max_value=5))
"""
EXPERIMENT = """
import json, pathlib
from deap_ess import Experiment, Problem, optimize, variants
problem, mine = Problem.from_toolbox(toolbox, "fit"), variants.from_toolbox(toolbox, "Mine", population=8)
experiment = Experiment("project", [problem], [mine], range(2), evaluations=80)
if __name__ == "__main__":
    START
    alone = optimize(problem, mine, seed=1, evaluations=80)
    pathlib.Path("alone").write_text(json.dumps(alone.objectives.tolist()))
"""
TWICE = 'for _ in range(2): experiment.run("out", workers=1, report=False)'


def assert_as_alone(folder, done):
    assert (folder / "alone").exists(), done.stdout + done.stderr
    front = load(folder / "out").fronts.query("seed == 1")
    assert front[["f1", "f2"]].to_numpy().tolist() == json.loads((folder / "alone").read_text())
    assert "UserWarning" not in done.stderr


def test_a_notebooks_project_runs_as_alone_and_only_once(tmp_path):
    done = finish([sys.executable, "-c", PROJECT + EXPERIMENT.replace("START", TWICE)], cwd=tmp_path)
    assert_as_alone(tmp_path, done)
    assert "2 of 2 runs are stored" in done.stderr


@needs_linux
@pytest.mark.slow
def test_an_imported_project_runs_under_scoop_and_again_only_when_edited(tmp_path):
    source = "from project import toolbox" + EXPERIMENT.replace("START", "experiment.main()")
    (tmp_path / "project.py").write_text(PROJECT)
    assert_as_alone(tmp_path, finish(command(tmp_path, scoop=2, source=source), cwd=tmp_path))
    (tmp_path / "project.py").write_text(f"# A remark.\n{PROJECT}")
    assert "2 of 2 runs are stored" in finish(command(tmp_path, source=source), cwd=tmp_path).stderr
    (tmp_path / "project.py").write_text(PROJECT.replace("randint(-2, 2)", "randint(-20, 20)"))
    done = finish(command(tmp_path, "--workers", "1", source=source), cwd=tmp_path)
    assert "0 of 2 runs are stored" in done.stderr
    assert_as_alone(tmp_path, done)


@pytest.mark.parametrize("project", EVERY_PROJECT)
def test_using_a_toolbox_or_making_it_again_keeps_its_keys(project):
    def declare():
        toolbox = project()
        problem, mine = (
            Problem.from_toolbox(toolbox, "p"),
            variants.from_toolbox(toolbox, "Mine", population=8),
        )
        return Experiment("project", [problem], [mine], [0])

    experiment = declare()
    before = Plan(experiment).tasks
    optimize(experiment.problems[0], experiment.variants[0], seed=0, evaluations=40)
    assert Plan(experiment).tasks == before == Plan(declare()).tasks

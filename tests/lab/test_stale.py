"""Whatever a script is made of, an edit that can change its results changes its keys, and no other does."""

import statistics
import sys
from importlib import import_module, invalidate_caches

import numpy as np
import pytest
from deap import creator

from deap_ess import Experiment, InputError, Problem, variants
from deap_ess.lab import reasons
from deap_ess.lab.plan import Plan
from deap_ess.lab.script import Script
from tests.lab.support import write_library

TOP = """
import ctypes, functools, operator, os, statistics, sys
import numba, numpy as np, pandas as pd
from deap import base, creator, gp, tools
from deap_ess import Experiment, Problem, variants
"""
BOTTOM = """
# a remark
problem = Problem("p", [0], [1], evaluate, labels=["cost", "effort"])
experiment = Experiment("stale", [problem], [variants.NSGA2], seeds=range(1))
"""
# Each holds the number 10, which the test edits.
KINDS = {
    "cached_property that was set": """
class Model:
    floor = functools.cached_property(lambda self: 0)
    def __call__(self, x): return self.floor
evaluate = Model()
evaluate.floor = 10""",
    "frompyfunc": "lift = np.frompyfunc(lambda v: v + 10, 1, 1)\nevaluate = lambda x: lift(x)",
    "vectorize": "evaluate = numba.vectorize(lambda v: v + 10)",
    "njit signature": "evaluate = numba.njit('f4(f4)' if 10 < 20 else 'f8(f8)')(lambda v: v)",
    "jitclass method": """
@numba.experimental.jitclass([])
class Model:
    def __init__(self): pass
    def floor(self): return 10
evaluate = lambda x: Model().floor()""",
    "ctypes": "lift = ctypes.CFUNCTYPE(ctypes.c_double)(lambda: 10)\nevaluate = lambda x: lift()",
    "generator": "draws = (k for k in range(10))\nevaluate = lambda x: next(draws)",
    "query": "least = 10\nevaluate = lambda x: pd.DataFrame().query('floor > @least')",
    "query kept apart": "least, text = 10, 'floor > @least'\nevaluate = lambda x: pd.DataFrame().query(text)",
    "built name": "least = 10\nevaluate = lambda x: getattr(sys.modules[__name__], 'le' + x)",
    "singledispatch": """
evaluate = functools.singledispatch(lambda x: 0)
evaluate.register(np.ndarray, lambda x: 10)""",
    "state that is not pickled": """
class Model:
    def __getstate__(self): return {}
    def __call__(self, x): return self.floor
evaluate = Model()
evaluate.floor = 10""",
    "attribute of a set": "class Bag(set): pass\nbag = Bag()\nbag.floor = 10\nevaluate = lambda x: bag.floor",
    "patched function": "statistics.fmean = lambda x: 10\nevaluate = lambda x: statistics.fmean(x)",
    "patched out of sight": "vars(statistics).update(fmean=lambda x: 10)\nevaluate = lambda x: x",
    "patched in a function": "def prepare(): statistics.tau = 10\nprepare()\nevaluate = lambda x: x",
    "patched by a call": """
def prepare(library): library.mean = lambda x: 10
prepare(statistics)
evaluate = statistics.stdev""",
    "set in a loop": "for name, k in {'tau': 10}.items(): setattr(statistics, name, k)\nevaluate = abs",
    "subclasses": "class Part: pass\nclass Pump(Part): k = 10\nevaluate = lambda x: Part.__subclasses__()",
    "environment": "os.environ['DEAP_ESS_FLOOR'] = '10'\nevaluate = lambda x: x",
    "call to a library": "bits = 10\nnp.setbufsize(bits * 1600)\nevaluate = lambda x: x",
    "weights": """
creator.create("StaleFitness", base.Fitness, weights=(10, -1))
evaluate = lambda x: creator.StaleFitness()""",
    "ephemeral": """
pset = gp.PrimitiveSet("main", 1)
pset.addEphemeralConstant("constant", functools.partial(operator.neg, 10))
evaluate = lambda x: gp.compile(x, pset)""",
    "decorated toolbox": """
toolbox = base.Toolbox()
toolbox.register("mate", gp.cxOnePoint)
toolbox.register("evaluate", numba.njit(lambda x: x))
toolbox.decorate("mate", gp.staticLimit(len, 10))
evaluate = lambda x: toolbox.mate""",
}


@pytest.fixture
def key(plan):
    return lambda text: plan(text).tasks[0].key


@pytest.fixture
def plan(tmp_path, monkeypatch):
    """The plan of a module with that text. What the module changes in libraries is put back."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(statistics, "fmean", statistics.fmean)
    monkeypatch.setattr(statistics, "tau", statistics.tau)
    monkeypatch.setattr(statistics, "mean", statistics.mean)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DEAP_ESS_FLOOR", "")
    size = np.getbufsize()

    def of(text):
        (tmp_path / "stale_script.py").write_text(text)
        for name in ("stale_script", "stale_helper", "stale_library"):
            sys.modules.pop(name, None)
        vars(creator).pop("StaleFitness", None)
        invalidate_caches()
        experiment = import_module("stale_script").experiment
        return Plan(experiment, Script(callers=frozenset({"stale_script"})), tmp_path / "deck/out")

    yield of
    np.setbufsize(size)
    for name in ("stale_script", "stale_helper", "stale_library"):
        sys.modules.pop(name, None)
    vars(creator).pop("StaleFitness", None)


@pytest.mark.parametrize("kind", KINDS)
def test_an_edit_changes_the_key_and_a_remark_a_label_or_a_seed_does_not(key, kind):
    text = TOP + KINDS[kind] + BOTTOM
    first = key(text)
    assert key(text.replace("10", "50")) != first
    assert (
        key(text.replace("a remark", "\n# other").replace("effort", "work").replace("(1))", "(2))")) == first
    )


def test_data_from_outside_the_source_reaches_the_key_and_a_printed_time_does_not(key, tmp_path):
    text = f"""{TOP}
import time
began = time.time()
count = np.loadtxt({str(tmp_path / "count")!r})
draws = (k for k in [count])
evaluate = lambda x: next(draws)
print(time.time() - began)
{BOTTOM}"""
    (tmp_path / "count").write_text("10")
    first = key(text)
    assert key(text) == first
    (tmp_path / "count").write_text("50")
    assert key(text) != first


SUBCLASS = """
class Mine(Problem):
    def __init__(self):
        super().__init__("mine", [0], [1], self.cost, labels=["cost", "effort"])
        self._points = 11
    def cost(self, x): return x[0], 12
    def _front(self): return self._points + 13
    def true_front(self): return self._front()
    def describe(self, genes): return 14
experiment = Experiment("stale", [Mine()], [variants.NSGA2], [0])
"""


def test_a_true_front_is_in_the_key_only_if_a_run_uses_it(key):
    first = key(TOP + SUBCLASS)
    for old in ("effort", "11", "13", "14"):
        assert key(TOP + SUBCLASS.replace(old, "50")) == first
    assert key(TOP + SUBCLASS.replace("12", "50")) != first
    using = TOP + SUBCLASS.replace("12", "self.true_front()")
    assert len({key(using), key(using.replace("11", "50")), key(using.replace("13", "50"))}) == 3


def test_an_opaque_object_of_a_session_with_no_source_is_never_taken_as_unchanged(monkeypatch):
    draws = (k for k in range(3))
    experiment = Experiment("stale", [Problem("p", [0], [1], lambda x: next(draws))], [variants.NSGA2], [0])
    monkeypatch.setitem(sys.modules, "__main__", type(sys)("__main__"))
    monkeypatch.setattr(sys, "argv", [""])
    first, second = (Plan(experiment, Script(is_main=True)) for _ in range(2))
    assert first.tasks[0].key != second.tasks[0].key
    assert "cannot see inside a 'generator'" in first.warnings[0]


def test_a_notebooks_patch_is_in_the_key_and_its_other_cells_are_not(monkeypatch):
    notebook, cells = type(sys)("__main__"), ["import statistics", "def (", "statistics.tau = turn"]
    vars(notebook).update(get_ipython=None, In=cells)
    monkeypatch.setitem(sys.modules, "__main__", notebook)
    experiment = Experiment("stale", [Problem("p", [0], [1], lambda x: x.query("x"))], [variants.NSGA2], [0])
    first = Plan(experiment, Script(is_main=True)).tasks
    cells += ["tables = experiment.run()", cells[-1]]
    assert Plan(experiment, Script(is_main=True)).tasks == first
    monkeypatch.setattr(statistics, "tau", 6.0)
    assert Plan(experiment, Script(is_main=True)).tasks != first


PROJECT = """
import stale_helper, stale_library
from deap import base, tools
from deap_ess import Experiment, Problem, variants
RATE = 2
toolbox = base.Toolbox()
toolbox.register("scale", pow, 3)
def mutate(one):
    np.clip(one, 0, 4, out=one)
    return one,
toolbox.register("mutate", mutate)
def cost(x): return RATE * toolbox.scale(x[0]), stale_helper.effort(x) + stale_library.value()
problem = Problem("p", [0], [5], cost, depends_on=["deck"])
chosen = [variants.NSGA2, variants.NSGA2.replace(name="mine", mutate=toolbox.mutate)]
experiment = Experiment("stale", [problem], chosen, range(1), evaluations=600)
"""
FILES = {
    "stale_helper.py": "def effort(x): return 7\ndef unused(): return 8  # a remark",
    "deck/mesh.inp": "coarse",
}


@pytest.mark.parametrize(
    ("old", "new", "kept", "reason"),
    [
        ("RATE = 2", "RATE = 9", 0, "a change in problem 'p': global RATE."),
        ("RATE *", "RATE +", 0, "a change in problem 'p': function cost."),
        ("pow, 3", "pow, 9", 0, "a change in problem 'p': global toolbox.scale."),
        ("[5]", "[9]", 0, "a change in problem 'p': its upper."),
        ("return 8", "return 9", 0, "a change in problem 'p': module stale_helper."),
        ("coarse", "fine", 0, "a change in problem 'p': file deck/mesh.inp."),
        ("600", "900", 0, "a change: the budget."),
        ("0, 4", "0, 9", 1, "a change in variant 'mine': function mutate."),
        ('"mine"', '"ours"', 1, "a change in variant 'ours': its name."),
        ("a remark", "another", 2, ""),
        ("range(1)", "range(2)", 2, ""),
        ("[variants.NSGA2, ", "[variants.SPEA2, variants.NSGA2, ", 2, ""),
    ],
)
def test_an_edit_redoes_only_the_runs_that_it_touches_and_is_named(plan, tmp_path, old, new, kept, reason):
    (tmp_path / "deck/out").mkdir(parents=True)
    write_library(tmp_path, "stale_library", "def value(): return 1")

    def after(replacement):
        (tmp_path / "deck/out/runs.csv").write_text(replacement)
        for name, text in FILES.items():
            (tmp_path / name).write_text(text.replace(old, replacement))
        return plan(TOP + PROJECT.replace(old, replacement))

    before, now = after(old), after(new)
    missing = [task for task in now.tasks if task.key not in {each.key for each in before.tasks}]
    assert len(now.tasks) - len(missing) == kept
    said = reasons.reason(reasons.parts_of(before), reasons.parts_of(now), missing)
    assert said == (reason and f"Stored runs are not used, because of {reason}")


def test_a_library_counts_by_its_version_wherever_it_is_installed(key, tmp_path, monkeypatch):
    def installed(folder, number, version):
        (tmp_path / folder).mkdir()
        text = f"import weakref\nLAST = weakref.proxy(set())\ndef value(): return LAST or {number}"
        write_library(tmp_path / folder, "stale_library", text, version)
        monkeypatch.syspath_prepend(tmp_path / folder)
        return key(f"{TOP}from stale_library import value as evaluate{BOTTOM}")

    assert installed("a", 1, "1.0") == installed("b", 2, "1.0") != installed("c", 2, "1.1")


def test_a_missing_dependency_is_refused(plan):
    with pytest.raises(InputError, match=r"depends on mesh\.inp, which does not exist"):
        plan(TOP + "evaluate = abs" + BOTTOM.replace("labels=", "depends_on=['mesh.inp'], labels="))

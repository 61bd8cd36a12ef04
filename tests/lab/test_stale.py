"""Whatever a script is made of, an edit that can change its results changes its keys, and no other does."""

import statistics
import sys
from importlib import import_module, invalidate_caches

import numpy as np
import pytest
from deap import creator

from deap_ess import Experiment, Problem, variants
from deap_ess.lab.plan import Plan
from deap_ess.lab.script import Script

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
def key(tmp_path, monkeypatch):
    """The first key of a module with that text. What the module changes in libraries is put back."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(statistics, "fmean", statistics.fmean)
    monkeypatch.setattr(statistics, "tau", statistics.tau)
    monkeypatch.setenv("DEAP_ESS_FLOOR", "")
    size = np.getbufsize()

    def of(text):
        (tmp_path / "stale_script.py").write_text(text)
        sys.modules.pop("stale_script", None)
        vars(creator).pop("StaleFitness", None)
        invalidate_caches()
        experiment = import_module("stale_script").experiment
        return Plan(experiment, Script(callers=frozenset({"stale_script"}))).tasks[0].key

    yield of
    np.setbufsize(size)
    sys.modules.pop("stale_script", None)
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

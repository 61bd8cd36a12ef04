"""A key changes with all that decides a run, and with nothing else."""

import os
import re
import shutil
import subprocess
import sys
from functools import partial
from importlib import invalidate_caches
from types import ModuleType

import pandas as pd
import pytest

from deap_ess import Experiment, operators, problems, variants
from deap_ess.lab.keys.fingerprint import fingerprint
from deap_ess.lab.plan import Plan
from tests.support import ROOT

HELPER = """
RATE = 0.25
def cost(x): return RATE * x
def unused(x): return x + 100
"""
LATE = "def bonus(): return 31\n"
SOURCE = '''
import dataclasses, enum, functools, re, threading
from math import sqrt
from random import gauss
import numba, numpy as np, pandas as pd
from deap import tools
from scipy.stats import norm
import key_helper
from deap_ess import Problem, variants

OFFSET = 11
NAMES = {"north", "south", "east", "west"}
DATA = np.arange(5000.0)
FRAME = pd.DataFrame({"kw": [1.5, 2.5], "site": ["a", "b"]})
PATTERN = re.compile("a+")
LOCK = threading.Lock()
UNUSED = 12

class Mode(enum.Enum):
    FAST = 13

@dataclasses.dataclass(frozen=True, slots=True)
class Settings:
    depth: int

@numba.njit
def compiled(x): return x * 14

@functools.cache
def remembered(n): return n if n < 15 else remembered(n - 1)

def scaled(factor):
    return lambda x: factor * x

class Objective:
    power = 16
    def __init__(self, weight): self.weight = weight
    @property
    def shift(self): return 17
    def __call__(self, x, floor=18, *, ceiling=19):
        """Cost and effort."""
        from key_late import bonus
        # the first objective
        try:
            first = [OFFSET + each for each in x if each > 20]
        except ValueError:
            first = NAMES, DATA, FRAME, PATTERN, LOCK, Mode.FAST, gauss, norm, bonus, sqrt
        return np.sin(compiled(first)), remembered(2) + key_helper.cost(x)

class Mine(Problem):
    def violation(self, genes): return genes[:, 0] * 21
    @functools.cached_property
    def table(self): return 22

problem = Mine("mine", [0], [23], Objective(Settings(24)), scaled(25), labels=["cost", "effort"])
variant = variants.NSGA2.replace(mate=functools.partial(tools.cxBlend, alpha=0.26), factors={"blend": "on"})
'''


@pytest.fixture
def digest(tmp_path, monkeypatch):
    """The digest of the script's problem and variant, after one edit to it or to its helpers."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def after(old="", new="", then=""):
        assert old in SOURCE + HELPER + LATE
        for name, source in (("key_helper", HELPER), ("key_late", LATE)):
            (tmp_path / f"{name}.py").write_text(source.replace(old, new))
            sys.modules.pop(name, None)
        invalidate_caches()
        script = sys.modules["key_script"] = ModuleType("key_script")
        exec(SOURCE.replace(old, new) + then, vars(script))
        return fingerprint((script.problem, script.variant)).digest

    yield after
    for name in ("key_helper", "key_late", "key_script"):
        sys.modules.pop(name, None)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *((str(number), str(number + 50)) for number in (11, *range(13, 27), 31)),
        ("RATE = 0.25", "RATE = 0.5"),
        ("RATE * x", "RATE + x"),
        ('"west"', '"up"'),
        ("np.arange(5000.0)", "np.where(np.arange(5000) == 2500, 0, np.arange(5000.0))"),
        ("2.5]", "2.6]"),
        ("a+", "a*"),
        ("np.sin", "np.cos"),
        ("from math", "from cmath"),
        ("each > 20", "each < 20"),
        ("ValueError", "KeyError"),
        ("tools.cxBlend", "tools.cxESBlend"),
        ("NSGA2.replace(", "NSGA2.replace(crossover_rate=0.8, "),
    ],
)
def test_an_edit_that_can_change_a_result_changes_the_key(digest, old, new):
    assert digest(old, new) != digest()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("# the first objective", "\n\n        # another remark\n"),
        ("Cost and effort.", "Other words."),
        ('"""Cost and effort."""', ""),
        ("np.sin(compiled(first)),", "np.sin(\n compiled(first)\n),"),
        ("UNUSED = 12", "UNUSED = 99"),
        ("x + 100", "x + 200"),
        ('"effort"]', '"work"]'),
        ('"on"', '"yes"'),
    ],
)
def test_an_edit_that_cannot_keeps_the_key(digest, old, new):
    assert digest(old, new) == digest()


def test_filled_caches_and_global_draws_keep_the_key(digest):
    assert digest(then="remembered(20), gauss(0, 1), norm.rvs(), compiled(1.0)") == digest()


def keys(**changes):
    declared = {
        "problems": [problems.paper_day()],
        "variants": [variants.NSGA2, variants.SPEA2],
        "seeds": [0, 1],
    }
    return [task.key for task in Plan(Experiment("keys", **declared | changes)).tasks]


def test_each_part_of_a_declaration_touches_only_its_own_runs():
    first = keys()
    edited = keys(variants=[variants.NSGA2, variants.SPEA2.replace(mate=partial(operators.mate_sbx, eta=5))])
    assert len(set(first)) == 4
    assert [key in first for key in edited] == [True, True, False, False]
    assert keys(time_limit=5) == first
    for change in ({"evaluations": 500}, {"generations": 100_000}, {"seeds": [2]}):
        assert not set(keys(**change)) & set(first)


def test_the_problems_data_is_in_the_key():
    printed = problems.paper_day(parameters="printed")
    printed.name = problems.paper_day().name
    assert not set(keys(problems=[printed])) & set(keys())


PRINT_KEYS = """
from deap_ess import Experiment, problems
from deap_ess.lab.plan import Plan
experiment = Experiment("keys", [problem, problems.paper_day()], [variant, variants.SPEA2], [0])
print(*(task.key for task in Plan(experiment).tasks))
"""


def keys_elsewhere(folder, hash_seed, edits=()):
    """From a new process, with a copy of the script and of the package in a folder of their own."""
    shutil.copytree(ROOT / "deap_ess", folder / "deap_ess", ignore=shutil.ignore_patterns("*.nb?", "*.xz"))
    for name, source in (("key_helper", HELPER), ("key_late", LATE), ("script", SOURCE + PRINT_KEYS)):
        (folder / f"{name}.py").write_text(source)
    for pattern, new in edits:
        files = [
            path
            for path in (folder / "deap_ess").rglob("*.py")
            if re.search(pattern, path.read_text("utf-8"))
        ]
        assert files, pattern
        for path in files:
            path.write_text(re.sub(pattern, new, path.read_text("utf-8")), "utf-8")
    environment = os.environ | {"PYTHONHASHSEED": str(hash_seed)}
    arguments = [sys.executable, str(folder / "script.py")]
    return subprocess.check_output(arguments, cwd=folder, env=environment, text=True).split()


def inside(function):
    """An edit to the body of each of our functions of that name."""
    return rf"(?ms)^( *)(def {function}\(.*?:\n)", r"\1\2\1    edited = 1\n"


@pytest.mark.slow
def test_keys_hold_across_processes_and_follow_our_engine_but_not_our_reports(tmp_path):
    first = keys_elsewhere(tmp_path / "a", 1)
    assert keys_elsewhere(tmp_path / "b c", 2, [inside("read_meters"), inside("write_report")]) == first
    assert not set(first) & set(keys_elsewhere(tmp_path / "d", 1, [inside("next_generation")]))


def frames():
    days = pd.DataFrame({"kw": [1.0, 2.0, 3.0]}, pd.to_datetime(["2020-01-01", "2020-01-02", "2020-01-03"]))
    mixed = pd.DataFrame(
        {"site": pd.Categorical(["a", "b"]), "count": pd.array([1, None]), "name": ["x", "y"]}
    )
    return [
        days.asfreq("D"),
        days.asfreq("B"),
        days.tz_localize("CET"),
        days.to_period("D"),
        mixed,
        mixed.stack(),
    ]


def test_a_frame_counts_by_its_content_and_not_by_what_pandas_has_cached():
    fresh = [fingerprint(each).digest for each in frames()]
    used = frames()
    for each in used:
        str(each), each.describe(), each.loc[each.index[0]]
    assert [fingerprint(each).digest for each in used] == fresh
    days, mixed = used[0], used[4]
    others = [days + 1, days.shift(freq="D"), days.rename(columns=str.upper), days.astype("float32")]
    others += [
        mixed.assign(site=pd.Categorical(["a", "c"])),
        mixed.fillna({"count": 2}),
        mixed.assign(name="x"),
    ]
    assert len({*fresh, *(fingerprint(each).digest for each in others)}) == len(fresh) + len(others)

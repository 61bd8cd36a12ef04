"""Scripts are made from parts and edited at random. Running again always gives the tables of `--fresh`.

EDIT_SEEDS=20 tries more scripts.
"""

import os
import random
import re

import pytest

from tests.lab.support import assert_same_tables, command, finish, needs_linux, write_library

LIBRARY = """
params = {}
RATE = 0
def value(name): return params.get(name, 0)
def rate(): return RATE
def keep(name, value):
    params[name] = value
    return params
"""
# A part's set-up, the expression that gives its number K, and its files. @ is the part's own name.
# No check could see these where only rare genomes use them, so the key must.
KEYED = {
    "constant": ("", "K", {}),
    "global": ("@ = K", "@", {}),
    "default": ("def @(k=K): return k", "@()", {}),
    "closure": ("@ = (lambda k: lambda: k)(K)", "@()", {}),
    "class": ("class @: k = K", "@().k", {}),
    "frame": ("@ = pd.DataFrame({'k': [K]})", "@.k.sum()", {}),
    "file read at the top": ("@ = float(open('@.txt').read())", "@", {"@.txt": "K"}),
    "helper": ("import @", "@.value()", {"@.py": "k = K\ndef value(): return k"}),
    "value set in a helper": ("import @\n@.k = K", "@.value()", {"@.py": "k = 0\ndef value(): return k"}),
    "declared file": ("", "float(open('@.inp').read())", {"@.inp": "K"}),
    "name that is built": ("@ = K", "globals()['@'.strip()]", {}),
    "library's constant": ("sim.RATE = K", "sim.rate()", {}),
    "call to a library": ("sim.keep('@', K)", "sim.value('@')", {}),
}
CHECKED = {
    "file": ("", "float(open('@.txt').read())", {"@.txt": "K"}),
    "result kept": ("@ = sim.keep('@', K)", "sim.value('@')", {}),
    "alias": ("@ = sim.params\n@['@'] = K", "sim.value('@')", {}),
    "program": ("", "float(subprocess.check_output(['cat', '@.txt']))", {"@.txt": "K"}),
}
PARTS = KEYED | CHECKED
TOP = """import subprocess
import numpy as np, pandas as pd
import sim
from deap_ess import Experiment, Problem, variants
rng, problems = np.random.default_rng(), []
small = variants.NSGA2.replace(population=4, sample=lambda n: np.vstack([[0.0], rng.random((n - 1, 1))]))
chosen = [small]
"""
# Each first population has the gene 0, which no check has.
OBJECTIVE = """
def cost_@(x): return x[0] - (EXPRESSION if x[0] <= REACH else 0), 1 - x[0]
problems.append(Problem('@', [0], [1], cost_@, depends_on=DECLARED))
"""
OPERATOR = """
def mutate_@(one):
    one[0] = (one[0] + rng.random() / EXPRESSION) % 1
    return one,
chosen.append(small.replace(name='@', mutate=mutate_@))
"""
END = """
if __name__ == "__main__":
    Experiment("edited", problems, chosen, range(SEEDS), evaluations=8, log=True).main()
"""


def write(folder, kinds, numbers, seeds):
    """The last part is an operator's, and the others are objectives'."""
    script = TOP
    for place, (kind, number) in enumerate(zip(kinds, numbers, strict=True)):
        set_up, expression, files = PARTS[kind]
        use = OPERATOR if place == len(kinds) - 1 else OBJECTIVE
        use = use.replace("EXPRESSION", expression).replace("REACH", "0" if kind in KEYED else "1")
        use = use.replace("DECLARED", repr([name for name in files if name.endswith(".inp")]))
        for name, text in (files | {"": set_up + use}).items():
            text = re.sub(r"\bK\b", str(number), text).replace("@", f"part{place}")
            if name:
                (folder / name.replace("@", f"part{place}")).write_text(text)
            else:
                script += text
    return script + END.replace("SEEDS", str(seeds))


@needs_linux
@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("EDIT_SEEDS", 1))))
def test_after_any_edits_the_tables_are_those_of_a_fresh_start(tmp_path, seed):
    rng = random.Random(seed)
    kinds = rng.sample(sorted(KEYED), 4) + rng.sample(sorted(CHECKED), 3)
    rng.shuffle(kinds)
    numbers, seeds = [rng.randrange(2, 10) for _ in kinds], 1
    write_library(tmp_path, "sim", LIBRARY)

    def start(*flags):
        arguments = command(tmp_path, "--workers", "1", *flags, source=write(tmp_path, kinds, numbers, seeds))
        done = finish([arguments[0], "-B", *arguments[1:]], cwd=tmp_path)
        assert done.returncode == 0, (kinds, done.stderr)
        return done.stderr

    start()
    order = rng.sample(range(len(kinds)), len(kinds))
    for round_, edited in enumerate((order[:3], order[3:])):
        for place in edited:
            numbers[place] += 10
        seeds += round_
        assert "Stored runs are not used" in start()
        start("--fresh", "--out", f"fresh{round_}")
        assert_same_tables(tmp_path / "out", tmp_path / f"fresh{round_}")

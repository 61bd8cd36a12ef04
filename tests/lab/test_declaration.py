"""Bad declarations are refused before any run, naming the value."""

import re

import numpy as np
import pytest

from deap_ess import Experiment, InputError, Problem, problems, variants
from deap_ess.lab.declaration import resized
from tests.lab.probe import SMALL
from tests.lab.support import run

GOOD = {"name": "trial", "problems": [problems.zdt(1)], "variants": [variants.NSGA2], "seeds": [1]}


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"name": " "}, "' '"),
        ({"seeds": []}, "no seeds"),
        ({"seeds": range(0)}, "range(0, 0)"),
        ({"seeds": 30}, "range(30)"),
        ({"seeds": [1, 7, 7]}, "seed 7"),
        ({"seeds": [-1]}, "-1"),
        ({"seeds": [0.5]}, "0.5"),
        ({"problems": []}, "no problems"),
        ({"problems": [problems.paper_day]}, "paper_day"),
        ({"problems": [problems.zdt(1), problems.zdt(1)]}, "ZDT1"),
        ({"variants": ["NSGA-II"]}, "'NSGA-II'"),
        ({"variants": [[variants.NSGA2]]}, "unpack"),
        ({"variants": [variants.NSGA2, variants.NSGA2.replace(population=20)]}, "'NSGA-II'"),
        ({"evaluations": 99}, "99"),
        ({"evaluations": 1000, "generations": 5}, "both"),
        ({"time_limit": 0}, "not 0"),
        ({"time_limit": float("nan")}, "nan"),
        ({"published": [{"value": 1}]}, "{'value': 1}"),
    ],
)
def test_refusal_names_the_value(change, named):
    with pytest.raises(InputError, match=re.escape(named)):
        Experiment(**GOOD | change)


def test_any_iterable_will_do_and_the_budget_has_a_default():
    experiment = Experiment("trial", problems.zdt(1), iter([variants.NSGA2]), np.arange(3))
    assert (len(experiment.problems), len(experiment.variants)) == (1, 1)
    assert (experiment.seeds, experiment.evaluations) == ((0, 1, 2), 100_000)


@pytest.mark.parametrize(("count", "seeds"), [(1, (7,)), (4, (7, 3, 8, 9))])
def test_a_count_of_seeds_keeps_the_declared_ones(count, seeds):
    changed = resized(Experiment(**GOOD | {"seeds": [7, 3], "generations": 5}), count, 500)
    assert (changed.seeds, changed.evaluations, changed.generations) == (seeds, 500, None)


def test_wrong_number_of_objectives_is_refused_and_no_folder_made(tmp_path):
    single = Problem("single", [0], [1], lambda x: (x[0],), n_objectives=2)
    with pytest.raises(InputError, match=r"'single'.* 1 objective"):
        run(Experiment("trial", [problems.zdt(1), single], [SMALL], [0], evaluations=16), tmp_path / "out")
    assert not (tmp_path / "out").exists()

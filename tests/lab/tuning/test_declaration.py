"""What a tuning refuses before any run, and the line of Python for its winner."""

from functools import partial

import pytest
from deap import tools

from deap_ess import InputError, Tuning, operators, problems, variants
from deap_ess.evolution.functions import unwrap
from deap_ess.evolution.options import changed
from deap_ess.lab.tuning.code import python_line
from deap_ess.lab.tuning.sampler import Sampler

FIELDS = {
    "base": variants.NSGA2,
    "space": {"population": range(10, 51)},
    "train": [problems.zdt(1)],
    "evaluations": 500,
}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"space": {"population": range(50, 10)}}, "'population' has no values"),
        ({"space": {"crossover_rate": (0.9, 0.5)}}, "empty or endless"),
        ({"space": {"crossover_rate": (0.5, 1.5)}}, "'crossover_rate' does not fit.*from 0 to 1"),
        ({"space": {"population": (10, 50)}}, r"as range\(low"),
        ({"space": {"population": range(10, 1000)}}, "'population' does not fit.*999"),
        ({"space": {"size": [1, 2]}}, "no 'size' to vary"),
        ({"space": {"mate.etta": (2, 40)}}, "no option 'etta'; it takes: eta"),
        ({"space": {"mate": [operators.mate_ndx], "mate.eta": (2, 40)}}, "no choice for 'mate' has"),
        ({"space": {"mate": [operators.mate_ndx, operators.select_spea2]}}, "cannot be the mate"),
        ({"space": {"local_search.tries": range(1, 4)}}, "has no local_search"),
        ({"space": {"population": [100]}}, "holds only what NSGA-II has"),
        ({"base": variants.AUTO}, "has no 'population'"),
        ({"runs": 10}, "too few to race; give at least 20"),
        ({"train": []}, "train has no problems"),
        ({"test": ["zdt2"]}, "test holds 'zdt2'"),
        ({"test": [problems.zdt(1)]}, "in both train and test"),
        ({"metric": "igd+"}, "no metric 'igd\\+'"),
        ({"seeds": 15}, r"range\(15\)"),
    ],
)
def test_a_bad_tuning_gets_one_clear_error(fields, message):
    with pytest.raises(InputError, match=f"^Tuning 'mine': (?!Experiment).*{message}"):
        Tuning("mine", **FIELDS | fields)


def jitter(individual, sigma=0.1):
    return (individual,)


@pytest.mark.parametrize(
    ("base", "changes", "start"),
    [
        (
            variants.INSGA2,
            {"local_search": None, "mate": operators.mate_sbx, "mate.eta": 5.0},
            "variants.INSGA2",
        ),
        (
            variants.DEFAULT.replace(population=20),
            {"select_parents.ramp": 0.1, "select_parents.share": 0.5},
            "variants.DEFAULT",
        ),
        (
            variants.SPEA2,
            {"mate": partial(tools.cxBlend, alpha=0.5), "mutate": jitter, "mutate.sigma": 2},
            "variants.SPEA2",
        ),
        (
            variants.NSGA2.replace(mutate=lambda x, step=1: x),
            {"mutate.step": 2, "repair": lambda x: x},
            "base",
        ),
        (variants.CMAES, {"sigma": 0.5, "active": False}, "variants.CMAES"),
    ],
)
def test_the_line_of_python_makes_the_winner(base, changes, start):
    space = {name: [value] for name, value in changes.items()}
    line = python_line(Sampler(base, space), changes, "it's tuned")
    made, wanted = eval(line, globals() | {"base": base, "space": space}), changed(base, changes)
    assert line.startswith(f"{start}.replace(")
    assert "partial(partial" not in line
    assert made.name == "it's tuned"
    assert list(map(unwrap, made.parts.values())) == list(map(unwrap, wanted.parts.values()))

"""A user's own `Problem`: the forms that are accepted, and those refused with the value named."""

import numpy as np
import pytest

from deap_ess.errors import InputError
from deap_ess.evolution.problem import Problem


def declare(**changes):
    line = {"name": "mine", "lower": [0, 0], "upper": [5, 3], "evaluate": lambda x: (x[0], x[1])}
    problem = Problem(**(line | changes))
    problem.check()
    return problem


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"name": " "}, "name must be some text"),
        ({"name": 3}, "not 3"),
        ({"lower": [0, 4]}, "gene 1 has lower 4.0 above upper 3.0"),
        ({"lower": [0]}, r"\(1,\) and upper \(2,\)"),
        ({"lower": [], "upper": []}, "one number for each gene"),
        ({"lower": 0, "upper": 1}, "one number for each gene"),
        ({"lower": ["a", 0]}, "'a'"),
        ({"upper": [np.inf, 3]}, "gene 0.*inf"),
        ({"lower": [0, np.nan]}, "gene 1.*nan"),
        ({"evaluate": "cost"}, "'cost'"),
        ({"evaluate": lambda x: ()}, "returned 0 objectives"),
        ({"optimum": 0.0}, "returned 2 objectives.*return 1"),
        ({"optimum": [0.0, 1.0]}, "one number"),
        ({"on_error": "ignore"}, "'raise' or 'infeasible'"),
        ({"evaluation_limit": 0}, "seconds above 0"),
        ({"noise_samples": 1.5}, "whole number"),
        ({"depends_on": 3}, "files or folders"),
        ({"evaluate": lambda x: ("low", "high")}, "'low'"),
        ({"evaluate": lambda x: [0.0] * (2 if x[0] < 2 else 3)}, "same count"),
        ({"n_objectives": 3}, "returned 2 objectives.*return 3"),
        ({"n_objectives": 0}, "at least 1"),
        ({"labels": ["a", "b", "c"]}, "returned 2 objectives.*return 3"),
        ({"labels": ["a", "b", "c"], "n_objectives": 2}, "3 labels"),
        ({"constraints": [len, len]}, "one function"),
        ({"evaluate": lambda x: x[:1], "vectorized": True}, r"shape \(1, 2\)"),
    ],
)
def test_bad_declarations_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        declare(**changes)


@pytest.mark.parametrize("rows", [1, 2, 5])
@pytest.mark.parametrize(
    "changes",
    [
        {"evaluate": lambda x: [x[0], x[1]], "constraints": lambda x: x[0] - 1},
        {"evaluate": lambda x: x, "constraints": lambda x: [x[0] - 1, -1]},
        {"evaluate": lambda x: x, "constraints": lambda x: x[:, 0] - 1, "vectorized": True},
        {
            "evaluate": lambda x: (x[:, 0], x[:, 1]),
            "constraints": lambda x: [x[:, 0] - 1],
            "vectorized": True,
        },
    ],
)
def test_every_accepted_form_gives_the_same_table(changes, rows):
    genes = np.array([[3.0, 1.0], [0.5, 2.0], [1.0, 0.0], [5.0, 3.0], [2.0, 2.5]])[:rows]
    objectives, violation = declare(**changes).measure(genes)
    assert objectives.tolist() == genes.tolist()
    assert violation.tolist() == [2, 0, 0, 4, 1][:rows]


def test_violations_add_up_and_slack_does_not_cancel_them():
    _, violation = declare(constraints=lambda x: [1.5, -10, 2]).measure(np.zeros((1, 2)))
    assert violation.tolist() == [3.5]


def test_a_function_that_writes_to_its_argument_leaves_the_population_alone():
    def scribble(x):
        x[:] = -1
        return 0, 0

    genes = np.ones((3, 2))
    declare(evaluate=scribble).measure(genes)
    assert (genes == 1).all()

import random
from dataclasses import replace

import numpy as np
import pytest

from deap_ess import Experiment, InputError, Metric, load, problems, variants
from deap_ess.lab.tables.build import write_tables
from tests.made_up import Line, Named, gaps, line, run, write

FAMILY = [Named("near", {"shift": "off"}), Named("far", {"shift": "on"})]


def least(result):
    return result.objectives.min()


def scored(folder, front_of=None, **metrics):
    front_of = front_of or gaps({"near": 0.0, "far": 0.1})
    return load(write(folder, [Line()], FAMILY, range(6), front_of, metrics=metrics))


def test_a_metric_is_tabled_and_tested_in_its_direction(tmp_path):
    tables = scored(tmp_path, least=least, label=Metric(least, "Worth (EUR)", larger_is_better=True))
    assert tables.runs.least.tolist() == [gap + seed / 1000 for gap in (0, 0.1) for seed in range(6)]
    assert tables.runs.label.equals(tables.runs.least)
    effects = tables.effects.set_index("metric").loc[["least", "label"]]
    assert effects.verdict.tolist() == ["harms", "helps"]
    assert effects.estimate.tolist() == pytest.approx([0.1, 0.1])


def test_a_value_from_the_worker_is_taken_as_it_is(tmp_path):
    record = replace(run("line", "v", 0, line(0.5)), metrics={"stored": 7.0})
    write_tables(tmp_path, [Line()], [Named("v")], lambda: [record], metrics={"stored": least, "new": least})
    assert (tmp_path / "runs.csv").read_text().endswith(",7.0,0.5\n")


@pytest.mark.parametrize(
    ("function", "said"),
    [
        (lambda result: 1 / int(least(result) < 0.05), "ZeroDivisionError"),
        (lambda result: result.objectives[0], "must return one number"),
        (lambda result: "1", "must return one number"),
        (lambda result: -np.inf, "returned -inf"),
    ],
)
def test_a_metric_that_fails_is_named_and_not_tested(tmp_path, capsys, function, said):
    tables = scored(tmp_path, mine=function)
    assert said in tables.problems.note.item()
    assert said in capsys.readouterr().err
    assert tables.comparisons.query("metric == 'mine'").verdict.item() == "no values"


def test_a_run_with_nothing_feasible_gets_no_value_from_an_empty_front(tmp_path):
    tables = scored(
        tmp_path, lambda _, v, s: line(s) if v == "near" else [], total=lambda r: r.objectives.sum()
    )
    assert tables.comparisons.query("metric == 'total'").verdict.item() == "a is better"


def test_a_metric_that_draws_gives_the_same_table_each_time(tmp_path):
    first, second = (scored(tmp_path, drawn=lambda _: random.random()).runs.drawn for _ in range(2))
    assert first.equals(second)


@pytest.mark.parametrize(
    ("metrics", "said"),
    [
        ([least], "must be a dict"),
        ({"best": least}, "already use the name 'best'"),
        ({"seed": least}, "already use the name 'seed'"),
        ({"": least}, "must be some text"),
        ({"knee": 3}, "'knee' must be a function"),
    ],
)
def test_bad_metrics_are_refused_before_any_run(metrics, said):
    with pytest.raises(InputError, match=said):
        Experiment("e", [problems.zdt(1)], [variants.NSGA2], [0], metrics=metrics)


@pytest.mark.parametrize("arguments", [("knee",), (least, True), (least, "", "yes")])
def test_a_bad_metric_object_is_refused(arguments):
    with pytest.raises(InputError):
        Metric(*arguments)

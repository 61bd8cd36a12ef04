"""What a costly run adds to the tables: its log, its outputs and its failures."""

from dataclasses import replace

import numpy as np

from deap_ess import load
from deap_ess.evolution.result import Generation
from tests.made_up import Named, Unknown, line, result, write

FRONT = line(points=3)


def logged(count=4, **outputs):
    objectives = np.arange(2.0 * count).reshape(-1, 2)
    objectives[-1] = np.nan
    violation = np.where(np.isnan(objectives[:, 0]), np.inf, 0)
    log = Generation(np.arange(count)[:, None] / 4, objectives, violation, outputs=outputs)
    return replace(
        result(FRONT, FRONT), log=log, evaluations=max(count, 300), failures={"NaN": 1, "OSError: =x": 5}
    )


def test_the_log_has_a_row_for_each_of_the_last_evaluations(tmp_path):
    found = logged(mesh=np.array(["007", "NA", "1e3", "fine"]))
    log = load(write(tmp_path, [Unknown()], ["v"], [3], lambda *_: found)).evaluations
    assert log.evaluation.tolist() == [297, 298, 299, 300]
    assert log.iloc[1].tolist() == ["line", "v", 3, 298, 0, 2, 3, "", 0.25, "NA"]
    assert log.violation.tolist() == [0, 0, 0, np.inf]
    assert log.mesh.tolist() == ["007", "NA", "1e3", "fine"]


def test_a_long_log_loses_no_row(tmp_path):
    log = load(write(tmp_path, [Unknown()], ["v"], [0], lambda *_: logged(10_001))).evaluations
    assert log.evaluation.tolist() == list(range(1, 10_002))


def test_failures_are_counted_by_run_and_by_cause(tmp_path):
    tables = load(write(tmp_path, [Unknown()], ["v"], range(3), lambda *key: [logged(), FRONT, None][key[2]]))
    assert tables.runs.failed_evaluations.fillna(-1).tolist() == [6, 0, -1]
    assert tables.failures[["seed", "cause", "count"]].to_numpy().tolist() == [
        [0, "OSError: =x", 5],
        [0, "NaN", 1],
    ]


def test_an_output_keeps_its_name_unless_its_table_has_that_column(tmp_path, capsys):
    names = ["mass_kg", "error", "exact", "f1", "seed", "seed_", "mate", "gene_0"]
    found = replace(
        result(FRONT, FRONT), outputs={name: np.full(3, place + 0.5) for place, name in enumerate(names)}
    )
    table = load(
        write(tmp_path, [Unknown()], [Named("v", {"mate": "on"})], [9], lambda *_: found)
    ).individuals
    columns = ["mass_kg", "error", "exact", "f1_", "seed__", "seed_", "mate_", "gene_0_"]
    assert table[columns].iloc[0].tolist() == [place + 0.5 for place in range(8)]
    assert table[["seed", "mate", "f1"]].iloc[0].tolist() == [9, "on", 0]
    assert "the output of that name is in 'f1_'" in capsys.readouterr().err


def test_noise_is_noted(tmp_path):
    tables = load(write(tmp_path, [Unknown(noise_samples=20)], ["v"], [0], lambda *_: FRONT))
    assert "means of 20 further evaluations" in tables.problems.note.item()

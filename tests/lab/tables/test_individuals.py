import csv

import numpy as np
import pytest

from deap_ess.evolution.result import Checkpoint, Result
from deap_ess.lab.tables.load import load
from tests.made_up import Day, Unknown, infeasible, line, result, write

BENT = np.array([[0.0, 1.0], [0.2, 0.3], [1.0, 0.0]])


def test_whole_numbers_are_written_as_such_for_every_run(tmp_path):
    tours = np.array([np.roll(np.arange(12.0), shift) for shift in range(3)])
    tables = load(write(tmp_path, [Unknown()], ["v"], range(2), lambda *_: result(BENT, tours)))
    assert tables.individuals.filter(like="gene_").to_numpy().tolist() == 2 * tours.tolist()
    assert tables.individuals["compromise"].tolist() == 2 * [False, True, False]
    assert ",11,0,1,2," in (tmp_path / "individuals.csv").read_text()


@pytest.mark.parametrize(("length", "seeds"), [(10, [0, 1, 2]), (11, [1])])
def test_long_real_genomes_are_listed_for_the_median_run(tmp_path, length, seeds):
    genes = np.random.default_rng(0).random((3, length))
    tables = load(
        write(tmp_path, [Unknown()], ["v"], range(3), lambda *key: result(BENT + key[2] / 50, genes))
    )
    assert tables.individuals["seed"].unique().tolist() == seeds
    assert np.array_equal(tables.individuals.filter(like="gene_")[:3], genes)


def test_text_stays_text(tmp_path):
    texts = ("add(x, neg(1))", "{1, 2}", "0110", "1e3", "1/2", "(5)", "TRUE", "-x", "=1+1", "NA", 'a,"b"\nc')
    tables = load(write(tmp_path, [Day()], ["v"], [0], lambda *_: result(line(), texts=texts)))
    assert tuple(tables.individuals["individual"]) == texts
    assert tables.genes.empty
    with (tmp_path / "individuals.csv").open(newline="") as stream:
        guarded = [row["individual"][1:] for row in csv.DictReader(stream) if row["individual"][0] == "'"]
    assert guarded == list(texts[2:9])


def test_with_nothing_feasible_the_closest_individuals_are_kept_apart(tmp_path):
    lost = infeasible([[1.0, 2.0, 3.0], [np.nan, 0.0, 0.0]], [0.5, np.inf], genes=np.array([[0.25], [0.75]]))
    tables = load(write(tmp_path, [Unknown()], ["v"], [0], lambda *_: lost))
    assert tables.least_infeasible[["violation", "f3", "gene_0"]].to_numpy().tolist() == [
        [0.5, 3, 0.25],
        [np.inf, 0, 0.75],
    ]
    assert tables.fronts.empty
    assert tables.individuals.empty


def test_a_front_made_elsewhere_has_metrics_but_no_time_or_history(tmp_path):
    recorded = Result(line(), None, 0, 0, (Checkpoint(0, line()),))
    tables = load(write(tmp_path, [Day()], ["v"], [0], lambda *_: recorded))
    assert tables.runs[["seconds", "evaluations", "generations"]].isna().all(axis=None)
    assert tables.runs["igd"].notna().all()
    assert [name for name in ("history", "convergence", "genes", "individuals") if len(tables[name])] == []

import csv
import pickle
from pathlib import Path

import numpy as np
import pytest

from deap_ess.errors import InputError
from deap_ess.lab.manifest import write_manifest
from deap_ess.lab.tables.load import load
from tests.made_up import HOSTILE, Line, Named, Unknown, line, write

NAMES = [
    *(HOSTILE, "改进算法", "NA", "nan", "None", "1", "007", "1e3", "True", " padded "),
    *("=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "'", "'=1", "a;=1", 'say "a,b"', "two\nlines", "a\r\nb"),
]


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    family = [Named(name, {"=factor": name}) for name in NAMES]
    problems = [Line("NA", labels=("=cost", "1"))]
    return write(tmp_path_factory.mktemp("awkward"), problems, family, [0], lambda *_: line(points=3))


@pytest.fixture
def folder(tmp_path):
    return write(tmp_path, [Line()], ["a"], range(2), lambda *_: line())


def test_names_come_back_unchanged(awkward):
    tables = load(awkward)
    assert tables.runs["variant"].tolist() == tables.runs["=factor"].tolist() == NAMES
    assert tables.comparisons["variant_b"].unique().tolist() == NAMES[1:]
    assert set(tables.fronts["problem"]) == {"NA"}
    assert tables.objectives["label"].tolist() == ["=cost", "1"]


def test_no_cell_is_a_formula(awkward):
    cells = set()
    for path in awkward.glob("*.csv"):
        with path.open(encoding="utf-8", newline="") as stream:
            cells.update(cell for row in csv.reader(stream) for cell in row)
    assert {HOSTILE, "改进算法", "'=1+1", "'=factor"} <= cells
    assert not [cell for cell in cells if cell.lstrip().startswith(("=", "+", "-", "@"))]
    assert '"a;=1"' in (awkward / "runs.csv").read_text("utf-8")


def test_numbers_keep_every_digit_and_their_sign(tmp_path):
    front = (line(points=200) - 0.5) * np.array([np.pi * 1e-9, np.e * 1e12])
    tables = load(write(tmp_path, [Unknown()], ["a"], [0], lambda *_: front))
    assert np.array_equal(tables.fronts[["f1", "f2"]].to_numpy(), front)


def test_a_factor_has_one_type_all_through_a_long_table(tmp_path):
    family = [Named("a", {"size": 1}), Named("b", {"size": "auto"})]
    fronts = load(write(tmp_path, [Line()], family, [0], lambda *_: line(points=20_001))).fronts
    assert fronts["size"].unique().tolist() == ["1", "auto"]


def test_tables_are_found_by_attribute_and_by_key_and_can_be_pickled(folder):
    tables = load(str(folder))
    assert tables.runs is tables["runs"]
    assert pickle.loads(pickle.dumps(tables)).runs.equals(tables.runs)
    with pytest.raises(AttributeError, match="there are runs, fronts"):
        _ = tables.run


def test_loaded_tables_do_not_follow_the_folder(folder):
    tables = load(folder)
    write(folder, [Line()], ["b"], range(5), lambda *_: line())
    assert set(tables.fronts["variant"]) == {"a"}


def test_a_copy_without_the_large_tables_opens(folder):
    (folder / "fronts.csv").unlink()
    tables = load(folder)
    assert len(tables.runs) == 2
    assert "fronts" in tables
    with pytest.raises(InputError, match=r"fronts\.csv is missing"):
        tables["fronts"]


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: b"",
        lambda text: ("My runs\n" + text).encode(),
        lambda text: text.replace(",ok,", ",fine,").encode(),
        lambda text: text.replace(",300,", ",many,").encode(),
        lambda text: text.replace("True", "WAHR").encode(),
        lambda text: text[:-40].encode(),
        lambda text: text.replace(",1.0,", ",1,0,").encode(),
    ],
)
def test_a_damaged_table_is_named(folder, damage):
    path = folder / "runs.csv"
    path.write_bytes(damage(path.read_text()))
    with pytest.raises(InputError, match=r"runs\.csv is not as it was written.*Run the experiment again"):
        load(folder)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace(",", ";").encode(),
        lambda text: text.replace(",", ";").replace(".", ",").encode(),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.replace("\r", ",,\r").encode(),
        lambda text: (text + "," * text.splitlines()[0].count(",") + "\r\n").encode(),
    ],
)
def test_a_table_saved_again_by_a_spreadsheet_opens(folder, save):
    before, path = load(folder).runs, folder / "runs.csv"
    text = path.read_text().replace("True", "TRUE").replace("False", "FALSE").replace("\n", "\r\n")
    path.write_bytes(save(text))
    assert load(folder).runs.to_csv(float_format="%.17g") == before.to_csv(float_format="%.17g")


def test_a_reference_that_a_spreadsheet_took_for_a_flag_is_still_the_true_front(folder):
    path = folder / "problems.csv"
    path.write_text(path.read_text().replace(",true,", ",TRUE,"))
    assert list(load(folder).problems.reference) == ["true"]


def test_a_table_in_a_code_page_is_not_guessed_at(tmp_path):
    path = write(tmp_path, [Line()], ["Zoë"], [0], lambda *_: line()) / "runs.csv"
    path.write_bytes(path.read_text("utf-8").encode("cp1252"))
    with pytest.raises(InputError, match=r"runs\.csv is not UTF-8; save it as"):
        load(tmp_path)


def test_a_folder_of_the_first_release_gets_what_it_lacks():
    tables = load(Path(__file__).parents[1] / "releases" / "0.1.0")
    assert set(tables.objectives["sense"]) == {"min"}
    assert tables.runs[["igd", "hypervolume"]].isna().all(axis=None)
    assert [name for name in tables if tables[name].empty] == [
        "individuals",
        "least_infeasible",
        "evaluations",
        "failures",
        "ecdf",
    ]


def test_tables_of_an_unfinished_experiment_are_refused(folder):
    write_manifest(folder, {"status": "incomplete"})
    with pytest.raises(InputError, match="again to finish it"):
        load(folder)

"""The results table, the critical difference and the findings of a comparison on many problems."""

import statistics

import pytest

from deap_ess.errors import InputError
from deap_ess.lab.metrics import BUILT_IN
from deap_ess.lab.tables.load import load
from deap_ess.report.figures.critical_difference import critical_differences
from deap_ess.report.findings import findings, notes, problem_findings
from deap_ess.report.latex import latex
from deap_ess.report.results import Results
from deap_ess.report.tables.results import results_table
from deap_ess.report.tables.table import Strong
from deap_ess.report.terminal import print_summary
from deap_ess.report.theme import theme
from tests.made_up import Line, Unknown, gaps, line, write

BEHIND = {"control": 0.1, "near": 0.0, "far": 0.2, "alike": 0.1005}


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    problems = [*(Line(f"p{number}") for number in range(6)), Unknown("open")]
    return load(write(tmp_path_factory.mktemp("many"), problems, BEHIND, range(6), gaps(BEHIND)))


@pytest.mark.parametrize("metric", ["hypervolume_ratio", "hypervolume", "igd_plus", "igd"])
def test_each_cell_is_marked_against_the_control_and_the_last_row_counts(tables, metric):
    table = results_table(Results(tables), BUILT_IN[metric], means=True)
    body, tally = table.groups
    assert table.header == ["Problem", "near", "far", "alike", "control"]
    assert [row[0] for row in body.rows[-2:]] == ["p5", "open †"]
    assert [cell[-1] for cell in body.rows[0][1:]] == ["+", "−", "≈", ")"]
    assert [isinstance(cell, Strong) for cell in body.rows[0][1:]] == [True, False, False, False]
    assert tally.rows == [["+/−/≈", "7/0/0", "0/7/0", "0/0/7", ""]]
    values = tables.runs.query("problem == 'p0' and variant == 'far'")[metric]
    mean, sd, _ = body.rows[0][2].split()
    assert float(mean) == pytest.approx(statistics.mean(values), rel=1e-3)
    assert float(sd.strip("()")) == pytest.approx(statistics.stdev(values), rel=0.05)
    assert "only ranks the variants" in latex(table)


def test_another_control_can_be_chosen(tables):
    assert results_table(Results(tables, "near"), BUILT_IN["igd"]).groups[1].rows[0][1:] == ["0/7/0"] * 3 + [
        ""
    ]
    with pytest.raises(InputError, match=r"'nearr' is not a variant.*'near'"):
        Results(tables, "nearr")


@pytest.mark.parametrize("means", [False, True])
def test_the_lucky_runs_of_a_variant_that_fails_are_neither_bold_nor_tested(tmp_path, means):
    def front_of(_, variant, seed):
        return line(0.1 + seed / 100) if variant == "steady" else line() if seed else None

    table = results_table(
        Results(load(write(tmp_path, [Line()], ["steady", "lucky"], range(6), front_of))),
        BUILT_IN["igd"],
        means=means,
    )
    _, lucky, steady = table.groups[0].rows[0]
    assert lucky.endswith("[5] ?")
    assert (isinstance(lucky, Strong), isinstance(steady, Strong)) == (False, True)
    assert table.groups[1].rows[0][1] == "0/0/0"


def test_the_diagram_joins_the_variants_within_the_critical_difference(tables):
    with theme():
        (ax,) = next(critical_differences(Results(tables))).draw().axes
    texts = {text.get_text() for text in ax.texts}
    # 2.569 * sqrt(4 * 5 / (6 * 7)) is more than one rank and less than two.
    assert {"CD = 1.77", "near (1.00)", "control (2.00)", "alike (3.00)", "far (4.00)"} <= texts
    bars = [[round(x) for x in bar.get_xdata()] for bar in ax.lines if bar.get_linewidth() == 3]
    assert bars == [[1, 2], [2, 3], [3, 4]]


def test_findings_sum_up_over_many_problems(tables):
    results = Results(tables)
    said = findings(results)
    assert len(said) < len(results.problems)
    assert all("On open, the reference is pooled from the runs, so it only ranks" in each for each in said)
    assert "7/0/0 for near, 0/7/0 for far and 0/0/7 for alike" in said[1]
    assert ["only ranks" in each for each in problem_findings(results)] == [False] * 6 + [True]


def test_the_terminal_has_one_table_for_many_problems(tables, capsys):
    print_summary(tables)
    lines = capsys.readouterr().out.splitlines()
    assert sum(line.startswith("p0 ") for line in lines) == 1
    assert ["+/−/≈", "7/0/0", "0/7/0", "0/0/7"] in [line.split() for line in lines]


def test_an_estimated_hypervolume_says_so(tmp_path):
    results = Results(load(write(tmp_path, [Unknown()], ["v"], [0], lambda *_: [list(range(6))])))
    assert "seeded Monte Carlo approximation" in " ".join(notes(results))
    assert "approximation" in results_table(results, BUILT_IN["hypervolume"]).caption
    assert "approximation" not in results_table(results, BUILT_IN["igd"]).caption

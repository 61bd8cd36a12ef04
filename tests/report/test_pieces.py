import random
import re
from itertools import cycle

import numpy as np
import pytest
from matplotlib.colors import to_hex

from deap_ess import variants
from deap_ess.lab.tables.load import load
from deap_ess.report import images
from deap_ess.report.figures import curves, fronts, metrics, schedules
from deap_ess.report.latex import escape, latex
from deap_ess.report.results import Results
from deap_ess.report.tables import solutions, statistics
from deap_ess.report.tables.table import DisplayTable, RowGroup
from deap_ess.report.theme import GREEN, ORANGE, styles, theme
from tests.made_up import HOSTILE, Day, Line, gaps, line, write

BEHIND = {"near": 0.0, "far": 0.2}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return Results(load(write(tmp_path_factory.mktemp("results"), [Day()], BEHIND, range(5), gaps(BEHIND))))


def test_the_fronts_figure_shows_the_median_runs_on_labelled_axes(results):
    with theme():
        (ax,) = next(fronts.median_fronts(results)).draw().axes
    drawn = np.unique(ax.collections[0].get_offsets().data, axis=0)
    assert drawn == pytest.approx(np.unique(np.vstack([line(0.002), line(0.202)]), axis=0))
    assert (ax.get_xlabel(), ax.get_ylabel()) == Day().labels


def test_each_point_has_its_variants_colour_and_marker_when_fronts_differ_in_size(tmp_path):
    sizes = {"SPEA2": (0.0, 3), "NSGA-III": (0.2, 8)}
    results = Results(load(write(tmp_path, [Line()], sizes, [0], lambda _, name, __: line(*sizes[name]))))
    with theme():
        (dots,) = next(fronts.median_fronts(results)).draw().axes[0].collections
    drawn = zip(dots.get_offsets(), dots.get_facecolors(), cycle(dots.get_paths()))
    found = {
        (round(x + y, 6), to_hex(colour), len(path.to_polygons()[0]) - 1) for (x, y), colour, path in drawn
    }
    assert found == {(1.0, ORANGE, 3), (1.4, GREEN, 4)}  # triangles and squares
    assert len(np.unique(dots.get_offsets().data, axis=0)) == 11


def test_a_figure_is_the_same_each_time_and_leaves_the_global_generator_alone(results):
    def drawn():
        with theme(serif=True):
            figure = next(metrics.distributions(results)).draw()
            return images.png(figure), images.pdf(figure)

    state = np.random.get_state()[1:3]  # noqa: NPY002
    assert drawn() == drawn()
    np.testing.assert_equal(np.random.get_state()[1:3], state)  # noqa: NPY002


def test_the_convergence_axis_says_when_it_is_not_linear(tmp_path):
    for gap, scale in ((0.0, "function"), (0.5, "linear")):
        results = Results(load(write(tmp_path, [Line()], ["v"], [0], lambda *_, gap=gap: line(gap, 101))))
        with theme():
            (ax,) = next(curves.convergence(results)).draw().axes
        assert (ax.get_yscale(), "non-linear" in ax.get_ylabel()) == (scale, scale != "linear")


def test_tables_sorted_in_a_spreadsheet_give_the_same_figures_and_ranks(tmp_path):
    def shown():
        results = Results(load(tmp_path))
        with theme():
            figures = [next(drawing(results)).draw() for drawing in drawings]
        lines = [line.get_xydata() for figure in figures for ax in figure.axes for line in ax.lines]
        steps = [patch.get_data().values for patch in figures[-1].axes[0].patches]
        return sorted(str(each) for each in (*lines, *steps)), next(statistics.ranks(results)).groups

    drawings = (curves.convergence, fronts.attainment, schedules.schedules)
    write(tmp_path, [Day("a"), Day("b")], BEHIND, [0], gaps(BEHIND))
    before = shown()
    for name in ("convergence", "attainment", "schedules", "ranks"):
        header, *rows = (tmp_path / f"{name}.csv").read_text("utf-8").splitlines()
        random.Random(0).shuffle(rows)
        (tmp_path / f"{name}.csv").write_text("\n".join([header, *rows]), "utf-8")
    assert shown() == before


def test_many_problems_go_on_to_a_second_figure(tmp_path):
    results = Results(
        load(write(tmp_path, [Line(f"p{n}") for n in range(13)], ["v"], [0], lambda *_: line()))
    )
    with theme():
        found = [(spec.name, len(spec.draw().axes)) for spec in curves.convergence(results)]
    assert found == [("convergence", 12), ("convergence_2", 1)]


@pytest.mark.parametrize("known", range(6))
def test_no_two_variants_look_alike(known):
    found = styles(["NSGA-II", "NSGA-III", "SPEA2", "INSGA-II", "HV-DE"][:known] + list(map(str, range(100))))
    assert len(set(found.values())) == known + 100
    assert len({look.colour for look in list(found.values())[:16]}) == 16


def test_the_default_looks_the_same_in_every_experiment():
    name = variants.DEFAULT.name
    assert styles([name])[name] == styles(["mine", "yours", name])[name]


def test_the_matrix_reads_row_against_column(results):
    table = next(statistics.comparisons(results))
    assert table.groups[0].rows == [["(1) near", "", "1.00*"], ["(2) far", "0.00*", ""]]


def test_designs_are_those_of_one_real_run(results):
    _, designs = solutions.compromises(results)
    chosen = results.tables.compromises.query("variant == 'far' and seed == 2")["power_kw"].item()
    assert designs.groups[0].rows[0] == ["no battery", "0", "87.5 %"]
    assert float(designs.groups[0].rows[2][1]) == pytest.approx(chosen, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (HOSTILE, r"\textless{}b\textgreater{}=1+1 \& 50\%\_x\$\textless{}/b\textgreater{}"),
        (r"\input{x}", r"\textbackslash{}input\{x\}"),
        ("[1]\n\n*", "{[}1{]}  {*}"),
        ("λ 改进", r"\ensuremath{\lambda} 改进"),
    ],
)
def test_latex_escapes(text, expected):
    assert escape(text) == expected


def test_a_long_and_wide_sheet_is_split_and_loses_no_cell():
    rows = [[f"r{row}", *(f"c{row}x{column}" for column in range(15))] for row in range(50)]
    source = latex(DisplayTable("big", "Big", "", ["name", *map(str, range(15))], [RowGroup("all", rows)]))
    assert sorted(re.findall(r"c\d+x\d+", source)) == sorted(cell for row in rows for cell in row[1:])
    assert (source.count(r"\begin{table}"), source.count(r"\label")) == (4, 1)

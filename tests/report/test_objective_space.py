import numpy as np
import pytest

from deap_ess.lab.tables.load import load
from deap_ess.report.figures import fronts
from deap_ess.report.results import Results
from deap_ess.report.theme import theme
from tests.made_up import Line, Unknown, gaps, mirrored, write


def axes(drawing, folder):
    with theme():
        return [ax for spec in drawing(Results(load(folder))) for ax in spec.draw().axes]


def test_three_objectives_are_drawn_in_space(tmp_path):
    front = np.eye(3) * [1, 20, 300]
    (ax,) = axes(fronts.median_fronts, write(tmp_path, [Unknown()], ["v"], [0], lambda *_: front))
    assert np.array_equal(np.transpose(ax.lines[0].get_data_3d()), front)
    assert ax.get_zlabel() == "f3"


@pytest.mark.parametrize(
    ("units", "heights"), [([1, 2, 3, 4], [1, 2, 3, 4]), ([1, 2, 3, 4000], [1, 1, 1, 1])]
)
def test_more_are_parallel_coordinates_on_one_scale_or_each_on_its_own(tmp_path, units, heights):
    (ax,) = axes(fronts.median_fronts, write(tmp_path, [Unknown()], ["v"], [0], lambda *_: np.eye(4) * units))
    drawn = [segment[:, 1].tolist() for segment in ax.collections[0].get_segments()]
    assert sorted(drawn) == sorted((np.eye(4) * heights).tolist())


@pytest.mark.parametrize(("gap", "titles"), [(0.001, ["a", "b"]), (0.2, [])])
def test_fronts_that_overlap_get_a_panel_each(tmp_path, gap, titles):
    found = axes(
        fronts.fronts_by_variant, write(tmp_path, [Line()], ["a", "b"], [0], gaps({"a": 0, "b": gap}))
    )
    assert [ax.get_title() for ax in found] == titles
    assert len({(ax.get_xlim(), ax.get_ylim()) for ax in found}) <= 1


@pytest.mark.parametrize("drawing", [fronts.median_fronts, fronts.attainment])
@pytest.mark.parametrize("maximize", [[False, True], [True, False]])
def test_a_maximised_objective_mirrors_the_figure(tmp_path, drawing, maximize):
    def shapes(ax, signs):
        parts = [*(patch.get_xy() for patch in ax.patches), *(dots.get_offsets() for dots in ax.collections)]
        steps = [line.get_path().vertices for line in ax.lines if line.get_drawstyle() != "default"]
        return np.vstack([*parts, *steps]) * signs

    (plain,), (turned,) = (
        axes(drawing, mirrored(tmp_path / str(sense), Line, sense)) for sense in (False, maximize)
    )
    assert np.array_equal(shapes(turned, 1), shapes(plain, np.where(maximize, -1, 1)))
    assert ["maximised" in label for label in (turned.get_xlabel(), turned.get_ylabel())] == maximize

"""The true front against an independent solver's, and on days where it is degenerate."""

from dataclasses import replace

import numpy as np
import pytest

from deap_ess.problems.paper import BATTERIES, paper_site
from deap_ess.storage.foresight.front import true_front
from tests.support import DATA

COMPUTED = BATTERIES["computed"]


@pytest.fixture(scope="module")
def paper_front():
    return true_front(paper_site(), COMPUTED, "free")


def test_agrees_with_the_front_that_clarabel_found(paper_front):
    objectives, exact = paper_front
    theirs = np.loadtxt(DATA / "paper_day_front.csv", delimiter=",", skiprows=1)[:, :2]
    ours = objectives[exact]
    assert ours[0] == pytest.approx(theirs[0], abs=0.05)
    assert ours[-1] == pytest.approx(theirs[-1], abs=0.4)
    # Their points lie on a convex curve, so at or just under the chords between ours.
    above = np.interp(theirs[:, 1], ours[::-1, 1], ours[::-1, 0]) - theirs[:, 0]
    assert above.min() > -1e-3
    assert above.max() < 0.06


def test_exact_points_are_evenly_spread_and_the_rest_marked(paper_front):
    objectives, exact = paper_front
    gaps = np.linalg.norm(np.diff(objectives[exact], axis=0) / np.ptp(objectives[exact], axis=0), axis=1)
    assert gaps.max() < 1.5 * gaps.min()
    assert np.all(np.diff(objectives, axis=0) * [1, -1] > 0)
    assert exact.tolist() == sorted(exact, reverse=True)
    assert 10 < np.sum(~exact) <= 150


@pytest.mark.parametrize(
    ("parameters", "end", "cheapest"),
    [("printed", "free", (1355.05, 36407)), ("computed", "cyclic", (1463.70, 40076))],
)
def test_cheapest_points(parameters, end, cheapest):
    objectives, exact = true_front(paper_site(), BATTERIES[parameters], end, points=5)
    assert exact[0]
    assert objectives[0, 0] == pytest.approx(cheapest[0], abs=0.006)
    assert objectives[0, 1] == pytest.approx(cheapest[1], rel=5e-4)


def test_a_lossless_battery_gains_nothing_by_burning_so_every_point_is_exact():
    lossless = replace(COMPUTED, charge_efficiency=1, discharge_efficiency=1)
    assert true_front(paper_site(), lossless, "free", points=20)[1].all()


def test_where_no_battery_pays_the_front_starts_with_none():
    objectives, exact = true_front(paper_site(), replace(COMPUTED, cost_per_kwh=9000), "cyclic", points=20)
    assert exact[0]
    assert objectives[0] == pytest.approx((1467.5, 57312), rel=1e-4)


def test_a_flat_load_at_one_price_has_a_front_of_one_point():
    site = replace(paper_site(), load_kw=np.full(24, 5.0), pv_kw=np.zeros(24), buy=np.ones(24))
    objectives, exact = true_front(site, COMPUTED, "cyclic")
    assert objectives == pytest.approx(np.array([[120, 0]]), abs=1e-4)
    assert exact.all()

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from deap_ess.problems.paper import BATTERIES, paper_site
from deap_ess.storage.ageing import rainflow
from deap_ess.storage.battery import Schedule
from deap_ess.storage.objectives import assess, no_battery

ASTM_HISTORY = [-2, 1, -3, 5, -1, 3, -4, 4, -2]
ASTM_COUNTS = {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}


def counted(history):
    totals = Counter()
    for size, count in zip(*rainflow(history), strict=True):
        totals[size] += count
    return totals


def test_rainflow_matches_the_astm_e1049_example():
    assert counted(ASTM_HISTORY) == ASTM_COUNTS


def test_rests_and_points_on_a_slope_count_for_nothing():
    finer = np.interp(np.arange(0, 8.1, 0.25), range(9), ASTM_HISTORY)
    assert counted(np.repeat(finer, 3)) == ASTM_COUNTS


@pytest.mark.parametrize(("history", "expected"), [([3], {}), ([3, 3, 3], {}), ([1, 4], {3: 0.5})])
def test_histories_with_no_turn(history, expected):
    assert counted(history) == expected


def test_the_counted_ranges_add_up_to_half_the_travel():
    history = np.random.default_rng(1).normal(size=2000).cumsum()
    ranges, counts = rainflow(history)
    assert ranges @ counts == pytest.approx(np.abs(np.diff(history)).sum() / 2)


@pytest.mark.parametrize(("cycle_life", "years"), [(None, 10), (10_000, 10), (2920, 5)])
def test_ageing_shortens_the_life_that_the_investment_is_spread_over(cycle_life, years):
    site, idle = paper_site(), np.zeros(24)
    twice_by_80_percent = np.tile(np.repeat([90.0, 10.0], 6), 2)
    schedule = Schedule(20, 100, 10, idle, idle, twice_by_80_percent, idle)
    assessment = assess(site, replace(BATTERIES["computed"], cycle_life=cycle_life), schedule)
    assert assessment.cycles_per_year == pytest.approx(1.6 * 365)
    assert assessment.service_years == pytest.approx(years)
    yearly = (500 * 20 + 1500 * 100) * 0.06 / (1 - 1.06**-years)
    assert assessment.cost - assessment.operating_cost == pytest.approx(yearly / 365)


def test_no_battery_has_no_cycles():
    site = paper_site()
    assert assess(site, replace(BATTERIES["computed"], cycle_life=100), no_battery(site)).cycles_per_year == 0

from dataclasses import replace

import numpy as np
import pytest

from deap_ess.problems.paper import BATTERIES, paper_site
from deap_ess.storage.battery import Schedule
from deap_ess.storage.objectives import assess, no_battery
from tests.sizing.sites import real_days

ASTM_HISTORY = [-2, 1, -3, 5, -1, 3, -4, 4, -2]
ASTM_COUNTS = {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}


@pytest.mark.parametrize("between", [1, 4])
def test_the_cycles_are_those_of_the_rainflow_example_of_astm_e1049(between):
    """Rests, and points on a slope, count for nothing."""
    history = 5 + np.interp(np.linspace(0, 8, 8 * between + 1), range(9), ASTM_HISTORY)
    stored, idle = np.repeat(history[1:], 3), np.zeros(24 * between)
    site = real_days(0, 1).only(slice(24 * between))
    found = assess(site, BATTERIES["computed"], Schedule(20, 10, history[0], idle, idle, stored, idle))
    full_cycles = sum(size * count for size, count in ASTM_COUNTS.items()) / 10
    assert found.cycles_per_year == pytest.approx(full_cycles * 365 / site.days)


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

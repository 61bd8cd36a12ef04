"""Peak shaving and the tariff's other terms, on sites simple enough to work out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from deap_ess.problems.paper import on_paper_tariff
from deap_ess.storage.charges import Charges, Tier
from deap_ess.storage.control.instructions import rule_in_words
from deap_ess.storage.control.prices import marginal_prices
from deap_ess.storage.control.simulator import Simulator
from deap_ess.storage.objectives import grid_kw
from deap_ess.storage.periods import TimeOfUse
from tests.storage.control.sites import BATTERY, LOSSLESS, by_hour, monthly_charge, setting, stamps

APRIL = 8  # the day of `stamps` on which it begins
EVENING = by_hour((0, 24, 10), (17, 21, 20))


def site_of(days, charges, minutes=60):
    """A row of load for each day, at one price."""
    load_kw = np.ravel(days)
    site = on_paper_tariff(stamps(len(days), minutes), minutes / 60, load_kw, 0 * load_kw)
    return replace(site, buy=np.ones(len(load_kw)), sell=0 * load_kw, charges=charges)


def run(site, power_kw=10, energy_kwh=20, battery=LOSSLESS, **values):
    """The grid power, a row a day, and the words of a rule that keeps the battery full for peaks."""
    simulator = Simulator(site, battery)
    row = setting(battery, power_kw, energy_kwh, **{"peak_reserve_kwh": energy_kwh} | values)
    grid = grid_kw(site, simulator.schedule(row)).reshape(round(site.days), -1)
    return grid, " ".join(rule_in_words(simulator, row))


@pytest.mark.parametrize(("power_kw", "cap_kw"), [(10, 15), (3, 17)])
def test_a_day_like_the_ones_before_is_held_at_the_lowest_cap(power_kw, cap_kw):
    """20 kWh take 5 kW off four hours, if there is the power."""
    grid, words = run(site_of([EVENING] * 9, monthly_charge(10)), power_kw)
    assert grid[APRIL, 17:21] == pytest.approx(cap_kw)
    assert "the last 40 days of today's kind" in words


@pytest.mark.parametrize(("high_days", "cap_kw"), [([4], 15), ([3, 4], 19)])
def test_the_second_highest_of_the_last_week_s_caps_is_a_floor(high_days, cap_kw):
    """20 kWh hold four hours of 24 kW at 19. Those days are a weekend, so they are not today's analogs."""
    days = np.array([EVENING] * 9)
    days[high_days, 17:21] = 24
    assert run(site_of(days, monthly_charge(10)))[0][APRIL].max() == pytest.approx(cap_kw, abs=0.01)


def test_the_cap_is_lifted_before_the_store_runs_out():
    """On a day half as high again, the usual cap would empty the store and pay 30 kW. Foresight holds 25."""
    grid, _ = run(site_of([EVENING] * APRIL + [1.5 * EVENING], monthly_charge(10)))
    assert 25 <= grid[APRIL].max() < 28


def test_on_the_first_day_it_fills_in_twelve_hours_and_shaves():
    grid, _ = run(site_of([EVENING], monthly_charge(10)), energy_kwh=24)
    assert grid[0, :12] == pytest.approx(12)
    assert grid.max() < 18


def test_the_forecast_shifts_the_analog_days_by_the_manual_s_weights():
    """At 17:00 the load is 6 kW above all earlier days' 20, and the gap over 3 hours is a third of that."""
    days = np.array([EVENING] * 9)
    days[APRIL, 17] += 6
    ahead = Simulator(site_of(days, monthly_charge(10)), LOSSLESS).peaks[0][0, 24 * APRIL + 17]
    fast = 0.5 * 0.5 ** (1 / 2)
    at_18 = 20 + 6 * fast + 2 * (1 - fast) * 0.5 ** (1 / 6)
    assert ahead["mean_kw"][ahead["hours"] == 2] == pytest.approx((26 + at_18) / 2, abs=0.001)


def test_days_that_began_like_today_weigh_most():
    """Every other day has a busy morning and a busy evening."""
    busy = EVENING + by_hour((8, 12, 8), (17, 21, 8))
    site = site_of([EVENING, busy] * 15, monthly_charge(10))
    aheads = Simulator(site, LOSSLESS).peaks[0][0].reshape(30, 24)[28:, 11]
    assert aheads["mean_kw"][:, aheads["hours"][0] == 11].ravel() == pytest.approx(
        [EVENING[11:22].mean(), busy[11:22].mean()], abs=0.1
    )


def test_the_forecast_reserve_leaves_the_rest_for_arbitrage():
    """Of 40 kWh, the evening's cap takes 20. The others go to the higher-price morning."""
    site = site_of([EVENING] * 9, monthly_charge(10))
    site = replace(site, buy=np.tile(by_hour((0, 8, 0.5), (8, 24, 1)), 9))
    terms = {"reserve_kwh": 40, "peak_reserve_kwh": 0, "threshold_kw": 15}
    careless, _ = run(site, 10, 40, **terms)
    grid, words = run(site, 10, 40, reserve_margin=0.2, **terms)
    assert (careless[APRIL].max(), grid[APRIL].max()) == pytest.approx((20, 15))
    assert grid[APRIL, 8] == pytest.approx(0)
    assert "the energy that the cap would take" in words


def test_only_the_hours_that_count_are_shaved_and_the_store_is_full_when_they_begin():
    times = TimeOfUse.of("17:00-19:00", range(12), range(7), range(17 * 60, 19 * 60))
    grid, words = run(site_of([EVENING] * 9, monthly_charge(10, times=times)))
    assert grid[APRIL, 17:21] == pytest.approx([10, 10, 20, 20])
    assert "import (17:00-19:00) under a cap" in words


def test_a_seasonal_charge_rests_until_its_season_and_starts_it_with_a_history():
    times = TimeOfUse.of("april", [3], range(7), range(1440))
    grid, _ = run(site_of([EVENING] * 9, monthly_charge(10, times=times)))
    assert grid[APRIL - 2] == pytest.approx(EVENING)
    assert grid[APRIL].max() == pytest.approx(15)


@pytest.mark.parametrize(
    ("terms", "cap_kw", "said"),
    [
        ({}, 15, "this month's peak so far"),
        ({"above_kw": 18}, 18, "or 18 kW"),
        ({"ratchet": 0.85}, 17, "85 % of the peak of the 11 months before"),
        ({"span": "year"}, 20, "this year's peak so far"),
    ],
)
def test_what_is_paid_for_already_is_not_shaved(terms, cap_kw, said):
    """The first evening is 5 kW higher, so March measures 20 kW."""
    days = np.array([EVENING] * 9)
    days[0, 17] = 25
    grid, words = run(site_of(days, monthly_charge(10, **terms)), 5)
    assert grid[0].max() == pytest.approx(20) or "above_kw" in terms
    assert grid[APRIL].max() == pytest.approx(cap_kw, abs=0.01)
    assert said in words


@pytest.mark.parametrize(("terms", "peak_kw"), [({}, 20), ({"peaks": 2}, 15), ({"span": "day"}, 15)])
def test_one_high_day_ends_the_shaving_only_if_one_peak_is_billed(terms, peak_kw):
    days = np.array([EVENING] * 12)
    days[APRIL + 1, 18] = 40
    site = site_of(days, monthly_charge(10, **terms))
    grid, _ = run(site, 5, cap_per_load=1.1)
    assert grid[-1].max() == pytest.approx(peak_kw, abs=0.01)


def test_a_spike_that_its_window_averages_away_is_left_alone():
    days = np.full((9, 96), 10.0)
    days[:, 51] = 26  # the last quarter of an hour, whose mean is 14
    for window_minutes, peak_kw in ((60, 26), (15, 16)):
        site = site_of(days, monthly_charge(10, window_minutes=window_minutes, above_kw=15), minutes=15)
        assert run(site)[0][APRIL].max() == pytest.approx(peak_kw)


def test_a_tilt_moves_import_from_peak_price_hours_to_cheap_ones():
    site = site_of([np.full(24, 10.0)] * 4, monthly_charge(1, above_kw=99))
    site = replace(site, buy=np.tile(by_hour((0, 12, 0.5), (12, 24, 1)), 4))
    grid, words = run(site, 10, 100, peak_reserve_kwh=0, above_level_kw=0, below_level_kw=0, tilt_kw=4)
    assert grid[-1] == pytest.approx(by_hour((0, 12, 12), (12, 24, 8)))
    assert "by 4 kW over the widest daily range" in words


def sunny(charges, surplus_kw):
    site = site_of([np.full(24, 10.0)] * 6, charges)
    return replace(site, pv_kw=np.tile(by_hour((10, 14, 10 + surplus_kw)), 6), sell=site.sell + 0.3)


@pytest.mark.parametrize(("surplus_kw", "price"), [(20, 1), (80, 0.3)])
def test_under_netting_a_kwh_has_one_price_and_nothing_is_worth_storing(surplus_kw, price):
    """200 kWh a day are drawn, and 80 or 320 fed in."""
    site = sunny(Charges(netting="month"), surplus_kw)
    assert np.array(marginal_prices(site))[:, 48:] == pytest.approx(price)
    grid, words = run(site, battery=BATTERY)
    assert grid[-1] == pytest.approx(site.net_kw[-24:])
    assert "value import and export alike" in words
    assert run(sunny(Charges(), surplus_kw), battery=BATTERY)[0][-1, 10] == pytest.approx(10 - surplus_kw)


def test_a_tier_counts_once_the_past_shows_that_the_month_reaches_it():
    """200 kWh a day are about 6,000 a month."""
    buy, _ = marginal_prices(sunny(Charges(tiers=(Tier(5000, 0.2), Tier(7000, 0.4))), 20))
    assert buy == pytest.approx(np.repeat([1, 1.2], [48, 96]))


@pytest.mark.parametrize(("curtail", "least_kw"), [(True, 0), (False, -20)])
def test_nothing_is_sold_at_a_negative_price_where_pv_can_be_curtailed(curtail, least_kw):
    site = sunny(Charges(), 20)
    grid, words = run(replace(site, sell=-site.sell, curtail=curtail))
    assert grid.min() == pytest.approx(least_kw)
    assert ("Sell nothing at a negative price" in words) == curtail


def test_the_battery_keeps_its_backup_and_its_limits_on_the_grid():
    site = replace(sunny(Charges(), 2), buy=np.tile(by_hour((0, 24, 0.4), (18, 19, 3)), 6))
    site = replace(site, sell=0.9 * site.buy)
    free, _ = run(site, 30, 30, reserve_kwh=30)
    assert free[-1, 18] == pytest.approx(-20)
    for terms, grid_at_18, said in (
        ({"grid_export": False}, 0, "no more than the site's load"),
        ({"grid_charging": False}, 2, "from surplus PV only"),
        ({"backup_kwh": 12}, -8, "keeps 12 kWh for outages"),
    ):
        grid, words = run(site, 30, 30, replace(LOSSLESS, **terms), reserve_kwh=30)
        assert grid[-1, 18] == pytest.approx(grid_at_18)
        assert said in words

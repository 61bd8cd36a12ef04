"""Peak shaving and the tariff's other terms, on sites simple enough to work out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from deap_ess.problems.paper import on_paper_tariff
from deap_ess.storage.charges import Charges, DemandCharge, Tier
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
def test_a_month_starts_from_the_lowest_cap_that_the_battery_could_have_held(power_kw, cap_kw):
    """20 kWh take 5 kW off four hours, if there is the power."""
    site = site_of([EVENING] * 9, monthly_charge(10))
    grid, words = run(site, power_kw, shave_kw=power_kw, shave_kwh=20)
    assert grid[APRIL, 17:21] == pytest.approx(cap_kw)
    assert f"the lowest cap that {power_kw} kW and 20 kWh could have held over the last 14 days" in words


@pytest.mark.parametrize(("day", "days_left"), [(APRIL, 30), (APRIL + 1, 29)])
def test_the_cap_starts_higher_while_much_of_the_month_is_left(day, days_left):
    """The days before `day` in April are too quiet to set a peak."""
    days = [EVENING] * APRIL + [np.full(24, 10.0)] * (day - APRIL) + [EVENING]
    grid, words = run(site_of(days, monthly_charge(10)), shave_kw=10, shave_kwh=20, early_kw=3)
    assert grid[day, 17:21] == pytest.approx(15 + 3 * days_left / (365 / 12))
    assert "plus 3 kW times the share of the billing period left" in words


@pytest.mark.parametrize(("span", "peak_days", "left"), [("month", 0, 30 / (365 / 12)), ("day", 14, 1)])
def test_the_words_give_the_early_cap_where_no_recent_day_counts(span, peak_days, left):
    site = site_of([EVENING] * 9, monthly_charge(10, span=span))
    grid, words = run(site, 20, 80, shave_kw=10, shave_kwh=48, peak_days=peak_days, early_kw=18)
    assert grid[APRIL].max() == pytest.approx(18 * left - 1)
    assert "at least 18 kW times the share of the billing period left, less 1 kW." in words


@pytest.mark.parametrize(("peak_days", "peak_kw"), [(3, 15), (4, 20)])
def test_a_high_day_counts_for_peak_days(peak_days, peak_kw):
    days = np.array([EVENING] * 9)
    days[APRIL - 4, 6:10] = 30
    grid, _ = run(site_of(days, monthly_charge(10)), shave_kw=10, shave_kwh=20, peak_days=peak_days)
    assert grid[APRIL].max() == pytest.approx(peak_kw)


def lifted_cap_kw():
    """The cap that 20 kWh end on over an evening of 30 kW that is usually 20, by the manual's forecast."""
    cap_kw, spare_kwh = 0.0, 20.0
    for hour in range(17, 21):
        usual = np.tile(EVENING, APRIL + 1)[: 24 * APRIL + hour + 1]
        weights = usual * (2 / 3) ** np.arange(len(usual))[::-1]
        slow, leads = 0.5 * weights[24 * APRIL :].sum() / weights.sum(), np.arange(1, 21 - hour)
        later_kw = 20 * (1 + 0.5 * 0.5 * 0.5 ** (leads / 2) + 0.6 * slow * 0.5 ** (leads / 48))
        needed_kwh = np.cumsum([30, *later_kw])
        cap_kw = max(cap_kw, *(needed_kwh - spare_kwh) / np.arange(1, len(needed_kwh) + 1))
        spare_kwh -= 30 - cap_kw
    return cap_kw


@pytest.mark.parametrize(("cap_margin", "peak_kw"), [(0, lifted_cap_kw()), (-np.inf, 30)])
def test_the_cap_is_lifted_before_the_store_runs_out(cap_margin, peak_kw):
    """A day that runs half as high again from the start: the cap of recent days would empty the store."""
    site = site_of([EVENING] * APRIL + [1.5 * EVENING], monthly_charge(10))
    grid, words = run(site, shave_kw=10, shave_kwh=20, cap_margin=cap_margin, persistence=1)
    assert grid[APRIL].max() == pytest.approx(peak_kw)
    assert ("Lift it whenever" in words) == (cap_margin == 0)


def test_the_forecast_reserve_leaves_the_rest_for_arbitrage():
    """Of 40 kWh, the evening's cap takes 20. The others go to the higher-price morning."""
    site = site_of([EVENING] * 9, monthly_charge(10))
    site = replace(site, buy=np.tile(by_hour((0, 8, 0.5), (8, 24, 1)), 9))
    terms = {"shave_kw": 5, "reserve_kwh": 40, "peak_reserve_kwh": 0}
    careless, _ = run(site, 10, 40, **terms)
    grid, words = run(site, 10, 40, reserve_margin=0.2, **terms)
    assert (careless[APRIL].max(), grid[APRIL].max()) == pytest.approx((20, 15))
    assert grid[APRIL, 8] == pytest.approx(0)
    assert "the energy that the cap would take" in words


def test_only_the_hours_that_count_are_shaved_and_the_store_is_full_when_they_begin():
    times = TimeOfUse.of("17:00-19:00", range(12), range(7), range(17 * 60, 19 * 60))
    grid, words = run(site_of([EVENING] * 9, monthly_charge(10, times=times)), shave_kw=10, shave_kwh=20)
    assert grid[APRIL, 17:21] == pytest.approx([10, 10, 20, 20])
    assert "import (17:00-19:00) under a cap" in words


def test_a_seasonal_charge_rests_until_its_season_and_starts_it_with_a_history():
    times = TimeOfUse.of("april", [3], range(7), range(1440))
    grid, _ = run(site_of([EVENING] * 9, monthly_charge(10, times=times)), shave_kw=10, shave_kwh=20)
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
    """The first evening finds the store empty, so March measures 20 kW."""
    grid, words = run(site_of([EVENING] * 9, monthly_charge(10, **terms)), 5, shave_kw=5)
    assert grid[0].max() == pytest.approx(20) or "above_kw" in terms
    assert grid[APRIL].max() == pytest.approx(cap_kw)
    assert said in words


@pytest.mark.parametrize(("terms", "peak_kw"), [({}, 20), ({"peaks": 2}, 15), ({"span": "day"}, 15)])
def test_one_high_day_ends_the_shaving_only_if_one_peak_is_billed(terms, peak_kw):
    days = np.array([EVENING] * 12)
    days[APRIL + 1, 18] = 40
    site = site_of(days, monthly_charge(10, **terms))
    grid, _ = run(site, 5, peak_days=0, cap_per_load=1.1)
    assert grid[-1].max() == pytest.approx(peak_kw)


def test_a_spike_that_its_window_averages_away_is_left_alone():
    days = np.full((9, 96), 10.0)
    days[:, 51] = 26  # the last quarter of an hour, whose mean is 14
    for window_minutes, peak_kw in ((60, 26), (15, 16)):
        site = site_of(days, monthly_charge(10, window_minutes=window_minutes, above_kw=15), minutes=15)
        assert run(site, peak_days=0)[0][APRIL].max() == pytest.approx(peak_kw)


@pytest.mark.parametrize(("priority", "morning_kw"), [(0, 15), (1, 19.5)])
def test_a_lesser_charge_gets_a_share_of_the_battery_by_its_price(priority, morning_kw):
    morning, evening = (
        TimeOfUse.of("", range(12), range(7), range(start, start + 720)) for start in (0, 720)
    )
    charges = Charges(demand=(DemandCharge(1, times=morning), DemandCharge(10, times=evening)))
    site = site_of([EVENING + by_hour((6, 10, 10))] * 9, charges)
    grid, words = run(site, shave_kw=10, shave_kwh=20, priority=priority)
    assert (grid[APRIL, 6:12].max(), grid[APRIL, 12:].max()) == pytest.approx((morning_kw, 15))
    assert ("count only 10 %" in words) == bool(priority)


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

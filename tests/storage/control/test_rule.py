"""What the words promise, on sites simple enough to work out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from deap_ess.storage.control.baselines import ALL_DAY
from deap_ess.storage.control.instructions import rule_in_words
from deap_ess.storage.control.simulator import Simulator
from deap_ess.storage.objectives import grid_kw
from tests.storage.control.sites import (
    BATTERY,
    LOSSLESS,
    by_hour,
    cloudy_site,
    constant_site,
    monthly_charge,
    setting,
)


def last_day(site, battery, row):
    """The flow into the battery in each hour of the last day, and the rule's words."""
    simulator = Simulator(site, battery)
    schedule = simulator.schedule(row)
    return (schedule.charge_kw - schedule.discharge_kw)[-24:], " ".join(rule_in_words(simulator, row))


def test_the_reserve_is_bought_late_in_the_cheap_hours_and_kept_for_the_highest_price():
    row = setting(LOSSLESS, 10, 30, reserve_per_load=1, refill_kw=10, cheaper_refill_kw=10)
    site = replace(constant_site(), buy=np.tile(by_hour((0, 10, 0.5), (10, 22, 1), (22, 24, 2)), 3))
    flow, words = last_day(site, LOSSLESS, row)
    # The 10 kWh that the top price does not need go first; the other 20 could be bought again until 22:00.
    assert flow == pytest.approx(by_hour((7, 10, 10), (10, 13, -10), (20, 22, 10), (22, 24, -10)))
    assert "100 % of the load forecast" in words
    assert "10 kWh for each hour" in words
    assert "07:00-10:00, 20:00-22:00" in words


def test_forecast_surplus_lowers_what_is_bought():
    site = replace(constant_site(), pv_kw=np.tile(by_hour((10, 15, 14)), 3))
    flow, words = last_day(site, LOSSLESS, setting(LOSSLESS, 30, 30, reserve_kwh=30, reserve_per_pv=0.5))
    assert flow[:10].sum() == pytest.approx(30 - 0.5 * 5 * 4)
    assert "50 % of the cheaper PV surplus" in words


@pytest.mark.parametrize(("least_gain", "buys"), [(0.6, True), (0.7, False)])
def test_it_buys_only_if_the_price_gap_covers_the_wear(least_gain, buys):
    row = setting(LOSSLESS, 10, 30, reserve_kwh=30, least_gain=least_gain)
    flow, words = last_day(constant_site(), LOSSLESS, row)
    assert (flow.max() > 0) == ("0.6 RMB a kWh more" in words) == buys  # the gap is 1.21 - 0.551


def test_it_buys_at_negative_prices_and_sells_at_the_peak():
    spot = np.tile(by_hour((0, 24, 0.3), (3, 5, -0.5), (18, 20, 2)), 3)
    site = replace(constant_site(load_kw=0.0), buy=spot + 0.2, sell=spot)
    flow, words = last_day(site, LOSSLESS, setting(LOSSLESS, 10, 20, refill_kw=10, cheaper_refill_kw=10))
    assert flow[3:5] == pytest.approx([10, 10])
    assert flow[18:20] == pytest.approx([-10, -10])
    assert "Sell what is stored beyond the reserve" in words


def test_it_leaves_room_for_pv_that_would_be_curtailed():
    site = replace(
        constant_site(), pv_kw=np.tile(by_hour((8, 12, 20), (12, 14, 40)), 3), export_limit_kw=20.0
    )
    flow, words = last_day(site, LOSSLESS, setting(LOSSLESS, 10, 20, reserve_per_pv=1))
    assert flow[8:14] == pytest.approx([0, 0, 0, 0, 10, 10])
    assert "leave room for what can come in for less: 100 %" in words


def test_a_band_of_no_width_holds_the_grid_at_the_days_mean():
    site = replace(constant_site(), load_kw=np.tile(by_hour((0, 12, 5), (12, 24, 15)), 3))
    row = setting(LOSSLESS, 10, 150, above_level_kw=0, below_level_kw=0, midnight_kwh=40, past_weight=1)
    simulator = Simulator(site, LOSSLESS)
    assert grid_kw(site, simulator.schedule(row))[-24:] == pytest.approx(10, abs=0.5)
    words = " ".join(rule_in_words(simulator, row))
    assert "export) at a level" in words
    assert "Store surplus PV" not in words


def levelled(site, energy_kwh, **values):
    """The last day's grid power under a band of no width, and the rule's words."""
    row = setting(LOSSLESS, 50, energy_kwh, above_level_kw=0, below_level_kw=0, **values)
    flow, words = last_day(site, LOSSLESS, row)
    return site.net_kw[-24:] + flow, words


@pytest.mark.parametrize("pv_margin", [0, 0.25])
def test_the_level_allows_for_less_pv_than_usual(pv_margin):
    """Each day starts empty, and needs 24 x 10 kWh, less 20 of PV in its last hours."""
    site = replace(
        constant_site(),
        load_kw=np.tile(by_hour((0, 12, 5), (12, 24, 15)), 3),
        pv_kw=np.tile(by_hour((19, 21, 10)), 3),
    )
    grid, words = levelled(site, 200, pv_margin=pv_margin)
    assert grid[0] == pytest.approx((240 - (1 - pv_margin) * 20) / 24)
    assert ("take 25 % of the usual PV off" in words) == bool(pv_margin)


def test_the_level_follows_a_share_of_the_load():
    site = replace(constant_site(), load_kw=np.tile(by_hour((0, 12, 5), (12, 24, 15)), 3))
    grid, words = levelled(site, 200, follow_share=0.4)
    assert grid[0] == pytest.approx(10 + 0.4 * (5 - 10))
    assert "follow 40 %" in words


@pytest.mark.parametrize(("lift_kw", "sell", "level_kw"), [(3, 0.5, -2), (9, 0.5, 0), (9, 1, -5)])
def test_a_level_that_exports_at_a_loss_is_lifted_but_never_to_an_import(lift_kw, sell, level_kw):
    """The site's one day has a steady surplus of 5 kW, and starts empty."""
    site = replace(constant_site(1), pv_kw=np.full(24, 15.0), buy=np.ones(24), sell=np.full(24, sell))
    grid, words = levelled(site, 200, export_lift_kw=lift_kw)
    assert grid[0] == pytest.approx(level_kw)
    assert f"towards 0 by up to {lift_kw} kW" in words


@pytest.mark.parametrize("terms", [{"import_limit_kw": 14.0}, {"charges": monthly_charge(50.0)}])
def test_the_peak_reserve_is_spent_only_above_the_cap(terms):
    load = np.tile(by_hour((0, 24, 10), (20, 21, 20)), 9)
    site = replace(
        constant_site(9), load_kw=load, buy=np.ones(len(load)), **terms
    )  # the last day opens April
    flow, words = last_day(site, LOSSLESS, setting(LOSSLESS, 10, 10, peak_reserve_kwh=10, threshold_kw=14))
    assert flow == pytest.approx(by_hour((20, 21, -6), (21, 22, 4), (22, 23, 2)))
    assert "Keep 10 kWh for peaks alone" in words


@pytest.mark.parametrize(("cap_per_load", "charge_kw"), [(0, 0), (1.4, 4)])
def test_a_least_cap_leaves_room_to_charge(cap_per_load, charge_kw):
    site = replace(constant_site(10), charges=monthly_charge(50.0))
    row = setting(LOSSLESS, 10, 40, reserve_kwh=40, cap_per_load=cap_per_load)
    flow, words = last_day(site, LOSSLESS, row)
    assert flow[2:10] == pytest.approx([charge_kw] * 8)
    assert ("140 % of the mean load" in words) == bool(cap_per_load)


@pytest.mark.parametrize(("wait_share", "start", "peak_kw"), [(0, 12, 20), (1, 21, 15)])
def test_waiting_leaves_energy_for_a_peak_at_no_cost_in_energy(wait_share, start, peak_kw):
    """15 kWh for twelve peak-price hours. The last evening has a peak that no forecast shows."""
    site = replace(constant_site(), buy=np.tile(by_hour((0, 12, 0.5), (12, 24, 1)), 3))
    row = setting(LOSSLESS, 5, 15, reserve_kwh=15, wait_share=wait_share)
    roomy = replace(site, import_limit_kw=15.0)
    flow, words = last_day(roomy, LOSSLESS, row)
    assert flow[12:] == pytest.approx(by_hour((start, start + 3, -5))[12:])
    assert ("keep back 100 %" in words) == bool(wait_share)
    surprised = replace(roomy, load_kw=roomy.load_kw + 10 * (np.arange(72) == 48 + 18))
    assert grid_kw(surprised, Simulator(surprised, LOSSLESS).schedule(row)).max() == pytest.approx(peak_kw)


def test_cheaper_hours_ahead_count_apart_from_those_at_the_present_price():
    buy = by_hour((0, 4, 0.6), (4, 6, 0.5), (6, 24, 1))
    site = replace(constant_site(), buy=np.tile(buy, 3))
    flow, words = last_day(site, LOSSLESS, setting(LOSSLESS, 10, 30, reserve_kwh=30, cheaper_refill_kw=10))
    assert flow[:6] == pytest.approx([10, 0, 0, 0, 10, 10])
    assert "10 kWh for each hour of cheaper grid power" in words


def test_blind_it_is_plain_self_consumption():
    site, stored, expected = cloudy_site(), 3.0, []
    for net in site.net_kw:
        flow = min(max(-net, -8), 8)
        stored = min(max(stored + (0.96 * flow if flow > 0 else flow / 0.96), 3), 30)
        expected.append(stored)
    schedule = Simulator(site, BATTERY, ALL_DAY).schedule(setting(BATTERY, 8, 30))
    assert schedule.stored_kwh == pytest.approx(expected)


def test_on_a_flat_tariff_the_words_are_two_sentences():
    site = replace(cloudy_site(), buy=np.ones(240))
    row = setting(BATTERY, 8, 30, reserve_kwh=5, reserve_per_pv=1, refill_kw=3)
    size, rule = rule_in_words(Simulator(site, BATTERY), row)
    assert "8 kW, with a state of charge from 10 % to 100 %" in size
    assert "27 usable kWh" in size
    assert rule.startswith("Store surplus PV")

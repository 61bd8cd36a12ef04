"""The bill against a plain one, and against arithmetic where a calendar makes it hard."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from deap_ess.storage.battery import Battery
from deap_ess.storage.charges import Charges, DemandCharge
from deap_ess.storage.periods import TimeOfUse
from deap_ess.storage.site import Site
from tests import schedule_check
from tests.random_tariffs import random_site
from tests.sizing.sites import hours


def site_with(clock, minutes, load_kw, *demand, **charges):
    zero = np.zeros(len(clock))
    return Site(clock, minutes / 60, zero + load_kw, zero, zero, zero, charges=Charges(demand, **charges))


def billed(site):
    return site.tariff.bill(site.net_kw + site.curtailable_kw)


@pytest.mark.parametrize("seed", range(60))
def test_the_bill_equals_a_plain_one_on_random_tariffs(seed):
    site = random_site(np.random.default_rng(seed))
    bill = site.tariff.bill(site.net_kw)
    assert bill.total == pytest.approx(schedule_check.bill(site, site.net_kw.tolist()))
    assert sum(bill.parts.values()) == pytest.approx(bill.monthly)


def test_a_step_that_reaches_into_the_next_window_counts_in_both():
    load_kw = np.zeros(144)
    load_kw[:3] = 30, 60, 0  # 00:00-00:15 has ten minutes of 30 and five of 60.
    assert billed(
        site_with(hours(144, minutes=10), 10, load_kw, DemandCharge(1, "day"))
    ).total == pytest.approx(40)


def test_a_window_averages_the_import_and_not_the_export():
    site = site_with(hours(288, minutes=5), 5, 0, DemandCharge(1, "day"))
    assert site.tariff.bill(np.resize([90.0, -45, -45], 288)).total == pytest.approx(30)


@pytest.mark.parametrize(("day", "steps"), [("2023-03-26", 92), ("2023-10-29", 100)])
def test_a_day_with_a_clock_change_is_whole_and_each_of_its_hours_a_window(day, steps):
    clock = pd.date_range(day, periods=steps, freq="15min", tz="Europe/Berlin").tz_localize(None).to_numpy()
    load_kw = 8.0 * (np.arange(steps) // 4 == 2)
    site = site_with(clock, 15, load_kw, DemandCharge(1, "day", window_minutes=60))
    assert billed(site).total == pytest.approx(8)


def test_a_ratchet_forgets_after_eleven_months_and_bills_only_in_its_own():
    clock = np.arange("2022-01", "2023-03", dtype="datetime64[D]")
    load_kw = np.where(np.arange(len(clock)) == 5, 100, 10)
    whole_year = DemandCharge(1, ratchet=0.5)
    winter = replace(whole_year, times=TimeOfUse.of("winter", months=[11, 0, 1]))
    demand = billed(site_with(clock, 1440, load_kw, whole_year, winter)).demand
    assert demand == pytest.approx(
        np.array([[100] + [50] * 11 + [10, 10], [100, 50] + [0] * 9 + [50, 10, 10]])
    )


def test_charges_of_the_same_name_stay_apart_on_the_bill():
    parts = billed(site_with(hours(24), 60, 31, DemandCharge(1), DemandCharge(2))).parts
    assert [parts["Demand charge 1"][0], parts["Demand charge 2"][0]] == pytest.approx([1, 2])


@pytest.mark.parametrize(("netting", "curtailed_kwh", "total"), [("step", 180, 30), ("month", 60, 0)])
def test_only_the_export_that_would_cost_money_is_curtailed(netting, curtailed_kwh, total):
    site = site_with(hours(24), 60, 10, netting=netting)
    site = replace(site, pv_kw=np.repeat([0.0, 25], 12), buy=np.full(24, 0.25), sell=np.full(24, -0.1))
    assert (site.curtailable_kw.sum(), billed(site).total) == pytest.approx((curtailed_kwh, total))
    assert not replace(site, curtail=False).curtailable_kw.any()


@pytest.mark.parametrize("growth", [0, 0.04, 1.05 / 0.98 - 1])
def test_a_saving_of_the_daily_share_has_no_net_present_value(growth):
    terms = {"subsidy": 0.3, "upkeep_per_year": 0.01, "fade_per_year": 0.02, "price_growth": growth}
    battery = Battery(100, 300, 10, 20, years=12, discount_rate=0.05, **terms)
    saving = 365 * battery.daily_share()
    flows = [(saving * (0.98 * (1 + growth)) ** year - 0.01) / 1.05 ** (year + 1) for year in range(12)]
    assert sum(flows) == pytest.approx(0.7)


@pytest.mark.parametrize("start", ["2018-01-01", "2018-06-01", "2018-09-01", "2017-10-17"])
def test_a_ratchet_bills_a_year_alike_whichever_day_it_starts_on(start):
    """September's 100 kW keep the other eleven months at 80."""
    clock = np.datetime64(start) + np.arange(365).astype("m8[D]")
    site = site_with(
        clock, 1440, 10 + 90 * (clock == np.datetime64("2018-09-15")), DemandCharge(1, ratchet=0.8)
    )
    assert billed(site).demand.sum() == pytest.approx(100 + 11 * 80)


def test_one_year_s_credit_does_not_pay_for_the_next_unless_it_is_paid_out():
    """A year of selling 1 kW, and a year of buying it, from July."""
    clock = np.arange("2021-07", "2023-07", dtype="datetime64[D]")
    site = site_with(clock, 1440, 1, pay_out=False)
    site = replace(site, pv_kw=np.repeat([2.0, 0.0], 365), buy=np.full(730, 0.3), sell=np.full(730, 0.1))
    assert billed(site).total == pytest.approx(8760 * 0.3)
    assert billed(replace(site, charges=Charges())).total == pytest.approx(8760 * 0.2)

"""Bills against those of NREL's System Advisor Model (Utilityrate5), on seeded random tariffs.

SAM has no daily or yearly peak, mean of several peaks, holidays or hourly netting. Its year has 365 days and
starts on a Monday, as 2018 does.
"""

import copy
import json

import numpy as np
import pandas as pd
import pytest

from deap_ess.meters.series import MeterSeries
from deap_ess.sizing.case import read_case
from tests.random_tariffs import pick, seeds
from tests.sizing.sites import hours

sam = pytest.importorskip("PySAM.Utilityrate5")
from PySAM.UtilityRateTools import URDBv8_to_ElectricityRates  # noqa: E402

NET_METERING, NET_METERING_IN_MONEY, NET_BILLING = 0, 1, 2
NO_END = 1e38
MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]


def random_year(rng, pv_kw, minutes=60):
    count = 365 * 1440 // minutes
    hour, season = np.arange(count) * minutes / 60 % 24, np.sin(np.arange(count) / count * np.pi)
    load_kw = (8 + rng.exponential(5, count)) * rng.uniform(0.5, 1.5, 12)[np.arange(count) * 12 // count]
    sun = np.maximum(np.sin((hour - 6) * np.pi / 12), 0) * (0.3 + 0.7 * season) * rng.random(count)
    return MeterSeries(hours(count, "2018-01-01", minutes), load_kw, pv_kw * sun, minutes)


def ours(series, tariff):
    study = {"tariff": tariff, "battery": {"cost_per_kw": 1, "cost_per_kwh": 1}, "grid": {"curtail": False}}
    site = read_case(series, study).site
    return site.tariff.bill(site.net_kw)


def theirs(series, rates):
    model = sam.new()
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0})
    model.SystemOutput.assign({"gen": series.pv_kw.tolist(), "degradation": [0]})
    model.Load.load = series.load_kw.tolist()
    model.ElectricityRates.assign({"rate_escalation": [0], "ur_nm_yearend_sell_rate": 0} | rates)
    model.execute()
    return model.Outputs.export()


def assert_agree(bill, outputs):
    demand = np.add(
        outputs["year1_monthly_dc_fixed_with_system"], outputs["year1_monthly_dc_tou_with_system"]
    )
    assert bill.demand.sum(axis=0) == pytest.approx(demand, rel=1e-6)
    assert bill.total == pytest.approx(outputs["utility_bill_w_sys_year1"], rel=1e-6)


def random_times(rng):
    """A table's keys, and the same as SAM's flags by part of the week, month and hour."""
    start, month = int(rng.integers(24)), int(rng.integers(12))
    in_hours, in_months = (
        (start + np.arange(rng.integers(2, 12))) % 24,
        (month + np.arange(pick(rng, 4, 12))) % 12,
    )
    days, parts = pick(rng, ("mon-fri", [0]), ("weekend", [1]), ("mon-sun", [0, 1]))
    applies = np.zeros((2, 12, 24), dtype=bool)
    applies[np.ix_(parts, in_months, in_hours)] = True
    keys = {
        "hours": f"{start}-{in_hours[-1] + 1}",
        "days": days,
        "months": [MONTHS[each] for each in in_months],
    }
    return keys, applies


def schedules(kind, periods):
    return {f"ur_{kind}_sched_weekday": periods[0].tolist(), f"ur_{kind}_sched_weekend": periods[1].tolist()}


def random_demand(rng):
    """A flat charge with a ratchet or a free allowance, and one by time of use."""
    flat = {"price": rng.uniform(2, 12), "ratchet": pick(rng, 0, 0.9), "above_kw": pick(rng, 0, 30)}
    keys, applies = random_times(rng)
    # SAM applies its one ratchet to the charge by time of use too, so that is then left out.
    timed = {"price": rng.uniform(2, 12) * (not flat["ratchet"]), "above_kw": pick(rng, 0, 20), **keys}

    def tiers(charge):
        free = [[1, charge["above_kw"], 0]] if charge["above_kw"] else []
        return [*free, [len(free) + 1, NO_END, charge["price"]]]

    rates = schedules("dc", 1 + applies) | {
        "ur_dc_enable": 1,
        "ur_dc_flat_mat": [[month, *tier] for month in range(12) for tier in tiers(flat)],
        "ur_dc_tou_mat": [[1, *tier[:2], 0] for tier in tiers(timed)] + [[2, *tier] for tier in tiers(timed)],
    }
    if flat["ratchet"]:
        rates |= {
            "ur_enable_billing_demand": 1,
            "ur_billing_demand_minimum": 0,
            "ur_billing_demand_lookback_period": 11,
            "ur_billing_demand_lookback_percentages": [[100 * flat["ratchet"], 1]] * 12,
            "ur_dc_billing_demand_periods": [[1, 1], [2, 1]],
            "ur_yearzero_usage_peaks": [0] * 12,
        }
    return [flat, timed], rates


@pytest.mark.parametrize("seed", seeds(4, 24))
def test_a_study_s_tariff(seed):
    rng = np.random.default_rng(seed)
    netting = ("step", "month", "step", "year")[seed % 4]
    tiered = seed % 4 == 2 or seed % 8 == 1
    series = random_year(rng, 30 if netting == "year" else pick(rng, 0, 60, 150), pick(rng, 60, 60, 15))
    buy, sell, fee, vat = rng.uniform(0.1, 0.2), rng.uniform(0, 0.08), rng.uniform(0, 0.05), pick(rng, 1, 1.2)
    tariff = {
        "buy": buy,
        "sell": sell,
        "buy_add": fee,
        "buy_factor": vat,
        "sell_factor": 0.9,
        "netting": netting,
    }
    tariff |= {"fixed_per_month": rng.uniform(0, 50), "period": [], "tier": []}
    periods, prices = np.ones((2, 12, 24), dtype=int), [(buy, sell)]
    for _ in range(0 if netting == "year" else 2):
        keys, applies = random_times(rng)
        prices.append((rng.uniform(0.2, 0.5), rng.uniform(0, 0.15)))
        tariff["period"].append({"buy": prices[-1][0], "sell": prices[-1][1], **keys})
        periods[applies] = len(prices)
    tops, added = np.sort(rng.uniform(1000, 9000, 2 * tiered)), rng.uniform(-0.03, 0.1, 2 * tiered)
    tariff["tier"] = [{"above_kwh": top, "buy_add": more} for top, more in zip(tops, added, strict=True)]
    tariff["demand"], rates = random_demand(rng)
    if "ur_yearzero_usage_peaks" in rates:  # The year before was like this one.
        months = series.clock.astype("datetime64[M]").astype(int) % 12
        net_kw = series.load_kw - series.pv_kw
        rates["ur_yearzero_usage_peaks"] = [net_kw[months == month].max() for month in range(12)]
    rates |= schedules("ec", periods) | {
        "ur_metering_option": {"step": NET_BILLING, "month": NET_METERING_IN_MONEY, "year": NET_METERING}[
            netting
        ],
        "ur_monthly_fixed_charge": tariff["fixed_per_month"],
        "ur_nm_yearend_sell_rate": 0.9 * sell,
        "ur_ec_tou_mat": [
            [period + 1, tier + 1, top, 0, vat * (buy + fee + added[:tier].sum()), 0.9 * sell]
            for period, (buy, sell) in enumerate(prices)
            for tier, top in enumerate([*tops, NO_END])
        ],
    }
    assert_agree(ours(series, tariff), theirs(series, rates))


@pytest.mark.parametrize("seed", seeds(1, 3))
def test_a_series_of_prices_with_a_markup(seed):
    rng = np.random.default_rng(seed)
    series, spot = random_year(rng, 100), rng.normal(0.08, 0.05, 8760)
    listed = pd.DataFrame({"timestamp": series.clock, "buy": spot, "sell": spot})
    rates = schedules("ec", np.ones((2, 12, 24))) | {
        "ur_metering_option": NET_BILLING,
        "ur_ec_tou_mat": [[1, 1, NO_END, 0, 0, 0]],
        "ur_en_ts_buy_rate": 1,
        "ur_ts_buy_rate": (1.2 * (spot + 0.1)).tolist(),
        "ur_en_ts_sell_rate": 1,
        "ur_ts_sell_rate": (spot - 0.01).tolist(),
    }
    tariff = {"prices": listed, "buy_add": 0.1, "sell_add": -0.01, "buy_factor": 1.2}
    assert_agree(ours(series, tariff), theirs(series, rates))


def random_structure(rng, tops, lowest, highest, **keys):
    ends = [{"max": top} for top in tops] + [{}]
    return [
        [{"rate": rng.uniform(lowest, highest), "adj": 0.01, **end, **keys} for end in ends] for _ in range(3)
    ]


@pytest.mark.parametrize("seed", seeds(3, 12))
def test_a_urdb_rate_as_sam_s_own_importer_reads_it(seed, tmp_path):
    rng = np.random.default_rng(seed)
    unit, tops = pick(rng, ("kWh", []), ("kWh", [4000, 9000]), ("kWh daily", [250]))
    rate = {
        "energyratestructure": random_structure(rng, tops, 0.05, 0.3, unit=unit, sell=0.04),
        "demandratestructure": random_structure(rng, pick(rng, [], [35]), 2, 12),
        "flatdemandstructure": random_structure(rng, pick(rng, [], [25, 50]), 2, 12),
        "flatdemandmonths": rng.integers(3, size=12).tolist(),
        "fixedchargefirstmeter": 24,
        "fixedchargeunits": pick(rng, "$/month", "$/day", "$/year"),
        "dgrules": "Net Metering" if tops else "Net Billing Instantaneous",
    }
    for name in ("energyweekday", "energyweekend", "demandweekday", "demandweekend"):
        rate[f"{name}schedule"] = rng.integers(3, size=(12, 6)).repeat(4, axis=1).tolist()
    (tmp_path / "rate.json").write_text(json.dumps(rate))
    series = random_year(rng, 0 if tops else 80)
    rates = URDBv8_to_ElectricityRates(copy.deepcopy(rate))
    assert_agree(ours(series, {"urdb": tmp_path / "rate.json"}), theirs(series, rates))

"""What is recommended, on sites whose answer can be worked out by hand."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from deap_ess import InputError, size
from deap_ess.sizing.advice.products import nearest_sold
from deap_ess.sizing.search import controller
from deap_ess.sizing.search.trial import CONFIDENCE, Trial
from deap_ess.storage.battery import Battery

TIMES = pd.date_range("2023-01-02", periods=28 * 24, freq="h")
EVENING = TIMES.hour.isin([17, 18])
ODD_WEEK = np.arange(len(TIMES)) // 168 % 2 == 1
# Each kWh that is shifted into the evening saves 109.50 a year. A kW costs 10 a year, and a kWh 30.
TARIFF = {"buy": 0.1, "sell": 0, "period": [{"hours": "17:00-19:00", "buy": 0.4}]}
CELLS = {"charge_efficiency": 1, "discharge_efficiency": 1, "soc_min": 0, "years": 10, "discount_rate": 0}
PRICES = {"cost_per_kw": 100, "cost_per_kwh": 300, "power_kw": [0, 60], "energy_kwh": [0, 150]}
OFFERS = [
    {"name": "large", "power_kw": 60, "energy_kwh": 150, "price": 80_000},
    {"name": "<small>", "power_kw": 10, "energy_kwh": 20, "price": 4000},
    {"name": "medium", "power_kw": 30, "energy_kwh": 60, "price": 45_000},
]


@pytest.fixture(autouse=True, scope="module")
def short_searches():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(controller, "EVALUATIONS", 10_000)
        yield


def sized(load_kw, method="controller", *, battery=PRICES, pv_kw=0.0, tariff=TARIFF, **tables):
    frame = pd.DataFrame({"timestamp": TIMES[: len(load_kw)], "load_kw": load_kw, "pv_kw": pv_kw})
    return size(frame, {"currency": "EUR", "tariff": tariff, "battery": CELLS | battery, **tables}, method)


@pytest.fixture(scope="module")
def evenings():
    """30 kW and 60 kWh cost 21,000 and save 6,570 a year."""
    return sized(np.where(EVENING, 30.0, 10.0), "both")


def test_a_site_that_repeats_itself_earns_the_same_on_unseen_weeks(evenings):
    advice = evenings.summary["recommendation"]
    assert (advice["power_kw"], advice["energy_kwh"]) == pytest.approx((30, 60), abs=2)
    assert advice["yearly_net_saving"] == pytest.approx(4470, rel=0.05)
    assert advice["yearly_net_saving_range"] == pytest.approx([4470, 4470], rel=0.1)
    assert advice["npv"] == pytest.approx(10 * advice["yearly_net_saving"])
    # With no PV, plain self-consumption never charges.
    assert advice["self_consumption_net_saving"] == pytest.approx(-advice["investment"] / 10)


def test_a_yearly_peak_that_is_shaved_every_day_is_not_taken_for_luck():
    """A flat load would gain 18.3 kW x (200 - 70) a year, but the first day has no history to plan by."""
    tariff = {"buy": 0.1, "sell": 0, "demand": [{"price": 200, "span": "year"}]}
    answer = sized(np.where(EVENING, 30.0, 10.0), tariff=tariff)
    quoted = answer.summary["recommendation"]["yearly_net_saving"]
    assert 0.4 * 18.3 * 130 < quoted < 18.4 * 130
    assert quoted > 0.8 * answer.summary["controller"]["recommended"]["yearly_net_saving"]
    assert any("pays only by lowering a yearly" in caution for caution in answer.summary["cautions"])
    assert "rests on one record peak" in " ".join(str(answer).split())


def test_the_first_line_has_the_saving_and_the_fluctuation(evenings):
    first, advice = str(evenings).splitlines()[0], evenings.summary["recommendation"]
    rows = evenings.schedule.query("design == 'recommended'")
    days = rows["grid_kw"].to_numpy().reshape(28, 24)
    change = days.var(axis=1).mean() / np.var([30] * 2 + [10] * 22) - 1
    assert advice["fluctuation_change"] == pytest.approx(change)
    assert f"{advice['yearly_net_saving']:,.0f} EUR a year on unseen weeks" in first
    assert f"fluctuates {100 * abs(change):.0f} % {'more' if change > 0 else 'less'}" in first


def test_the_sensitivity_follows_from_price_saving_and_life(evenings):
    advice, moves = evenings.summary["recommendation"], evenings.summary["sensitivity"]
    price, factors = advice["investment"], np.array(moves["battery_price"]["factors"])
    saved = advice["npv"] + price
    assert moves["battery_price"]["npv"] == pytest.approx(saved - factors * price)
    assert moves["energy_prices"]["npv"] == pytest.approx(factors * saved - price)
    assert moves["service_life"]["npv"] == pytest.approx(factors * saved - price)
    turning_points = [each["break_even"] for each in moves.values()]
    assert turning_points == pytest.approx([saved / price, price / saved, price / saved])


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_release_s_study_gives_every_key_of_its_summary_and_the_same_foresight(release):
    def paths(entry, above=()):
        for key, value in entry.items():
            yield (*above, key)
            if isinstance(value, dict):
                yield from paths(value, (*above, key))

    folder = Path(__file__).parent / "released" / release
    released = json.loads((folder / "summary.json").read_text())
    summary = size(folder.parent / "meter.csv", folder / "study.toml").summary
    assert summary["format"] == released["format"] == 1
    assert set(paths(released)) - set(paths(summary)) == set()
    for key in ("yearly_bill_before", "yearly_net_saving"):
        assert summary["foresight"]["cheapest"][key] == pytest.approx(released["foresight"]["cheapest"][key])


def test_the_parts_of_the_bill_add_up():
    """Of 280 kWh a day, 60 are at the peak price, and 20 kWh are exported."""
    tariff = TARIFF | {"sell": 0.05, "demand_charge": 31, "fixed_per_month": 62}
    answer = sized(np.where(EVENING, 30.0, 10.0), "foresight", pv_kw=30.0 * (TIMES.hour == 12), tariff=tariff)
    parts = answer.summary["no_battery"]["yearly_bill_parts"]
    assert sorted(parts.values()) == pytest.approx([-365, 365 * 2, 365 * 30, 365 * (21 + 24)])
    cheapest = answer.summary["foresight"]["cheapest"]
    assert sum(cheapest["yearly_bill_parts"].values()) == pytest.approx(cheapest["yearly_bill_after"])
    assert answer.summary["recommendation"] is None


def test_a_battery_that_pays_only_on_the_weeks_it_was_fitted_to_is_not_recommended():
    """Evenings draw 30 kW in odd weeks and 3 in even ones. A kWh costs 35 a year, and installing 300.

    On all weeks, 60 kWh gain 33 x 109.5 - 2,400. The halves ask for 60 and 6 kWh, and on the other half each
    shifts only 6, which loses 798 on average. At a fifth of those sizes the loss is still 137.
    """
    battery = PRICES | {"fixed_cost": 3000}
    answer = sized(np.where(EVENING, np.where(ODD_WEEK, 30.0, 3.0), 3.0), battery=battery)
    assert answer.summary["controller"]["pays"]
    assert answer.summary["recommendation"] is None
    assert answer.summary["verdict"].startswith("No battery is shown to pay")


@pytest.mark.parametrize("method", ["controller", "foresight"])
def test_a_size_that_nobody_sells_is_not_advised(method):
    """0.1 kW and 0.2 kWh would gain 15 a year. The smallest sold costs 70 a year, and saves 22."""
    answer = sized(np.full(7 * 24, 0.1), method, battery=PRICES | {"power_kw": [0, 2], "energy_kwh": [0, 4]})
    assert answer.summary[method]["cheapest"]["yearly_net_saving"] == pytest.approx(14.9, rel=0.1)
    assert answer.summary["recommendation"] is None
    assert answer.summary["verdict"].startswith("No battery that is sold pays")


@pytest.mark.parametrize(
    ("terms", "found", "up", "sold"),
    [
        ({}, (33.9, 39.2), False, (34, 39)),
        ({}, (33.1, 39.2), True, (34, 40)),
        ({}, (0.1, 0.4), False, (1, 2)),
        ({}, (4.2, 7.4), False, (4, 7.5)),
        ({}, (40, 5), False, (40, 20)),
        ({"module_kwh": 5.12}, (4, 11), False, (4, 10.24)),
        ({"power_kw": 3.68, "energy_kwh": 13.3}, (3.68, 13.3), False, (3.68, 13.3)),
        ({"power_kw": (0, 4.6)}, (4.6, 9), True, (4.6, 9)),
    ],
)
def test_sizes_are_rounded_to_what_is_sold(terms, found, up, sold):
    battery = nearest_sold(Battery(**PRICES | terms), *found, up=up)
    assert (battery.power_kw[0], battery.energy_kwh[0]) == pytest.approx(sold)


def test_a_levelled_design_is_offered_where_the_cheapest_is_not():
    """Filling up in the one cheap hour makes a peak that the site does not have today."""
    periods = [{"hours": "03:00-04:00", "buy": 0.1}, {"hours": "17:00-19:00", "buy": 0.4}]
    answer = sized(np.where(EVENING, 30.0, 10.0), tariff={"buy": 0.22, "sell": 0, "period": periods})
    chosen, levelled = (answer.summary["controller"][name] for name in ("recommended", "levelled"))
    assert (
        levelled["fluctuation"]
        <= 1.000001 * answer.summary["no_battery"]["fluctuation"]
        < chosen["fluctuation"]
    )
    assert 0 < levelled["yearly_net_saving"] < chosen["yearly_net_saving"]
    assert "no less steady than today" in str(answer).splitlines()[1]


@pytest.mark.parametrize("method", ["controller", "foresight"])
def test_offers_are_ranked_by_npv(method):
    """Over ten years they save 65,700, 21,900 and 65,700. Installing costs 1,000; the subsidy is 10 %."""
    answer = sized(
        np.where(EVENING, 30.0, 10.0), method, battery={"fixed_cost": 1000, "subsidy": 0.1}, offer=OFFERS
    )
    ranked = {offer["name"]: offer["npv"] for offer in answer.summary["offers"]}
    assert list(ranked) == ["medium", "<small>", "large"]
    assert list(ranked.values()) == pytest.approx([24_300, 17_400, -7200], abs=2500)
    assert 'the offer "medium" (30 kW and 60 kWh): it costs 41,400 EUR' in answer.summary["verdict"]
    # At 40 % more, medium is left with 7,740 and small with 15,600.
    assert answer.summary["sensitivity"]["battery_price"]["best_offer"][::4] == ["medium", "<small>"]
    if method == "controller":
        assert answer.summary["recommendation"]["name"] == "medium"


@pytest.mark.parametrize("method", ["controller", "foresight"])
def test_an_offer_that_cannot_hold_the_import_limit_is_named(method):
    load_kw = np.where(EVENING, 30.0, 10.0)[: 3 * 24]
    answer = sized(load_kw, method, battery={}, offer=OFFERS[1:], grid={"import_limit_kw": 16})
    assert [offer["name"] for offer in answer.summary["offers"]] == ["medium"]
    assert any('"<small>" cannot hold' in caution for caution in answer.summary["cautions"])
    with pytest.raises(InputError, match=r"\[\[offer\]\]"):
        sized(load_kw, method, battery={}, offer=OFFERS[1:2], grid={"import_limit_kw": 16})


def test_the_range_covers_the_true_saving_as_often_as_it_says_whatever_the_seasons():
    rng = np.random.default_rng(0)
    days, seasons = np.full((2, 12), 365 / 24), 100 + 80 * np.sin(np.arange(12) * np.pi / 6)
    trials = [Trial(seasons + rng.normal(0, 10, (2, 12)), days, 0.0) for _ in range(1000)]
    covered = np.mean([abs(each.yearly_saving - 2400) < each.margin for each in trials])
    assert CONFIDENCE - 0.02 < covered < CONFIDENCE + 0.1

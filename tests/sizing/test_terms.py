"""Backup, and the terms that quotes differ in. Each right value is plain arithmetic."""

import pytest

from deap_ess import InputError, problems, size
from deap_ess.sizing.search import controller
from tests.sizing.sites import CELLS, frame_of, offer

PRICES = {"cost_per_kw": 300, "cost_per_kwh": 300}
either = pytest.mark.parametrize("method", ["foresight", "controller"])


@pytest.fixture(autouse=True, scope="module")
def short_searches():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(controller, "EVALUATIONS", 8000)
        yield


def summary(data, method="foresight", **study):
    return size(data, {"tariff": {"buy": 0.2}, "battery": CELLS} | study, method).summary


def saving(design):
    return design["yearly_bill_before"] - design["yearly_bill_after"]


@either
def test_backup_needs_power_as_well_as_energy(method):
    """20 kW for 8 hours, through an efficiency of 0.96 and above a floor of 10 %, is 185.2 kWh."""
    found = summary(frame_of(7, lambda clock: 20), method, battery=PRICES, backup={"hours": 8})
    design = found["recommendation"] or found["foresight"]["cheapest"]
    assert (design["power_kw"], design["energy_kwh"]) == pytest.approx((20, 185.2), rel=0.01)
    needed = {
        "power_kw": 20,
        "reserve_kwh": 160 / 0.96,
        "coverage": 1,
        "yearly_cost": -design["yearly_net_saving"],
    }
    assert found["backup"] == pytest.approx(needed)
    assert "a battery of 20 kW and 185 kWh" in found["verdict"]


@pytest.mark.parametrize(
    ("coverage", "power_kw", "reserve_kwh", "covered"),
    [(0.85, 5, 12.5, 21 / 24), (0.9, 15, 17.5, 22 / 24), (1, 15, 22.5, 1)],
)
def test_the_coverage_decides_whether_the_peak_hour_counts(coverage, power_kw, reserve_kwh, covered):
    """Half of 10 kW, and of 30 for an hour. Of 24 outages, two hold that hour and one half of it."""
    backup = {"hours": 2.5, "load_share": 0.5, "coverage": coverage}
    found = summary(
        frame_of(2, lambda clock: 10 + 20 * (clock.hour == 0)), battery=CELLS | PRICES, backup=backup
    )
    assert list(found["backup"].values())[:3] == pytest.approx([power_kw, reserve_kwh, covered])


def test_the_cost_of_backup_is_only_what_it_takes_from_a_battery_that_pays():
    """10 kW are bought anyway, so a reserve of 10 kWh costs only its cells."""
    tariff = {"buy": 0.1, "period": [{"hours": "18-20", "buy": 0.6}]}
    found = summary(frame_of(2, lambda clock: 10), tariff=tariff, battery=CELLS | PRICES, backup={"hours": 1})
    assert found["backup"]["yearly_cost"] == pytest.approx(300, rel=0.001)


@either
def test_an_offer_that_cannot_give_the_backup_is_marked_and_never_advised(method):
    offers = [
        offer(5, 50, 100, "weak"),
        offer(20, 10, 100, "small"),
        offer(20, 50, 100, "hybrid", inverter_kw=5),
    ]
    data, backup = frame_of(2, lambda clock: 10), {"hours": 2}
    found = summary(data, method, offer=[*offers, offer(10, 20, 9000, "enough")], backup=backup)
    assert [each["meets_backup"] for each in found["offers"]] == [True, False, False, False]
    assert 'the offer "enough"' in found["verdict"]
    none = summary(data, method, offer=offers[:1], backup=backup)
    assert none["verdict"].startswith(
        "No offer can give the backup, which takes 10 kW and a reserve of 20 kWh"
    )
    assert none["recommendation"] is None


@pytest.mark.parametrize(
    ("battery", "backup", "message"),
    [
        ({"power_kw": [0, 5]}, {"hours": 2}, "takes 10 kW and 20 kWh.*has 5 kW"),
        ({"energy_kwh": [0, 15]}, {"hours": 2}, "takes 10 kW and 20 kWh.*15 kWh"),
        ({}, {"hours": 2, "coverage": 95}, "write 0.95"),
        ({}, {"hours": 0}, "out of range"),
        ({}, {}, "`hours` is missing"),
    ],
)
def test_a_backup_that_cannot_be_given_gets_one_message(battery, backup, message):
    with pytest.raises(InputError, match=rf"\[backup\]: .*{message}"):
        summary(frame_of(2, lambda clock: 10), battery=CELLS | PRICES | battery, backup=backup)


@pytest.mark.parametrize("power_kw", [5, 25])
def test_a_reserve_behind_too_little_power_is_named(power_kw):
    found = summary(
        frame_of(2, lambda clock: 20), battery={"backup_kwh": 160}, offer=[offer(power_kw, 190, 9000)]
    )
    assert any("outages" in caution for caution in found["cautions"]) == (power_kw < 20)


@either
def test_a_hybrid_inverter_is_shared_with_the_pv(method):
    """Beside 4 kW of PV only 1 kW is left for the two peak-price hours: 365 x (2 kWh x 0.6 + 8 kWh x 0.1)."""
    data = frame_of(
        21, lambda clock: 1 + 8 * clock.hour.isin([14, 15]), lambda clock: 4 * (abs(clock.hour - 12) < 4)
    )
    tariff = {"buy": 0.1, "period": [{"hours": "14-16", "buy": 0.6}]}
    best = summary(data, method, tariff=tariff, offer=[offer(5, 10, 8000, inverter_kw=5)])["offers"][0]
    assert saving(best) == pytest.approx(730, rel=0.02)


@either
def test_pv_beyond_a_hybrid_inverter_is_stored_or_lost(method):
    """Of 8 kW for two hours, 5 pass and 1 is stored. Today all of it serves the load."""
    data = frame_of(3, lambda clock: 10, lambda clock: 8 * clock.hour.isin([11, 12]))
    best = summary(data, method, offer=[offer(1, 10, 100, inverter_kw=5)])["offers"][0]
    assert saving(best) == pytest.approx(-365 * 4 * 0.2, rel=0.001)


@either
@pytest.mark.parametrize(("sell", "before", "saved"), [(0.15, 0, 0), (0.05, 146, 146)])
def test_credits_that_are_never_paid_out_are_worth_nothing(method, sell, before, saved):
    """A day buys 17 kWh at 0.25 and sells 77. The standing charge is never cancelled."""
    data = frame_of(7, lambda clock: 1, lambda clock: 12 * (abs(clock.hour - 12) < 4))
    tariff = {"buy": 0.25, "sell": sell, "pay_out": False, "fixed_per_month": 31}
    best = summary(data, method, tariff=tariff, offer=[offer(5, 13, 2500)])["offers"][0]
    assert (best["yearly_bill_before"], saving(best)) == pytest.approx((365 + before, saved), abs=0.1)


@either
def test_each_offer_has_its_own_terms(method):
    """10 kWh a day at 0.3 save 1,095 a year. A standby draw of 50 W is paid for in 22 hours a day."""
    tariff = {"buy": 0.3, "period": [{"hours": "0-2", "buy": 0}]}
    own = {
        "lasting": {"years": 15},
        "plain": {},
        "thirsty": {"standby_kw": 0.05},
        "lossy": {"discharge_efficiency": 0.8},
    }
    offers = [offer(5, 10, 5000, name, **terms) for name, terms in own.items()]
    found = summary(frame_of(7, lambda clock: 1), method, tariff=tariff, offer=offers)["offers"]
    npv = {"lasting": 11_425, "plain": 5950, "thirsty": 5950 - 3650 * 0.05 * 22 * 0.3, "lossy": 3760}
    assert {each["name"]: each["npv"] for each in found} == pytest.approx(npv, rel=0.01)


@either
def test_no_battery_has_no_standby_draw(method):
    found = summary(frame_of(2, lambda clock: 1), method, battery=PRICES | {"standby_kw": 0.1})
    assert (found[method]["cheapest"]["energy_kwh"], saving(found[method]["cheapest"])) == (0, 0)


@pytest.mark.parametrize("term", ["standby_kw", "inverter_kw"])
def test_the_paper_s_model_refuses_what_it_would_ignore(term):
    with pytest.raises(InputError, match=term):
        problems.site_day("2016-07-13", battery=problems.Battery(1, 1, 5, 10, **{term: 1}))

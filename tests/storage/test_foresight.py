"""Foresight against optima worked out by hand, a plain check of its schedules, and a measured year."""

from dataclasses import replace

import numpy as np
import pytest

from deap_ess.errors import InputError
from deap_ess.sizing.case import read_case
from deap_ess.storage.battery import Battery
from deap_ess.storage.charges import Charges, DemandCharge
from deap_ess.storage.foresight.designs import foresight_front
from deap_ess.storage.foresight.optimum import Foresight
from deap_ess.storage.foresight.weights import weight_range
from tests import schedule_check
from tests.sizing.sites import IDEAL, real_days, two_prices
from tests.support import MEASURED, needs_measured

NOON = np.repeat([0.0, 1.0], 12)


def cheapest(site, battery):
    design = foresight_front(site, battery, points=1).designs[0]
    schedule = design.valid.schedule
    assert schedule_check.faults(site, battery, schedule, "cyclic") == []
    return design.valid.objectives[0], schedule.power_kw, schedule.energy_kwh


@pytest.mark.parametrize(
    ("site", "battery", "expected"),
    [
        ({}, {}, (24 + 12 + 0.1, 10, 120)),
        ({}, {"upkeep_per_year": 0.5}, (24 + 1.5 * 12.1, 10, 120)),
        ({}, {"energy_kwh": 60}, (18 + 24 + 6 + 0.05, 5, 60)),
        # 120 kWh lies between two modules and three: 100 kWh leaves 20 at peak price, 150 kWh has 30 idle.
        ({}, {"module_kwh": 50}, (24 + 15 + 0.1, 10, 150)),
        ({}, {"module_kwh": 110}, (23 + 4 + 11 + 110 / 1200, 110 / 12, 110)),
        # A cycle a day would end the cells in half a year, at twice the daily cost.
        ({}, {"cycle_life": 182.5, "cost_per_kw": 0, "energy_kwh": (0, 120)}, (24 + 24, 10, 120)),
        # Only 5 kW are left for charging.
        ({"import_limit_kw": 15}, {}, (18 + 24 + 6 + 0.05, 5, 60)),
        # One day of January pays 1/31 of the charge: 3 a kW, more than the 2.39 that a kW of charging gains.
        ({"charges": Charges((DemandCharge(93),))}, {}, (60 + 30, 0, 0)),
        # The morning's 120 spare kWh cannot be exported, and so come free.
        ({"pv_kw": 20 * (1 - NOON), "sell": np.full(24, 0.1), "export_limit_kw": 0}, {}, (12.1, 10, 120)),
        # Selling at 0.5 in the afternoon: 600 kWh pass through the battery, and 480 of them are sold.
        ({"sell": 0.5 * NOON}, {"power_kw": (0, 50)}, (72 - 240 + 60 + 0.5, 50, 600)),
    ],
)
def test_each_term_gives_the_optimum_worked_out_by_hand(site, battery, expected):
    assert cheapest(two_prices(**site), replace(IDEAL, **battery)) == pytest.approx(expected, abs=1e-4)


def test_self_discharge_compounds_by_the_hour():
    # Energy is cheap in the first hour only and needed in the fourth only, so it waits for three.
    site = two_prices(load_kw=10.0 * (np.arange(24) == 3), buy=np.where(np.arange(24), 5.0, 0.1))
    bought = 10 / 0.9**3
    found = cheapest(site, replace(IDEAL, self_discharge_per_hour=0.1))
    assert found == pytest.approx((0.21 * bought, bought, bought), abs=1e-4)


@pytest.mark.parametrize(
    ("battery", "per_kwh"),
    [
        ({}, 365 * (0.3 - 0.01 / 12)),
        ({"power_kw": 20}, 365 * (0.3 - 0.2 / 120)),
        ({"module_kwh": 240}, 365 * (36 - 0.1) / 240),
    ],
)
def test_where_no_battery_pays_the_break_even_price_is_the_best_size_s(battery, per_kwh):
    front = foresight_front(two_prices(), replace(IDEAL, cost_per_kwh=200, **battery), points=1)
    assert front.designs[0].valid.schedule.energy_kwh == 0
    assert front.break_even_per_kwh == pytest.approx(per_kwh, rel=1e-4)


def test_an_impossible_import_limit_names_the_lowest_that_works():
    site = two_prices(load_kw=10 + 20 * NOON, import_limit_kw=15)
    with pytest.raises(InputError, match=r"import_limit_kw = 15 cannot be met.* at least 20(\.1)? kW"):
        foresight_front(site, IDEAL)
    assert cheapest(replace(site, import_limit_kw=20.1), IDEAL)[2] > 118


def test_self_discharge_that_no_charging_makes_up_for_is_named():
    leaky = replace(IDEAL, power_kw=1, energy_kwh=500, soc_min=0.1, self_discharge_per_hour=0.5)
    with pytest.raises(InputError, match="1 kW cannot make up for self_discharge_per_hour"):
        foresight_front(two_prices(), leaky)


@pytest.mark.parametrize("seed", range(12))
def test_with_any_mix_of_terms_schedules_are_valid_and_the_bound_holds(seed):
    rng = np.random.default_rng(seed)
    site = real_days(int(rng.integers(100, 290)), 2)
    spot = rng.normal(0.4, 0.5, 48).repeat(4)
    site_terms = [
        {"charges": Charges((DemandCharge(40),))},
        {"import_limit_kw": 0.9 * site.net_kw.max()},
        {"export_limit_kw": 10},
        {"sell": np.full(192, 0.7)},
        {"buy": spot + 0.1, "sell": spot},
    ]
    battery_terms = {"self_discharge_per_hour": 0.001, "cycle_life": 2000, "module_kwh": 25, "power_kw": 60}
    for term in site_terms:
        site = replace(site, **term) if rng.random() < 0.4 else site
    chosen = {key: value for key, value in battery_terms.items() if rng.random() < 0.4}
    battery = replace(Battery(515, 600, (0, 150), (0, 800)), **chosen)

    foresight = Foresight(site, battery, "cyclic")
    for weight, thorough in ((weight_range(site, battery)[0], True), (0.005, False), (0.1, False)):
        bound = foresight.bound(weight)
        valid = foresight.valid(weight, bound, thorough=thorough)
        assert schedule_check.faults(site, battery, valid.schedule, "cyclic") == []
        assert valid.score(weight) >= foresight.or_none(weight, bound).score(weight) - 1e-5
        if battery.module_kwh:
            assert valid.schedule.energy_kwh % 25 == 0
        if battery.cycle_life is None:
            assert valid.objectives[0] == pytest.approx(schedule_check.cost(site, battery, valid.schedule))


def test_the_front_is_ordered_and_close_to_its_bound():
    front = foresight_front(real_days(120, 3), Battery(515, 800, (0, 150), (0, 800)))
    objectives = np.array([design.valid.objectives for design in front.designs])
    assert len(objectives) >= 10
    assert np.all(np.diff(objectives, axis=0) * [1, -1] > 0)
    assert front.designs[0].gap == 0
    assert max(design.gap for design in front.designs) < 0.01


@pytest.mark.slow
@needs_measured
def test_check_values_of_the_measured_year():
    """The cheapest point was confirmed with PyPSA and HiGHS."""
    case = read_case(MEASURED / "site_aew_b.csv", MEASURED / "site_aew_b.toml")
    assert cheapest(case.site, case.battery) == pytest.approx((-16.4938, 14.1, 70.573), abs=1e-3)
    foresight = Foresight(case.site, case.battery, "cyclic")
    bound = foresight.bound(0.02)
    valid = foresight.valid(0.02, bound)
    assert [*bound.objectives, bound.schedule.energy_kwh] == pytest.approx([77.54, 1659.6, 350.2], abs=0.05)
    assert [*valid.objectives, valid.schedule.energy_kwh] == pytest.approx([77.6, 1735.0, 360.6], rel=2e-3)
    assert foresight.gap(0.02, bound, valid) < 0.005

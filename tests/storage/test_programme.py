"""The quadratic programme, held to the one bill on random tariffs, and to an answer on degenerate studies."""

from dataclasses import replace

import numpy as np
import pytest

from deap_ess.errors import InputError
from deap_ess.storage.battery import Battery
from deap_ess.storage.charges import Charges, Tier
from deap_ess.storage.finance import Investment
from deap_ess.storage.foresight import solver
from deap_ess.storage.foresight.convex_bill import bill_below, bill_near, not_convex
from deap_ess.storage.foresight.designs import cheapest_point, foresight_front
from deap_ess.storage.foresight.joint import best_kwp
from deap_ess.storage.foresight.optimum import Foresight
from deap_ess.storage.foresight.programme import Programme
from deap_ess.storage.foresight.weights import weight_range
from deap_ess.storage.objectives import assess, grid_kw, no_battery
from deap_ess.storage.panels import Panels, daily_cost
from tests import schedule_check
from tests.random_tariffs import pick, random_battery, random_site, seeds
from tests.sizing.sites import IDEAL, real_days, two_prices

NO_BATTERY = Battery(0, 0, 0, 0)


@pytest.mark.parametrize("seed", seeds(16, 50))
def test_the_programme_sees_the_bill_or_where_that_is_not_convex_no_more(seed):
    rng = np.random.default_rng(seed)
    site = random_site(rng, convex=seed % 2 == 0)
    battery = random_battery(rng, site)
    weight = weight_range(site, battery)[0]
    schedule, seen = Programme(site, bill_below(site, battery), battery, "cyclic", 0).solve_with_bill(weight)
    billed = site.tariff.bill(grid_kw(site, schedule)).total
    assert seen <= billed + 1e-4
    assert not_convex(site.tariff) or seen == pytest.approx(billed, abs=1e-4)

    front = foresight_front(site, battery, points=1)
    valid = front.designs[0].valid
    assert schedule_check.faults(site, battery, valid.schedule, "cyclic") == []
    assert valid.objectives[0] == pytest.approx(schedule_check.cost(site, battery, valid.schedule))
    assert front.bounds[0, 0] - 1e-3 <= valid.objectives[0] <= assess(site, battery, no_battery(site)).cost
    assert front.not_convex or front.designs[0].gap < 1e-4


@pytest.mark.parametrize("seed", range(30))
def test_the_tangent_bill_is_the_bill_at_its_own_grid_power(seed):
    site = replace(random_site(np.random.default_rng(seed)), curtail=False, export_limit_kw=np.inf)
    programme = Programme(site, bill_near(site.tariff, site.net_kw), NO_BATTERY, "cyclic", 0)
    assert programme.solve_with_bill(1e-3)[1] == pytest.approx(site.tariff.bill(site.net_kw).total, abs=1e-4)


def test_a_tier_that_only_the_battery_reaches_is_counted():
    # Selling at 0.4 would pay for the largest battery, but only the day's first 300 kWh are cheap.
    tier = Tier(31 * 300, 0.5)
    site = two_prices(sell=np.repeat([0.0, 0.4], 12), charges=Charges(tiers=(tier,)))
    front = foresight_front(site, IDEAL, points=1)
    assert front.designs[0].valid.schedule.energy_kwh == pytest.approx(180, abs=1e-4)
    assert front.bounds[0, 0] == pytest.approx(30 - 24 + 18 + 0.15)


@pytest.mark.slow
def test_a_free_lossless_battery_between_tight_limits_is_solved_at_every_weight():
    days = real_days(150, 30)
    site = replace(days, load_kw=days.load_kw / 35, pv_kw=days.pv_kw / 35, sell=np.zeros(days.steps))
    site = replace(site, import_limit_kw=3, export_limit_kw=0)
    front = foresight_front(site, Battery(0, 0, 4, 8, 1, 1, soc_min=0), points=4)
    assert (front.cautions, len(front.designs)) == ((), 4)


def degenerate_study(rng):
    """Zero prices, no losses, fixed sizes and tight limits, at any scale."""
    site = random_site(rng, shape=pick(rng, (60, 3), (15, 2), (180, 10)))
    scale, zero = pick(rng, 1e-2, 1, 1, 1e3), np.zeros(site.steps)
    site = replace(site, load_kw=scale * pick(rng, site.load_kw, site.load_kw, zero + 10, zero))
    site = replace(site, pv_kw=scale * site.pv_kw, charges=pick(rng, site.charges, Charges()))
    buy = pick(rng, site.buy, zero, zero + 0.2, 1000 * site.buy)
    site = replace(
        site,
        buy=buy,
        sell=pick(rng, zero, buy, site.sell),
        import_limit_kw=pick(rng, np.inf, 1, 0.9, 0.7) * max(site.net_kw.max(), 1e-3),
        export_limit_kw=pick(rng, np.inf, 0),
    )
    unit, efficiency = site.typical_kw, pick(rng, 1, 1, 0.95)
    battery = Battery(
        *pick(rng, (0, 0), (0, 100), (50, 100)),
        power_kw=pick(rng, 2 * unit, (0, 2 * unit), (0, 1000 * unit)),
        energy_kwh=pick(rng, 8 * unit, (0, 8 * unit), (0, 1000 * unit)),
        charge_efficiency=efficiency,
        discharge_efficiency=efficiency,
        soc_min=pick(rng, 0, 0.1),
        self_discharge_per_hour=pick(rng, 0, 0, 0.001),
        module_kwh=pick(rng, None, None, None, 2 * unit),
        cycle_life=pick(rng, None, None, None, 1500),
        backup_kwh=pick(rng, 0, 0, unit),
        grid_charging=pick(rng, True, True, False),
        grid_export=pick(rng, True, False),
    )
    return site, battery


@pytest.mark.parametrize("seed", seeds(15, 70))
def test_a_degenerate_study_gets_valid_designs_or_is_told_what_cannot_be_met(seed):
    site, battery = degenerate_study(np.random.default_rng(seed))
    try:
        front = foresight_front(site, battery, points=3)
    except InputError as error:
        assert "cannot be met" in str(error) or "cannot make up" in str(error)  # noqa: PT017
        return
    assert front.cautions == ()
    for design in front.designs:
        tolerance = 1e-5 * site.typical_kw
        assert (
            schedule_check.faults(site, battery, design.valid.schedule, "cyclic", tolerance=tolerance) == []
        )


def test_clarabel_finds_the_same_optimum_where_piqp_does_not(monkeypatch):
    monkeypatch.setattr(solver.Quadratic, "_by_piqp", lambda *_, **__: None)
    cheapest = foresight_front(two_prices(), IDEAL, points=1).designs[0].valid
    assert (cheapest.objectives[0], cheapest.schedule.energy_kwh) == pytest.approx((36.1, 120), abs=1e-4)


@pytest.mark.parametrize("failing", [{2}, {3}, {3, 4}])
def test_a_point_that_no_solver_finds_is_left_out_with_a_caution(monkeypatch, failing):
    site, battery = real_days(120, 1), Battery(515, 800, (0, 150), (0, 800))
    whole, bound, weights = foresight_front(site, battery, points=6), Foresight.bound, []

    def or_fail(self, weight):
        weights.append(weight)
        if len(weights) in failing:
            raise solver.NotSolvedError
        return bound(self, weight)

    monkeypatch.setattr(Foresight, "bound", or_fail)
    front = foresight_front(site, battery, points=6)
    assert len(set(weights)) == len(weights)
    assert len(front.designs) >= 6 - len(failing)
    assert front.designs[0].valid.objectives == pytest.approx(whole.designs[0].valid.objectives)
    assert f"failed on {len(failing)} point" in front.cautions[0]


@pytest.mark.parametrize("seed", seeds(4, 10))
def test_no_other_size_of_panels_beats_the_joint_optimum(seed):
    rng = np.random.default_rng(seed)
    site = random_site(rng, convex=True, shape=(60, 6))
    battery = replace(random_battery(rng, site), grid_charging=True, grid_export=True)
    hours = site.clock.astype("datetime64[h]").astype(int) % 24
    sun = np.maximum(np.sin((hours - 6) * np.pi / 12), 0) * rng.uniform(0.3, 1, site.steps)
    panels = Panels(sun, (0.0, 120.0), Investment(rng.uniform(500, 2500), 0, 20, 0.05))

    def cost(kwp):
        built = panels.on(site, kwp)
        return cheapest_point(built, battery).objectives[0] + daily_cost(built)

    best = best_kwp(site, battery, panels)
    assert cost(best) <= min(map(cost, np.clip([0, best - 3, best + 3, 60, 120], 0, 120))) + 1e-3

import pickle
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from deap_ess.errors import InputError
from deap_ess.evolution.loop import optimize
from deap_ess.evolution.variants import NSGA2
from deap_ess.problems.control import controller
from deap_ess.sizing.search.controller import evolve_controller, hold_out
from deap_ess.sizing.search.tuning import tune_cheapest
from deap_ess.storage.charges import Charges, DemandCharge
from deap_ess.storage.control.baselines import baselines
from deap_ess.storage.control.settings import decode, encode, gene_names, is_battery
from deap_ess.storage.control.simulator import Simulator
from deap_ess.storage.objectives import assess, grid_kw, no_battery
from tests import schedule_check
from tests.storage.control.sites import (
    BATTERY,
    EVERY_TERM,
    LOSSLESS,
    cloudy_site,
    constant_site,
    monthly_charge,
    random_settings,
    with_every_term,
)


def evolved(site, battery, **options):
    return evolve_controller(site, battery, **{"evaluations": 6000} | options)


def saving(site, battery, schedule):
    return assess(site, battery, no_battery(site)).cost - assess(site, battery, schedule).cost


def test_the_front_is_valid_schedules_in_order_of_cost():
    site, shares = with_every_term(cloudy_site()), []
    front = evolved(site, EVERY_TERM, progress=shares.append)
    assert np.all(np.diff(front.objectives, axis=0) * [1, -1] > 0)
    assert np.all(front.settings["energy_kwh"] % 5 == 0)
    for row in range(0, len(front.objectives), 10):
        schedule = front.schedule(row)
        assessment = assess(site, EVERY_TERM, schedule)
        assert schedule_check.faults(site, EVERY_TERM, schedule, "open") == []
        assert (assessment.cost, assessment.fluctuation) == pytest.approx(front.objectives[row])
    assert np.all(np.diff(shares) >= 0)
    assert shares[-1] == 1
    assert hold_out(front, 0) is None


@pytest.mark.parametrize("cost_per_kwh", [1000, 1650])
def test_it_finds_the_optimum_of_a_site_that_needs_no_forecast(cost_per_kwh):
    """10 kW for 9 peak-price hours. At 1650 it barely pays, and buying nothing beats almost every rule."""
    site = replace(constant_site(10), buy=np.tile(np.repeat([0.551, 1.21], [15, 9]), 10))
    battery = replace(LOSSLESS, cost_per_kwh=cost_per_kwh)
    best = 90 * (1.21 - 0.551) - battery.daily_share() * battery.investment(10, 90)
    assert saving(site, battery, evolved(site, battery, evaluations=20_000).schedule(0)) == pytest.approx(
        best, rel=0.02
    )


def test_it_both_shifts_energy_and_shaves_peaks_that_come_at_any_hour():
    """No forecast shows the peaks, so a battery that empties itself early pays the demand charge on them."""
    site, rng = constant_site(38), np.random.default_rng(0)
    peak_hours = 24 * np.arange(38) + rng.integers(12, 24, 38)
    site = replace(
        site,
        load_kw=site.load_kw + 10 * np.isin(np.arange(site.steps), peak_hours),
        buy=np.tile(np.repeat([0.5, 1.0], 12), 38),
        charges=monthly_charge(100.0),
    )
    battery = replace(LOSSLESS, power_kw=5, energy_kwh=30)
    schedule = evolved(site, battery, evaluations=4000).schedule(0)
    april = slice(site.month_edges[1], None)
    assert grid_kw(site, schedule)[april].max() == pytest.approx(15, abs=0.2)
    assert schedule.discharge_kw[april].sum() > 0.97 * 30 * 30


def test_when_nothing_pays_the_front_starts_with_no_battery():
    site, costly = cloudy_site(), replace(BATTERY, cost_per_kwh=9000)
    front = evolved(site, costly)
    assert front.settings[["power_kw", "energy_kwh"]][0].tolist() == (0, 0)
    assert front.rule(0) == ("There is no battery to control.",)
    assert saving(site, costly, front.best_battery) < 0 < saving(site, BATTERY, front.best_battery)


def test_a_fixed_size_is_kept():
    front = evolved(cloudy_site(), replace(BATTERY, power_kw=7, energy_kwh=20))
    for schedule in (
        front.schedule(0),
        front.schedule(-1),
        *baselines(cloudy_site(), front.simulator.battery).values(),
    ):
        assert (schedule.power_kw, schedule.energy_kwh) == (7, 20)


def test_a_search_that_starts_from_a_rule_is_no_worse_than_it():
    simulator = Simulator(with_every_term(cloudy_site()), BATTERY)
    tuned = tune_cheapest(simulator, 0, 3000)
    power_kw, energy_kwh = tuned.settings[["power_kw", "energy_kwh"]][0].tolist()
    fixed = simulator.with_battery(replace(BATTERY, power_kw=power_kw, energy_kwh=energy_kwh))
    cold, warm = (tune_cheapest(fixed, 1, 1, start=start) for start in (None, tuned.settings[:1]))
    slack = 0.01 * (simulator.idle_cost - tuned.objectives[0, 0])
    assert warm.objectives[0, 0] < tuned.objectives[0, 0] + slack < cold.objectives[0, 0]


def test_a_limit_on_the_fluctuation_is_held_at_a_cost():
    simulator = Simulator(cloudy_site(), BATTERY)
    cost, fluctuation = tune_cheapest(simulator, 0, 3000).objectives[0]
    levelled = tune_cheapest(simulator, 0, 3000, max_fluctuation=fluctuation / 2).objectives[0]
    assert levelled[0] > cost
    assert 0.4 * fluctuation < levelled[1] <= fluctuation / 2


def test_genes_survive_the_way_to_settings_and_back():
    site = replace(cloudy_site(), charges=Charges(demand=(DemandCharge(1), DemandCharge(2))))
    settings, names = random_settings(site, BATTERY, 50), gene_names(site)
    settings = settings[is_battery(settings)]
    again = decode(BATTERY, names, encode(BATTERY, names, settings))
    assert set(settings.dtype.names) - set(names) == {"kept_share", "threshold_kw"}
    assert np.allclose(again.tolist(), settings.tolist(), rtol=1e-5)


def test_a_range_with_no_battery_gives_one_point():
    front = evolved(cloudy_site(), replace(BATTERY, energy_kwh=0), evaluations=500)
    assert (len(front.objectives), front.best_battery) == (1, None)


def test_an_import_limit_is_held_even_at_a_loss():
    site = replace(cloudy_site(), import_limit_kw=15.0)
    costly = replace(BATTERY, cost_per_kwh=9000)
    cheapest = evolved(site, costly).schedule(0)
    assert schedule_check.faults(site, costly, cheapest, "open") == []
    assert saving(site, costly, cheapest) < 0


@pytest.mark.parametrize(("limit_kw", "cause"), [(1.0, "starts empty"), (9.0, "No controller was found")])
def test_a_limit_that_cannot_be_held_is_refused(limit_kw, cause):
    with pytest.raises(InputError, match=cause):
        evolved(
            replace(cloudy_site(), import_limit_kw=limit_kw), replace(BATTERY, energy_kwh=5), evaluations=500
        )


def test_the_hold_out_is_tuned_without_the_unseen_weeks():
    site = cloudy_site(days=28)
    unseen = np.arange(site.steps) // (7 * 24) % 2 == 1
    idle = replace(site, load_kw=np.where(unseen, 0, site.load_kw), pv_kw=np.where(unseen, 0, site.pv_kw))
    usual, changed = (
        SimpleNamespace(**hold_out(evolved(each, BATTERY, evaluations=3000), 0)) for each in (site, idle)
    )
    assert (usual.tuned_days, usual.unseen_days) == (14, 14)
    assert (usual.energy_kwh, usual.tuned_saving) == (changed.energy_kwh, changed.tuned_saving)
    assert usual.unseen_saving > 0 > changed.unseen_saving


def test_the_controller_beats_both_baselines_and_the_same_seed_repeats():
    site = cloudy_site(days=21)
    front = evolved(site, BATTERY)
    assert np.array_equal(front.objectives, evolved(site, BATTERY).objectives)
    for baseline in baselines(site, BATTERY).values():
        assert saving(site, BATTERY, front.schedule(0)) > saving(site, BATTERY, baseline) > 0


def test_baselines_get_their_own_best_size():
    """5 kW of surplus for 4 hours a day, and a fixed rule that can serve 10 kW for 11 hours."""
    site = replace(constant_site(10), pv_kw=np.tile(np.repeat([0, 15, 0], [11, 4, 9]), 10))
    found = baselines(site, replace(LOSSLESS, cost_per_kw=100, cost_per_kwh=500))
    assert (found["self-consumption"].power_kw, found["self-consumption"].energy_kwh) == pytest.approx(
        (5, 20), rel=0.03
    )
    assert found["fixed rule"].energy_kwh == pytest.approx(110, rel=0.03)


def test_it_is_a_problem_like_any_other():
    problem = pickle.loads(pickle.dumps(controller(with_every_term(cloudy_site()), EVERY_TERM)))
    problem.check()
    result = optimize(problem, NSGA2, seed=1, evaluations=500)
    design = problem.describe(result.genes[0])
    assert design.objectives == pytest.approx(result.objectives[0])
    assert problem.evaluate(result.genes[0]) == pytest.approx(result.objectives[0])
    assert design.schedule["hour"].tolist() == list(range(7 * 24))
    assert set(problem.baselines()) == {"no battery", "self-consumption", "fixed rule"}


@pytest.mark.parametrize(("arguments", "fix"), [(["meter.csv"], "read_meters"), ([None, "big"], "Battery")])
def test_wrong_arguments_are_named(arguments, fix):
    with pytest.raises(InputError, match=fix):
        controller(*arguments)

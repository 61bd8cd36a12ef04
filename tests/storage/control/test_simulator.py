import re
from dataclasses import replace

import numpy as np
import pytest

from deap_ess.storage.control.batch import BATCH_ROWS
from deap_ess.storage.control.features import PUBLISHED_AT_HOUR
from deap_ess.storage.control.instructions import rule_in_words
from deap_ess.storage.control.simulator import Simulator
from deap_ess.storage.objectives import assess, grid_kw
from tests import schedule_check
from tests.random_tariffs import random_battery, random_site
from tests.storage.control.sites import (
    BATTERY,
    EVERY_TERM,
    cloudy_site,
    random_settings,
    setting,
    stamps,
    with_every_term,
)


def broken_clock():
    """Starts mid-morning, skips an hour, leaves out a day, repeats an hour and ends mid-afternoon."""
    hours = stamps(12)
    return np.concatenate([hours[9:50], hours[51:96], hours[120:171], hours[170:-8]])


CASES = {
    "plain": (cloudy_site(), BATTERY),
    "every term": (with_every_term(cloudy_site()), EVERY_TERM),
    "quarter hours": (with_every_term(cloudy_site(days=4, minutes=15)), EVERY_TERM),
    "minutes": (cloudy_site(days=2, minutes=1), EVERY_TERM),
    "broken clock": (with_every_term(cloudy_site(clock=broken_clock())), EVERY_TERM),
    "one day": (cloudy_site(days=1), BATTERY),
    "no export": (replace(cloudy_site(), export_limit_kw=0), BATTERY),
}
every_case = pytest.mark.parametrize(("site", "battery"), CASES.values(), ids=CASES)


@every_case
def test_schedules_and_objectives_agree_with_the_plain_check(site, battery):
    simulator, settings = Simulator(site, battery), random_settings(site, battery, 10)
    objectives, excess_kw = simulator.measure(settings)
    assert (excess_kw == 0).sum() >= 5
    for row, (cost, fluctuation), excess in zip(settings, objectives, excess_kw, strict=True):
        schedule = simulator.schedule(row)
        assert bool(schedule_check.faults(site, battery, schedule, "open")) == (excess > 0)
        assert schedule.start_kwh == battery.soc_min * schedule.energy_kwh
        years = assess(site, battery, schedule).service_years
        assert cost == pytest.approx(schedule_check.cost(site, battery, schedule, years))
        assert fluctuation == pytest.approx(schedule_check.fluctuation(site, schedule))


@every_case
def test_future_load_and_pv_never_change_an_earlier_step(site, battery):
    rng, settings = np.random.default_rng(2), random_settings(site, battery, 6)
    before = Simulator(site, battery)
    for cut in rng.integers(1, site.steps - 2, 4):
        factors = np.where(np.arange(site.steps) < cut, 1.0, rng.uniform(0, 9, (2, site.steps)))
        after = Simulator(
            replace(site, load_kw=site.load_kw * factors[0], pv_kw=site.pv_kw * factors[1]), battery
        )
        assert after.steps[:cut].tobytes() == before.steps[:cut].tobytes()
        assert first_difference(before, after, settings) >= cut
        assert first_difference(before, after, settings) < site.steps


@pytest.mark.parametrize("day", [2, 5, 8])
def test_a_days_prices_count_only_once_published(day):
    site, cut = with_every_term(cloudy_site()), 24 * day
    shift = np.where(np.arange(site.steps) < cut, 0.0, 5.0)
    before = Simulator(site, BATTERY)
    after = Simulator(replace(site, buy=site.buy + shift, sell=site.sell + shift), BATTERY)
    published = cut - 24 + PUBLISHED_AT_HOUR
    assert published <= first_difference(before, after, random_settings(site, BATTERY, 10)) < cut


def first_difference(one, other, settings):
    differs = np.any(
        [one.schedule(row).stored_kwh != other.schedule(row).stored_kwh for row in settings], axis=0
    )
    return np.append(differs, True).argmax()


@pytest.mark.parametrize("seed", range(60))
def test_the_simulator_agrees_with_the_bill_on_random_tariffs(seed):
    rng = np.random.default_rng(seed)
    site = random_site(rng)
    battery = random_battery(rng, site)
    simulator, settings = Simulator(site, battery), random_settings(site, battery, 4, seed)
    for row, (cost, fluctuation) in zip(settings, simulator.measure(settings)[0], strict=True):
        schedule = simulator.schedule(row)
        bill = site.tariff.bill(grid_kw(site, schedule)).total / site.days
        capital = battery.daily_share() * battery.investment(schedule.power_kw, schedule.energy_kwh)
        assert cost == pytest.approx(bill + capital, rel=1e-9)
        assert fluctuation == pytest.approx(schedule_check.fluctuation(site, schedule))
        assert schedule_check.faults(site, battery, schedule, "open") == []
        assert not re.search(r"\b(nan|inf)\b", " ".join(rule_in_words(simulator, row)))


@pytest.mark.parametrize("seed", range(60))
def test_no_term_of_a_random_tariff_lets_the_rule_see_the_future(seed):
    rng = np.random.default_rng(seed)
    site = random_site(rng)
    battery = random_battery(rng, site)
    cut, settings = (
        rng.integers(site.steps // 4, 3 * site.steps // 4),
        random_settings(site, battery, 6, seed),
    )
    before = Simulator(site, battery)
    # Far more load, and far more PV, so that tiers, peaks and the balance of netting all turn.
    for load, pv in ((9, 0), (0, 9)):
        later = np.arange(site.steps) >= cut
        load_kw, pv_kw = np.where(later, load * site.load_kw, site.load_kw), site.pv_kw + 10 * pv * later
        after = Simulator(replace(site, load_kw=load_kw, pv_kw=pv_kw), battery)
        assert after.steps[:cut].tobytes() == before.steps[:cut].tobytes()
        assert after.peaks[0][:, :cut].tobytes() == before.peaks[0][:, :cut].tobytes()
        assert first_difference(before, after, settings) >= cut


def test_a_rule_scores_the_same_in_any_company():
    site, battery = CASES["every term"]
    simulator, settings = Simulator(site, battery), random_settings(site, battery, BATCH_ROWS + 3)
    settings[["above_level_kw", "below_level_kw"]][::2] = np.inf
    alone = [simulator.measure(settings[row : row + 1])[0][0] for row in range(len(settings))]
    assert np.array_equal(simulator.measure(settings)[0], alone)


def test_a_battery_too_weak_to_make_up_its_own_leak_is_infeasible():
    battery = replace(BATTERY, self_discharge_per_hour=0.01)
    weak, enough = (setting(battery, power_kw, 96) for power_kw in (0.04, 0.11))
    excess_kw = Simulator(cloudy_site(), battery).measure(np.array([weak, enough]))[1]
    assert excess_kw == pytest.approx([0.01 * 9.6 / 0.96 - 0.04, 0])

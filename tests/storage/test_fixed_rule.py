"""The paper's rule of thumb."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from deap_ess import problems
from deap_ess.problems.paper import BATTERIES, paper_site
from deap_ess.storage.fixed_rule import cheapest_fixed_rule, fixed_rule
from tests import schedule_check as plain
from tests.problems.batteries import random_battery, random_site

BATTERY = BATTERIES["computed"]


def rule_in_words(site, power_kw, energy_kwh, stored):
    """Section II.B, hour by hour. Charging is positive."""
    for hour, (load, pv) in enumerate(zip(site.load_kw, site.pv_kw, strict=True)):
        if 2 <= hour < 10:
            power = min(power_kw, (energy_kwh - stored) / 0.96)
        elif 10 <= hour < 15:
            power = 0
        else:
            power = -min(power_kw, max(load - pv, 0), (stored - 0.1 * energy_kwh) * 0.96)
        stored += power * 0.96 if power > 0 else power / 0.96
        yield power


@pytest.mark.parametrize("one_price", [False, True])
@pytest.mark.parametrize(("power_kw", "energy_kwh"), [(80, 400), (20, 500), (100, 50), (0, 0)])
def test_it_keeps_the_papers_hours(power_kw, energy_kwh, one_price):
    site = replace(paper_site(), buy=np.ones(24)) if one_price else paper_site()
    schedule = fixed_rule(site, BATTERY, power_kw, energy_kwh, 0.3 * energy_kwh)
    expected = list(rule_in_words(site, power_kw, energy_kwh, 0.3 * energy_kwh))
    assert schedule.charge_kw - schedule.discharge_kw == pytest.approx(expected, abs=1e-9)


def test_it_follows_another_tariffs_off_peak_and_peak_hours():
    site = replace(
        paper_site(), buy=np.array([0.3] * 11 + [0.1] * 4 + [0.2] * 3 + [0.3] * 6), sell=np.zeros(24)
    )
    schedule = fixed_rule(site, BATTERY, 5, 500, 250)
    assert np.flatnonzero(schedule.charge_kw).tolist() == [11, 12, 13, 14]
    assert np.flatnonzero(schedule.discharge_kw).tolist() == [*range(10), *range(18, 24)]


@pytest.mark.parametrize("seed", range(40))
def test_it_is_feasible_and_discharges_only_to_serve_load(seed):
    rng = np.random.default_rng(seed)
    site = replace(random_site(rng), import_limit_kw=110.0, export_limit_kw=30.0)
    battery = replace(random_battery(rng), self_discharge_per_hour=rng.choice([0, 1e-3]))
    battery = replace(battery, power_kw=(10, 200))
    power_kw, energy_kwh = rng.uniform(*battery.power_kw), rng.uniform(*battery.energy_kwh)
    schedule = fixed_rule(site, battery, power_kw, energy_kwh, battery.soc_start * energy_kwh)
    assert plain.faults(site, battery, schedule, "free") == []
    assert (schedule.discharge_kw <= np.maximum(site.net_kw, 0) + 1e-9).all()


@pytest.mark.parametrize("end", ["free", "cyclic"])
@pytest.mark.parametrize("seed", range(8))
def test_the_baseline_is_feasible_with_either_end(seed, end):
    rng = np.random.default_rng(seed)
    site, battery = random_site(rng), random_battery(rng)
    assert plain.faults(site, battery, cheapest_fixed_rule(site, battery, end), end) == []


def test_no_size_makes_the_rule_cheaper_than_its_baseline():
    site = paper_site()
    sizes = product(range(0, 101, 4), range(0, 501, 20))
    costs = [plain.cost(site, BATTERY, fixed_rule(site, BATTERY, *size, 0.3 * size[1])) for size in sizes]
    baseline = problems.paper_day().baselines()["fixed rule"].objectives[0]
    assert 1397.08 < baseline <= min(costs) + 0.05  # 1397.08 is the true optimum

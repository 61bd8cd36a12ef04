"""The one search for the size of a rule that has nothing to tune."""

from dataclasses import replace

import numpy as np
import pytest

from deap_ess.storage.fixed_rule import cheapest_fixed_rule
from tests import schedule_check
from tests.random_tariffs import random_battery, random_site
from tests.sizing.sites import IDEAL, two_prices


@pytest.mark.parametrize(
    ("terms", "size"),
    [
        ({}, (10, 120)),
        # The best size saves 23.9 a day, and a fixed cost of 365 takes 1.
        ({"fixed_cost": 23 * 365}, (10, 120)),
        ({"fixed_cost": 25 * 365}, (0, 0)),
        ({"backup_kwh": 30}, (10, 150)),
        ({"module_kwh": 50}, (100 / 12, 100)),
        ({"grid_charging": False}, (0, 0)),
    ],
)
def test_it_finds_the_size_worked_out_by_hand(terms, size):
    schedule = cheapest_fixed_rule(two_prices(), replace(IDEAL, **terms), "empty")
    assert (schedule.power_kw, schedule.energy_kwh) == pytest.approx(size, rel=0.03)


@pytest.mark.parametrize("seed", range(10))
def test_the_fixed_rule_keeps_every_limit(seed):
    rng = np.random.default_rng(seed)
    site = random_site(rng, shape=(60, 3))
    battery = replace(random_battery(rng, site), power_kw=5, energy_kwh=(20, 80))
    assert schedule_check.faults(site, battery, cheapest_fixed_rule(site, battery, "empty"), "open") == []

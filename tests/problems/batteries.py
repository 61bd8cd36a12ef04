"""Sites, batteries and genomes for the tests of the battery problem."""

import numpy as np

from deap_ess.storage.battery import Battery
from deap_ess.storage.site import Site


def random_site(rng):
    """Part of a day or several, from any hour, at any step. Some prices are negative."""
    minutes = int(rng.choice([1, 5, 15, 20, 30, 60, 90, 240]))
    steps = int(rng.integers(1, 60))
    clock = np.datetime64("2024-02-28T00:00:00") + (rng.integers(100) + np.arange(steps)) * np.timedelta64(
        minutes, "m"
    )
    load_kw, pv_kw = rng.uniform(0, 100, (2, steps))
    buy = rng.uniform(-0.1, 1.5, steps)
    return Site(clock, minutes / 60, load_kw, pv_kw, buy, buy - rng.uniform(0, 1, steps))


def random_battery(rng):
    """Its ranges may start above 0, or have no width."""
    soc_min, soc_start = np.sort(rng.choice([0, 0.1, 0.3, 0.9], 2))
    return Battery(
        cost_per_kw=rng.uniform(0, 1000),
        cost_per_kwh=rng.uniform(0, 2000),
        power_kw=tuple(np.sort(rng.choice([0.0, 0.0, 5, 100, 1000], 2))),
        energy_kwh=tuple(np.sort(rng.choice([0.0, 0.0, 3, 500, 2000], 2))),
        charge_efficiency=rng.choice([0.5, 0.96, 1]),
        discharge_efficiency=rng.choice([0.7, 0.96, 1]),
        soc_min=soc_min,
        soc_start=soc_start,
        years=rng.integers(1, 20),
        discount_rate=rng.choice([0, 0.06]),
        upkeep_per_year=rng.choice([0, 0.02]),
    )


def awkward_genes(rng, problem, count):
    """Both corners of the box, then random genomes with a third of their genes on a bound."""
    shares = np.clip(rng.uniform(-0.25, 1.25, (count, len(problem.lower))), 0, 1)
    shares[:2] = [[0], [1]]
    return problem.lower + shares * (problem.upper - problem.lower)

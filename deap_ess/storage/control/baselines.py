"""Two rules that need no tuning, each at its own cheapest size."""

from collections.abc import Callable
from functools import cache

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.storage.accounts import assess, grid_kw
from deap_ess.storage.battery import Battery, Schedule
from deap_ess.storage.control.outlook import Record, Table
from deap_ess.storage.control.settings import SIZE, plain_settings
from deap_ess.storage.control.simulator import Simulator
from deap_ess.storage.fixed_rule import fixed_rule
from deap_ess.storage.site import Site

_GRID, _ROUNDS = 7, 5


def baselines(site: Site, battery: Battery) -> dict[str, Schedule]:
    """Both start at `soc_min`. Where no size holds the import limit, the one that comes nearest is given."""
    return {
        "self-consumption": _cheapest_self_consumption(site, battery),
        "fixed rule": _cheapest_fixed_rule(site, battery),
    }


def self_consumption(site: Site, battery: Battery, power_kw: float, energy_kwh: float) -> Schedule:
    """Store surplus PV and supply the load, at this size."""
    setting = plain_settings(battery, np.array([power_kw]), np.array([energy_kwh]))
    setting["power_kw"], setting["energy_kwh"] = power_kw, energy_kwh
    return Simulator(site, battery, blind=True).schedule(setting[0])


def _cheapest_self_consumption(site: Site, battery: Battery) -> Schedule:
    simulator = Simulator(site, battery, blind=True)

    def score(sizes: Table) -> Floats:
        objectives, excess_kw = simulator.measure(sizes)
        return np.column_stack([objectives[:, 0], excess_kw])

    return simulator.schedule(_cheapest_size(battery, score))


def _cheapest_fixed_rule(site: Site, battery: Battery) -> Schedule:
    def at_size(power_kw: float, energy_kwh: float) -> Schedule:
        return fixed_rule(site, battery, power_kw, energy_kwh, battery.soc_min * energy_kwh)

    @cache
    def score(power_kw: float, energy_kwh: float) -> tuple[float, float]:
        schedule = at_size(power_kw, energy_kwh)
        excess_kw = max(grid_kw(site, schedule).max() - site.import_limit_kw - 1e-9, 0.0)
        return assess(site, battery, schedule).cost, excess_kw

    best = _cheapest_size(battery, lambda sizes: np.array([score(*each) for each in sizes[SIZE].tolist()]))
    return at_size(*best[SIZE].tolist())


def _cheapest_size(battery: Battery, score: Callable[[Table], Floats]) -> Record:
    """Search ever finer grids. `score` gives each size its cost and the kW by which it breaks a limit."""
    # Grids are even in the square root, so that a wide range does not hide a small battery.
    limits = np.array([battery.power_kw, battery.energy_kwh])
    centre, reach = np.full(2, 0.5), 0.5
    for _ in range(_ROUNDS):
        axes = np.clip(centre + np.linspace(-reach, reach, _GRID)[:, None], 0, 1)
        roots = np.reshape(np.meshgrid(*axes.T), (2, -1)).T
        sizes = plain_settings(
            battery, *np.minimum(limits[:, 0] + roots**2 * np.ptp(limits, axis=1), limits[:, 1]).T
        )
        best = np.lexsort(np.round(score(sizes), 9).T)[0]
        centre, reach = roots[best], reach * 0.4
    return sizes[best]

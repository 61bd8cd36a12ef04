"""Two rules that need no tuning."""

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.storage.battery import Battery, Schedule
from deap_ess.storage.control.features import SUPPLY, Table
from deap_ess.storage.control.settings import plain_settings
from deap_ess.storage.control.simulator import Simulator
from deap_ess.storage.fixed_rule import cheapest_fixed_rule
from deap_ess.storage.site import Site
from deap_ess.storage.size_search import cheapest_size

ALL_DAY = np.full(48, SUPPLY)


def baselines(site: Site, battery: Battery) -> dict[str, Schedule]:
    """Self-consumption and the fixed rule, each at its own cheapest size. Both start empty.

    Where no size holds the import limit, the one that comes nearest is given.
    """
    simulator = Simulator(site, battery, windows=ALL_DAY)

    def score(power_kw: Floats, energy_kwh: Floats) -> Floats:
        objectives, excess_kw = simulator.measure(_unshaved(battery, power_kw, energy_kwh))
        return np.column_stack([objectives[:, 0], excess_kw])

    return {
        "self-consumption": self_consumption(site, battery, *cheapest_size(battery, score)),
        "fixed rule": cheapest_fixed_rule(site, battery, "empty"),
    }


def self_consumption(site: Site, battery: Battery, power_kw: float, energy_kwh: float) -> Schedule:
    """Store surplus PV and supply the load, as most inverters do. The size need not lie in the range."""
    setting = _unshaved(battery, np.array([power_kw]), np.array([energy_kwh]))
    setting["power_kw"], setting["energy_kwh"] = power_kw, energy_kwh
    return Simulator(site, battery, windows=ALL_DAY).schedule(setting[0])


def _unshaved(battery: Battery, power_kw: Floats, energy_kwh: Floats) -> Table:
    settings = plain_settings(battery, power_kw, energy_kwh)
    settings["threshold_kw"] = np.inf
    return settings

"""Two rules that need no tuning."""

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.storage.battery import Battery, Schedule
from deap_ess.storage.control.settings import plain_settings
from deap_ess.storage.control.simulator import Simulator
from deap_ess.storage.fixed_rule import cheapest_fixed_rule
from deap_ess.storage.site import Site
from deap_ess.storage.size_search import cheapest_size


def baselines(site: Site, battery: Battery) -> dict[str, Schedule]:
    """Each at its own cheapest size. Where none holds the import limit, the nearest to it is given."""
    simulator = Simulator(site, battery, blind=True)

    def score(power_kw: Floats, energy_kwh: Floats) -> Floats:
        objectives, excess_kw = simulator.measure(plain_settings(battery, power_kw, energy_kwh))
        return np.column_stack([objectives[:, 0], excess_kw])

    return {
        "self-consumption": self_consumption(site, battery, *cheapest_size(battery, score)),
        "fixed rule": cheapest_fixed_rule(site, battery, "empty"),
    }


def self_consumption(site: Site, battery: Battery, power_kw: float, energy_kwh: float) -> Schedule:
    """Store surplus PV and supply the load, at this size."""
    setting = plain_settings(battery, np.array([power_kw]), np.array([energy_kwh]))
    setting["power_kw"], setting["energy_kwh"] = power_kw, energy_kwh
    return Simulator(site, battery, blind=True).schedule(setting[0])

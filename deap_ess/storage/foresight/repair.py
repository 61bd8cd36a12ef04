"""From the solver's answer to a schedule whose energy balance is exact."""

import numpy as np

from deap_ess.storage.battery import Battery, End, Schedule
from deap_ess.storage.site import Site


def net_out(site: Site, battery: Battery, schedule: Schedule, end: End) -> Schedule:
    """The same stored energy, with the powers worked out from it: in each step a charge or a discharge."""
    rounding = schedule.energy_kwh < 1e-7 * site.typical_kw
    energy_kwh = float(np.clip(0.0 if rounding else schedule.energy_kwh, *battery.energy_kwh))
    stored = np.clip(schedule.stored_kwh, battery.floor_kwh(energy_kwh), energy_kwh)
    start = float(stored[-1]) if end == "cyclic" else battery.soc_start * energy_kwh
    kept = (1 - battery.self_discharge_per_hour) ** site.step_hours
    gain_kw = (stored - kept * np.append(start, stored[:-1])) / site.step_hours
    charge = np.maximum(gain_kw, 0.0) / battery.charge_efficiency
    discharge = np.maximum(-gain_kw, 0.0) * battery.discharge_efficiency
    power_kw = float(np.clip(max(charge.max(), discharge.max()), *battery.power_kw))
    limits_kw = np.minimum(battery.flow_limits_kw(site.net_kw), power_kw)
    charge, discharge = np.minimum([charge, discharge], limits_kw)
    # Where it can, curtailment takes up what is no longer burnt, which leaves the grid power as it was.
    unburnt = schedule.charge_kw - schedule.discharge_kw - (charge - discharge)
    needed = site.least_grid_kw - (site.net_kw + charge - discharge)
    curtailed = np.clip(np.maximum(schedule.curtailed_kw + unburnt, needed), 0.0, site.curtailable_kw)
    return Schedule(power_kw, energy_kwh, start, charge, discharge, stored, curtailed)

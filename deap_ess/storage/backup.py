"""What a battery needs to carry a site's critical load through an outage. PV is not counted on."""

import math
from dataclasses import dataclass, replace

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.storage.battery import Battery, Schedule
from deap_ess.storage.site import Site


@dataclass(frozen=True)
class Backup:
    """`load_share` of the load for so many `hours`, from the share `coverage` of all starting times."""

    hours: float
    load_share: float = 1.0
    coverage: float = 0.95

    def outages(self, site: Site, battery: Battery) -> tuple[Floats, Floats]:
        """The highest kW and the stored kWh that an outage takes, from each step. The data wraps round."""
        from scipy.ndimage import maximum_filter1d

        steps = self.hours / site.step_hours
        width, starts = max(math.ceil(steps - 1e-9), 1), np.arange(site.steps)
        critical_kw = self.load_share * np.maximum(site.load_kw, 0.0) + battery.standby_kw
        load_kw = np.resize(critical_kw, site.steps + width)
        sums = np.append(0.0, np.cumsum(load_kw)) * site.step_hours / battery.discharge_efficiency
        kwh = np.interp(starts + steps, np.arange(len(sums)), sums) - sums[starts]
        return maximum_filter1d(load_kw, width)[starts + width // 2], kwh

    def needs(self, site: Site, battery: Battery) -> tuple[float, float, bool]:
        """The cheapest power and reserve that will do, and whether a battery in the range has them."""
        kw, kwh = self.outages(site, battery)
        last = max(math.ceil(self.coverage * len(kw) - 1e-9), 1) - 1
        enough_kw, most_kw = np.sort(kw)[last:], min(battery.power_kw[1], battery.inverter_kw or math.inf)
        powers_kw = np.quantile(enough_kw, np.linspace(0, 1, 21), method="higher")
        usable, found = 1 - battery.soc_min, []
        most_kwh = usable * float(battery.whole_modules(np.array(battery.energy_kwh[1])))
        for power_kw in sorted({*powers_kw.tolist(), *enough_kw[enough_kw <= most_kw][-1:].tolist()}):
            reserve_kwh = float(np.partition(np.where(kw <= power_kw, kwh, np.inf), last)[last])
            unfit = power_kw > most_kw + 1e-9 or reserve_kwh > most_kwh + 1e-6
            price = battery.investment(max(power_kw, battery.power_kw[0]), reserve_kwh / usable)
            found.append((unfit, round(price, 6), power_kw, reserve_kwh))
        unfit, _, power_kw, reserve_kwh = min(found)
        return power_kw, reserve_kwh, not unfit

    def equip(self, site: Site, battery: Battery) -> Battery:
        """The sizes in the range that give this backup, with its reserve. Raises InputError if none does."""
        power_kw, reserve_kwh, fits = self.needs(site, battery)
        reserve_kwh = max(reserve_kwh, battery.backup_kwh)
        energy_kwh = reserve_kwh / (1 - battery.soc_min)
        if not fits:
            inverter = f" behind inverter_kw = {battery.inverter_kw:g}" if battery.inverter_kw else ""
            raise InputError(
                f"it takes {power_kw:.4g} kW and {energy_kwh:.4g} kWh, and the largest battery allowed has "
                f"{battery.power_kw[1]:g} kW{inverter} and {battery.energy_kwh[1]:g} kWh. Allow a larger "
                "power_kw or energy_kwh, or lower hours, load_share or coverage."
            )
        kw, kwh = (
            (min(max(low, math.ceil(10 * least - 1e-6) / 10), high), high)
            for least, (low, high) in ((power_kw, battery.power_kw), (energy_kwh, battery.energy_kwh))
        )
        reserve_kwh = min(reserve_kwh, (1 - battery.soc_min) * kwh[1])
        return replace(battery, power_kw=kw, energy_kwh=kwh, backup_kwh=reserve_kwh)

    def covered(self, site: Site, battery: Battery, schedule: Schedule) -> float:
        """The share of outages that a design rides through, with what it has in store as each begins."""
        kw, kwh = self.outages(site, battery)
        stored_kwh = np.append(schedule.start_kwh, schedule.stored_kwh[:-1])
        stored_kwh -= battery.soc_min * schedule.energy_kwh
        power_kw = min(schedule.power_kw, battery.inverter_kw or math.inf)
        return float(np.mean((kw <= power_kw + 1e-6) & (kwh <= stored_kwh + 1e-5)))

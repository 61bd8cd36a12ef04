"""The best that an inverter's own modes can do: a threshold, a reserve and time windows."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.sizing.search.tuning import cautious_measure
from deap_ess.storage.battery import Battery
from deap_ess.storage.control.baselines import ALL_DAY
from deap_ess.storage.control.features import CHARGE, REST, SUPPLY, Record
from deap_ess.storage.control.forecast import week_hours
from deap_ess.storage.control.instructions import hour_ranges
from deap_ess.storage.control.settings import plain_settings, usable_kwh
from deap_ess.storage.control.simulator import Simulator
from deap_ess.storage.periods import ALWAYS
from deap_ess.storage.site import Site


@dataclass(frozen=True, eq=False)
class Threshold:
    """`setting` has the size, `threshold_kw` and `peak_reserve_kwh`, and the simulator the windows."""

    simulator: Simulator
    setting: Record

    def numbers(self) -> dict[str, Any]:
        """What to enter. The reserve counts from the lowest state of charge."""
        windows, threshold_kw = self.simulator.windows, float(self.setting["threshold_kw"])
        usable = usable_kwh(self.simulator.battery, np.array([self.setting]))[0]
        cycles = self.setting["peak_reserve_kwh"] < usable
        return {
            "threshold_kw": threshold_kw if threshold_kw < math.inf else None,
            "reserve_kwh": float(self.setting["peak_reserve_kwh"]),
            "charge_hours": _in_words(np.asarray(windows == CHARGE) & cycles),
            "discharge_hours": _in_words(np.asarray(windows == SUPPLY) & cycles),
        }

    def words(self) -> tuple[str, ...]:
        site, battery, numbers = self.simulator.site, self.simulator.battery, self.numbers()
        energy_kwh, reserve_kwh = self.setting["energy_kwh"], numbers["reserve_kwh"]
        floor, kept = (100 * (battery.floor_kwh(energy_kwh) + kwh) / energy_kwh for kwh in (0, reserve_kwh))
        lines = [f"Set the lowest state of charge to {floor:.0f} %, and store any surplus PV."]
        lines += [
            f"Set the peak-shaving threshold{f' ({charge.times.text})' * (charge.times != ALWAYS)} to "
            f"{numbers['threshold_kw']:g} kW. Let it rise to any peak that breaks it, and reset it each "
            f"{charge.span}."
            for charge in site.charges.demand
        ]
        lines += [f"Limit the import to {site.import_limit_kw:g} kW."] * (site.import_limit_kw < math.inf)
        source = "the grid" if battery.grid_charging else "surplus PV"
        if reserve_kwh:
            lines += [f"Reserve the charge below {kept:.0f} % for peak shaving, and refill it from {source}."]
        if numbers["charge_hours"]:
            lines += [f"Charge from the grid {numbers['charge_hours']}."]
        if numbers["discharge_hours"]:
            lines += [f"Supply the load {numbers['discharge_hours']}."]
        return tuple(dict.fromkeys(lines))


def tune_threshold(informed: Simulator) -> Threshold:
    """Try each kind of windows on a grid of thresholds and reserves, and then on a finer one.

    The battery of `informed` has one size.
    """
    site, battery = informed.site, informed.battery
    size = plain_settings(battery, np.array(battery.power_kw[:1]), np.array(battery.energy_kwh[:1]))
    shaves, usable = bool(site.tariff.demand), usable_kwh(battery, size)[0]
    shares = np.linspace(1, 0, 8) if shaves or site.import_limit_kw < math.inf else np.zeros(1)
    peaks_kw = [meter.billed_kw(meter.daily_peaks(site.net_kw)) for meter in site.tariff.demand] or [
        np.zeros(1)
    ]
    lowest_kw = max(np.median(np.concatenate(peaks_kw)) - 2 * battery.power_kw[0], 0.0)
    found = []
    for windows in _windows(site, battery):
        simulator, low, high = Simulator(site, battery, windows), lowest_kw, max(map(max, peaks_kw))
        for _ in range(1 + shaves):
            grid = [float(f"{kw:.3g}") for kw in np.linspace(high, low, 13)] if shaves else [math.inf]
            settings = np.repeat(size, len(grid) * len(shares))
            settings["threshold_kw"] = np.repeat(grid, len(shares))
            settings["peak_reserve_kwh"] = np.tile(usable * shares, len(grid))
            objectives, excess_kw = cautious_measure(simulator, settings, informed)
            row = np.lexsort(np.round([objectives[:, 0], excess_kw], 9))[0]
            found.append((excess_kw[row], objectives[row, 0], Threshold(simulator, settings[row])))
            best_kw, reach_kw = settings["threshold_kw"][row], (high - low) / 12
            low, high = (max(best_kw - reach_kw, 0.0), best_kw + reach_kw) if shaves else (0, 0)
    return min(found, key=lambda each: each[:2])[2]


def _windows(site: Site, battery: Battery) -> list[Integers]:
    """Supply the load at all times or in peak-price hours, with or without charging in the off-peak ones."""
    hours = week_hours(site)
    counts = np.bincount(hours, minlength=48)
    prices: Floats = np.round(np.bincount(hours, site.buy, 48) / np.maximum(counts, 1), 9)
    low, high = prices[counts > 0].min(), prices[counts > 0].max()
    if low == high:
        return [ALL_DAY]
    off_peak, peak = (prices <= low + (high - low) / 3) & (counts > 0), prices >= high - (high - low) / 3
    supplying = [ALL_DAY, np.where(peak, SUPPLY, REST)]
    return supplying + [np.where(off_peak, CHARGE, each) for each in supplying] * battery.grid_charging


def _in_words(hours: Flags) -> str:
    working, other = map(hour_ranges, hours.reshape(2, 24))
    if working == other:
        return "at all times" if hours.all() else working and f"{working} every day"
    days = (working, "on working days"), (other, "on other days")
    return ", and ".join(f"{ranges} {kind}" for ranges, kind in days if ranges)

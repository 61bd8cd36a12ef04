"""A size and the numbers of its rule, and the genes that stand for them."""

import math

import numpy as np

from deap_ess.arrays import Flags, Floats
from deap_ess.storage.battery import Battery
from deap_ess.storage.control.outlook import Table
from deap_ess.storage.site import Site

# Each setting's value where no gene moves it. `words.py` says what they mean.
_PLAIN = {
    "power_kw": 0.0,
    "energy_kwh": 0.0,
    "reserve_kwh": 0.0,
    "reserve_per_load": 0.0,
    "reserve_per_pv": 0.0,
    "refill_kw": 0.0,
    "cheaper_refill_kw": 0.0,
    "least_gain": 0.0,
    "above_level_kw": math.inf,
    "below_level_kw": math.inf,
    "midnight_kwh": 0.0,
    "past_weight": 0.0,
    "shave_kw": 0.0,
    "cap_per_load": 0.0,
    "peak_reserve_kwh": 0.0,
    "wait_share": 0.0,
}
SETTINGS = tuple(_PLAIN)
SIZE = ["power_kw", "energy_kwh"]

# Genes reach this far past 0 and 1 and are clipped, so that "none" and "all" are easy to hit exactly.
OVERHANG = 0.05


def gene_names(site: Site, battery: Battery, *, steadying: bool = True) -> tuple[str, ...]:
    """The settings that can matter here, one gene each."""
    names = [*SIZE, "reserve_kwh", "reserve_per_load", "reserve_per_pv"]
    names += ["refill_kw", "cheaper_refill_kw", "least_gain"]
    if steadying:
        names += ["above_level_kw", "below_level_kw", "midnight_kwh", "past_weight"]
    if site.demand_charge:
        names += ["shave_kw", "cap_per_load"]
    if site.demand_charge or site.import_limit_kw < math.inf:
        names += ["peak_reserve_kwh", "wait_share"]
    return tuple(names)


def plain_settings(battery: Battery, power_kw: Floats, energy_kwh: Floats) -> Table:
    """The nearest sizes on offer, with no reserve and no steadying."""
    settings = np.zeros(len(power_kw), [(name, float) for name in SETTINGS])
    settings[:] = tuple(_PLAIN.values())
    energy_kwh = battery.whole_modules(energy_kwh)
    # Without the other, power or energy is only a cost.
    useful = (power_kw > 0) & (energy_kwh > 0)
    smallest_kwh = battery.whole_modules(np.array(battery.energy_kwh))[0]
    settings["power_kw"] = np.where(useful, power_kw, battery.power_kw[0])
    settings["energy_kwh"] = np.where(useful, energy_kwh, smallest_kwh)
    return settings


def without(settings: Table, names: tuple[str, ...]) -> Table:
    """A copy with these settings switched off."""
    simpler = settings.copy()
    for name in names:
        simpler[name] = _PLAIN[name]
    return simpler


def is_battery(settings: Table) -> Flags:
    real: Flags = (settings["power_kw"] > 0) & (settings["energy_kwh"] > 0)
    return real


def steadies(settings: Table) -> Flags:
    banded: Flags = np.minimum(settings["above_level_kw"], settings["below_level_kw"]) < math.inf
    return banded


def decode(battery: Battery, names: tuple[str, ...], genes: Floats) -> Table:
    """Settings for each row of genes. Only the battery scales them, so no future data leaks in."""
    shares = dict(zip(names, np.clip(genes, 0, 1).T, strict=True))
    sizes = (
        _size(shares.pop("power_kw"), battery.power_kw),
        _size(shares.pop("energy_kwh"), battery.energy_kwh),
    )
    settings = plain_settings(battery, *sizes)
    power_kw, usable_kwh = settings["power_kw"], settings["energy_kwh"] * (1 - battery.soc_min)
    # What a cycle uses up of the investment: by wear, or else by taking a day.
    share_per_cycle = max(1 / (battery.cycle_life or math.inf), battery.daily_share())
    largest = {
        "reserve_kwh": usable_kwh,
        "reserve_per_load": 2.0,
        "reserve_per_pv": 2.0,
        "refill_kw": power_kw,
        "cheaper_refill_kw": power_kw,
        "least_gain": 1.5 * battery.cost_per_kwh * share_per_cycle,
        "midnight_kwh": usable_kwh,
        "shave_kw": 1.5 * power_kw,
        "peak_reserve_kwh": usable_kwh,
        "cap_per_load": 3.0,
        "wait_share": 1.5,
    }
    for name, share in shares.items():
        if name in largest:
            settings[name] = share * largest[name]
        elif name == "past_weight":
            settings[name] = 16 * share**3
        else:
            settings[name] = _band_kw(share, power_kw)
    return settings


def _size(share: Floats, limits: tuple[float, float]) -> Floats:
    # Squared, because people give wide ranges and the cheapest size is then near the bottom.
    size: Floats = np.minimum(limits[0] + share**2 * (limits[1] - limits[0]), limits[1])
    return size


def _band_kw(share: Floats, power_kw: Floats) -> Floats:
    width: Floats = np.divide(
        power_kw * share**2, 1 - share, out=np.full(len(share), np.inf), where=share < 1
    )
    return width

"""A size and the numbers of its rule, and the genes that stand for them."""

import math

import numpy as np

from deap_ess.arrays import Flags, Floats
from deap_ess.storage.battery import Battery
from deap_ess.storage.control.features import Table
from deap_ess.storage.control.peaks import MOST_PEAK_DAYS
from deap_ess.storage.site import Site

# Each setting's value where no gene moves it. `instructions.py` says what they mean.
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
    "tilt_kw": 0.0,
    "pv_margin": 0.0,
    "follow_share": 0.0,
    "export_lift_kw": 0.0,
    "shave_kw": 0.0,
    "shave_kwh": math.inf,
    "peak_days": 14.0,
    "cap_margin": -math.inf,
    "spend_share": 1.0,
    "persistence": 0.0,
    "reserve_margin": -math.inf,
    "priority": 0.0,
    "early_kw": 0.0,
    "cap_per_load": 0.0,
    "peak_reserve_kwh": 0.0,
    "wait_share": 0.0,
}
SETTINGS = tuple(_PLAIN)
SIZE = ["power_kw", "energy_kwh"]
LEVEL_BAND = ("above_level_kw", "below_level_kw", "midnight_kwh", "past_weight")
LEVEL_SHAPE = ("tilt_kw", "pv_margin", "follow_share", "export_lift_kw")

# Genes reach this far past 0 and 1 and are clipped, so that "none" and "all" are easy to hit exactly.
OVERHANG = 0.05


def gene_names(site: Site) -> tuple[str, ...]:
    """The settings that can matter here, one gene each."""
    names = [*SIZE, "reserve_kwh", "reserve_per_load", "reserve_per_pv"]
    names += ["refill_kw", "cheaper_refill_kw", "least_gain", *LEVEL_BAND]
    charges = len(site.tariff.demand)
    if charges:
        names += ["shave_kw", "cap_per_load"]
    if charges or site.import_limit_kw < math.inf:
        names += ["peak_reserve_kwh", "wait_share"]
    if charges:
        names += [
            "shave_kwh",
            "peak_days",
            "cap_margin",
            "spend_share",
            "persistence",
            "reserve_margin",
            "early_kw",
        ]
        names += ["priority"] * (charges > 1)
    return (*names, *LEVEL_SHAPE)


def plain_settings(battery: Battery, power_kw: Floats, energy_kwh: Floats) -> Table:
    """The nearest sizes on offer, with no reserve and no levelling."""
    settings = np.zeros(len(power_kw), [(name, float) for name in SETTINGS])
    settings[:] = tuple(_PLAIN.values())
    smallest_kwh = battery.whole_modules(np.array(battery.energy_kwh))[0]
    energy_kwh = battery.whole_modules(energy_kwh)
    # Without the other, power or energy is only a cost.
    useful = (power_kw > 0) & (energy_kwh > 0)
    settings["power_kw"] = np.where(useful, power_kw, battery.power_kw[0])
    settings["energy_kwh"] = np.where(useful, energy_kwh, smallest_kwh)
    too_small = (settings["energy_kwh"] > 0) & (settings["energy_kwh"] < battery.smallest_kwh)
    modules = math.ceil(battery.smallest_kwh / battery.module_kwh - 1e-9) if battery.module_kwh else 0
    settings["energy_kwh"][too_small] = modules * (battery.module_kwh or 0) or battery.smallest_kwh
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


def levels_load(settings: Table) -> Flags:
    banded: Flags = np.minimum(settings["above_level_kw"], settings["below_level_kw"]) < math.inf
    return banded


def decode(battery: Battery, names: tuple[str, ...], genes: Floats) -> Table:
    """Settings for each row of genes. Only the battery scales them, so no future data leaks in."""
    shares = dict(zip(names, np.clip(genes, 0, 1).T, strict=True))
    sizes = (_size(shares.pop(name), getattr(battery, name)) for name in SIZE)
    settings = plain_settings(battery, *sizes)
    ranges = _ranges(battery, settings)
    for name, share in shares.items():
        if name in ranges:
            low, high, power = ranges[name]
            settings[name] = low + (high - low) * share**power
        else:
            settings[name] = _band_kw(share, settings["power_kw"])
    settings["peak_days"] = np.round(settings["peak_days"])
    return settings


def encode(battery: Battery, names: tuple[str, ...], settings: Table) -> Floats:
    """The genes nearest to each row. At another size they give the same rule in proportion."""
    ranges = _ranges(battery, settings) | {name: (*getattr(battery, name), 2) for name in SIZE}
    columns = []
    for name in names:
        if name in ranges:
            low, high, power = ranges[name]
            columns.append(
                np.clip((settings[name] - low) / np.maximum(high - low, 1e-12), 0, 1) ** (1 / power)
            )
        else:
            width = np.minimum(settings[name] / np.maximum(settings["power_kw"], 1e-12), 1e6)
            share = (np.sqrt(width**2 + 4 * width) - width) / 2
            columns.append(np.where(np.isinf(settings[name]), 1 + OVERHANG / 2, share))
    return np.column_stack(columns)


def _ranges(battery: Battery, settings: Table) -> dict[str, tuple[float, Floats | float, int]]:
    """Each setting's lowest and highest value, and the power of its gene that leads from one to the other."""
    power_kw = settings["power_kw"]
    usable_kwh = np.maximum(settings["energy_kwh"] - battery.floor_kwh(settings["energy_kwh"]), 0.0)
    # What a cycle uses up of the investment: by wear, or else by taking a day.
    share_per_cycle = max(1 / (battery.cycle_life or math.inf), battery.daily_share())
    return {
        "reserve_kwh": (0, usable_kwh, 1),
        "reserve_per_load": (0, 2, 1),
        "reserve_per_pv": (0, 2, 1),
        "refill_kw": (0, power_kw, 1),
        "cheaper_refill_kw": (0, power_kw, 1),
        "least_gain": (0, 1.5 * battery.cost_per_kwh * share_per_cycle, 1),
        "wait_share": (0, 1.5, 1),
        "midnight_kwh": (0, usable_kwh, 1),
        "past_weight": (0, 16, 3),
        "tilt_kw": (0, 3 * power_kw, 2),
        "pv_margin": (0, 1, 1),
        "follow_share": (0, 1, 2),
        "export_lift_kw": (0, 2 * power_kw, 2),
        "shave_kw": (0, 1.5 * power_kw, 1),
        "shave_kwh": (0, 3 * usable_kwh, 1),
        "peak_days": (0, MOST_PEAK_DAYS, 2),
        "cap_per_load": (0, 3, 1),
        "cap_margin": (-0.25, 0.15, 1),
        "spend_share": (0.4, 4, 2),
        "persistence": (0, 1.5, 1),
        "peak_reserve_kwh": (0, usable_kwh, 1),
        "reserve_margin": (-0.2, 1, 1),
        "priority": (0, 1, 1),
        "early_kw": (0, power_kw, 2),
    }


def _size(share: Floats, limits: tuple[float, float]) -> Floats:
    # Squared, because people give wide ranges and the cheapest size is then near the bottom.
    size: Floats = np.minimum(limits[0] + share**2 * (limits[1] - limits[0]), limits[1])
    return size


def _band_kw(share: Floats, power_kw: Floats) -> Floats:
    width: Floats = np.divide(
        power_kw * share**2, 1 - share, out=np.full(len(share), np.inf), where=share < 1
    )
    return width

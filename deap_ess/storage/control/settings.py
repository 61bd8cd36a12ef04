"""A size and the numbers of its rule, and the genes that stand for them."""

import math
from typing import NamedTuple

import numpy as np

from deap_ess.arrays import Flags, Floats
from deap_ess.storage.battery import Battery
from deap_ess.storage.control.features import Table
from deap_ess.storage.site import Site


class Setting(NamedTuple):
    """`off` holds where no gene moves it. A gene g gives low + (high - low) * g ** power, times the `unit`.

    `usual` is the gene of a rule that does tolerably on most sites.
    """

    off: float = 0.0
    high: float = 1.0
    unit: str = ""
    power: int = 1
    low: float = 0.0
    usual: float | None = None


# In the order of the genes. `instructions.py` says what they mean.
SETTINGS = {
    "power_kw": Setting(),
    "energy_kwh": Setting(),
    "reserve_kwh": Setting(unit="usable", usual=0.1),
    "reserve_per_load": Setting(high=2, usual=0.5),
    "reserve_per_pv": Setting(high=2, usual=0.4),
    "refill_kw": Setting(unit="power"),
    "cheaper_refill_kw": Setting(unit="power"),
    "least_gain": Setting(unit="wear", usual=0.0),
    "above_level_kw": Setting(math.inf, unit="band", usual=0.4),
    "below_level_kw": Setting(math.inf, unit="band", usual=0.4),
    "midnight_kwh": Setting(unit="usable"),
    "past_weight": Setting(high=16, power=3),
    "cap_per_load": Setting(high=3, usual=0.2),
    "peak_reserve_kwh": Setting(unit="usable"),
    "wait_share": Setting(high=1.5),
    "reserve_margin": Setting(-math.inf, low=-0.4, usual=0.3),
    "tilt_kw": Setting(high=3, unit="power", power=2),
    "pv_margin": Setting(),
    "follow_share": Setting(power=2),
    "export_lift_kw": Setting(high=2, unit="power", power=2),
    # These two were fitted once, across sites, by `benchmarks/shaving.py`. The last is an inverter's.
    "margin": Setting(0.4, low=-3, usual=0.8),
    "kept_share": Setting(0.15),
    "threshold_kw": Setting(),
}
SIZE = ["power_kw", "energy_kwh"]
LEVEL_BAND = ("above_level_kw", "below_level_kw", "midnight_kwh", "past_weight")
LEVEL_SHAPE = ("tilt_kw", "pv_margin", "follow_share", "export_lift_kw")

# Genes reach this far past 0 and 1 and are clipped, so that "none" and "all" are easy to hit exactly.
OVERHANG = 0.05


def gene_names(site: Site) -> tuple[str, ...]:
    """The settings that can matter here, one gene each."""
    unused, charges = {"threshold_kw", "kept_share"}, site.charges.demand
    # The margin weighs caution against arbitrage, but a single record peak is too little to tune it on.
    if not charges or not np.ptp(site.buy) or any(charge.rests_on_a_record for charge in charges):
        unused.add("margin")
    if not charges:
        unused |= {"cap_per_load", "reserve_margin"}
        unused |= {"peak_reserve_kwh", "wait_share"} if site.import_limit_kw == math.inf else set()
    return tuple(name for name in SETTINGS if name not in unused)


def plain_settings(battery: Battery, power_kw: Floats, energy_kwh: Floats) -> Table:
    """The nearest sizes on offer, with no reserve and no levelling."""
    settings = np.zeros(len(power_kw), [(name, float) for name in SETTINGS])
    settings[:] = tuple(each.off for each in SETTINGS.values())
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
        simpler[name] = SETTINGS[name].off
    return simpler


def usable_kwh(battery: Battery, settings: Table) -> Floats:
    usable: Floats = np.maximum(settings["energy_kwh"] - battery.floor_kwh(settings["energy_kwh"]), 0.0)
    return usable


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
    # What a cycle uses up of the investment: by wear, or else by taking a day.
    share_per_cycle = max(1 / (battery.cycle_life or math.inf), battery.daily_share())
    units: dict[str, Floats | float] = {"": 1.0, "wear": 1.5 * battery.cost_per_kwh * share_per_cycle}
    units |= {"usable": usable_kwh(battery, settings), "power": settings["power_kw"]}
    return {
        name: (each.low, each.high * units[each.unit], each.power)
        for name, each in SETTINGS.items()
        if each.unit != "band"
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

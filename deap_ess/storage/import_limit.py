"""Whether a battery can keep a site under its import limit at all."""

import math

import numpy as np

from deap_ess.errors import InputError
from deap_ess.storage.battery import Battery, End
from deap_ess.storage.site import Site


def holds_import_limit(site: Site, battery: Battery, end: End, energy_kwh: float) -> bool:
    """Whether this capacity, at the highest power allowed, keeps the import limit and its own floor."""
    return _first_breach(site, battery, end, energy_kwh, site.import_limit_kw) is None


def can_hold_import_limit(site: Site, battery: Battery, end: End) -> bool:
    """Whether any of the batteries on offer does."""
    return any(holds_import_limit(site, battery, end, size) for size in _capacities(battery))


def _capacities(battery: Battery) -> list[float]:
    """The largest on offer. It also leaks the most, so with self-discharge smaller ones follow."""
    smallest_kwh = np.clip(battery.smallest_kwh, *battery.energy_kwh)
    shares = np.append(0.5 ** np.arange(8), 0.0) if battery.self_discharge_per_hour else np.ones(1)
    sizes: list[float] = battery.whole_modules(
        smallest_kwh + shares * (battery.energy_kwh[1] - smallest_kwh)
    ).tolist()
    return sizes + [0.0] * (not smallest_kwh)


def check_import_limit(site: Site, battery: Battery, end: End) -> None:
    """Raise InputError, with the lowest limit that would do, if the largest battery cannot hold this one."""
    if can_hold_import_limit(site, battery, end):
        return
    kept_up = (
        size for size in _capacities(battery) if _first_breach(site, battery, end, size, math.inf) is None
    )
    if (largest_kwh := next(kept_up, None)) is None:
        source, fix = (
            (f"{battery.power_kw[1]:g} kW", "a larger power_kw")
            if battery.grid_charging
            else ("Surplus PV", "grid_charging")
        )
        raise InputError(
            f"{source} cannot make up for self_discharge_per_hour = {battery.self_discharge_per_hour:g}. "
            f"Check that share, or allow {fix}."
        )
    step = _first_breach(site, battery, end, largest_kwh, site.import_limit_kw)
    low, high = site.import_limit_kw, max(float(site.net_kw.max()), 0.0) + battery.power_kw[1]
    while high - low > max(0.01, 1e-4 * high):
        middle = (low + high) / 2
        fails = _first_breach(site, battery, end, largest_kwh, middle) is not None
        low, high = (middle, high) if fails else (low, middle)
    when = str(site.clock[step].astype("datetime64[m]")).replace("T", " ")
    raise InputError(
        f"import_limit_kw = {site.import_limit_kw:g} cannot be met: even the largest battery allowed "
        f"({battery.power_kw[1]:g} kW, {largest_kwh:g} kWh) falls short on {when}. Raise the limit to at "
        f"least {math.ceil(10 * high) / 10:g} kW, or allow a larger power_kw or energy_kwh"
        + ("." if battery.grid_charging else ", or grid_charging.")
    )


def _first_breach(site: Site, battery: Battery, end: End, energy_kwh: float, limit_kw: float) -> int | None:
    """The step where a battery fails that charges whenever it can, and discharges only when it must."""
    site = site.behind(battery) if energy_kwh else site
    if (beyond := site.least_grid_kw > limit_kw).any():
        return int(beyond.argmax())
    if site.net_kw.max() <= limit_kw and not (battery.self_discharge_per_hour and energy_kwh):
        return None
    most_kw = np.minimum(battery.flow_limits_kw(site.net_kw)[0], battery.power_kw[1])
    room_kw = np.minimum(limit_kw - site.net_kw, most_kw)
    efficiency = np.where(room_kw > 0, battery.charge_efficiency, 1 / battery.discharge_efficiency)
    gains = np.where(room_kw < -battery.power_kw[1] - 1e-9, -np.inf, site.step_hours * efficiency * room_kw)
    kept = (1 - battery.self_discharge_per_hour) ** site.step_hours
    floor = battery.floor_kwh(energy_kwh) - 1e-9
    level = energy_kwh * (1 if end == "cyclic" else battery.soc_start)
    # A cyclic series is repeated until it ends no lower than it began.
    for _ in range(3 + 20_000 // site.steps):
        start = level
        for step, gain in enumerate(gains.tolist()):
            level = min(kept * level + gain, energy_kwh)
            if level < floor:
                return step
        if end == "free" or level >= start - 1e-9:
            return None
    return site.steps - 1

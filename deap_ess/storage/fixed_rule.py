"""The paper's rule of thumb (its section II.B), a baseline that needs no optimiser.

Charge at full power in the cheap hours. Discharge in the peak hours, and in mid-price hours that lead into
cheap ones, but only to serve load. Otherwise rest. Cheap and peak are the outer thirds of each day's range
of prices, which on the paper's tariff gives the paper's hours; a day with one price keeps those hours.
"""

from functools import cache
from typing import Literal

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import kernel
from deap_ess.storage.battery import Battery, End, Schedule
from deap_ess.storage.objectives import assess, grid_kw
from deap_ess.storage.site import Site
from deap_ess.storage.size_search import cheapest_size

_CHARGE, _REST, _DISCHARGE = 1, 0, -1
_PAPER_HOURS = np.array([_DISCHARGE] * 2 + [_CHARGE] * 8 + [_REST] * 5 + [_DISCHARGE] * 9)


def fixed_rule(
    site: Site, battery: Battery, power_kw: float, energy_kwh: float, start_kwh: float
) -> Schedule:
    """The rule on one size. It keeps within the import limit where the battery can."""
    return _follow(site, battery, _setpoints_kw(site, battery), power_kw, energy_kwh, start_kwh)


def cheapest_fixed_rule(site: Site, battery: Battery, end: End | Literal["empty"]) -> Schedule:
    """The rule at its cheapest size, or at the one that comes nearest to holding the import limit.

    It starts at `soc_start` ("free"), as full as it ends ("cyclic"), or with nothing to give ("empty").
    """
    setpoints_kw = _setpoints_kw(site, battery)

    def at_size(power_kw: float, energy_kwh: float) -> Schedule:
        if end == "cyclic":
            return _cycle(site, battery, setpoints_kw, power_kw, energy_kwh)
        start_kwh = battery.soc_start * energy_kwh if end == "free" else battery.floor_kwh(energy_kwh)
        return _follow(site, battery, setpoints_kw, power_kw, energy_kwh, start_kwh)

    @cache
    def score(power_kw: float, energy_kwh: float) -> tuple[float, float]:
        schedule = at_size(power_kw, energy_kwh)
        excess_kw = max(grid_kw(site, schedule).max() - site.import_limit_kw - 1e-9, 0.0)
        return assess(site, battery, schedule).cost, excess_kw

    rounds = 10 if site.steps < 1000 else 5  # A short series is quick to run.
    return at_size(*cheapest_size(battery, lambda *sizes: np.array(list(map(score, *sizes))), rounds))


def _cycle(
    site: Site, battery: Battery, setpoints_kw: Floats, power_kw: float, energy_kwh: float
) -> Schedule:
    """Bisect for the start that the rule returns to. Its end rises with its start, and never faster."""
    low = start = battery.floor_kwh(energy_kwh)
    high = energy_kwh
    for _ in range(60):
        schedule = _follow(site, battery, setpoints_kw, power_kw, energy_kwh, start)
        end = float(schedule.stored_kwh[-1])
        if abs(end - start) <= 1e-12 * energy_kwh:
            break
        low, high = (end, high) if end > start else (low, end)
        start = (low + high) / 2
    return schedule


def _setpoints_kw(site: Site, battery: Battery) -> Floats:
    """What the rule would charge (positive) or discharge with a battery of any size."""
    site = site.behind(battery)
    hours = site.clock.astype("datetime64[h]").astype(np.int64) % 24
    modes = _modes(site.buy, site.day_edges, _PAPER_HOURS[hours])
    setpoints = np.where(
        modes == _CHARGE, np.inf, np.where(modes == _DISCHARGE, -np.maximum(site.net_kw, 0), 0)
    )
    room_kw = np.minimum(site.import_limit_kw - site.net_kw, battery.flow_limits_kw(site.net_kw)[0])
    capped: Floats = np.maximum(
        np.minimum(setpoints, room_kw), np.minimum(site.least_grid_kw - site.net_kw, 0.0)
    )
    return capped


def _follow(
    site: Site, battery: Battery, setpoints_kw: Floats, power_kw: float, energy_kwh: float, start_kwh: float
) -> Schedule:
    site = site.behind(battery) if energy_kwh else site
    charge, discharge, stored = _steps(
        np.clip(setpoints_kw, -power_kw, power_kw),
        np.minimum(battery.flow_limits_kw(site.net_kw)[0], power_kw),
        float(start_kwh),
        float(battery.floor_kwh(energy_kwh)),
        float(energy_kwh),
        float(site.step_hours * battery.charge_efficiency),
        float(site.step_hours / battery.discharge_efficiency),
        float((1 - battery.self_discharge_per_hour) ** site.step_hours),
    )
    curtailed = np.maximum(site.curtailable_kw - charge, 0.0)
    return Schedule(
        power_kw,
        energy_kwh,
        start_kwh,
        charge,
        discharge,
        stored,
        curtailed,
        battery.standby_kw * (energy_kwh > 0),
    )


@kernel
def _modes(buy: Floats, day_edges: Integers, modes: Integers) -> Integers:
    """`modes` holds the paper's hours, and is overwritten on every day whose price varies."""
    for day in range(len(day_edges) - 1):
        prices = buy[day_edges[day] : day_edges[day + 1]]
        lowest, third = prices.min(), (prices.max() - prices.min()) / 3
        between = _DISCHARGE  # with no peak-price hour left in the day, there is nothing to wait for
        for step in range(len(prices) - 1 if third > 0 else -1, -1, -1):
            mode = between
            if prices[step] <= lowest + third:
                mode, between = _CHARGE, _DISCHARGE
            elif prices[step] >= lowest + 2 * third:
                mode, between = _DISCHARGE, _REST
            modes[day_edges[day] + step] = mode
    return modes


@kernel
def _steps(
    setpoints_kw: Floats,
    most_kw: Floats,
    level: float,
    floor: float,
    ceiling: float,
    gain: float,
    drain: float,
    kept: float,
) -> tuple[Floats, Floats, Floats]:
    charge, discharge, stored = np.empty(len(most_kw)), np.empty(len(most_kw)), np.empty(len(most_kw))
    for step, setpoint in enumerate(setpoints_kw):
        before = level * kept
        lowest = min(floor, before + most_kw[step] * gain)  # What leaks is made up for, as far as is allowed.
        level = min(max(before + setpoint * (gain if setpoint > 0 else drain), lowest), ceiling)
        charge[step], discharge[step] = max(level - before, 0.0) / gain, max(before - level, 0.0) / drain
        stored[step] = level
    return charge, discharge, stored

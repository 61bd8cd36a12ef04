"""Sizes that can be bought."""

import math
from dataclasses import replace

import numpy as np

from deap_ess.storage.battery import Battery

# About the smallest plug-in battery for a home, and the highest C-rate of stationary lithium cells.
SMALLEST_KW, SMALLEST_KWH = 1.0, 2.0
HIGHEST_C_RATE = 2.0
# Below each size, in kW or kWh, the step that it is rounded to.
_STEPS = ((10, 0.5), (200, 1.0), (1000, 5.0), (math.inf, 10.0))


def smallest_sold(battery: Battery) -> tuple[float, float]:
    """The least kW and kWh to advise. What the study says about sizes overrules the defaults."""
    (low_kw, high_kw), (low_kwh, high_kwh) = battery.power_kw, battery.energy_kwh
    return low_kw or min(SMALLEST_KW, high_kw), low_kwh or battery.module_kwh or min(SMALLEST_KWH, high_kwh)


def nearest_sold(battery: Battery, power_kw: float, energy_kwh: float, *, up: bool = False) -> Battery:
    """`battery` at a round size in its range, not under the smallest sold nor over the highest C-rate.

    With `up` it never rounds down, as where the battery must hold an import limit.
    """
    least_kw, least_kwh = smallest_sold(battery)
    power_kw = min(_rounded(power_kw, least_kw, None, up), battery.power_kw[1])
    least_kwh = max(least_kwh, power_kw / HIGHEST_C_RATE, battery.smallest_kwh)
    energy_kwh = min(_rounded(energy_kwh, least_kwh, battery.module_kwh, up), battery.energy_kwh[1])
    energy_kwh = float(battery.whole_modules(np.array(energy_kwh)))
    return replace(battery, power_kw=(power_kw, power_kw), energy_kwh=(energy_kwh, energy_kwh))


def _rounded(size: float, least: float, step: float | None, up: bool) -> float:
    if step is None:
        if size <= least:
            return least
        step = next(step for below, step in _STEPS if size < below)
    count = math.ceil(size / step - 1e-6) if up else round(size / step)
    return max(count, math.ceil(least / step - 1e-6)) * step

"""Ageing as straight lines, so that the programme spares the cells where that pays.

The yearly share of the investment is a convex function of the cycles a year. Multiplied by the capacity, it
is convex in the capacity and the energy cycled, so it lies on or above each of its tangents.
"""

import numpy as np

from deap_ess.storage.battery import Battery

# Where the tangents touch, as multiples of the most cycles that leave the calendar life whole.
_TOUCHING = np.geomspace(1, 30, 10)


def wear_tangents(battery: Battery) -> list[tuple[float, float]]:
    """Pairs (a, b): a shorter life costs no less than a * capacity + b * (kWh cycled a day) more kWh."""
    if battery.cycle_life is None:
        return []

    def cost_ratio(multiple: float) -> float:
        return battery.daily_share(battery.years / multiple) / battery.daily_share() - 1

    harmless_cycles_a_day = battery.cycle_life / battery.years / 365
    slopes = [(cost_ratio(at + 1e-4) - cost_ratio(at - 1e-4)) / 2e-4 for at in _TOUCHING]
    return [
        (cost_ratio(at) - slope * at, slope / harmless_cycles_a_day)
        for at, slope in zip(_TOUCHING, slopes, strict=True)
    ]


def wear_cost(battery: Battery, energy_kwh: float, cycled_kwh_a_day: float) -> float:
    """What the tangents make a shorter life cost a day, on the price of the capacity alone."""
    extra_kwh = [base * energy_kwh + slope * cycled_kwh_a_day for base, slope in wear_tangents(battery)]
    return float(max([0.0, *extra_kwh]) * battery.cost_per_kwh * battery.daily_share())

"""The front that a buyer is shown: valid schedules, each beside the bound that it is measured against."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.storage.accounts import assess, no_battery
from deap_ess.storage.battery import Battery, Schedule
from deap_ess.storage.finance import break_even_per_kwh
from deap_ess.storage.foresight.optimum import Foresight, Point
from deap_ess.storage.foresight.weights import Trace, typical_objectives, weight_range
from deap_ess.storage.site import Site

POINTS = 12


@dataclass(frozen=True, eq=False)
class Design:
    """`gap` is the missed share of the bound's gain over no battery, in cost + weight * fluctuation."""

    valid: Point
    gap: float


@dataclass(frozen=True, eq=False)
class ForesightFront:
    """Cheapest first. `bounds` has the columns cost, fluctuation, power and energy.

    `break_even_per_kwh` is set if no battery pays: the price of capacity under which one would.
    """

    designs: list[Design]
    bounds: Floats
    break_even_per_kwh: float | None


def foresight_front(
    site: Site, battery: Battery, points: int = POINTS, progress: Callable[[float], None] = lambda share: None
) -> ForesightFront:
    """Up to `points` designs that end the series as full as they began it."""
    foresight = Foresight(site, battery, "cyclic")
    typical = typical_objectives(site, battery)
    without = assess(site, battery, no_battery(site))
    low, high = weight_range(site, battery)
    high /= 300  # Beyond this, burning energy is all that is left to try.
    designs: list[Design] = []

    def find(weight: float) -> tuple[Floats, tuple[float, float]]:
        bound = foresight.bound(weight)
        valid = foresight.valid(weight, bound, thorough=weight == low)
        designs.append(Design(valid, foresight.gap(weight, bound, valid)))
        progress(len(designs) / points)
        return bound.objectives, (round(bound.schedule.power_kw, 6), round(bound.schedule.energy_kwh, 6))

    trace = Trace(find)
    trace[low]
    if points > 1 and (span := trace.span(low, high))[1] > 1e-6 * typical[1]:
        for _ in range(points - 2):
            trace.split_widest_gap(low, high, np.maximum(span, 1e-6 * typical))
    bounds = np.array([[*objectives, *size] for objectives, size in trace.points.values()])
    valid = np.array([design.valid.objectives for design in designs])
    kept = [designs[row] for row in _front_rows(valid, 1e-6 * typical[1])]
    pays = kept[0].valid.schedule.energy_kwh > 0 and kept[0].valid.objectives[0] < without.cost
    break_even = None if pays else _break_even(site, battery)
    return ForesightFront(kept, bounds[_front_rows(bounds[:, :2], 1e-6 * typical[1])], break_even)


def _front_rows(objectives: Floats, same: float) -> list[int]:
    """By rising cost, the rows that are flatter by more than `same` than all before them."""
    rows: list[int] = []
    for row in np.lexsort(objectives.T[::-1]).tolist():
        if not rows or objectives[row, 1] < objectives[rows[-1], 1] - same:
            rows.append(row)
    return rows


def _break_even(site: Site, battery: Battery) -> float | None:
    """The highest break-even price of any size. Dinkelbach's method: size for a price, price that size."""
    low, high = battery.energy_kwh
    if not high or not battery.power_kw[1]:
        return None
    smallest = max(low, battery.module_kwh or min(0.02 * site.typical_kw, high))
    offer = replace(battery, energy_kwh=(smallest, high))
    best = -np.inf
    for _ in range(5):
        price = break_even_per_kwh(site, battery, _cheapest(site, offer))
        settled = price <= best + 0.002 * abs(price)
        best = max(best, price)
        if settled:
            break
        offer = replace(offer, cost_per_kwh=max(best, 0.0))
    return float(best)


def _cheapest(site: Site, battery: Battery) -> Schedule:
    foresight, weight = Foresight(site, battery, "cyclic"), weight_range(site, battery)[0]
    return foresight.valid(weight, foresight.bound(weight), thorough=True).schedule

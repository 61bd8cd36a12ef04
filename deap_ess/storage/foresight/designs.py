"""The front that a buyer is shown: valid schedules, each beside the bound that it is measured against."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.storage.battery import Battery
from deap_ess.storage.foresight.convex_bill import not_convex
from deap_ess.storage.foresight.optimum import Foresight, Point
from deap_ess.storage.foresight.solver import NotSolvedError
from deap_ess.storage.foresight.weights import WeightSweep, typical_objectives, weight_range
from deap_ess.storage.import_limit import can_hold_import_limit
from deap_ess.storage.objectives import assess, break_even_per_kwh, no_battery
from deap_ess.storage.site import Site

POINTS = 12


@dataclass(frozen=True, eq=False)
class FrontPoint:
    """A `valid` design, and the share of the bound's gain in cost + weight * fluctuation that it misses."""

    valid: Point
    gap: float


@dataclass(frozen=True, eq=False)
class ForesightFront:
    """The best trades of cost against fluctuation, from the cheapest, if the whole series is known ahead.

    Nothing beats `bounds`, whose columns are cost, fluctuation, power and energy. `not_convex` names the
    terms that can keep a design from its bound. If no battery pays, one would under `break_even_per_kwh`.
    """

    designs: list[FrontPoint]
    bounds: Floats
    break_even_per_kwh: float | None
    not_convex: list[str]
    cautions: tuple[str, ...]


def foresight_front(
    site: Site,
    battery: Battery,
    points: int = POINTS,
    progress: Callable[[float], None] = lambda share: None,
) -> ForesightFront:
    """Up to so many designs, each of which ends the series as full as it began it.

    A point that the solvers fail on is left out with a caution, but for the cheapest it raises
    NotSolvedError.
    """
    foresight = Foresight(site, battery, "cyclic")
    typical = typical_objectives(site, battery)
    low, high = weight_range(site, battery)
    high /= 300  # Beyond this, burning energy is all that is left to try.
    designs: list[FrontPoint] = []
    bounds: list[Point] = []

    def find(weight: float) -> tuple[Floats, None]:
        bound = foresight.bound(weight)
        valid = foresight.valid(weight, bound, thorough=not designs)
        designs.append(FrontPoint(valid, foresight.gap(weight, bound, valid)))
        bounds.append(foresight.or_none(weight, bound))
        progress(len(designs) / points)
        return bound.objectives, None

    sweep = WeightSweep(find)
    low = sweep.first_solved(low, 3 * low, 10 * low)  # Each of these only breaks ties.
    sweep.failed.clear()
    if points > 1:
        with suppress(NotSolvedError):
            high = sweep.first_solved(high, high / 10, high / 100)
            span = sweep.span(low, high)
            for _ in range((points - 2) * bool(span[1] > 1e-6 * typical[1])):
                with suppress(NotSolvedError):
                    sweep.split_widest_gap(low, high, np.maximum(span, 1e-6 * typical))
    cautions = []
    if count := len(sweep.failed):
        cautions.append(
            f"The solver failed on {count} point{'s' * (count > 1)} of the foresight front, which has a gap "
            "there. The cheapest design is not affected."
        )
    valid = np.array([design.valid.objectives for design in designs])
    kept = [designs[row] for row in _front_rows(valid, 1e-6 * typical[1])]
    cheapest, price = kept[0].valid, None
    if (
        not cheapest.schedule.energy_kwh
        or cheapest.objectives[0] >= assess(site, battery, no_battery(site)).cost
    ):
        try:
            price = _break_even(site, battery)
        except NotSolvedError:
            cautions.append("The solver failed on the price at which a battery would pay, so none is given.")
    rows = np.array([[*each.objectives, each.schedule.power_kw, each.schedule.energy_kwh] for each in bounds])
    rows = rows[_front_rows(rows[:, :2], 1e-6 * typical[1])]
    return ForesightFront(kept, rows, price, _not_convex(site, battery), tuple(cautions))


def _not_convex(site: Site, battery: Battery) -> list[str]:
    own = {"ageing": battery.cycle_life is not None, "modules": battery.module_kwh is not None}
    terms = [term for term, present in own.items() if present] + not_convex(site.tariff)
    # These reward burning energy, which a valid schedule may not do.
    return terms + ["negative prices"] * bool(min(site.buy.min(), site.sell.min()) < 0)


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
    smallest = max(low, min(battery.module_kwh or 0.02 * site.typical_kw, high))
    offer = replace(battery, energy_kwh=(smallest, high))
    if not can_hold_import_limit(site, offer, "cyclic"):
        return None
    # If the saving is concave and starts from nothing, the first kWh are worth the most.
    entry = (
        battery.fixed_cost
        or battery.backup_kwh
        or battery.standby_kw
        or battery.inverter_kw
        or battery.power_kw[0]
        or site.net_kw.max() > site.import_limit_kw
    )
    falling, best = not entry and not not_convex(site.tariff), -np.inf
    for _ in range(5):
        schedule = cheapest_point(site, offer).schedule
        price = break_even_per_kwh(site, battery, schedule)
        settled = price <= best + 0.002 * abs(price) or (falling and schedule.energy_kwh <= 1.001 * smallest)
        best = max(best, price)
        if settled:
            break
        offer = replace(offer, cost_per_kwh=max(best, 0.0))
    return float(best)


def cheapest_point(site: Site, battery: Battery) -> Point:
    foresight, low = Foresight(site, battery, "cyclic"), weight_range(site, battery)[0]
    for weight in (low, 3 * low, 10 * low):  # Each of these only breaks ties.
        with suppress(NotSolvedError):
            return foresight.valid(weight, foresight.bound(weight), thorough=True)
    raise NotSolvedError

"""Which weights on the fluctuation spread points evenly along the front.

Fluctuation is strictly convex in the shape of the grid load, so every positive weight has one point of the
front, and that point moves continuously with the weight.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Generic, TypeVar

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.storage.battery import Battery
from deap_ess.storage.foresight.solver import NotSolvedError
from deap_ess.storage.objectives import fluctuation
from deap_ess.storage.site import Site

Found = TypeVar("Found")


def typical_price(site: Site, battery: Battery) -> float:
    """The order of size of what a kWh costs. Never zero, so that it can serve as a unit."""
    return float(np.abs([site.buy, site.sell]).mean()) or _other_prices(site, battery) / 24 or 1.0


def typical_objectives(site: Site, battery: Battery) -> Floats:
    """The order of size of this site's cost and fluctuation. Never zero, so tolerances can be set by it."""
    power_kw = site.typical_kw
    cost = power_kw * (24 * float(np.abs([site.buy, site.sell]).mean()) + _other_prices(site, battery))
    return np.array([cost or 1.0, max(fluctuation(site, site.net_kw), 0.24 * power_kw**2)])


def _other_prices(site: Site, battery: Battery) -> float:
    """What a steady kW costs a day in demand charges and tiers, and an hour's battery for it."""
    days = {"day": 1, "month": 30, "year": 365}
    demand = sum(
        abs(price) / days[each.charge.span] for each in site.tariff.demand for _, price in each.charge.steps
    )
    tiers = 24 * float(np.abs(site.tariff.tier_add).max(initial=0.0))
    return demand + tiers + battery.daily_share() * (battery.cost_per_kw + battery.cost_per_kwh)


def weight_range(site: Site, battery: Battery) -> tuple[float, float]:
    """A weight so small that it only breaks ties among the cheapest, and one that all but ignores cost."""
    cost, f2 = typical_objectives(site, battery)
    return 1e-5 * cost / f2, 1e4 * cost / f2


class WeightSweep(Generic[Found]):
    """The points found so far, by weight. `find(weight)` gives a point's objectives and anything else."""

    def __init__(self, find: Callable[[float], tuple[Floats, Found]]) -> None:
        self._find = find
        self.points: dict[float, tuple[Floats, Found]] = {}
        self.failed: list[float] = []

    def __getitem__(self, weight: float) -> tuple[Floats, Found]:
        if weight not in self.points:
            try:
                self.points[weight] = self._find(weight)
            except NotSolvedError:
                self.failed.append(weight)
                raise
        return self.points[weight]

    def first_solved(self, *weights: float) -> float:
        """The first of these weights that has a point."""
        for weight in weights:
            with suppress(NotSolvedError):
                self[weight]
                return weight
        raise NotSolvedError

    def span(self, low: float, high: float) -> Floats:
        return np.abs(self[high][0] - self[low][0])

    def distances(self, low: float, high: float, scale: Floats) -> tuple[Floats, Floats]:
        """The weights tried from `low` to `high`, and how far along the front each one's point lies."""
        weights = sorted({low, high, *(weight for weight in self.points if low < weight < high)})
        steps = np.diff([self[weight][0] for weight in weights], axis=0) / scale
        return np.array(weights), np.concatenate(([0.0], np.cumsum(np.linalg.norm(steps, axis=1))))

    def split_widest_gap(self, low: float, high: float, scale: Floats) -> None:
        """Try the slope of the longest chord, whose point is the one furthest from that chord."""
        weights, distances = self.distances(low, high, scale)
        gap = int(np.argmax(np.diff(distances) * (weights[1:] > weights[:-1] * (1 + 1e-6))))
        left, right = float(weights[gap]), float(weights[gap + 1])
        costlier, flatter = self.span(left, right)
        inside = left * flatter * (1 + 1e-7) < costlier < right * flatter * (1 - 1e-7)
        chosen = float(costlier / flatter) if inside else math.sqrt(left * right)
        while chosen in self.failed:
            chosen *= (right / chosen) ** 0.1 + 1e-9
        self[chosen]

    def even_weights(self, low: float, high: float, scale: Floats, count: int) -> list[float]:
        """`count` weights from `low` to `high` whose points are equally far apart in units of `scale`."""
        for _ in range(count // 4 + 8):
            self.split_widest_gap(low, high, scale)
        length = self.distances(low, high, scale)[1][-1]
        targets = np.linspace(0, length, count)[1:-1]
        return [low, *(self._weight_at(at, 0.1 * length / count, low, high, scale) for at in targets), high]

    def _weight_at(self, target: float, slack: float, low: float, high: float, scale: Floats) -> float:
        for attempt in range(12):
            weights, distances = self.distances(low, high, scale)
            nearest = int(np.argmin(np.abs(distances - target)))
            if abs(distances[nearest] - target) <= slack:
                break
            # Points move linearly with 1 / weight between kinks, but rest at a kink, where halving is surer.
            after = int(np.searchsorted(distances, target))
            if attempt % 2 or weights[after] > 4 * weights[after - 1]:
                self[math.sqrt(weights[after - 1] * weights[after])]
            else:
                self[1 / float(np.interp(target, distances, 1 / weights))]
        return float(weights[nearest])

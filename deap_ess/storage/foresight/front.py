"""The true front of cost against fluctuation, to measure an algorithm against."""

import math

import numpy as np

from deap_ess.arrays import Flags, Floats
from deap_ess.errors import InputError
from deap_ess.storage.battery import Battery, End
from deap_ess.storage.foresight.optimum import Foresight
from deap_ess.storage.foresight.weights import WeightSweep, typical_objectives, weight_range
from deap_ess.storage.site import Site

# Objectives closer than this share of their typical size are the same point.
_SAME = 1e-6


def true_front(site: Site, battery: Battery, end: End, points: int = 300) -> tuple[Floats, Flags]:
    """About `points` rows of (cost, fluctuation), cheapest first, and which of them are exact.

    A point is exact if a schedule that never charges and discharges together attains it. The others are only
    a bound. Rows are evenly spread from the cheapest to the flattest exact point, on objectives scaled to
    that stretch; the bound beyond it gets at most half of the rows.
    """
    if points < 2:
        raise InputError(f"A front needs at least 2 points, not {points}.")
    same = _SAME * typical_objectives(site, battery)
    foresight = Foresight(site, battery, end)
    sweep = WeightSweep(lambda weight: _point(foresight, weight, same))
    weights = _spread(sweep, *weight_range(site, battery), same, points)
    kept = weights[:1]
    for weight in weights[1:]:
        (cost, f2), (last_cost, last_f2) = sweep[weight][0], sweep[kept[-1]][0]
        if cost > last_cost and f2 < last_f2 - same[1]:
            kept.append(weight)
    return np.array([sweep[w][0] for w in kept]), np.array([sweep[w][1] for w in kept])


def _point(foresight: Foresight, weight: float, same: Floats) -> tuple[Floats, bool]:
    """The bound, and whether a valid schedule attains it.

    Where energy is worth nothing the solver may burn some to no purpose, so burning alone proves nothing.
    """
    bound = foresight.bound(weight)
    # The smaller the weight, the less the solver cares about the last digits of the fluctuation.
    slack = same + np.array([0, 0.01 * same[0] / weight])
    return bound.objectives, bool(
        np.all(foresight.valid(weight, bound, thorough=True).objectives <= bound.objectives + slack)
    )


def _spread(sweep: WeightSweep[bool], low: float, high: float, same: Floats, points: int) -> list[float]:
    whole = sweep.span(low, high)
    if whole[1] <= same[1]:
        return [low]
    whole = np.maximum(whole, same)
    for _ in range(24):
        sweep.split_widest_gap(low, high, whole)
    edge = _flattest_exact(sweep, low, same)
    scale = np.maximum(sweep.span(low, edge), same)
    if sweep.span(low, edge)[1] <= 100 * same[1]:
        return sweep.even_weights(low, high, whole, points)
    if sweep.span(edge, high)[1] <= same[1]:
        return sweep.even_weights(low, edge, scale, points)
    exact, beyond = (sweep.distances(*stretch, scale)[1][-1] for stretch in ((low, edge), (edge, high)))
    rest = max(1, round(points * min(0.5, beyond / (exact + beyond))))
    tail_scale = scale if beyond <= exact else whole
    return (
        sweep.even_weights(low, edge, scale, points - rest)
        + sweep.even_weights(edge, high, tail_scale, rest + 1)[1:]
    )


def _flattest_exact(sweep: WeightSweep[bool], low: float, same: Floats) -> float:
    """The largest weight whose point is exact, found by halving."""
    inside = max((weight for weight, (_, exact) in sweep.points.items() if exact), default=low)
    outside = min((weight for weight in sweep.points if weight > inside), default=inside)
    while outside > inside * (1 + 1e-7) and np.any(sweep.span(inside, outside) > same):
        middle = math.sqrt(inside * outside)
        inside, outside = (middle, outside) if sweep[middle][1] else (inside, middle)
    return inside

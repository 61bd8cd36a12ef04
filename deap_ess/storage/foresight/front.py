"""The true front of cost against fluctuation, to measure an algorithm against."""

import math
from dataclasses import replace

import numpy as np

from deap_ess.arrays import Flags, Floats
from deap_ess.errors import InputError
from deap_ess.storage.accounts import assess
from deap_ess.storage.battery import Battery, End, Schedule
from deap_ess.storage.foresight.programme import Programme
from deap_ess.storage.foresight.weights import Trace, typical_objectives, weight_range
from deap_ess.storage.site import Site

# Objectives closer than this share of their typical size are the same point.
_SAME = 1e-6


def true_front(site: Site, battery: Battery, end: End, points: int = 300) -> tuple[Floats, Flags]:
    """About `points` rows of (cost, fluctuation), cheapest first, and which of them are exact.

    A point is exact if a schedule that never charges and discharges together attains it. The others are only
    a bound. Rows are evenly spread from the cheapest to the flattest exact point, on objectives scaled to that
    stretch; the bound beyond it gets at most half of the rows. Ageing and modules are left out.
    """
    if points < 2:
        raise InputError(f"A front needs at least 2 points, not {points}.")
    battery = replace(battery, cycle_life=None, module_kwh=None)
    same = _SAME * typical_objectives(site, battery)
    programme = Programme(site, battery, end)
    trace = Trace(lambda weight: _point(programme, weight, same))
    weights = _spread(trace, *weight_range(site, battery), same, points)
    kept = weights[:1]
    for weight in weights[1:]:
        (cost, swing), (last_cost, last_swing) = trace[weight][0], trace[kept[-1]][0]
        if cost > last_cost and swing < last_swing - same[1]:
            kept.append(weight)
    return np.array([trace[w][0] for w in kept]), np.array([trace[w][1] for w in kept])


def _point(programme: Programme, weight: float, same: Floats) -> tuple[Floats, bool]:
    """The relaxed optimum, and whether it survives when each step must keep to one direction.

    Where energy is worth nothing the solver may burn some to no purpose, so burning alone proves nothing.
    """
    relaxed = programme.solve(weight)
    objectives = _objectives(programme, relaxed)
    burnt_kw = np.minimum(relaxed.charge_kw, relaxed.discharge_kw)
    if burnt_kw.max() <= 1e-7 * programme.unit:
        return objectives, True
    valid = programme.solve(weight, relaxed.charge_kw >= relaxed.discharge_kw)
    return objectives, bool(np.all(_objectives(programme, valid) <= objectives + same))


def _objectives(programme: Programme, schedule: Schedule) -> Floats:
    accounts = assess(programme.site, programme.battery, schedule)
    return np.array([accounts.cost, accounts.fluctuation])


def _spread(trace: Trace[bool], low: float, high: float, same: Floats, points: int) -> list[float]:
    whole = trace.span(low, high)
    if whole[1] <= same[1]:
        return [low]
    whole = np.maximum(whole, same)
    for _ in range(24):
        trace.split_widest_gap(low, high, whole)
    edge = _flattest_exact(trace, low, same)
    scale = np.maximum(trace.span(low, edge), same)
    if trace.span(low, edge)[1] <= 100 * same[1]:
        return trace.even_weights(low, high, whole, points)
    if trace.span(edge, high)[1] <= same[1]:
        return trace.even_weights(low, edge, scale, points)
    exact, beyond = (trace.distances(*stretch, scale)[1][-1] for stretch in ((low, edge), (edge, high)))
    rest = max(1, round(points * min(0.5, beyond / (exact + beyond))))
    tail_scale = scale if beyond <= exact else whole
    return (
        trace.even_weights(low, edge, scale, points - rest)
        + trace.even_weights(edge, high, tail_scale, rest + 1)[1:]
    )


def _flattest_exact(trace: Trace[bool], low: float, same: Floats) -> float:
    """The largest weight whose point is exact, found by halving."""
    inside = max((weight for weight, (_, exact) in trace.points.items() if exact), default=low)
    outside = min((weight for weight in trace.points if weight > inside), default=inside)
    while outside > inside * (1 + 1e-7) and np.any(trace.span(inside, outside) > same):
        middle = math.sqrt(inside * outside)
        inside, outside = (middle, outside) if trace[middle][1] else (inside, middle)
    return inside

"""The encodings of a battery and its schedule, compiled for a whole population.

All start with the power and the energy. With a cyclic end, one more gene places the starting charge between
`soc_min` (0) and full (1): the last, or the third with levels.

- decoded: a gene a step, from -1 (discharge at full power) to 1 (charge at full power). Each step is clipped
  to what the battery can hold and, with a cyclic end, to what still lets it return to its start.
- levels: a target for the grid power every two hours. Each step asks the battery for the difference to the
  net load, which is then clipped in the same way. From -0.8 to 0.8 a gene spans the net load's range, where
  most good targets lie; at -1 and 1 it is the battery's full power beyond that.
- literal: every charge power, then every discharge power, in kW (eq. 11). With a cyclic end, the last step
  also takes up whatever closes the cycle, since random genes would never meet an equality.

Individuals are the inner loop throughout, so that several advance in each instruction.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import inlined, kernel
from deap_ess.evolution.kernels.fastmath import clip, larger


class Terms(NamedTuple):
    """The scalars of a problem. Kernels take them as an array, which Numba passes faster than a tuple."""

    literal: float
    levels: float
    cyclic: float
    step_hours: float
    charge_efficiency: float
    discharge_efficiency: float
    soc_min: float
    soc_start: float
    daily_cost_per_kw: float
    daily_cost_per_kwh: float
    lowest_net_kw: float
    highest_net_kw: float


_LITERAL, _LEVELS, _CYCLIC, _HOURS, _CHARGING, _DISCHARGING = range(6)
_SOC_MIN, _SOC_START, _PER_KW, _PER_KWH, _LOWEST, _HIGHEST = range(6, 12)
# The rows of the series, which has a column for each step.
_NET, _BUY, _SELL, _GENE = range(4)
# The rows of the state, which has a column for each individual.
_POWER, _ENERGY, _START, _STORED, _CHARGE, _DISCHARGE, _VIOLATION = range(7)
NO_FLOWS = np.zeros((0, 0))
_LEVEL_HOURS, _WITHIN_NET_LOAD = 2, 0.8


def level_of_each_step(buy: Floats, step_hours: float) -> Integers:
    """Which target holds. Each lasts two hours, but starts up to an hour off where the price changes there.

    The best grid power jumps with the price, which a target across the change could not follow.
    """
    steps = len(buy)
    count = min(steps, max(1, round(steps * step_hours / _LEVEL_HOURS)))
    length = steps / count
    jumps = np.abs(np.diff(buy, prepend=buy[0]))
    starts = []
    for level in range(1, count):
        near = np.arange(math.ceil((level - 0.5) * length), math.ceil((level + 0.5) * length))
        starts.append(near[np.lexsort((np.abs(near - level * length), -jumps[near]))[0]])
    return np.searchsorted(starts, np.arange(steps), side="right")


@kernel
def measure(
    genes: Floats, terms: Floats, series: Floats, day_edges: Integers, flows: Floats
) -> tuple[Floats, Floats]:
    """Cost and fluctuation (eq. 1-3), and total violation.

    If `flows` has four rows, they get the first individual's starting charge, stored energy, charge power and
    discharge power at each step.
    """
    count, steps = len(genes), series.shape[1]
    state = _start(genes, terms)
    charge, discharge = state[_CHARGE], state[_DISCHARGE]
    bill, squares, day_sum = np.zeros(count), np.zeros(count), np.zeros(count)
    for day in range(len(day_edges) - 1):
        for step in range(day_edges[day], day_edges[day + 1]):
            _advance(genes, terms, series, state, step)
            for row in range(len(flows)):
                flows[row, step] = state[_START + row, 0]
            net, buy, sell = series[_NET, step], series[_BUY, step], series[_SELL, step]
            for i in range(count):
                grid = net + charge[i] - discharge[i]
                bill[i] += grid * (buy if grid > 0 else sell)
                squares[i] += grid * grid
                day_sum[i] += grid
        for i in range(count):
            squares[i] -= day_sum[i] * day_sum[i] / (day_edges[day + 1] - day_edges[day])
            day_sum[i] = 0.0
    objectives = np.empty((count, 2))
    for i in range(count):
        capital = terms[_PER_KW] * state[_POWER, i] + terms[_PER_KWH] * state[_ENERGY, i]
        objectives[i, 0] = capital + bill[i] * (24 / steps)
        objectives[i, 1] = larger(squares[i], 0.0) * (24 / steps)
    return objectives, state[_VIOLATION]


@inlined
def _start(genes: Floats, terms: Floats) -> Floats:
    state = np.zeros((7, len(genes)))
    for i in range(len(genes)):
        chosen = terms[_SOC_MIN] + (1 - terms[_SOC_MIN]) * genes[i, 2 if terms[_LEVELS] else -1]
        state[_POWER, i], state[_ENERGY, i] = genes[i, 0], genes[i, 1]
        state[_START, i] = state[_STORED, i] = genes[i, 1] * (chosen if terms[_CYCLIC] else terms[_SOC_START])
    return state


@inlined
def _advance(genes: Floats, terms: Floats, series: Floats, state: Floats, step: int) -> None:
    gene, steps = np.uint64(series[_GENE, step]), series.shape[1]
    for i in range(len(genes)):
        state[_CHARGE, i] = genes[i, gene]
    if terms[_LITERAL]:
        for i in range(len(genes)):
            state[_DISCHARGE, i] = genes[i, np.uint64(2 + steps + step)]
        _follow_literally(terms, state, closing=terms[_CYCLIC] and step == steps - 1)
        return
    if terms[_LEVELS]:
        _aim_at_target(terms, state, series[_NET, step])
    _follow_within_limits(terms, state, steps - 1 - step)


@inlined
def _aim_at_target(terms: Floats, state: Floats, net_kw: float) -> None:
    """Turn a target's gene into the share of the battery's power that would meet it."""
    middle, half_range = (terms[_HIGHEST] + terms[_LOWEST]) / 2, (terms[_HIGHEST] - terms[_LOWEST]) / 2
    for i in range(state.shape[1]):
        within = clip(state[_CHARGE, i], -_WITHIN_NET_LOAD, _WITHIN_NET_LOAD)
        beyond = (state[_CHARGE, i] - within) * (1 / (1 - _WITHIN_NET_LOAD))
        missing_kw = middle + within * (half_range / _WITHIN_NET_LOAD) - net_kw
        state[_CHARGE, i] = clip(missing_kw / larger(state[_POWER, i], 1e-300) + beyond, -1.0, 1.0)


@inlined
def _follow_within_limits(terms: Floats, state: Floats, steps_left: int) -> None:
    gain, drain = terms[_HOURS] * terms[_CHARGING], terms[_HOURS] / terms[_DISCHARGING]
    per_gain, per_drain, soc_min = 1 / gain, 1 / drain, terms[_SOC_MIN]
    slack = 0.0 if terms[_CYCLIC] else np.inf
    for i in range(state.shape[1]):
        power, start, stored = state[_POWER, i], state[_START, i], state[_STORED, i]
        wish = state[_CHARGE, i] * power
        level = stored + wish * (gain if wish > 0 else drain)
        reach = steps_left * power + slack
        level = clip(level, start - reach * gain, start + reach * drain)
        level = clip(level, soc_min * state[_ENERGY, i], state[_ENERGY, i])
        state[_CHARGE, i] = clip((level - stored) * per_gain, 0.0, power)
        state[_DISCHARGE, i] = clip((stored - level) * per_drain, 0.0, power)
        state[_STORED, i] = level


@inlined
def _follow_literally(terms: Floats, state: Floats, closing: bool) -> None:
    gain, drain = terms[_HOURS] * terms[_CHARGING], terms[_HOURS] / terms[_DISCHARGING]
    soc_min = terms[_SOC_MIN]
    for i in range(state.shape[1]):
        state[_STORED, i] += gain * state[_CHARGE, i] - drain * state[_DISCHARGE, i]  # eq. 10
    for i in range(state.shape[1] if closing else 0):
        missing = state[_START, i] - state[_STORED, i]
        state[_CHARGE, i] += larger(missing, 0.0) / gain
        state[_DISCHARGE, i] += larger(-missing, 0.0) / drain
        state[_STORED, i] = state[_START, i]
    for i in range(state.shape[1]):
        power, energy, stored = state[_POWER, i], state[_ENERGY, i], state[_STORED, i]
        over_power = larger(state[_CHARGE, i] - power, 0.0) + larger(state[_DISCHARGE, i] - power, 0.0)
        state[_VIOLATION, i] += (
            over_power + larger(stored - energy, 0.0) + larger(soc_min * energy - stored, 0.0)
        )

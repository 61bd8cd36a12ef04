"""How many cycles a schedule puts on the cells, and the service life that they leave."""

import numpy as np
from numpy.typing import ArrayLike

from deap_ess.arrays import Floats
from deap_ess.storage.battery import Battery, Schedule


def rainflow(history: ArrayLike) -> tuple[Floats, Floats]:
    """Count cycles by ASTM E1049 (5.4.4).

    Parameters
    ----------
    history : array_like
        The values in order of time, such as the stored kWh.

    Returns
    -------
    ranges : ndarray
        The range of every cycle.
    counts : ndarray
        1 for a closed cycle, 0.5 for an open one.

    Examples
    --------
    >>> rainflow([0, 5, 3, 4, 0])
    (array([1., 5., 5.]), array([1. , 0.5, 0.5]))
    """
    cycles: list[tuple[float, float]] = []
    open_turns: list[float] = []
    for turn in _turning_points(np.asarray(history, dtype=float)).tolist():
        open_turns.append(turn)
        while len(open_turns) >= 3:
            earlier = abs(open_turns[-2] - open_turns[-3])
            if abs(turn - open_turns[-2]) < earlier:
                break
            if len(open_turns) == 3:
                cycles.append((earlier, 0.5))
                del open_turns[0]
            else:
                cycles.append((earlier, 1.0))
                del open_turns[-3:-1]
    cycles += [(size, 0.5) for size in np.abs(np.diff(open_turns)).tolist()]
    ranges, counts = np.array(cycles).reshape(-1, 2).T
    return ranges, counts


def cycles_per_year(schedule: Schedule, days: float) -> float:
    """Equivalent full cycles a year. A cycle wears in proportion to its depth.

    Parameters
    ----------
    schedule : Schedule
        What the battery does.
    days : float
        The days that the schedule covers.

    Returns
    -------
    float
        Two cycles of half the capacity count as one. It is 0 with no battery.
    """
    if not schedule.energy_kwh:
        return 0.0
    ranges_kwh, counts = rainflow(np.append(schedule.start_kwh, schedule.stored_kwh))
    return float(ranges_kwh @ counts / schedule.energy_kwh * 365 / days)


def service_life(battery: Battery, cycles_a_year: float) -> float:
    """The shorter of the calendar life and the time until the cycles are used up.

    Parameters
    ----------
    battery : Battery
        Its `years` and `cycle_life`.
    cycles_a_year : float
        Equivalent full cycles.

    Returns
    -------
    float
        Years.

    Examples
    --------
    >>> service_life(Battery(100, 300, 10, 20, years=15, cycle_life=4000), 400)
    10.0
    """
    if battery.cycle_life is None or cycles_a_year * battery.years <= battery.cycle_life:
        return battery.years
    return battery.cycle_life / cycles_a_year


def _turning_points(history: Floats) -> Floats:
    moving = history[np.diff(history, prepend=np.nan) != 0]
    directions = np.sign(np.diff(moving))
    turns: Floats = moving[np.diff(directions, prepend=0, append=0) != 0]
    return turns

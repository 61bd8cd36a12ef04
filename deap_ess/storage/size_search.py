"""The cheapest size for a rule that has nothing else to tune."""

from collections.abc import Callable

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.storage.battery import Battery

_GRID = 7


def cheapest_size(
    battery: Battery, score: Callable[[Floats, Floats], Floats], rounds: int = 5
) -> tuple[float, float]:
    """The cheapest kW and kWh of those that come nearest to keeping the limits, on ever finer grids.

    `score` takes arrays of both, and gives each size a row: its cost, and the kW by which it breaks a limit.
    """
    limits = np.array([battery.power_kw, battery.energy_kwh])
    limits[1, 0] = np.clip(battery.smallest_kwh, *battery.energy_kwh)
    # No battery is compared only at the end. Where there is a fixed cost, it would draw the grids to itself.
    finalists = [] if battery.energy_kwh[0] else [(battery.power_kw[0], 0.0)]
    found: list[tuple[float, float]] = []
    centre, reach = np.full(2, 0.5), 0.5
    for _ in range(rounds):
        # Grids are even in the square root, so that a wide range does not hide a small battery.
        axes = np.clip(centre + np.linspace(-reach, reach, _GRID)[:, None], 0, 1)
        roots = np.unique(np.reshape(np.meshgrid(*axes.T), (2, -1)).T * (np.ptp(limits, axis=1) > 0), axis=0)
        sizes = np.minimum(limits[:, 0] + roots**2 * np.ptp(limits, axis=1), limits[:, 1])
        sizes[:, 1] = battery.whole_modules(sizes[:, 1])
        real = (sizes[:, 0] > 0) & (sizes[:, 1] >= max(battery.smallest_kwh * (1 - 1e-9), 1e-12))
        if not real.any():
            break
        best = np.flatnonzero(real)[_best(score(*sizes[real].T))]
        centre, reach, found = roots[best], reach * 0.4, [tuple(sizes[best].tolist())]
    finalists = finalists + found or [(0.0, battery.energy_kwh[0])]
    return finalists[_best(score(*np.transpose(finalists)))]


def _best(scores: Floats) -> int:
    return int(np.lexsort(np.round(scores, 9).T)[0])

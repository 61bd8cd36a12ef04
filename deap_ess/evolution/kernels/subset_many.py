"""A front of many objectives thinned by shifted distances, after Li, Yang and Liu (2014).

The shifted distance from a point to another counts only the objectives in which the other is worse. It is
small for a point that is crowded and for one that lags behind the front, which dominance cannot tell apart
when nearly every point is non-dominated.
"""

import numpy as np

from deap_ess.arrays import Flags, Floats
from deap_ess.compiled import kernel
from deap_ess.evolution.kernels.fastmath import larger


@kernel
def thin_by_energy(columns: Floats, count: int) -> Flags:
    """Which `count` points stay, dropping in turn the largest sum of inverse squared shifted distances."""
    size = columns.shape[1]
    pressure, energy = np.zeros((size, size)), np.zeros(size)
    for j in range(size):
        for m in range(len(columns)):
            own = columns[m, j]
            for i in range(size):
                pressure[j, i] += larger(own - columns[m, i], 0.0) ** 2
        # The cap keeps a repeated point's term from swallowing the rest of a sum that it later leaves.
        for i in range(size):
            pressure[j, i] = 1 / (pressure[j, i] + 1e-12) if i != j else 0.0
            energy[i] += pressure[j, i]
    for _ in range(size - count):
        victim, most = 0, -np.inf
        for i in range(size):
            if energy[i] >= most:
                victim, most = i, energy[i]
        energy[victim] = -np.inf
        for i in range(size):
            energy[i] -= pressure[victim, i]
    kept: Flags = energy > -np.inf
    return kept

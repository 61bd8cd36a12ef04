"""Many batteries side by side in one record, laid out so that a loop over them becomes vector code."""

from typing import NamedTuple

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.storage.control.features import Table
from deap_ess.storage.control.settings import SETTINGS

# A population of 100 in whole vectors; the record still fits the first-level cache.
VECTOR = 8
BATCH_ROWS = 13 * VECTOR

# `spare_kwh` and `usable_kwh` count from the floor. `flow_kw` is positive when charging.
_STATE = ("floor_kwh", "usable_kwh", "spare_kwh", "flow_kw", "grid_kw", "most_import_kw", "so_far_kw")
_SUMS = ("day_sum_kw", "day_squares", "month_peak_kw")
_TOTALS = ("energy_cost", "fluctuation", "travel_kwh", "excess_kw")

# Fields of one record lie at known distances, which proves to the compiler that they never overlap.
_BATCH = np.dtype([(name, float, BATCH_ROWS) for name in (*SETTINGS, *_STATE, *_SUMS, *_TOTALS)])

# For each demand charge. Import up to `paid_kw` adds nothing to it.
_METER = ("window_kw", "day_peak_kw", "paid_kw", "recent_cap_kw", "cap_kw", "needed_kwh")
_METERS = np.dtype([(name, float, BATCH_ROWS) for name in _METER])
_CACHE_LINE = 64


class Constants(NamedTuple):
    """What all rows share. A flow of `charge_per_kwh` for one step stores 1 kWh, and so in reverse."""

    step_hours: float
    charge_per_kwh: float
    discharge_per_kwh: float
    stored_per_kw: float
    drawn_per_kw: float
    kept: float
    import_limit_kw: float


class Totals(NamedTuple):
    """What the tariff needs to know of each row, which is the last axis.

    `month_kwh` is the import in all, and then within each tier's times. It and `group_kwh` may be left empty.
    `cost_so_far` is the energy cost at the end of each month.
    """

    daily_peaks_kw: Floats
    month_kwh: Floats
    group_kwh: Floats
    cost_so_far: Floats


def batch_at_floor(settings: Table, floor_kwh: Floats) -> Table:
    """One record, with a row for each of up to `BATCH_ROWS` settings."""
    batch = _aligned(_BATCH, 1)
    for name in SETTINGS:
        batch[name][0, : len(settings)] = settings[name]
    batch["floor_kwh"][0, : len(settings)] = floor_kwh
    batch["usable_kwh"] = np.maximum(batch["energy_kwh"] - batch["floor_kwh"], 0.0)
    return batch


def new_meters(charges: int) -> Table:
    """A record for each demand charge, with the same rows."""
    return _aligned(_METERS, charges)


def _aligned(dtype: np.dtype[np.void], count: int) -> Table:
    # Vectors that straddle two cache lines take twice as long.
    memory = np.zeros(count * dtype.itemsize + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + count * dtype.itemsize].view(dtype)

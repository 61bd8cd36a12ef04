"""Many batteries side by side in one record, laid out so that a loop over them becomes vector code."""

from typing import NamedTuple

import numpy as np

from deap_ess.storage.control.outlook import Table
from deap_ess.storage.control.settings import SETTINGS

# A population of 100 in whole vectors; the record still fits the first-level cache.
VECTOR = 8
LANES = 13 * VECTOR

# `spare_kwh` and `usable_kwh` count from the floor. `flow_kw` is positive when charging.
_STATE = ("floor_kwh", "usable_kwh", "spare_kwh", "flow_kw", "day_sum_kw", "day_squares", "month_peak_kw")
TOTALS = ("bill", "swing", "travel_kwh", "excess_kw")

# Fields of one record lie at known distances, which proves to the compiler that they never overlap.
_FLEET = np.dtype([(name, float, LANES) for name in (*SETTINGS, *_STATE, *TOTALS)])
_CACHE_LINE = 64


class Terms(NamedTuple):
    """What all lanes share. A flow of `charge_per_kwh` for one step stores 1 kWh, and so in reverse."""

    step_hours: float
    charge_per_kwh: float
    discharge_per_kwh: float
    stored_per_kw: float
    drawn_per_kw: float
    kept: float
    import_limit_kw: float
    export_limit_kw: float
    demand_charge: float


def fleet_at_floor(settings: Table, soc_min: float) -> Table:
    """One record, with a lane for each of up to `LANES` settings."""
    # Vectors that straddle two cache lines take twice as long.
    memory = np.zeros(_FLEET.itemsize + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    fleet = memory[start : start + _FLEET.itemsize].view(_FLEET)
    for name in SETTINGS:
        fleet[name][0, : len(settings)] = settings[name]
    fleet["floor_kwh"] = soc_min * fleet["energy_kwh"]
    fleet["usable_kwh"] = fleet["energy_kwh"] - fleet["floor_kwh"]
    return fleet

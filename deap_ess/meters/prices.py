"""Price files, laid on the steps of a meter series."""

from typing import Any

import numpy as np
import pandas as pd

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.meters.series import MeterSeries


def read_prices(source: Any, series: MeterSeries) -> tuple[Floats, Floats | None, tuple[str, ...]]:
    """The buying and selling price per kWh at each step of `series`, and notes for the user."""
    frame = source if isinstance(source, pd.DataFrame) else pd.read_csv(source)
    clock = pd.to_datetime(frame["timestamp"]).to_numpy().astype("datetime64[s]")
    if series.clock[0] < clock[0] or series.clock[-1] >= clock[-1] + (clock[-1] - clock[-2]):
        raise InputError("The prices do not cover the meter data. Give prices for the whole period.")
    at = np.searchsorted(clock, series.clock, side="right") - 1
    return (
        frame["buy"].to_numpy(float)[at],
        frame["sell"].to_numpy(float)[at] if "sell" in frame else None,
        (),
    )

"""Meter files in, one clean series out."""

from typing import Any

import numpy as np
import pandas as pd

from deap_ess.meters.series import MeterSeries


def read_meters(sources: Any, *, timezone: str | None = None, **overrides: Any) -> MeterSeries:
    """Read a clean `timestamp, load_kw, pv_kw` file or data frame."""
    source = sources[0] if isinstance(sources, list | tuple) else sources
    frame = source if isinstance(source, pd.DataFrame) else pd.read_csv(source)
    if "hour" in frame:
        stamps = pd.Timestamp("2019-01-01") + pd.to_timedelta(frame["hour"], unit="h")
    else:
        stamps = pd.to_datetime(frame["timestamp"] if "timestamp" in frame else frame.index.to_series())
    clock = stamps.to_numpy().astype("datetime64[s]")
    step_minutes = float(np.median(np.diff(clock).astype(float))) / 60
    return MeterSeries(clock, frame["load_kw"].to_numpy(float), frame["pv_kw"].to_numpy(float), step_minutes)

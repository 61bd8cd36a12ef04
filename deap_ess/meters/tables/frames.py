"""A pandas data frame as a table."""

import numpy as np
import pandas as pd

from deap_ess.arrays import Floats
from deap_ess.meters.cells.shapes import Cells
from deap_ess.meters.limits import MAX_ROWS, check_limit
from deap_ess.meters.tables.table import Column, NoReadingsError, Table
from deap_ess.meters.tables.workbook import cell_text


def frame_table(frame: pd.DataFrame) -> Table:
    """Rows are numbered from 1. An index counts as a column if it has a name or is not just numbers."""
    check_limit(len(frame), MAX_ROWS, "rows")
    if frame.empty:
        raise NoReadingsError("it is empty.")
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    named = [(own.name or "time", pd.Series(own)) for own in levels if own.name or own.dtype.kind not in "iu"]
    columns, zone = [], None
    for name, values in [*named, *frame.items()]:
        if isinstance(values.dtype, pd.DatetimeTZDtype):
            zone = zone or getattr(values.dtype.tz, "key", None) or getattr(values.dtype.tz, "zone", None)
        text = " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
        columns.append(Column(text.strip(), _cells(values)))
    return Table(columns, np.arange(1, len(frame) + 1), zone=zone)


def _cells(values: "pd.Series[float]") -> Cells | Floats:
    if isinstance(values.dtype, pd.PeriodDtype):
        return _timestamp_cells(pd.PeriodIndex(values).to_timestamp())
    if values.dtype.kind in "iuf":
        return np.asarray(values.to_numpy(float, na_value=np.nan), np.float64)
    if values.dtype.kind == "M":
        return _timestamp_cells(pd.DatetimeIndex(values))
    codes, distinct = pd.factorize(values)
    return np.array([*(cell_text(cell).strip() for cell in distinct), ""], object)[codes]


def _timestamp_cells(timestamps: pd.DatetimeIndex) -> Cells:
    wall = timestamps.tz_localize(None)
    unit = "ms" if (wall.microsecond > 0).any() else "s"
    text = wall.round(unit).to_numpy().astype(f"datetime64[{unit}]").astype("S23")
    cells = np.array([timestamp.decode() for timestamp in text.tolist()], object)
    if timestamps.tz is not None:
        codes, offsets = pd.factorize(wall - timestamps.tz_convert(None))
        minutes = [round(offset.total_seconds() / 60) for offset in offsets]
        suffixes = [f"{'-' if m < 0 else '+'}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in minutes]
        cells += np.array([*suffixes, ""], object)[codes]
    cells[timestamps.isna()] = ""
    return cells

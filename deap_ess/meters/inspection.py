"""How meter files were understood, as plain data."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from deap_ess.meters.options import QUANTITIES
from deap_ess.meters.quantities.recording import Recording
from deap_ess.meters.read import read_site
from deap_ess.meters.series import MeterSeries
from deap_ess.meters.tables.sources import Source
from deap_ess.meters.timing.clock import Clock


def inspect_meters(sources: Source | Iterable[Source], **options: Any) -> dict[str, Any]:
    """Files that are not enough to size a battery, such as PV alone, get a caution and no error."""
    return inspection(sources, **options)[0]


def inspection(sources: Source | Iterable[Source], **options: Any) -> tuple[dict[str, Any], MeterSeries]:
    """The findings, and the series. If the files make none, it has what they hold, with NaN in the gaps."""
    found, series, is_complete = read_site(sources, options, allow_incomplete=True)
    return {
        **_span(found.clock, found.edges, found.steps, found.kwh),
        "usable_steps": len(series.clock) if is_complete else 0,
        "files": [_file(recording) for recording in found.recordings],
        "notes": list(series.notes),
        "cautions": list(series.cautions),
    }, series


def _file(recording: Recording) -> dict[str, Any]:
    return {
        "name": recording.name,
        **_span(recording.clock, recording.edges, recording.steps, recording.kwh),
        "time_columns": recording.readings.time_columns,
        "columns": [
            {"name": use.name, "quantity": use.quantity, "unit": use.unit, "cumulative": use.running}
            for use in recording.columns
        ],
        "unused_columns": recording.unused,
    }


def _span(clock: Clock, edges: np.ndarray, steps: int, kwh: dict[str, float]) -> dict[str, Any]:
    start, end = clock.wall(edges[[0, -1]]).astype("datetime64[s]")
    changes = " (with clock changes)" if len(clock.changes) else ""
    return {
        "steps": steps,
        "step_minutes": int(edges[1] - edges[0]) // 60,
        "start": str(start),
        "end": str(end),
        "clock": clock.name if clock.known else f"the timestamps' own{changes}",
        **{f"{quantity}_kwh": round(float(kwh[quantity]), 6) for quantity in QUANTITIES if quantity in kwh},
    }

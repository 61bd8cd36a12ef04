"""How meter files were understood, as plain data."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np

from deap_ess.errors import InputError
from deap_ess.meters.options import QUANTITIES
from deap_ess.meters.quantities.recording import Recording
from deap_ess.meters.read import survey_meters
from deap_ess.meters.tables.sources import Source
from deap_ess.meters.timing.clock import Clock


def inspect_meters(sources: Source | Iterable[Source], **options: Any) -> dict[str, Any]:
    """Files that are not enough to size a battery, such as PV alone, get a note and no error."""
    found = survey_meters(sources, **options)
    notes = list(found.notes)
    try:
        series = found.series(notes)
        usable = len(series.clock)
    except InputError as error:
        usable = 0
        notes.append(f"Not enough to size a battery: {error}")
    return {
        **_span(found.clock, found.edges, found.steps, found.kwh),
        "usable_steps": usable,
        "files": [_file(recording) for recording in found.recordings],
        "notes": notes,
    }


def _file(recording: Recording) -> dict[str, Any]:
    return {
        "name": recording.name,
        **_span(recording.clock, recording.edges, recording.steps, recording.kwh),
        "time_columns": recording.time_columns,
        "columns": [asdict(use) for use in recording.columns],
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
        "clock": clock.name if clock.known else f"the stamps' own{changes}",
        **{f"{quantity}_kwh": round(float(kwh[quantity]), 6) for quantity in QUANTITIES if quantity in kwh},
    }

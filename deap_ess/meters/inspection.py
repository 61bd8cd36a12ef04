"""How meter files were understood, as plain data."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np

from deap_ess.meters.diagnostics import IncompleteError, caution, collect, sentences
from deap_ess.meters.options import QUANTITIES
from deap_ess.meters.quantities.recording import Recording
from deap_ess.meters.read import align_meters
from deap_ess.meters.series import MeterSeries
from deap_ess.meters.tables.sources import Source
from deap_ess.meters.timing.clock import Clock


def inspect_meters(sources: Source | Iterable[Source], **options: Any) -> dict[str, Any]:
    """Files that are not enough to size a battery, such as PV alone, get a caution and no error."""
    return inspection(sources, **options)[0]


def inspection(sources: Source | Iterable[Source], **options: Any) -> tuple[dict[str, Any], MeterSeries]:
    """The findings, and the series. If the files make none, it has what they hold, with NaN in the gaps."""
    found, diagnostics = collect(align_meters(sources, **options))
    try:
        series, later = collect(found.series())
        usable = len(series.clock)
    except IncompleteError as error:
        usable, later = 0, [caution(f"Not enough to size a battery: {str(error).removesuffix('.')}")]
        wall = found.clock.wall(found.edges[:-1])
        load, pv = np.zeros((2, len(wall)))
        for meter in found.meters:
            load += meter.kw.get("load", meter.kw.get("import", 0))
            pv += meter.kw.get("pv", meter.kw.get("export", 0))
        series = MeterSeries(wall.astype("datetime64[s]"), load, pv, np.diff(found.edges[:2])[0] / 60)
    kwh = {
        q: sum(other.kwh.get(q, 0.0) for other in found.meters) for meter in found.meters for q in meter.kwh
    }
    return {
        **_span(found.clock, found.edges, found.steps, kwh),
        "usable_steps": usable,
        "files": [_file(recording) for recording in found.recordings],
        "notes": list(sentences(diagnostics + later)),
        "cautions": list(sentences(diagnostics + later, "caution")),
    }, series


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
        "clock": clock.name if clock.known else f"the timestamps' own{changes}",
        **{f"{quantity}_kwh": round(float(kwh[quantity]), 6) for quantity in QUANTITIES if quantity in kwh},
    }

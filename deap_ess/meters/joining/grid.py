"""Every recording on one grid of steps. A typical day or year is laid on the dates of the others."""

from dataclasses import replace

import numpy as np
import pandas as pd

from deap_ess.arrays import Integers
from deap_ess.errors import InputError
from deap_ess.meters.cells.dates import civil_days
from deap_ess.meters.cells.timestamps import DAY
from deap_ess.meters.diagnostics import note
from deap_ess.meters.joining.site_clock import WINTER_TIME, on_site_clock
from deap_ess.meters.limits import MAX_STEPS, check_limit
from deap_ess.meters.quantities.recording import Recording
from deap_ess.meters.timing.clock import Clock, time_text
from deap_ess.meters.timing.steps import spread

_REALNESS = {"": 3, "model": 2, "year": 1, "day": 0}


def common_grid(recordings: list[Recording], clock: Clock) -> tuple[Integers, list[Recording]]:
    """The edges of the steps, at the finest step of the load, and the recordings on them."""
    demand = [recording for recording in recordings if recording.kw.keys() != {"pv"}] or recordings
    step = min(recording.step for recording in demand)
    laid = _to_lay(recordings, demand)
    starts = {}
    for recording in recordings:
        filled = np.any([np.isfinite(kw) for kw in recording.kw.values()], axis=0)
        starts[recording], standard = on_site_clock(recording.clock, recording.edges[:-1], filled, clock)
        if standard:
            note(f"{recording.name}: {WINTER_TIME}", "--file-timezone")
    dated = [recording for recording in recordings if recording not in laid]
    first = min(int(starts[r][0]) for r in dated)
    last = max(int(starts[r][-1]) + r.step for r in dated)
    check_limit((last - first) // step, MAX_STEPS, "steps from the first timestamp of the files to the last")
    first -= (first + clock.standard) % step
    edges = np.arange(first, last + step, step)
    for r in recordings:
        if r.step != step:
            how = "averaged over" if r.step < step else "held through"
            note(f"{r.name}: Its steps of {r.step // 60} min are {how} steps of {step // 60} min")
    return edges, [
        _laid(r, starts[r], edges, clock) if r in laid else _placed(r, starts[r], edges) for r in recordings
    ]


def _to_lay(recordings: list[Recording], demand: list[Recording]) -> list[Recording]:
    realest = max(_REALNESS[recording.typical] for recording in recordings)
    first, last = min(r.edges[0] for r in demand), max(r.edges[-1] for r in demand)
    measured_pv = [r for r in recordings if r not in demand and not r.typical]
    laid = []
    for recording in recordings:
        start, end = recording.edges[[0, -1]]
        is_year = end - start >= 364 * DAY and not demand[0].typical
        if recording.typical == "model":
            lay = is_year and (start > first + DAY or end < last - DAY)
        elif recording.typical:
            lay = _REALNESS[recording.typical] < realest
        else:
            lay = is_year and measured_pv == [recording] and min(end, last) - max(start, first) < DAY
        laid += [recording] * bool(lay)
    return laid


def _placed(recording: Recording, starts: Integers, edges: Integers) -> Recording:
    step, ends = edges[1] - edges[0], starts + recording.step
    span = range((starts.min() - edges[0]) // step, -((edges[0] - ends.max()) // step))
    kw = {q: spread(starts, ends, own, edges[span.start : span.stop + 1]) for q, own in recording.kw.items()}
    return replace(recording, kw=kw, span=span)


def _laid(recording: Recording, starts: Integers, edges: Integers, clock: Clock) -> Recording:
    """The sun keeps winter time, so a year is laid by that. A typical day is laid by the wall clock."""
    step, is_day = int(edges[1] - edges[0]), recording.typical == "day"
    note(f"{recording.name}: Its {'day' if is_day else 'year'} is laid on the dates of the other data")
    own, wanted = (clock.wall(t) if is_day else t + clock.standard for t in (starts, edges[:-1]))
    own_edges = np.arange(own[0] // step * step, own[-1] + recording.step + step, step)
    first, last = map(int, own_edges[[0, -1]])
    places = ((wanted - first) % DAY if is_day else _same_date(wanted, first, last) - first) // step
    inside = (places >= 0) & (places < len(own_edges) - 1)
    if not inside.any():
        raise InputError(
            f"{recording.name} covers {time_text(own[0])[5:10]} to {time_text(own[-1])[5:10]}, and the "
            "other data has none of those days. Give files that cover the same time."
        )
    kw = {}
    for quantity, values in recording.kw.items():
        on_own = spread(own, own + recording.step, values, own_edges)
        kw[quantity] = np.where(inside, on_own[np.where(inside, places, 0)], np.nan)
    return replace(recording, kw=kw, span=range(len(wanted)))


def _same_date(wanted: Integers, first: int, last: int) -> Integers:
    """For each time, the one between `first` and `last` with its month, day and hour, in the nearest year."""
    dates, years = pd.to_datetime(wanted, unit="s"), pd.to_datetime([first, last - 1], unit="s").year
    month, day = dates.month.to_numpy(np.int64), dates.day.to_numpy(np.int64)
    found, distance = np.full(len(wanted), first - DAY), np.full(len(wanted), np.inf)
    for year in range(years[0], years[1] + 1):
        # 29 February takes the day before, in a year that has none.
        then = np.maximum(*(civil_days(np.full(len(day), year), month, own) for own in (day, day - 1)))
        moment = then * DAY + wanted % DAY
        better = (moment >= first) & (moment < last) & (np.abs(moment - wanted) < distance)
        found, distance = np.where(better, moment, found), np.where(better, np.abs(moment - wanted), distance)
    return found

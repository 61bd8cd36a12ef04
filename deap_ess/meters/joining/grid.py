"""Every recording on one grid of steps. A typical day or year is laid on the dates of the others."""

from dataclasses import dataclass

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.errors import InputError
from deap_ess.meters.cells.dates import civil_days
from deap_ess.meters.cells.timestamps import ABSENT, DAY
from deap_ess.meters.diagnostics import Diagnosed, note
from deap_ess.meters.joining.site_clock import WINTER_TIME, on_site_clock
from deap_ess.meters.limits import MAX_STEPS, check_limit
from deap_ess.meters.quantities.recording import Recording
from deap_ess.meters.timing.clock import Clock, time_text
from deap_ess.meters.timing.steps import spread

_REALNESS = {"": 3, "model": 2, "year": 1, "day": 0}


@dataclass(frozen=True, eq=False)
class Piece:
    """A recording's quantities over the steps from `first` up to `end` of the common grid."""

    recording: Recording
    first: int
    end: int
    kw: dict[str, Floats]
    kwh: dict[str, float]


def common_grid(recordings: list[Recording], clock: Clock) -> Diagnosed[tuple[Integers, list[Piece]]]:
    """The edges of the steps, at the finest step of the load, and a piece for each recording."""
    demand = [recording for recording in recordings if recording.kw.keys() != {"pv"}] or recordings
    step = min(recording.step for recording in demand)
    laid = _to_lay(recordings, demand)
    starts = {}
    for recording in recordings:
        filled = np.any([np.isfinite(kw) for kw in recording.kw.values()], axis=0)
        starts[recording], standard = on_site_clock(recording.clock, recording.edges[:-1], filled, clock)
        if standard:
            yield note(f"{recording.name}: {WINTER_TIME}", "--file-timezone")
    dated = [recording for recording in recordings if recording not in laid]
    first = min(int(starts[r][0]) for r in dated)
    last = max(int(starts[r][-1]) + r.step for r in dated)
    check_limit((last - first) // step, MAX_STEPS, "steps from the first timestamp of the files to the last")
    first -= (first + clock.standard) % step
    edges = np.arange(first, last + step, step)
    pieces = []
    for recording in recordings:
        if recording.step != step:
            how = "averaged over" if recording.step < step else "held through"
            yield note(
                f"{recording.name}: Its steps of {recording.step // 60} min are {how} steps of {step // 60} "
                "min"
            )
        if recording in laid:
            yield note(
                f"{recording.name}: Its {'day' if recording.typical == 'day' else 'year'} is laid on the "
                "dates of the other data"
            )
            pieces.append(_laid(recording, starts[recording], edges, clock))
        else:
            pieces.append(_placed(recording, starts[recording], edges))
    return edges, pieces


def _to_lay(recordings: list[Recording], demand: list[Recording]) -> list[Recording]:
    realest = max(_REALNESS[recording.typical] for recording in recordings)
    first, last = min(r.edges[0] for r in demand), max(r.edges[-1] for r in demand)
    measured_pv = [r for r in recordings if r not in demand and not r.typical]
    pv_elsewhere = (
        len(measured_pv) == 1
        and min(measured_pv[0].edges[-1], last) - max(measured_pv[0].edges[0], first) < DAY
    )
    laid = []
    for recording in recordings:
        whole_year = recording.edges[-1] - recording.edges[0] >= 364 * DAY
        covers = recording.edges[0] <= first + DAY and recording.edges[-1] >= last - DAY
        if recording.typical == "model":
            lay = whole_year and not covers and not demand[0].typical
        elif recording.typical:
            lay = _REALNESS[recording.typical] < realest
        else:
            lay = recording in measured_pv and pv_elsewhere and whole_year and not demand[0].typical
        laid += [recording] * bool(lay)
    return laid


def _placed(recording: Recording, starts: Integers, edges: Integers) -> Piece:
    step = edges[1] - edges[0]
    first = int((starts.min() - edges[0]) // step)
    end = int(-((edges[0] - starts.max() - recording.step) // step))
    kw = {
        q: spread(starts, starts + recording.step, values, edges[first : end + 1])
        for q, values in recording.kw.items()
    }
    return Piece(recording, first, end, kw, recording.kwh)


def _laid(recording: Recording, starts: Integers, edges: Integers, clock: Clock) -> Piece:
    """The sun keeps winter time, so a year is laid by that. A typical day is laid by the wall clock."""
    step = int(edges[1] - edges[0])
    if recording.typical == "day":
        own, wanted = clock.wall(starts), clock.wall(edges[:-1])
    else:
        own, wanted = starts + clock.standard, edges[:-1] + clock.standard
    own_edges = np.arange(own[0] // step * step, own[-1] + recording.step + step, step)
    if recording.typical == "day":
        places = (wanted - own_edges[0]) % DAY // step
    else:
        places = (_same_date(wanted, int(own_edges[0]), int(own_edges[-1])) - own_edges[0]) // step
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
    return Piece(recording, 0, len(wanted), kw, recording.kwh)


def _same_date(wanted: Integers, first: int, last: int) -> Integers:
    """For each time, the one between `first` and `last` with its month, day and hour, in the nearest year."""
    days, place = np.unique(wanted // DAY, return_inverse=True)
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    day = days - months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) + 1
    years = np.array([first, last - 1]).astype("datetime64[s]").astype("datetime64[Y]").astype(np.int64)
    found = np.full(len(wanted), first - DAY)
    distance = np.full(len(wanted), np.inf)
    for year in range(years[0], years[1] + 1):
        then = civil_days(np.full(len(days), 1970 + year), months % 12 + 1, day)
        # 29 February takes the day before, in a year that has none.
        then = np.where(
            then == ABSENT, civil_days(np.full(len(days), 1970 + year), months % 12 + 1, day - 1), then
        )
        moment = then[place] * DAY + wanted % DAY
        better = (moment >= first) & (moment < last) & (np.abs(moment - wanted) < distance)
        found, distance = np.where(better, moment, found), np.where(better, np.abs(moment - wanted), distance)
    return found

"""All the recordings side by side on the site's clock, and the clean series that they make."""

from dataclasses import dataclass, replace

import numpy as np

from deap_ess.arrays import Integers
from deap_ess.errors import InputError
from deap_ess.meters.cells.timestamps import DAY, HOUR
from deap_ess.meters.diagnostics import caution, note
from deap_ess.meters.joining.balance import load_and_pv
from deap_ess.meters.joining.checks import check_site
from deap_ess.meters.joining.gaps import fill_short, whole_days, zero_idle_direction, zero_nights
from deap_ess.meters.joining.grid import common_grid
from deap_ess.meters.joining.records import Meter, join_pieces
from deap_ess.meters.joining.site_clock import site_clock
from deap_ess.meters.options import Options
from deap_ess.meters.quantities.recording import Recording
from deap_ess.meters.series import MeterSeries
from deap_ess.meters.timing.changes import usual_clocks
from deap_ess.meters.timing.clock import Clock, time_text


@dataclass(frozen=True, eq=False)
class Alignment:
    """The meters over the steps that all of them span. `steps` counts those that were read."""

    recordings: list[Recording]
    meters: list[Meter]
    clock: Clock
    edges: Integers
    steps: int
    options: Options

    @property
    def kwh(self) -> dict[str, float]:
        return {q: sum(other.kwh.get(q, 0.0) for other in self.meters) for m in self.meters for q in m.kwh}

    def as_read(self) -> MeterSeries:
        """What files that make no series hold, with NaN in the gaps."""
        wall = self.clock.wall(self.edges[:-1])
        load, pv = np.zeros((2, len(wall)))
        for meter in self.meters:
            load += meter.kw.get("load", meter.kw.get("import", 0))
            pv += meter.kw.get("pv", meter.kw.get("export", 0))
        return MeterSeries(wall.astype("datetime64[s]"), load, pv, np.diff(self.edges[:2])[0] / 60)

    def series(self) -> MeterSeries:
        """Fill the gaps, strike the balance, and check the result."""
        wall, step = self.clock.wall(self.edges[:-1]), int(self.edges[1] - self.edges[0])
        meters = [replace(meter, kw={q: kw.copy() for q, kw in meter.kw.items()}) for meter in self.meters]
        most_steps = self.options.max_gap_minutes * 60 // step
        zero_idle_direction([meter.kw for meter in meters], most_steps)
        filled = np.any([fill_short(kw, most_steps) for meter in meters for kw in meter.kw.values()], axis=0)
        load, pv = load_and_pv(meters)
        check_site(load, pv, meters, wall + step // 2)
        # Only load minus PV reaches the grid, so what is below zero in one moves to the other.
        load, pv = np.maximum(load, 0) - np.minimum(pv, 0), np.maximum(pv, 0) - np.minimum(load, 0)
        kept = whole_days(np.isnan(load + pv), filled, wall, self.options.max_gap_minutes)
        starts = wall[kept].astype("datetime64[s]")
        return MeterSeries(starts, load[kept], pv[kept], step / 60, zone=self.clock)


def align(recordings: list[Recording], options: Options) -> Alignment:
    clock = site_clock(recordings, options.timezone)
    edges, pieces = common_grid(recordings, clock)
    wall, step = clock.wall(edges[:-1]), int(edges[1] - edges[0])
    meters = join_pieces(pieces, wall, step, options.combine)
    read = np.any([np.isfinite(kw) for meter in meters for kw in meter.kw.values()], axis=0)
    for meter in meters:
        _add_nights(meter, wall, step)
    first, end = _shared_span(meters, wall, step)
    for meter in meters:
        meter.kw = {quantity: kw[first:end] for quantity, kw in meter.kw.items()}
    _note_clock(recordings, clock, wall)
    steps = recordings[0].steps if len(recordings) == 1 else int(read[first:end].sum())
    return Alignment(recordings, meters, clock, edges[first : end + 1], steps, options)


def _add_nights(meter: Meter, wall: Integers, step: int) -> None:
    if meter.kw.keys() <= {"pv", "export"}:
        # Such a record starts at dawn and stops at dusk, but speaks for the whole of both days.
        days = wall // DAY
        meter.first, meter.end = np.searchsorted(days, [days[meter.first], days[meter.end - 1] + 1]).tolist()
    span = slice(meter.first, meter.end)
    for quantity in sorted(meter.kw.keys() & {"pv", "export"}):
        if count := zero_nights(meter.kw[quantity][span], wall[span], step):
            note(f"{meter.name}: Steps at night with no {quantity} value are taken as zero: {count:,}")


def _shared_span(meters: list[Meter], wall: Integers, step: int) -> tuple[int, int]:
    latest, earliest = max(meters, key=lambda meter: meter.first), min(meters, key=lambda meter: meter.end)
    first, end = latest.first, earliest.end
    since, until = time_text(wall[first]), time_text(wall[end - 1] + step)
    if first >= end:
        raise InputError(
            f"{earliest.name} ends at {until}, and {latest.name} starts at {since}. "
            "Give files that cover the same time, or a whole year of PV."
        )
    if (lost := max(meter.end - meter.first for meter in meters) - (end - first)) * step > 2 * HOUR:
        matters = lost > 0.1 * (end - first) and (end - first) * step < 360 * DAY
        (caution if matters else note)(f"Only the time that all files cover is used: {since} to {until}")
    return first, end


def _note_clock(recordings: list[Recording], clock: Clock, wall: Integers) -> None:
    kinds = {recording.typical for recording in recordings}
    if kinds <= {"day", "year"}:
        what = "year, so they are set in" if "year" in kinds else "date, so they are set on 1 January"
        note(f"The timestamps have no {what} {time_text(wall[0])[:4]}", "--year")
    elif not clock.known and not len(clock.changes):
        changes = usual_clocks(int(wall[0]), int(wall[-1]))[0].changes
        if ((changes > wall[0]) & (changes < wall[-1])).any():
            note(
                "The timestamps show no clock change, so tariff hours follow them all year. "
                "If the site has summer time, give --timezone"
            )

"""All the recordings side by side on the site's clock, and the clean series that they make."""

from dataclasses import dataclass

import numpy as np

from deap_ess.arrays import Integers
from deap_ess.errors import InputError
from deap_ess.meters.cells.stamps import DAY, HOUR
from deap_ess.meters.joining.balance import load_and_pv
from deap_ess.meters.joining.gaps import fill_short, whole_days, zero_nights
from deap_ess.meters.joining.grid import common_grid
from deap_ess.meters.joining.meters import Meter, join_pieces
from deap_ess.meters.joining.site_clock import site_clock
from deap_ess.meters.options import SiteOptions
from deap_ess.meters.quantities.recording import Recording
from deap_ess.meters.series import MeterSeries
from deap_ess.meters.timing.changes import usual_clocks
from deap_ess.meters.timing.clock import Clock, stamp_text


@dataclass(frozen=True, eq=False)
class Survey:
    """The meters over the steps that all of them span.

    `kwh` and `steps` are as read, before any gap is filled.
    """

    recordings: list[Recording]
    meters: list[Meter]
    clock: Clock
    edges: Integers
    steps: int
    kwh: dict[str, float]
    options: SiteOptions
    notes: list[str]

    @property
    def step(self) -> int:
        return int(self.edges[1] - self.edges[0])

    def series(self, notes: list[str]) -> MeterSeries:
        """Fill the gaps and strike the balance, adding to `notes`."""
        wall = self.clock.wall(self.edges[:-1])
        meters = [
            Meter(m.names, m.first, m.end, {q: kw.copy() for q, kw in m.kw.items()}) for m in self.meters
        ]
        most_steps = self.options.max_gap_minutes * 60 // self.step
        filled = np.any([fill_short(kw, most_steps) for meter in meters for kw in meter.kw.values()], axis=0)
        load_kw, pv_kw = load_and_pv(meters, wall + self.step // 2, self.options.combine, notes)
        kept = whole_days(np.isnan(load_kw + pv_kw), filled, wall, self.options.max_gap_minutes, notes)
        clock = wall[kept].astype("datetime64[s]")
        return MeterSeries(clock, load_kw[kept], pv_kw[kept], self.step / 60, tuple(notes), self.clock)


def survey(recordings: list[Recording], options: SiteOptions, notes: list[str]) -> Survey:
    clock = site_clock(recordings, options.timezone, notes)
    edges, pieces = common_grid(recordings, clock, notes)
    wall, step = clock.wall(edges[:-1]), int(edges[1] - edges[0])
    meters, twice_kwh = join_pieces(pieces, wall, step, options.combine, notes)
    kwh = {q: sum(r.kwh.get(q, 0.0) for r in recordings) - twice for q, twice in twice_kwh.items()}
    read = np.any([np.isfinite(kw) for meter in meters for kw in meter.kw.values()], axis=0)
    for meter in meters:
        _add_nights(meter, wall, step, notes)
    first, end = _shared_span(meters, wall, step, notes)
    for meter in meters:
        meter.kw = {quantity: kw[first:end] for quantity, kw in meter.kw.items()}
    _note_clock(recordings, clock, wall, notes)
    steps = recordings[0].steps if len(recordings) == 1 else int(read[first:end].sum())
    return Survey(recordings, meters, clock, edges[first : end + 1], steps, kwh, options, notes)


def _add_nights(meter: Meter, wall: Integers, step: int, notes: list[str]) -> None:
    if meter.kw.keys() <= {"pv", "export"}:
        # Such a record starts at dawn and stops at dusk, but speaks for the whole of both days.
        days = wall // DAY
        first, end = np.searchsorted(days, [days[meter.first], days[meter.end - 1] + 1])
        meter.first, meter.end = int(first), int(end)
    span = slice(meter.first, meter.end)
    for quantity in sorted(meter.kw.keys() & {"pv", "export"}):
        if count := zero_nights(meter.kw[quantity][span], wall[span], step):
            notes.append(
                f"{meter.name}: Steps at night with no {quantity} value are taken as zero: {count:,}."
            )


def _shared_span(meters: list[Meter], wall: Integers, step: int, notes: list[str]) -> tuple[int, int]:
    latest, earliest = max(meters, key=lambda meter: meter.first), min(meters, key=lambda meter: meter.end)
    first, end = latest.first, earliest.end
    if first >= end:
        raise InputError(
            f"{earliest.name} ends at {stamp_text(wall[end - 1] + step)}, and {latest.name} starts at "
            f"{stamp_text(wall[first])}. Give files that cover the same time, or a whole year of PV."
        )
    if any((meter.end - meter.first - (end - first)) * step > 2 * HOUR for meter in meters):
        notes.append(
            f"Only the time that all files cover is used: {stamp_text(wall[first])} to "
            f"{stamp_text(wall[end - 1] + step)}."
        )
    return first, end


def _note_clock(recordings: list[Recording], clock: Clock, wall: Integers, notes: list[str]) -> None:
    if all(recording.typical in ("day", "year") for recording in recordings):
        what = (
            "year, so they are set in"
            if any(r.typical == "year" for r in recordings)
            else "date, so they are set on 1 January"
        )
        notes.append(f"The stamps have no {what} {stamp_text(wall[0])[:4]} (--year).")
    elif not clock.known and not len(clock.changes):
        changes = usual_clocks(int(wall[0]), int(wall[-1]))[0].changes
        if ((changes > wall[0]) & (changes < wall[-1])).any():
            notes.append(
                "The stamps show no clock change, so tariff hours follow them all year. "
                "If the site has summer time, give --timezone."
            )

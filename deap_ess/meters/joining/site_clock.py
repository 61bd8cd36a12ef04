"""The site's clock, and each recording's steps as instants of that clock."""

from dataclasses import replace

import numpy as np

from deap_ess.arrays import Flags, Integers
from deap_ess.errors import InputError
from deap_ess.meters.cells.stamps import HOUR
from deap_ess.meters.quantities.daylight import looks_solar, peak_hour
from deap_ess.meters.quantities.recording import Recording
from deap_ess.meters.timing.clock import Clock, clock_of, offset_name


def site_clock(recordings: list[Recording], zone: str | None, notes: list[str]) -> Clock:
    """The given zone, or else the most telling of the recordings' own clocks."""
    if zone:
        return clock_of(
            zone, min(int(r.edges[0]) for r in recordings), max(int(r.edges[-1]) for r in recordings)
        )
    lead = min(
        recordings,
        key=lambda r: (r.clock.is_utc, not len(r.clock.changes), not r.clock.known, r.kw.keys() == {"pv"}),
    )
    clock = _with_all_changes(lead.clock, recordings)
    if clock.is_utc:
        notes.append(
            "The stamps are in UTC, so tariff hours and days follow UTC. Give --timezone for local time."
        )
    absolute = [recording for recording in recordings if recording.clock.known]
    if clock.known or not absolute:
        return clock
    standard, why = _standard_offset(clock, absolute)
    notes.append(
        f"To match {absolute[0].name}, the site's winter time is taken as {offset_name(standard)}, {why}. "
        "If that is wrong, the files are an hour or more apart: give --timezone."
    )
    shift = standard - clock.standard
    return Clock(clock.name, clock.changes - shift, clock.offsets + shift)


def _with_all_changes(clock: Clock, recordings: list[Recording]) -> Clock:
    """A clock that was found in one month's file has to hold over the other months too."""
    first, last = min(int(r.edges[0]) for r in recordings), max(int(r.edges[-1]) for r in recordings)
    if "/" in clock.name:
        return replace(clock_of(clock.name, first, last), known=clock.known)
    stated = sorted(
        (r for r in recordings if r.clock.known and not r.clock.is_utc and not r.typical),
        key=lambda r: r.edges[0],
    )
    if not clock.known or len(stated) < 2:
        return clock
    changes, offsets, reached = [], [int(stated[0].clock.offsets[0])], first
    for recording in stated:
        points = np.append(
            max(reached, recording.edges[0]), recording.clock.changes[recording.clock.changes > reached]
        )
        for point, offset in zip(points, recording.clock.wall(points) - points, strict=True):
            if offset != offsets[-1] and point < recording.edges[-1]:
                changes.append(int(point))
                offsets.append(int(offset))
        reached = max(reached, int(recording.edges[-1]))
    return Clock(
        " and ".join(map(offset_name, sorted(set(offsets)))), np.array(changes, np.int64), np.array(offsets)
    )


def _standard_offset(clock: Clock, absolute: list[Recording]) -> tuple[int, str]:
    for recording in absolute:
        if not recording.clock.is_utc:
            return recording.clock.standard, "as in its stamps"
    # The European Union changes its clocks at one instant, so the hour of the change gives the zone.
    if clock.name.startswith("Europe/"):
        return clock.standard, "from the hour at which its clocks change"
    for recording in absolute:
        middles = recording.edges[:-1] + recording.step // 2
        if "pv" in recording.kw and looks_solar(middles, recording.kw["pv"]):
            return round(
                12.2 - peak_hour(middles, recording.kw["pv"])
            ) * HOUR, "which puts the PV's peak at noon"
    raise InputError(
        f"{absolute[0].name} is in UTC, and another file's stamps have no offset, so they cannot be matched. "
        "Give the site's --timezone."
    )


def on_site_clock(own: Clock, starts: Integers, filled: Flags, site: Clock) -> tuple[Integers, bool]:
    """The instants of `starts`, which are on their `own` clock, and whether that keeps winter time."""
    if own.known:
        return starts, False
    if len(own.changes):
        return starts + own.standard - site.standard, False
    at_change = site.skipped(starts) | site.repeated(starts)
    if (at_change & filled).any():
        return starts - site.standard, True
    return site.instants(starts), False

"""The site's clock, and each recording's steps as instants of that clock."""

from dataclasses import replace

import numpy as np

from deap_ess.arrays import Flags, Integers
from deap_ess.errors import InputError
from deap_ess.meters.cells.timestamps import HOUR
from deap_ess.meters.diagnostics import caution, note
from deap_ess.meters.quantities.daylight import looks_solar, peak_hour
from deap_ess.meters.quantities.recording import Recording
from deap_ess.meters.timing.clock import Clock, clock_of, offset_name
from deap_ess.meters.timing.timeline import clock_of_offsets

NOT_LOCAL = "so tariff hours and days follow that, and not the local time"
WINTER_TIME = (
    "The timestamps run straight through a clock change, so they are taken as winter time all year, and "
    "moved an hour on in summer"
)


def site_clock(recordings: list[Recording], zone: str | None) -> Clock:
    """The given zone, or else the most telling of the recordings' own clocks."""
    extent = min(int(r.edges[0]) for r in recordings), max(int(r.edges[-1]) for r in recordings)
    if zone:
        return clock_of(zone, *extent)
    by_clock = sorted(recordings, key=lambda r: r.kw.keys() == {"pv"})
    lead = min(by_clock, key=lambda r: (r.clock.is_utc, not len(r.clock.changes), not r.clock.known))
    # A clock that was found in one month's file has to hold over the other months too.
    clock = lead.clock
    months = [r for r in (lead, *recordings) if r.clock.known and not r.clock.is_utc and not r.typical]
    if "/" in clock.name:
        clock = replace(clock_of(clock.name, *extent), known=clock.known)
    elif lead in months and len(months) > 2:
        starts = np.concatenate([r.edges[:-1] for r in months])
        offsets = np.concatenate([r.clock.wall(r.edges[:-1]) for r in months]) - starts
        # Where files overlap, the offset at an hour is that of the first of them.
        firsts = np.unique(starts // HOUR, return_index=True)[1]
        clock = clock_of_offsets(starts[firsts], offsets[firsts], None)
    if not clock.local:
        note(f"The timestamps are in {clock.name}, {NOT_LOCAL}. Give the site's --timezone")
    stated = min((r for r in recordings if r.clock.known), key=lambda r: r.clock.is_utc, default=None)
    if clock.known or stated is None:
        return clock
    tied, tell = tie(clock, stated.clock, stated.edges), note
    middles = stated.edges[:-1] + stated.step // 2
    if not tied and stated.clock.is_utc and "pv" in stated.kw and looks_solar(middles, stated.kw["pv"]):
        tied, tell = _at_standard(clock, round(12.2 - peak_hour(middles, stated.kw["pv"])) * HOUR), caution
    if not tied:
        raise InputError(
            f"{stated.name} is in {stated.clock.name}, and another file's timestamps have no offset, so they "
            "cannot be matched. Give the site's time zone, as in --timezone Europe/Zurich."
        )
    text = f"To match {stated.name}, the site's winter time is taken as {offset_name(tied.standard)}"
    tell(f"{text}. If that is wrong, the files are an hour or more apart", "--timezone")
    return tied


def tie(floating: Clock, stated: Clock, instants: Integers) -> Clock | None:
    """A clock of unknown offset, tied to UTC by a `stated` one of the same place, or None if that cannot be.

    An offset that is seen in summer alone may be summer time, or winter time all year.
    """
    # Europe changes its clocks at one instant, so the hour of the change gives the zone. America does not.
    names_zone = len(floating.changes) and floating.name != "America/New_York"
    if stated.is_utc and not stated.local:
        return replace(floating, known=True) if floating.name.startswith("Europe/") else None
    if names_zone and not len(stated.changes) and stated.standard in floating.offsets:
        return replace(floating, known=True)
    in_winter = (floating.wall(instants) - instants == floating.standard).any()
    return _at_standard(floating, stated.standard) if len(stated.changes) or in_winter else None


def _at_standard(clock: Clock, standard: int) -> Clock:
    shift = standard - clock.standard
    return Clock(clock.name, clock.changes - shift, clock.offsets + shift)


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

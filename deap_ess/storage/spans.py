"""Calendar days, months and years on a wall clock, and how much of each a series covers."""

from typing import Literal

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers, Timestamps

Span = Literal["day", "month", "year"]
_UNITS = {"day": "D", "month": "M", "year": "Y"}


def span_starts(clock: Timestamps, span: Span) -> Timestamps:
    """The calendar day, month or year of each step."""
    return clock.astype(f"datetime64[{_UNITS[span]}]")


def span_edges(clock: Timestamps, span: Span) -> Integers:
    """Span `i` holds the steps from `edges[i]` up to `edges[i + 1]`."""
    starts = span_starts(clock, span)
    changes = np.flatnonzero(starts[1:] != starts[:-1]) + 1
    return np.concatenate(([0], changes, [len(clock)])).astype(np.int64)


def span_index(edges: Integers) -> Integers:
    """The span of each step."""
    return np.repeat(np.arange(len(edges) - 1), np.diff(edges))


def span_shares(clock: Timestamps, step_hours: float, span: Span) -> Floats:
    """How much of each span the steps cover, which is the share of its charges that they pay."""
    edges = span_edges(clock, span)
    starts = span_starts(clock[edges[:-1]], span)
    ends = starts + np.timedelta64(1, _UNITS[span])  # type: ignore[call-overload]
    hours = (ends.astype("datetime64[h]") - starts.astype("datetime64[h]")).astype(float)
    covered = np.diff(edges) * step_hours
    whole = np.abs(covered - hours) <= 1  # A clock change leaves a whole span an hour short or long.
    if span == "day":
        whole &= clock[edges[1:] - 1] - clock[edges[:-1]] >= np.timedelta64(
            round(1439 - 60 * step_hours), "m"
        )
    return np.where(whole, 1.0, covered / hours)


def opens_interval(clock: Timestamps, minutes: float) -> Flags:
    """Which steps are the first to start in a clock-aligned interval. A repeated hour counts twice."""
    seconds = clock.astype("datetime64[s]").astype(np.int64)
    return np.append(True, (np.diff(seconds // round(60 * minutes)) != 0) | (np.diff(seconds) <= 0))

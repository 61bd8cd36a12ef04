"""One demand charge on a site's steps: its windows, the peaks that it measures, and their cost."""

from functools import cached_property

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.storage.charges import USUAL_WINDOW_MINUTES, DemandCharge
from deap_ess.storage.periods import Calendar
from deap_ess.storage.spans import opens_interval, span_edges, span_index, span_shares


class DemandMeter:
    """Measures and prices the peaks of one demand charge.

    Each step starts in a `window`, and has a `weight` in its mean and a `spill` into the next one's. It
    `closes` the window if it is the last to start in it, and `counts` if a peak there is billed. `day_span`
    is the span of each calendar day, and `span_shares` the share of the price that each span pays.
    """

    def __init__(self, charge: DemandCharge, calendar: Calendar) -> None:
        self.charge, clock = charge, calendar.clock
        self.window, self.weight, self.spill = _windows(
            calendar, charge.window_minutes or USUAL_WINDOW_MINUTES
        )
        self.closes: Flags = np.diff(self.window, append=-1) != 0
        self.counts: Flags = (np.bincount(self.window, calendar.shares(charge.times)) > 0)[self.window]
        day_edges, self._edges = span_edges(clock, "day"), span_edges(clock, charge.span)
        self.window_day: Integers = span_index(day_edges)[self.closes]
        self.day_span: Integers = span_index(self._edges)[day_edges[:-1]]
        self.span_shares = span_shares(clock, calendar.step_minutes / 60, charge.span)
        self.months = clock[self._edges[:-1]].astype("datetime64[M]").astype(np.int64)
        # Every other week of a year must count as a year too.
        self.wraps = bool(clock[-1] - clock[0] >= np.timedelta64(350, "D"))
        self._starts_midway = bool(self.span_shares[0] < 1)
        if charge.ratchet:
            self.span_shares *= charge.times.table[self.months % 12].any(axis=(1, 2))

    @property
    def bills(self) -> bool:
        """Whether any peak can cost anything."""
        return bool(self.counts.any()) and any(price > 0 for _, price in self.charge.steps)

    @cached_property
    def span_peaks(self) -> Integers:
        """How many daily peaks each span averages: fewer than stated if it has fewer days that count."""
        days = np.unique(self.window_day[self.counts[self.closes]])
        counted = np.bincount(self.day_span[days], minlength=len(self.span_shares))
        return np.clip(counted, 1, self.charge.peaks)

    @cached_property
    def looks_back(self) -> Flags:
        """Whether the ratchet of one span (row) looks at the measured peak of another (column).

        A year of data stands for every year, so a month before it counts as the same month a year later.
        """
        ago = self.months[:, None] - self.months
        # The data lacks the start of its first month, so that month a year later stands in for it too.
        stands_in = self.wraps & (self.months - self.months[0] < 12 + self._starts_midway)
        ago = np.where(stands_in & (ago < 0), ago + 12, ago)
        return (
            (ago >= 1)
            & (ago <= self.charge.lookback)
            & np.isin(self.months % 12, self.charge.lookback_months)
        )

    @cached_property
    def step_shares(self) -> Floats:
        """Each step's share of its span."""
        lengths = np.diff(self._edges)
        return np.repeat(1 / lengths, lengths)

    def window_means(self, grid_kw: Floats) -> Floats:
        """The mean import of each window."""
        imported = np.maximum(grid_kw, 0.0)
        means = np.bincount(self.window, self.weight * imported).astype(float)
        means[1:] += (self.spill * imported)[self.closes][:-1]
        return means

    def daily_peaks(self, grid_kw: Floats) -> Floats:
        """Each calendar day's highest mean import in a window that counts, or 0."""
        peaks = np.zeros(len(self.day_span))
        np.maximum.at(peaks, self.window_day, self.window_means(grid_kw) * self.counts[self.closes])
        return peaks

    def billed_kw(self, daily_peaks: Floats) -> Floats:
        """The kW of each span, from `daily_peaks` along the last axis, after the ratchet."""
        firsts = np.flatnonzero(np.diff(self.day_span, prepend=-1))
        if self.charge.peaks == 1:
            measured = np.maximum.reduceat(daily_peaks, firsts, axis=-1)
        else:
            spans = zip(np.split(daily_peaks, firsts[1:], axis=-1), self.span_peaks, strict=True)
            measured = np.stack([np.sort(days)[..., -count:].mean(axis=-1) for days, count in spans], axis=-1)
        if not self.charge.ratchet:
            return measured
        earlier = (measured[..., None, :] * self.looks_back).max(axis=-1)
        billed: Floats = np.maximum(measured, self.charge.ratchet * earlier)
        return billed

    def cost(self, daily_peaks: Floats) -> Floats:
        """What each span pays, from `daily_peaks` along the last axis."""
        billed = self.billed_kw(daily_peaks)
        whole = sum(price * np.maximum(billed - above_kw, 0.0) for above_kw, price in self.charge.steps)
        return self.span_shares * whole

    def step_kw(self, grid_kw: Floats) -> Floats:
        """The kW billed for the span of each step."""
        return np.repeat(self.billed_kw(self.daily_peaks(grid_kw)), np.diff(self._edges))

    def step_costs(self, grid_kw: Floats) -> Floats:
        """The charge, with each span's spread evenly over its steps."""
        return np.repeat(self.cost(self.daily_peaks(grid_kw)), np.diff(self._edges)) * self.step_shares


def _windows(calendar: Calendar, minutes: float) -> tuple[Integers, Floats, Floats]:
    """Each step's window, and its weights there and in the next. A part window averages what it has."""
    steps, step, length = len(calendar.clock), round(60 * calendar.step_minutes), round(60 * minutes)
    if length <= step:
        return np.arange(steps), np.ones(steps), np.zeros(steps)
    seconds = calendar.clock.astype("datetime64[s]").astype(np.int64)
    window = np.cumsum(opens_interval(calendar.clock, minutes)) - 1
    inside = np.minimum(length - seconds % length, step)
    beyond = np.where(np.diff(seconds, append=seconds[-1]) == step, step - inside, 0)
    totals = np.bincount(window, inside, window[-1] + 2) + np.bincount(window + 1, beyond)
    return window, inside / totals[window], beyond / np.maximum(totals[window + 1], 1)

"""What two series of one quantity are to each other. Columns and files are judged alike before any sum."""

from typing import Literal

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.meters.cells.timestamps import DAY, HOUR

Relation = Literal["apart", "same", "alike", "share", "distinct"]
# A wrong end of the step, summer time or another zone moves a copy by one of these.
_SHIFTS = (900, 1800, 2700, *range(HOUR, 13 * HOUR, HOUR))


def relation(first: Floats, second: Floats, wall: Integers, step: int) -> Relation:
    """Over the steps that both have, and hour by hour, so that their own steps may differ.

    They are "apart" with no step in common, and the "same" but for rounding. "alike" is a copy that was
    revised or shifted. "share" says that the larger has the smaller in it, with more or with noise.
    """
    both = np.isfinite(first) & np.isfinite(second)
    if not both.any():
        return "apart"
    span = slice(both.argmax(), len(both) - both[::-1].argmax())
    pair = (np.where(both, np.abs(kw), np.nan)[span] for kw in (first, second))
    small, large = sorted(pair, key=lambda kw: float(np.nansum(kw)))
    hours = (np.arange(len(small)) * step + wall[span][0] % HOUR) // HOUR
    low, high = _hourly(small, hours), _hourly(large, hours)
    if np.allclose(low, high, 0.005, 0.01 * np.nanmean(high), equal_nan=True):
        return "same"
    if not np.nansum(low):
        return "distinct"
    touch = _equal_moves(low, high) > max(3, 0.15 * np.sum(low > 0) + 2 * _equal_moves(low[2:], high[:-2]))
    slope, correlation = _response(small, large, DAY // step)
    # Meters that are scaled copies of each other, as PV under one sky is, leave no room for anything else.
    if is_within(small, large) and (touch or (0.75 < slope < 1.25 and correlation < 0.99)):
        return "share"
    if touch or mismatch(low, high) < 0.03:
        return "alike"
    if np.nansum(low) < 0.9 * np.nansum(high):
        return "distinct"
    month = slice(31 * DAY // step)
    fixed = _hourly(large[month], hours[month])
    for steps in {sign * (shift // step) for shift in (step, *_SHIFTS) for sign in (1, -1)}:
        if mismatch(_hourly(_moved(small[month], steps), hours[month]), fixed) < 0.03:
            return "alike"
    is_noisy_copy = np.nansum(low) > 0.95 * np.nansum(high) and _response(low, high, 24)[1] > 0.7
    return "share" if is_noisy_copy else "distinct"


def mismatch(first: Floats, second: Floats) -> float:
    """Their mean difference, as a share of the second's size. Infinite if there is nothing to compare."""
    both = np.isfinite(first - second)
    size = np.abs(second[both]).sum()
    return float(np.abs(first - second)[both].sum() / size) if size else np.inf


def is_within(share: Floats, whole: Floats) -> bool:
    size = np.nan_to_num(np.abs(whole))
    return bool(np.mean(np.nan_to_num(np.abs(share)) <= size + 0.02 * size.max()) > 0.98)


def _hourly(kw: Floats, hours: Integers) -> Floats:
    """The mean of each hour, or NaN for one with fewer values than the fullest."""
    known = np.isfinite(kw)
    counts = np.bincount(hours, known)
    full = np.where(counts == max(counts.max(), 1), counts, np.nan)
    return np.bincount(hours, np.where(known, kw, 0)) / full


def _moved(kw: Floats, steps: int) -> Floats:
    padded = np.pad(kw, abs(steps), constant_values=np.nan)
    return padded[abs(steps) + steps :][: len(kw)]


def _equal_moves(first: Floats, second: Floats) -> int:
    """Hours in which both change to one value. Two idle meters, or two steady ones, are equal by chance."""
    return int(np.sum(np.isclose(first, second, 0.002, 0)[1:] & (np.diff(first) != 0) & (first[1:] > 0)))


def _response(small: Floats, large: Floats, steps_a_day: int) -> tuple[float, float]:
    """How the smaller one's ups and downs come back in the larger: slope and correlation, or else zeros.

    A submeter's come back one for one. Neighbours share a routine, so the day before is taken off first.
    """
    own, whole = (np.diff(kw[steps_a_day:] - kw[:-steps_a_day]) for kw in (small, large))
    own, whole = own[np.isfinite(own + whole)], whole[np.isfinite(own + whole)]
    if not own.any() or not whole.any():
        return 0.0, 0.0
    correlation = float(own @ whole / np.sqrt((own @ own) * (whole @ whole)))
    is_sure = correlation > 5 / np.sqrt(len(own))
    return (float(own @ whole / (own @ own)), correlation) if is_sure else (0.0, 0.0)

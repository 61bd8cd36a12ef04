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
    revised, shifted or measured another way, and "share" says that the larger includes the smaller.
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
    if is_within(small, large) and (touch or _shows_in(small, large, DAY // step)):
        return "share"
    month = slice(31 * DAY // step)
    shifts = {
        sign * steps for shift in (0, step, *_SHIFTS) for sign in (1, -1) if (steps := shift // step) >= 0
    }
    if touch or mismatch(low, high) < 0.03:
        return "alike"
    # A copy has the same energy, wherever it was moved to.
    if np.nansum(low) > 0.85 * np.nansum(high):
        for one, other in ((small[month], large[month]), (large[month], small[month])):
            fixed = _hourly(other, hours[month])
            if any(mismatch(_hourly(_moved(one, by), hours[month]), fixed) < 0.03 for by in shifts):
                return "alike"
    return "distinct"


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
    return np.bincount(hours, np.where(known, kw, 0)) / np.where(
        counts == max(counts.max(), 1), counts, np.nan
    )


def _moved(kw: Floats, steps: int) -> Floats:
    padded = np.pad(kw, abs(steps), constant_values=np.nan)
    return padded[abs(steps) + steps :][: len(kw)]


def _equal_moves(first: Floats, second: Floats) -> int:
    """Hours in which both change to one value. Two idle meters, or two steady ones, are equal by chance."""
    return int(np.sum(np.isclose(first, second, 0.002, 0)[1:] & (np.diff(first) != 0) & (first[1:] > 0)))


def _shows_in(small: Floats, large: Floats, steps_a_day: int) -> bool:
    """Whether the smaller one's ups and downs come back one for one in the larger, as a submeter's do.

    Neighbours share their daily routine, so what counts is the change from the day before.
    """
    own, whole = (np.diff(kw[steps_a_day:] - kw[:-steps_a_day]) for kw in (small, large))
    own, whole = own[np.isfinite(own)], whole[np.isfinite(own)]
    if not own.any() or not whole.any():
        return False
    correlation = own @ whole / np.sqrt((own @ own) * (whole @ whole))
    # PV systems under one sky move together too, but then so closely that little else is left.
    return bool(0.75 < own @ whole / (own @ own) < 1.25 and 5 / np.sqrt(len(own)) < correlation < 0.99)

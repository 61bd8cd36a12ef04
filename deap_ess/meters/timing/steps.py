"""The length of a step, timestamps that are a little off it, and moving values between grids of steps."""

from typing import Any

import numpy as np
import pandas as pd

from deap_ess.arrays import Flags, Floats, Integers

STEP_SECONDS = tuple(60 * minutes for minutes in (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60))
# This many equal spacings in a row are a step of their own, not a run of gaps.
_RUN = 22


def usual_spacing(wall: Integers) -> int:
    """The spacing that most timestamps have, in seconds, or 0 if there is only one timestamp."""
    spacings = np.diff(np.sort(wall))
    spacings = spacings[spacings > 0]
    if not len(spacings):
        return 0
    middle = int(np.sort(spacings)[(len(spacings) - 1) // 2])
    nearest = min(STEP_SECONDS, key=lambda step: abs(step - middle))
    return nearest if abs(nearest - middle) <= 0.1 * nearest else middle


def lateness(wall: Integers, step: int) -> int:
    """How far past a whole step most timestamps fall. A little before one is negative."""
    angles = wall[:: max(1, len(wall) // 9973)] % step * (2 * np.pi / step)
    late = round(float(np.angle(np.exp(1j * angles).sum())) * step / (2 * np.pi))
    late += int(np.median((wall[:9973] - late + step // 2) % step - step // 2))
    return (late + step // 5) % step - step // 5


def durations(instants: Integers, step: int, marks: str) -> Integers:
    """How long each value lasts: `step`, except in stretches where the meter ran at another one."""
    spacings = np.diff(instants)
    lengths = np.full(len(instants), step)
    if (spacings == step).all():
        return lengths
    starts = np.flatnonzero(np.diff(spacings, prepend=-1))
    runs = np.diff(starts, append=len(spacings))
    steady = np.repeat((runs >= _RUN) & np.isin(spacings[starts], STEP_SECONDS), runs)
    own = np.where(steady, spacings, np.minimum(spacings, step))
    # The value at the open end of a stretch has no neighbour to measure it by, and keeps the stretch's step.
    ahead = own if marks == "start" else own[::-1]
    gaps, kept = (spacings, steady) if marks == "start" else (spacings[::-1], steady[::-1])
    follows = np.concatenate(([False], kept[:-1])) & ~kept
    ahead = np.where(follows, np.minimum(gaps, np.roll(ahead, 1)), ahead)
    lengths = np.append(ahead, ahead[-1] if kept[-1] else step)
    return lengths if marks == "start" else lengths[::-1]


def spread(starts: Integers, ends: Integers, values: Floats, edges: Integers) -> Floats:
    """The mean, between each two `edges`, of values that hold from `starts` to `ends`.

    The edges are evenly spaced. A step that is less than half covered is NaN.
    """
    known = np.isfinite(values)
    starts, ends, values = starts[known], ends[known], values[known]
    step = edges[1] - edges[0]
    means = np.full(len(edges) - 1, np.nan)
    if ((ends - starts == step) & ((starts - edges[0]) % step == 0)).all():
        places = (starts - edges[0]) // step
        inside = (places >= 0) & (places < len(means))
        means[places[inside]] = values[inside]
        return means
    knots = np.column_stack((starts, ends)).ravel()

    def per_step(amounts: Floats) -> Floats:
        totals = np.repeat(np.concatenate(([0.0], np.cumsum(amounts))), 2)[1:-1]
        return np.asarray(np.diff(np.interp(edges, knots, totals)), np.float64)

    seconds = (ends - starts).astype(float)
    covered = per_step(seconds)
    np.divide(per_step(values * seconds), covered, out=means, where=covered >= step / 2)
    return means


def repeated(keys: np.ndarray, keep: Any = "first") -> Flags:
    """The rows whose key another has too, but for the "first" or the "last" of them."""
    return np.asarray(pd.Index(keys).duplicated(keep), bool)


def runs_of(flags: np.ndarray) -> tuple[Integers, Integers]:
    """Where each run of true flags starts, and where it has ended."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[0::2], edges[1::2]

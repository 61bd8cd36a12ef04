"""Figures of one front that need no reference: its compromise and its spacing."""

import numpy as np

from deap_ess.arrays import Floats


def compromise(objectives: Floats) -> int:
    """Eq. 13 and 14: the row with the largest sum of memberships, each 1 at the best and 0 at the worst.

    >>> compromise(np.array([[0.0, 10.0], [1.0, 2.0], [4.0, 0.0]]))
    1
    """
    return int(np.argmin(_scaled(objectives).sum(axis=1)))


def spacing(objectives: Floats, *, normalized: bool = False) -> float:
    """Eq. 23: how unevenly the distinct points follow each other. NaN under three of them.

    >>> spacing(np.array([[0.0, 4.0], [0.0, 3.0], [0.0, 0.0]]))
    0.5
    """
    points = np.unique(objectives, axis=0)
    if len(points) < 3:
        return float("nan")
    gaps = np.linalg.norm(np.diff(_scaled(points) if normalized else points, axis=0), axis=1)
    return float(np.abs(gaps - gaps.mean()).sum() / gaps.sum())


def _scaled(objectives: Floats) -> Floats:
    span = np.ptp(objectives, axis=0)
    scaled: Floats = (objectives - objectives.min(axis=0)) / np.where(span > 0, span, 1.0)
    return scaled

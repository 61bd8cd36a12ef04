"""Figures of one front that need no reference: its compromise and its spacing."""

import numpy as np

from deap_ess.arrays import Floats


def compromise(objectives: Floats) -> int:
    """Choose a front's compromise solution by fuzzy membership (eq. 13 and 14).

    Parameters
    ----------
    objectives : ndarray
        A row for each point, all minimised.

    Returns
    -------
    int
        The row with the largest sum of memberships, each 1 at an objective's best value and 0 at its worst.

    Examples
    --------
    >>> compromise(np.array([[0.0, 10.0], [1.0, 2.0], [4.0, 0.0]]))
    1
    """
    return int(np.argmin(_scaled(objectives).sum(axis=1)))


def spacing(objectives: Floats, *, normalized: bool = False) -> float:
    """Measure how unevenly a front's distinct points follow each other (eq. 23).

    Parameters
    ----------
    objectives : ndarray
        A row for each point.
    normalized : bool
        Scale each objective to the front's own range first.

    Returns
    -------
    float
        0 for equal gaps, and more the more they differ. NaN under three distinct points.

    Examples
    --------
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

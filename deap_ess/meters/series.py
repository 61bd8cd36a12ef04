"""The clean series that every meter file is read into."""

from dataclasses import dataclass

from deap_ess.arrays import Floats, Timestamps
from deap_ess.meters.timing.clock import Clock


@dataclass(frozen=True, eq=False)
class MeterSeries:
    """Mean load and PV power over equal steps, oldest first, with no missing value.

    Parameters
    ----------
    clock : array of datetime64[s]
        Each step's start on the site's wall clock. It repeats an hour when the clocks go back, and jumps
        when they go forward or where a day was left out.
    load_kw, pv_kw : array of float
        The mean power of each step, in kW.
    step_minutes : float
        The length of a step, in minutes.
    notes : tuple of str
        Sentences for the user: every guess, fill and omission.
    zone : Clock, optional
        Relates the wall clock to UTC as far as the files tell, to match prices from another zone.
    cautions : tuple of str
        Those of the notes that may make an answer wrong.

    Examples
    --------
    >>> import numpy as np
    >>> hours = np.datetime64("2024-06-01T00:00:00") + np.arange(24) * np.timedelta64(1, "h")
    >>> float(MeterSeries(hours, np.full(24, 0.5), np.zeros(24), 60).load_kw.sum())
    12.0
    """

    clock: Timestamps
    load_kw: Floats
    pv_kw: Floats
    step_minutes: float
    notes: tuple[str, ...] = ()
    zone: Clock | None = None
    cautions: tuple[str, ...] = ()

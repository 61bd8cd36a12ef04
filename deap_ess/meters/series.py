"""The clean series that every meter file is read into."""

from dataclasses import dataclass

from deap_ess.arrays import Floats, Stamps
from deap_ess.meters.timing.clock import Clock


@dataclass(frozen=True, eq=False)
class MeterSeries:
    """Mean load and PV power over equal steps, oldest first, with no missing value.

    `clock` is each step's start on the site's wall clock, as naive `datetime64[s]`. It repeats an hour
    when the clocks go back, and jumps when they go forward or where a day was left out.
    `notes` are sentences for the user: every guess, fill and omission. `zone` relates the wall clock to
    UTC, as far as the files tell, so that prices stamped in another zone can be matched to the steps.
    """

    clock: Stamps
    load_kw: Floats
    pv_kw: Floats
    step_minutes: float
    notes: tuple[str, ...] = ()
    zone: Clock | None = None
    cautions: tuple[str, ...] = ()

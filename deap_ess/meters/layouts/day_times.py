"""Times of day that stand in a column of their own: 13:15, a part of a day, an hour, or a step's number."""

import re

import numpy as np
import pandas as pd

from deap_ess.arrays import Floats, Integers
from deap_ess.meters import synonyms
from deap_ess.meters.cells.numbers import read_numbers
from deap_ess.meters.cells.timestamps import ABSENT, DAY, HOUR
from deap_ess.meters.questions import Question, choices
from deap_ess.meters.tables.table import Column
from deap_ess.meters.timing.changes import change_days

STEPS_A_DAY = (24, 48, 96, 144, 288, 1440)


def is_a_year(steps: int) -> bool:
    return any(steps in (365 * count, 366 * count) for count in STEPS_A_DAY)


def whole_numbers(column: Column) -> Integers:
    values = read_numbers(column.cells).values
    return np.where(np.abs(values) < 1e6, values, ABSENT).astype(np.int64)


def is_quarter_of_hour(column: Column) -> bool:
    return synonyms.QUARTER.found_in(column.name) and set(column.sample) == {"1", "2", "3", "4"}


def minutes_in(column: Column) -> Integers:
    numbers = whole_numbers(column)
    return np.where(numbers == ABSENT, ABSENT, (numbers - 1) * 15) if is_quarter_of_hour(column) else numbers


def numeric_times(column: Column, dated: bool, step_minutes: int | None) -> tuple[Integers, str | None]:
    """Seconds since midnight, and "end" where the numbers count from 1, as hours 1 to 24 do."""
    cells = column.cells
    if cells.dtype == object:
        # Hours are labelled "H7", and the repeated one "2B" or "02X".
        codes, labels = pd.factorize(column.text)
        cells = np.array([re.sub(r"^[^\d.,]+|(?:[^\W\d]|\*)$", "", label) for label in labels], object)[codes]
    values = read_numbers(cells).values
    known = values[np.isfinite(values)]
    if not len(known):
        return np.full(len(values), ABSENT), None
    marks = None
    if (known % 1).any():
        seconds = _fractional_seconds(values, known)
    elif dated and 100_000 <= known.max() <= 240_000 and (known % 10_000 < 6000).all():
        seconds = values // 10_000 * HOUR + values // 100 % 100 * 60 + values % 100
    elif dated and known.max() >= 2300 and (known % 100 < 60).all():
        seconds = values // 100 * HOUR + values % 100 * 60
    elif known.max() > 1000 and np.diff(np.unique(known)).min(initial=15) >= 5:
        seconds = values // 100 * HOUR + values % 100 * 60 if known.max() >= 2300 else values * 60
    else:
        step = step_minutes * 60 if step_minutes else _counted_step(column, known, dated)
        seconds, marks = values * step, "end" if known.min() == 1 else None
    return np.where(np.abs(seconds) < 1e9, np.round(seconds), ABSENT).astype(np.int64), marks


def _fractional_seconds(values: Floats, known: Floats) -> Floats:
    if known.max() <= 1:
        return np.round(values * DAY)
    hundredths = np.round(known % 1 * 100)
    if hundredths.max() < 60 and (hundredths % 5 == 0).all() and (hundredths % 25).any():
        return values // 1 * HOUR + np.round(values % 1 * 100) * 60
    return np.round(values * 60) * 60


def _counted_step(column: Column, known: Floats, dated: bool) -> int:
    count = int(known.max()) + int(known.min() == 0)
    says_hours = re.search(r"(?i)hour|stunde|heure|uur|ora|时", column.name)
    if says_hours and not dated and count not in (96, 35_040):
        return HOUR
    for steps in STEPS_A_DAY:
        if abs(count - steps) <= steps // 24 or (not dated and count in (365 * steps, 366 * steps)):
            return DAY // steps
    if count < 24:
        return HOUR
    cause = f"column {column.name!r} counts to {int(known.max())}, which does not tell how long a step is."
    raise Question(cause, choices("step_minutes", "60", "30", "15", "10", "5", "1"))


def on_wall_clock(days: Integers, seconds: Integers) -> Integers:
    """Times counted from midnight reach 25:00 when the clocks go back, and 23:00 when they go forward."""
    distinct = np.unique(seconds[seconds >= 0])
    if len(distinct) < 23:
        return seconds
    step = int(np.median(np.diff(distinct)))
    last = DAY - step + min(int(distinct[0]), step)
    start_to_timestamp = last - (DAY - step)
    wall = seconds.copy()
    for day, hour, shift in change_days(int(days[days != ABSENT].min()), int(days.max())):
        rows = np.flatnonzero(days == day)
        if len(rows) and seconds[rows].max() == last - shift:
            later = seconds[rows] - start_to_timestamp >= hour * HOUR
            if shift < 0 or (seconds[rows] - start_to_timestamp == hour * HOUR).any():
                wall[rows[later]] += shift
    return wall

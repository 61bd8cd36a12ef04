"""Timestamps as written, placed on a line of instants."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.meters.cells.timestamps import DAY, HOUR
from deap_ess.meters.diagnostics import caution, note
from deap_ess.meters.layouts.readings import Readings, Times
from deap_ess.meters.limits import MAX_STEPS, check_limit
from deap_ess.meters.options import Options
from deap_ess.meters.questions import Answer, Question
from deap_ess.meters.timing.changes import evidence, second_times, usual_clocks
from deap_ess.meters.timing.clock import ABBREVIATED_ZONES, Clock, clock_of, offset_name, time_text
from deap_ess.meters.timing.steps import STEP_SECONDS, durations, lateness, usual_spacing
from deap_ess.meters.timing.timestamp_checks import drop_duplicates

_WINTER_NAMES = ("CET", "MEZ", "EET", "WET")


@dataclass(frozen=True, eq=False)
class Timeline:
    """Rising instants, with a row of `values` for each.

    They are whole seconds if `regular`. `lengths` are the rows' own, in seconds, or 0.
    `guess` says why `marks` is what it is, if it is a guess.
    """

    instants: Integers
    values: Floats
    lengths: Integers | None
    clock: Clock
    step: int
    regular: bool
    marks: str
    guess: str

    def edges(self) -> Integers:
        """Even steps with room for every value, whichever end of its step its timestamp marks."""
        step = next(step for step in STEP_SECONDS if step >= self.step)
        if not self.regular:
            note(f"The timestamps are uneven, so values are averaged over steps of {step // 60} min")
        first, last = int(self.instants[0]), int(self.instants[-1])
        check_limit((last - first) // step, MAX_STEPS, "steps from its first timestamp to its last")
        phase = lateness(self.instants, step) if self.regular else -self.clock.standard
        return np.arange((first - phase) // step * step + phase - HOUR, last + HOUR + step + 1, step)

    def spans(self, rows: Flags | slice, values: Floats | None = None) -> tuple[Integers, Integers]:
        """When the value in each of the rows starts and ends."""
        instants, is_start = self.instants[rows], self.marks == "start"
        if self.regular:
            lengths = durations(instants, self.step, self.marks)
        else:
            # Each sensor of a logger has its own pace, and one that logs changes only is silent at zero.
            spacings, usual = np.diff(instants), min(max(self.step, usual_spacing(instants)), HOUR)
            holds = spacings <= max(3 * usual, 300)
            if values is not None and is_start:
                holds |= (values[:-1] == 0) & (spacings < DAY)
            lengths = np.insert(np.where(holds, spacings, usual), len(spacings) * is_start, self.step)
        if self.lengths is not None and is_start:
            stated = np.minimum(self.lengths[rows], np.diff(instants, append=instants[-1:] + DAY))
            lengths = np.where((stated > 0) & (np.abs(stated - lengths) > 30), stated, lengths)
        return (instants, instants + lengths) if is_start else (instants - lengths, instants)


def place(readings: Readings, options: Options) -> Timeline:
    """Put the rows in order of time, on the clock that their timestamps follow."""
    times, values = readings.times, readings.values
    directions = np.sign(np.diff(times.wall))
    if directions.sum() < 0:
        times, values = times.take(slice(None, None, -1)), values[::-1]
        note("The rows are newest first, and are turned round")
    step = options.step_minutes * 60 if options.step_minutes else usual_spacing(times.wall)
    times = _move_midnights(times, step)
    is_placed = times.offset is not None or times.zone or options.file_timezone
    times, regular = _snap(times, step, options.timezone if is_placed else None)
    marks, guess = _marks(times, step, options)
    if times.offset is not None:
        instants = times.instants
        clock = clock_of_offsets(instants, times.offset, times.zone)
    else:
        clock, old_clock = _find_clock(times, values, step, options)
        if old_clock and guess and marks == "start":
            marks, guess = "end", "that is how they run through the clock change"
        # An end timestamp may be in the clock that its step ran in, which a second earlier still held.
        wall = times.wall - old_clock
        if not old_clock:
            # So may the start of the repeated hour's second pass: 01:45, 02:00, 01:15.
            runs_back = np.append(np.diff(wall) <= 0, False) & (np.diff(wall, prepend=wall[0]) > 0)
            starts_again = runs_back & clock.repeated(wall - 1) & ~clock.repeated(wall) & (step < HOUR)
            wall = wall - HOUR * starts_again
        real = ~clock.skipped(wall)
        times, values, wall = times.take(real), values[real], wall[real]
        instants = clock.instants(wall, second_times(clock, wall, values)) + old_clock
        if len(clock.changes) and not options.file_timezone and not times.zone:
            note("The timestamps show the clocks change, so they are wall-clock time", "--file-timezone")
        in_summer = (clock.wall(instants) - instants > clock.standard).all()
        if times.zone in _WINTER_NAMES and in_summer and not options.file_timezone:
            text = f"The timestamps are marked {times.zone}, and are taken as summer time"
            caution(f"{text}, not as {offset_name(clock.standard)} all year", "--file-timezone")
    exact: Any = instants if regular or times.fraction is None else instants + times.fraction
    rows, values = drop_duplicates(exact, values, times, options.combine == "last")
    lengths = times.length[rows] if times.length is not None else None
    return Timeline(exact[rows], values, lengths, clock, step, regular, marks, guess)


def _move_midnights(times: Times, step: int) -> Times:
    """Some files end a day with 00:00 under that day's own date, for 24:00."""
    wall = times.wall
    late = (np.diff(wall, prepend=wall[0]) == step - DAY) & (wall % DAY == 0)
    if step > HOUR or 2 * late.sum() <= np.count_nonzero(wall % DAY == 0):
        return times
    return replace(times, wall=wall + DAY * late, marks="end")


def _snap(times: Times, step: int, site_zone: str | None) -> tuple[Times, bool]:
    """The timestamps moved to whole steps, and whether they were close enough for that.

    Timestamps that will be converted to `site_zone` may be whole there: India's are at half past in UTC.
    """
    in_one_second = times.fraction is not None and np.diff(times.fraction)[np.diff(times.wall) == 0].any()
    if step not in STEP_SECONDS or in_one_second:
        return times, False
    # A meter that changed its step has timestamps on a finer grid than its usual one.
    late = lateness(times.wall, step)
    if not (times.wall % step).any() or (step > 300 and not (times.wall % 300).any() and late == 0):
        return times, True
    wall = (times.wall - late + step // 2) // step * step
    merges = np.count_nonzero((np.diff(wall) == 0) & (np.diff(times.wall) != 0))
    if merges or np.abs(times.wall - late - wall).max() > step / 4:
        return times, False
    first = int(wall[0])
    if site_zone and not (late + clock_of(site_zone, first, first).standard) % step:
        return replace(times, wall=wall + late), True
    moved = f"{abs(late) / 60:.3g} min {'after' if late > 0 else 'before'}"
    note(f"The timestamps fall {moved if abs(late) >= 30 else 'just off'} whole steps, and are moved there")
    # A step that ends at 00:14:59 is written so only by a meter that marks the end.
    exact = late in (-1, -60) and (times.wall - late == wall).all()
    return replace(times, wall=wall, marks="end" if exact else times.marks), True


def _marks(times: Times, step: int, options: Options) -> tuple[str, str]:
    if given := options.stamps or times.marks:
        return given, ""
    opening = np.unique(np.partition(times.wall, min(30, len(times.wall) - 1))[:30])
    first, last = opening[0] % DAY, times.wall.max() % DAY
    # The meter may have changed its step since then.
    if first == usual_spacing(opening) and last != DAY - step and (last == 0 or step < HOUR):
        return "end", "the first is one step past midnight"
    return "start", "the first is at midnight" if first == 0 else "nothing says otherwise"


def clock_of_offsets(instants: Integers, offsets: Integers, zone: str | None) -> Clock:
    order = np.argsort(instants, kind="stable")
    instants, offsets = instants[order], offsets[order]
    if zone:
        clock = clock_of(zone, int(instants[0]), int(instants[-1]))
        return replace(clock, local=not clock.is_utc)
    firsts = np.flatnonzero(np.diff(offsets)) + 1
    # Clocks change on the hour, which may lie just before the first timestamp that shows it.
    changes = np.maximum(instants[firsts] - (instants[firsts] + offsets[firsts]) % HOUR, instants[firsts - 1])
    name = " and ".join(offset_name(int(offset)) for offset in np.unique(offsets))
    return Clock(name, changes, offsets[np.append(0, firsts)], local=bool(offsets.any()))


def _find_clock(times: Times, values: Floats, step: int, options: Options) -> tuple[Clock, bool]:
    """The clock that the timestamps follow, and whether a timestamp at a change is still in the old clock."""
    order = np.argsort(times.wall, kind="stable")
    wall, active = times.wall[order], np.count_nonzero(np.abs(values) > 0, axis=1)[order] > 0
    first, last = int(wall[0]), int(wall[-1])
    plain = Clock.fixed(0, known=False)
    if stated := options.file_timezone or times.zone:
        clock = clock_of(ABBREVIATED_ZONES.get(stated, stated), first, last)
        clocks = [replace(clock, local=bool(len(clock.changes)))]
    elif times.typical or not 0 < step <= HOUR:
        return plain, False
    else:
        clocks = [clock_of(zone, first, last) for zone in [options.timezone] if zone]
        clocks += usual_clocks(first, last)
    readings = [(clock, old) for clock in clocks for old in (False, True)]
    if times.marks != "end" and options.stamps != "end" and first % DAY != step:
        readings.sort(key=lambda reading: reading[1])
    shifted = {False: wall, True: wall - 1}
    scores = [evidence(clock, shifted[old], active, max(step, 1)) for clock, old in readings]
    best = readings[int(np.argmax(scores))]
    if not options.file_timezone and stated in ABBREVIATED_ZONES and max(scores) <= 0:
        # "CET" is written for the wall clock, and for winter time all year.
        no_repeat = stated in _WINTER_NAMES and best[0].repeated(wall).any()
        if max(scores) < 0 or no_repeat:
            return replace(Clock.fixed(best[0].standard), local=False), False
    if stated and max(scores) < 0:
        row = order[(best[0].skipped(wall) & active).argmax()]
        cause = f"there was no {time_text(times.wall[row])} in {stated}, as the clocks went forward."
        answer = Answer({"file_timezone": offset_name(best[0].standard)}, "if the meter keeps winter time")
        raise Question(f"line {times.lines[row]}: {cause}", [answer])
    return best if stated or max(scores) > 0 else (plain, False)

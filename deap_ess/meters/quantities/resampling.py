"""A channel in its own unit and at its own timestamps, turned into mean kW on the file's grid of steps."""

from dataclasses import dataclass

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.meters.diagnostics import Diagnosed, note
from deap_ess.meters.formatting import counted
from deap_ess.meters.limits import MAX_STEPS, check_limit
from deap_ess.meters.quantities.counters import increases
from deap_ess.meters.timing.steps import STEP_SECONDS, durations, lateness, spread, usual_spacing
from deap_ess.meters.timing.timeline import Timeline
from deap_ess.meters.units import KILO, is_energy

# What loggers write for "no value".
_PLACEHOLDERS = (
    *(-99, -999, -9999, -99999, -999999, -999.9, -9999.9, -999.99, 99999, 999999),
    *(-32768, 32767, 65535, 2**31 - 1, 2**32 - 1),
)


@dataclass(frozen=True, eq=False)
class Flow:
    """`kwh` is the total as read, which also counts what a running total gained across a gap.

    A `guessed` quantity comes from the data, as the name does not say. `step` is its own, in seconds.
    """

    name: str
    quantity: str | None
    unit: str
    running: bool
    kw: Floats
    kwh: float
    step: int
    guessed: bool = False

    @property
    def form(self) -> int:
        """Energy per step, power, or a running total: the order in which they are preferred."""
        return 2 if self.running else 0 if is_energy(self.unit) else 1


def grid_edges(timeline: Timeline) -> Diagnosed[Integers]:
    """Even steps with room for every value, whichever end of its step its timestamp marks."""
    step = next(step for step in STEP_SECONDS if step >= timeline.step)
    if not timeline.regular:
        yield note(
            "The timestamps are uneven or not on whole minutes, so values are averaged over steps of "
            f"{step // 60} min"
        )
    first, last = int(timeline.instants[0]), int(timeline.instants[-1])
    check_limit((last - first) // step, MAX_STEPS, "steps from its first timestamp to its last")
    phase = lateness(timeline.instants, step) if timeline.regular else -timeline.clock.standard
    return np.arange((first - phase) // step * step + phase - 3600, last + 3600 + step + 1, step)


def spans(timeline: Timeline, instants: Integers, values: Floats | None = None) -> tuple[Integers, Integers]:
    """When the value at each of `instants` starts and ends."""
    if timeline.regular:
        lengths = durations(instants, timeline.step, timeline.marks)
    else:
        spacings = np.diff(instants)
        # Each sensor of a logger has its own pace, and one that logs changes only is silent while at zero.
        usual = min(max(timeline.step, usual_spacing(instants)), 3600)
        holds = spacings <= max(3 * usual, 300)
        if values is not None and timeline.marks == "start":
            holds |= (values[:-1] == 0) & (spacings < 86_400)
        own = np.where(holds, spacings, usual)
        lengths = (
            np.append(own, timeline.step) if timeline.marks == "start" else np.append(timeline.step, own)
        )
    return (instants, instants + lengths) if timeline.marks == "start" else (instants - lengths, instants)


def interval_power(
    name: str, timeline: Timeline, values: Floats, unit: str, edges: Integers
) -> Diagnosed[tuple[Floats, float]]:
    known = np.isfinite(values) & ~(yield from _placeholders(name, values))
    starts, ends = spans(timeline, timeline.instants[known], values[known])
    hours = (ends - starts) / 3600
    lengths = np.unique(ends - starts)
    if timeline.regular and len(lengths) > 1:
        yield note(
            f"The step changes ({', '.join(f'{n // 60}' for n in lengths)} min), so all are brought to "
            f"{timeline.step // 60} min"
        )
    kw = values[known] * KILO[unit] / (hours if is_energy(unit) else 1)
    return spread(starts, ends, kw, edges), float(kw @ hours)


def running_power(
    name: str, timeline: Timeline, values: Floats, unit: str, edges: Integers, max_gap: int
) -> Diagnosed[tuple[Floats, float]]:
    instants, energy = yield from increases(name, timeline.instants, values)
    kwh, seconds = energy * KILO[unit], np.diff(instants)
    step = edges[1] - edges[0]
    # A total that stood still says all there is to say, however long the gap.
    bridged = (seconds <= max_gap + step) | (kwh == 0)
    if timeline.regular and (gaps := np.count_nonzero(bridged & (seconds > step) & (kwh > 0))):
        yield note(
            f"Short gaps in the running total {name!r} are filled by spreading its gain evenly: {gaps:,}"
        )
    kw = np.where(bridged, kwh * 3600 / seconds, np.nan)
    return spread(instants[:-1], instants[1:], kw, edges), float(np.nansum(kwh))


def _placeholders(name: str, values: Floats) -> Diagnosed[Flags]:
    suspects = np.isin(values, _PLACEHOLDERS)
    others = values[~suspects & np.isfinite(values)]
    if not suspects.any() or not len(others):
        return np.zeros(len(values), bool)
    found: Flags = suspects & (
        (values > 5 * np.abs(others).max()) | ((values < 0) & (values < 5 * others.min()))
    )
    if found.any():
        yield note(
            f"{values[found][0]:g} in {name!r} is taken to mean 'no value': {counted(found.sum(), 'time')}"
        )
    return found

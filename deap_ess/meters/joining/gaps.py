"""Gaps: short ones are filled, and days with long ones are left out."""

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.meters.cells.timestamps import DAY, HOUR
from deap_ess.meters.diagnostics import caution, counted, note
from deap_ess.meters.quantities.daylight import peak_hour
from deap_ess.meters.questions import IncompleteError
from deap_ess.meters.timing.clock import time_text
from deap_ess.meters.timing.steps import runs_of


def zero_nights(kw: Floats, wall: Integers, step: int) -> int:
    """Set to zero, in place, the gaps in which an inverter slept in the dark, and count their steps."""
    missing = np.isnan(kw)
    if not missing.any() or not (kw > 0).any():
        return 0
    middles = wall + step // 2
    from_midnight = np.abs((middles - round(peak_hour(middles, kw) * HOUR)) % DAY - 12 * HOUR)
    deep_night, peak_kw = from_midnight < 3 * HOUR, np.nanmax(kw)
    if (kw[deep_night] > 0.05 * peak_kw).any():
        return 0
    # Dusk and dawn are gaps that run from the deep of night to a dim value, and stay clear of noon.
    starts, ends = runs_of(missing & ~deep_night)
    noon = np.concatenate(([0], np.cumsum(from_midnight > 10 * HOUR)))
    dim, dark = (np.pad(flags, 1, constant_values=True) for flags in (~(kw > 0.3 * peak_kw), deep_night))
    twilight = (noon[ends] == noon[starts]) & dim[starts] & dim[ends + 1] & (dark[starts] | dark[ends + 1])
    night = (missing & deep_night) | _within(starts[twilight], ends[twilight], len(kw))
    kw[night] = 0.0
    return int(night.sum())


def zero_idle_direction(meters: list[dict[str, Floats]], most_steps: int) -> None:
    """Set to zero, in place, the gaps in one direction that are too long to fill while the other one flows.

    Some meters write nothing, and never a zero, for the idle direction. Then short gaps are zero too.
    """
    never_zero = not any((meter["import"] == 0).any() for meter in meters if "import" in meter)
    for quantity, other in (("import", "export"), ("export", "import")):
        for meter in (meter for meter in meters if quantity in meter):
            kw = meter[quantity]
            opposite = next((m[other] for m in (meter, *meters) if other in m), np.full(len(kw), np.nan))
            starts, ends = runs_of(np.isnan(kw))
            long = (ends - starts > most_steps) | never_zero
            is_unused = quantity == "export" and not np.nansum(kw)
            flows = (opposite > 0) | (is_unused & (opposite == 0))
            if (idle := _within(starts[long], ends[long], len(kw)) & flows).any():
                is_risky = not never_zero and not is_unused and idle.mean() > 0.05
                text = f"Steps with an {other} but a blank {quantity} count as no {quantity}: {idle.sum():,}"
                (caution if is_risky else note)(text)
                kw[idle] = 0.0


def _within(starts: Integers, ends: Integers, count: int) -> Flags:
    marks = np.zeros(count + 1, np.int8)
    marks[starts], marks[ends] = 1, -1
    return np.cumsum(marks[:-1]) > 0


def fill_short(kw: Floats, most_steps: int) -> Flags:
    """Fill gaps of up to `most_steps` in place, along a straight line. Returns the steps that were filled."""
    missing = np.isnan(kw)
    starts, ends = runs_of(missing)
    short = ends - starts <= most_steps
    filled = _within(starts[short], ends[short], len(kw)) & ~missing.all()
    if filled.any():
        kw[filled] = np.interp(np.flatnonzero(filled), np.flatnonzero(~missing), kw[~missing])
    return filled


def whole_days(missing: Flags, filled: Flags, wall: Integers, max_gap_minutes: int) -> Flags:
    """The steps of the days in which nothing is still `missing`."""
    days = wall // DAY
    broken = np.unique(days[missing])
    kept = ~np.isin(days, broken)
    if not kept.any():
        raise IncompleteError(
            f"Every day has a gap of more than {max_gap_minutes} minutes, the first at "
            f"{time_text(wall[missing.argmax()])}. Give fuller data, or a higher --max-gap-minutes."
        )
    if (filled := filled & kept).any():
        note(
            f"Short gaps are filled along a straight line: {counted(len(runs_of(filled)[0]), 'gap')}, "
            f"{counted(filled.sum(), 'step')} in all, the first at {time_text(wall[filled.argmax()])}",
            "--max-gap-minutes",
        )
    if len(broken):
        dates = ", ".join(time_text(day * DAY)[:10] for day in broken[:5]) + " and more" * (len(broken) > 5)
        (caution if kept.mean() < 0.9 else note)(
            f"Days with a gap of more than {max_gap_minutes} minutes are left out: {len(broken):,} of "
            f"{days[-1] - days[0] + 1:,} ({dates})",
            "--max-gap-minutes",
        )
    return kept

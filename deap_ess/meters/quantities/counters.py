"""Running totals: telling them from values per step, and taking their differences."""

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.errors import InputError
from deap_ess.meters import synonyms
from deap_ess.meters.diagnostics import Diagnosed, note
from deap_ess.meters.formatting import counted


def is_running(name: str, values: Floats, is_said: bool = False) -> bool | None:
    """Whether a column of energy is a running total, or None if it never changes. A doubt is a question."""
    known = _upward(values[np.isfinite(values)])
    if (
        len(known)
        and np.median(known) > 0
        and np.mean(known == 0) < 0.1
        and not synonyms.RUNNING.found_in(name)
    ):
        known = known[known != 0]
    known = known[~_glitches(known)]
    changes = np.diff(known)
    rises, falls = np.count_nonzero(changes > 0), np.count_nonzero(changes < 0)
    if rises + falls == 0:
        return None
    if falls <= rises / 20 and (falls <= 1 or falls <= rises / 200):
        # Two or three levels, as in a made-up profile, are no evidence unless they are far from zero.
        return True if rises >= 6 or known[0] > 50 * (known[-1] - known[0]) else None
    if _turns_both_ways(known):
        return is_said or _is_two_way_total(name, known)
    resets = np.count_nonzero(known[1:] < known[:-1] / 2)
    if rises < 4 * falls or resets < 0.95 * falls:
        return False
    if is_said or synonyms.RUNNING.found_in(name):
        return True
    raise InputError(
        f"column {name!r} rises and then falls back, again and again, so it may be a total that starts anew "
        "each day. Give --readings cumulative if so, and --readings interval if it is the energy of each "
        "step."
    )


def _upward(known: Floats) -> Floats:
    """A total of what flows out may count downwards from zero."""
    return -known if (known <= 0).all() else known


def _turns_both_ways(known: Floats) -> bool:
    """Whether the values often fall, but only ever by a sliver of their size."""
    changes = np.diff(known)
    often = np.count_nonzero(changes < 0) > max(1, np.count_nonzero(changes) / 50)
    return bool(often and np.abs(known).min() > 30 * np.abs(changes[changes != 0]).mean())


def _is_two_way_total(name: str, known: Floats) -> bool:
    """A net meter turns back, and so does an inverter's at night. A steady load looks much the same."""
    changes = np.abs(np.diff(known))
    if synonyms.DIAL.found_in(name) or abs(known[-1] - known[0]) > 0.8 * changes.sum():
        return True
    if np.abs(known).min() < 500 * changes[changes > 0].mean():
        return False
    raise InputError(
        f"column {name!r} changes by a sliver of its size, so it may be a total that also runs backwards. "
        "Give --readings cumulative if so, and --readings interval if it is the energy of each step."
    )


def never_falls(values: Floats) -> bool:
    changes = np.diff(values[np.isfinite(values)])
    return bool((changes >= 0).all() and np.count_nonzero(changes) >= 24)


def _glitches(known: Floats) -> Flags:
    """Single readings that are out of line, as when a logger fails to reach its meter.

    They count only if rare.
    """
    glitches = np.zeros(len(known), bool)
    before, middle, after = known[:-2], known[1:-1], known[2:]
    glitches[1:-1] = (after >= before) & ((middle < before) | (middle > after))
    return (
        glitches
        if glitches.sum() <= max(1, np.count_nonzero(np.diff(known) > 0) / 50)
        else np.zeros(len(known), bool)
    )


def increases(name: str, instants: Integers, values: Floats) -> Diagnosed[tuple[Integers, Floats]]:
    """The instants of the sound readings, and the energy from each to the next.

    That is NaN where the total fell.
    """
    known = np.isfinite(values)
    instants, values = instants[known], values[known]
    if _turns_both_ways(_upward(values)):
        return instants, np.diff(values)
    sign, values = -1 if (values <= 0).all() else 1, _upward(values)
    # A zero that the total later climbs back from in one leap is a missed reading, not a reset.
    nonzero = values != 0
    dropouts = ~nonzero & (np.maximum.accumulate(values) > 0)
    if np.count_nonzero(np.diff(values[nonzero]) < 0) > dropouts.sum() / 100 or (
        not synonyms.RUNNING.found_in(name) and dropouts.mean() > 0.1
    ):
        dropouts[:] = False
    sound = ~dropouts
    sound[sound] = ~_glitches(values[sound])
    if not sound.all():
        yield note(f"Readings of {name!r} that are out of line are skipped: {np.count_nonzero(~sound):,}")
    instants, values = instants[sound], values[sound]
    energy = np.diff(values)
    fell = energy < 0
    # After a reset the total is what has come in since, if that is no more than a step brings.
    anew = (
        fell & (values[1:] > 0) & (values[1:] <= 2 * energy.max(initial=0)) & (values[1:] < values[:-1] / 2)
    )
    if fell.any():
        yield note(f"The running total {name!r} starts anew or falls back in {counted(fell.sum(), 'place')}")
    return instants, sign * np.where(anew, values[1:], np.where(fell, np.nan, energy))

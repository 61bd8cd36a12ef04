"""Running totals: telling them from values per step, and taking their differences."""

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.meters import synonyms
from deap_ess.meters.diagnostics import counted, listed, note
from deap_ess.meters.layouts.readings import Channel
from deap_ess.meters.questions import Answer, Question, choices


def running_totals(
    energy: dict[Channel, Floats], quantities: dict[Channel, str | None], given: str | None
) -> list[Channel]:
    """Those of the channels of energy that are running totals."""
    if given == "cumulative" and not energy:
        raise Question("running totals are energy, but its unit is of power.", choices("unit", "kWh", "Wh"))
    if given == "interval":
        return []
    running = {channel: _is_running(channel.name, own, bool(given)) for channel, own in energy.items()}
    # The flag is not meant for the differences that stand beside a register.
    if given:
        with_register = {quantities[channel] for channel in energy if running[channel]}
        return [c for c in energy if running[c] is not False or quantities[c] not in with_register]
    votes = list(running.values())
    # One step up in a made-up profile is no sign of a total, but it is in a few rows or beside a fixed one.
    is_fixed = any(np.fmin.reduce(own) == np.fmax.reduce(own) > 0 for own in energy.values())
    for channel, own in energy.items():
        if set(votes) == {None} and only_rises(own) >= (1 if len(own) < 23 or is_fixed else 3):
            raise _which(channel.name, "never falls, but rises too seldom to be sure of a running total")
    # A total that never moves, such as export in winter, is known by the company that it keeps.
    in_company = votes.count(True) >= max(1, votes.count(False) / 2)
    if found := [c for c in energy if running[c] or (running[c] is None and in_company)]:
        note(f"Values that only rise are running totals: {listed(c.name for c in found)}", "--readings")
    return found


def _is_running(name: str, values: Floats, is_said: bool) -> bool | None:
    """Whether a column of energy is a running total, or None if it changes too little to tell."""
    known, is_dial = _upward(values[np.isfinite(values)]), synonyms.DIAL.found_in(name)
    if np.count_nonzero(known == 0) < 0.1 * len(known) and not synonyms.RUNNING.found_in(name):
        known = known[known != 0]
    known = known[~_glitches(known)]
    changes = np.diff(known)
    rises, falls = np.count_nonzero(changes > 0), np.count_nonzero(changes < 0)
    if falls <= rises / 20 and (falls <= 1 or falls <= rises / 200):
        # Two or three levels, as in a made-up profile, are no evidence unless they are far from zero.
        return bool(is_dial or rises >= 6 or (rises and known[0] > 50 * np.ptp(known))) or None
    if _turns_both_ways(known):
        # A net meter turns back, and so does an inverter's at night. A steady load looks much the same.
        if is_said or is_dial or abs(known[-1] - known[0]) > 0.8 * np.abs(changes).sum():
            return True
        if np.abs(known).min() < 500 * np.abs(changes[changes != 0]).mean():
            return False
        raise _which(name, "changes by a sliver of its size, like a total that also runs backwards")
    if rises < 4 * falls or np.count_nonzero(known[1:] < known[:-1] / 2) < 0.95 * falls:
        return False
    if is_said or synonyms.RUNNING.found_in(name):
        return True
    raise _which(name, "rises and falls back, again and again, like a total that starts anew each day")


def _which(name: str, behaviour: str) -> Question:
    answers = {"cumulative": "for a running total", "interval": "for the energy of each step"}
    return Question(f"column {name!r} {behaviour}.", [Answer({"readings": k}, v) for k, v in answers.items()])


def _upward(known: Floats) -> Floats:
    """A total of what flows out may count downwards from zero."""
    return -known if (known <= 0).all() else known


def _turns_both_ways(known: Floats) -> bool:
    """Whether the values often fall, but only ever by a sliver of their size."""
    changes = np.diff(known)
    often = np.count_nonzero(changes < 0) > max(1, np.count_nonzero(changes) / 50)
    return bool(often and np.abs(known).min() > 30 * np.abs(changes[changes != 0]).mean())


def only_rises(values: Floats) -> int:
    """How often the values rise, or 0 if they ever fall."""
    changes = np.diff(_upward(values[np.isfinite(values)]))
    return int(np.count_nonzero(changes)) if (changes >= 0).all() else 0


def _glitches(known: Floats) -> Flags:
    """Single readings that are out of line, if they are rare, as when a logger fails to reach its meter."""
    glitches = np.zeros(len(known), bool)
    before, middle, after = known[:-2], known[1:-1], known[2:]
    glitches[1:-1] = (after >= before) & ((middle < before) | (middle > after))
    return glitches & bool(glitches.sum() <= max(1, np.count_nonzero(np.diff(known) > 0) / 50))


def increases(name: str, instants: Integers, values: Floats) -> tuple[Integers, Floats]:
    """The instants of the sound readings, and the energy from each to the next, or NaN where it fell."""
    known = np.isfinite(values)
    instants, values = instants[known], values[known]
    if _turns_both_ways(_upward(values)):
        return instants, np.diff(values)
    sign, values = -1 if (values <= 0).all() else 1, _upward(values)
    # A zero that the total later climbs back from in one leap is a missed reading, not a reset.
    dropouts = (values == 0) & (np.maximum.accumulate(values) > 0)
    falls_too = np.count_nonzero(np.diff(values[values != 0]) < 0) > dropouts.sum() / 100
    sound = ~dropouts | falls_too | (dropouts.mean() > 0.1 and not synonyms.RUNNING.found_in(name))
    sound[sound] = ~_glitches(values[sound])
    if not sound.all():
        note(f"Readings of {name!r} that are out of line are skipped: {np.count_nonzero(~sound):,}")
    instants, values = instants[sound], values[sound]
    energy = np.diff(values)
    fell = energy < 0
    # After a reset the total is what has come in since, if that is no more than a step brings.
    anew = fell & (values[1:] > 0) & (values[1:] <= np.minimum(2 * energy.max(initial=0), values[:-1] / 2))
    if fell.any():
        note(f"The running total {name!r} starts anew or falls back in {counted(fell.sum(), 'place')}")
    return instants, sign * np.where(anew, values[1:], np.where(fell, np.nan, energy))

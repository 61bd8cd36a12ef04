"""Timestamps that cannot be right: far from all the others, or written twice with different values."""

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.errors import InputError
from deap_ess.meters.cells.timestamps import DAY
from deap_ess.meters.diagnostics import counted, note
from deap_ess.meters.layouts.readings import Times
from deap_ess.meters.questions import Answer, Question
from deap_ess.meters.timing.clock import time_text


def refuse_strays(times: Times) -> None:
    """Name a mistyped year before any grid is laid over the span that it opens."""
    wall = np.sort(times.wall)
    spacings = np.diff(wall)
    breaks = np.flatnonzero(spacings > 45 * DAY)
    if not len(breaks):
        return
    edges = np.concatenate(([0], breaks + 1, [len(wall)]))
    sizes = np.diff(edges)
    main, stray = sizes.argmax(), sizes.argmin()
    distance = abs(wall[edges[main]] - wall[edges[stray]]) - (wall[edges[main + 1] - 1] - wall[edges[main]])
    rows = np.flatnonzero((times.wall >= wall[edges[stray]]) & (times.wall <= wall[edges[stray + 1] - 1]))
    few = len(np.unique(times.lines[rows])) <= 3 and 2 * sizes[stray] < sizes[main]
    if few or distance > 20 * 365 * DAY:
        raise InputError(
            f"line {times.lines[rows[0]]}: the timestamp {time_text(times.wall[rows[0]])} is far from the "
            f"rest, which run from {time_text(wall[edges[main]])} to {time_text(wall[edges[main + 1] - 1])}. "
            "Correct it, or delete the line."
        )


def drop_duplicates(
    instants: Integers, values: Floats, times: Times, last_wins: bool
) -> tuple[Integers, Floats]:
    """The rows to keep, oldest first, and their values. A blank does not contradict a value."""
    order = np.argsort(instants, kind="stable")
    firsts = np.flatnonzero(np.diff(instants[order], prepend=instants.min() - 1))
    if len(firsts) == len(order):
        return order, values[order]
    highest, lowest = (extreme.reduceat(values[order], firsts) for extreme in (np.fmax, np.fmin))
    conflicts = (highest > lowest).any(axis=1)
    if conflicts.any() and last_wins:
        note(f"The last of the rows that differ counts: {counted(conflicts.sum(), 'step')}", "--combine")
        lasts = np.lexsort((times.lines, instants))[np.append(firsts[1:], len(order)) - 1]
        return lasts, np.where(np.isnan(values[lasts]), highest, values[lasts])
    if conflicts.any():
        rows = np.flatnonzero(instants == instants[order[firsts[conflicts.argmax()]]])
        other = next(row for row in rows if not np.array_equal(values[row], values[rows[0]], equal_nan=True))
        first, second = sorted(times.lines[[rows[0], other]])
        cause = f"lines {first} and {second} give different values for {time_text(times.wall[other])}."
        if conflicts.mean() > 0.5:
            why = "So do most timestamps: it may hold several meters, or times with no AM and PM."
            raise InputError(f"{cause} {why} Export one meter with whole timestamps.")
        answer = Answer({"combine": "last"}, "if the later one is a revision")
        raise Question(cause, [answer], "If the clocks went back then, give --file-timezone.")
    note(f"Exact duplicates are dropped: {counted(len(order) - len(firsts), 'row')}")
    return order[firsts], highest

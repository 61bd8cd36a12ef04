"""Files or sheets of one day each, whose rows hold only the time, and whose date is in the name or title."""

import re
from dataclasses import replace

import numpy as np

from deap_ess.meters import synonyms
from deap_ess.meters.cells.dates import PLAIN_YEAR, read_days
from deap_ess.meters.cells.grammar import kind_of
from deap_ess.meters.cells.timestamps import DAY, read_timestamps
from deap_ess.meters.diagnostics import Diagnosed, note
from deap_ess.meters.options import Options
from deap_ess.meters.quantities.recording import Recording

_DATE = re.compile(r"(?<!\d)(?:20\d\d[-_./年]?\d\d?[-_./月]?\d\d?|\d\d?[-_./]\d\d?[-_./]20\d\d)(?!\d)")


def date_days(recordings: list[Recording], options: Options) -> Diagnosed[list[Recording]]:
    """Days that name different dates are those days. Left as typical days, they would be summed as users."""
    texts = {r: text for r in recordings if r.typical == "day" and (text := _date_text(r))}
    if len(set(texts.values())) < 2:
        return recordings
    named = list(texts)
    parts = read_timestamps(np.array(list(texts.values()), object))
    days = yield from read_days(parts, options, lambda row: f"{named[row].name}: {texts[named[row]]!r}")
    new_year = np.datetime64(f"{options.year or PLAIN_YEAR}-01-01").astype(np.int64)
    shifts = dict(zip(named, (days - new_year) * DAY, strict=True))
    yield note("The rows have no dates, so each day takes the one in its name or title", "--combine")
    return [replace(r, edges=r.edges + shifts[r], typical="") if r in shifts else r for r in recordings]


def _date_text(recording: Recording) -> str | None:
    titles = [line for line in map(" ".join, recording.about) if not synonyms.BOOKKEEPING.found_in(line)]
    dates = (date for line in (*titles, recording.name) for date in _DATE.findall(line))
    return next((date for date in dates if kind_of(date) == "date" or len(date) == 8), None)

"""The ways of writing a date and a time, as patterns over shapes, in which every digit is 0."""

import re
from functools import lru_cache

from deap_ess.meters.cells.numbers import number_shape
from deap_ess.meters.cells.shapes import PADDING, shape_of
from deap_ess.meters.synonyms import plain

_MONTHS = (
    "january januar janner janvier januari enero gennaio janeiro",
    "february februar fevrier februari febrero febbraio fevereiro",
    "march marz maerz mrz mars maart mrt marzo marco",
    "april avril abril aprile",
    "may mai mei mayo maggio maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout augustus agosto",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEKDAYS = """monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag
    freitag samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche maandag dinsdag woensdag
    donderdag vrijdag zaterdag zondag lunes martes miercoles jueves viernes sabado domingo lunedi martedi
    mercoledi giovedi venerdi sabato domenica segunda terca quarta quinta sexta"""
ZONE_HOURS = {
    **dict.fromkeys(("z", "utc", "gmt", "wet"), 0.0),
    **dict.fromkeys(("cet", "mez", "bst", "west"), 1.0),
    **dict.fromkeys(("cest", "mesz", "eet"), 2.0),
    **{"eest": 3, "awst": 8, "acst": 9.5, "aest": 10, "acdt": 10.5, "aedt": 11, "nzst": 12, "nzdt": 13},
    **{"edt": -4, "est": -5, "cdt": -5, "cst": -6, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8},
}

_WORD = r"[^\W\d_]"
_NAME = rf"(?P<month_name>{_WORD}{{3,10}})\.?"
_DATES = (
    r"(?P<year>0000)(?:[-/. _]|年) ?(?P<month>00?)(?:[-/. _]|月) ?(?P<day>00?)[日.]?",
    r"(?P<first>00?)[-/. _] ?(?P<second>00?)[-/. _] ?(?P<year>0000|00)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    rf"(?P<day>00?)(?:st|nd|rd|th|er|\.)?(?:[-/ ]| de )?{_NAME}(?:(?:[-/ ]|, | de )?(?P<year>0000|00))?",
    rf"{_NAME}[-/ ](?P<day>00?)(?:st|nd|rd|th)?(?:(?:[-/ ]|, ?)(?P<year>0000|00))?",
    rf"(?P<year>0000)[-/ ]{_NAME}[-/ ](?P<day>00?)",
    r"(?P<month>00?)月(?P<day>00?)日",
    r"(?P<first>00?)[-/.](?P<second>00?)\.?",
)
# The two passes through a repeated hour are labelled 2A and 2B, or the second one 2X or 2*.
PASS_LABEL = r"(?: ?(?-i:[ABX*]|[abx](?!\s*0))(?![\w.]))?"
_HALF = r"[ap]\.? ?m\.?"
_TIMES = (
    r"(?P<half_before>[上下]午)? ?(?P<hour>00?)(?:[ABX]?:|[h时点.])(?P<minute>00?)分?"
    rf"(?:[:.]?(?P<seconds>00)秒?(?:[.,](?P<fraction>0+))?)?\s?(?:(?P<half>{_HALF})|uhr|uur|h(?:rs?)?\.?)?"
    + PASS_LABEL,
    r"(?P<hour>00)-?(?P<minute>00)(?:-?(?P<seconds>00))?",
    rf"(?P<hour>00?)\s?(?:(?P<half>{_HALF})|uhr|[h时点])?",
)
_ZONE = (
    rf"(?:\s*\(?(?P<zone>{'|'.join(ZONE_HOURS)})?"
    r"(?: ?(?P<sign>[-+−])(?P<offset_hours>00?)(?::?(?P<offset_minutes>00))?(?![-./]?0))?\)?"
    r"(?: ?\[[\w/]+\]| [a-z]+/[a-z_/]+| \([^\d()]+\)"
    rf"| {_WORD}{{3,4}}(?<!am)(?<!pm))?)"
)
_UNTIL = (
    r"(?P<until>\s*(?:[-–—~/至]|to|bis|tot|à|a)\s*[0:./\-T +apmb时]*0[0:./\-T +apmbx*时z]*"
    r"(?:uhr|h|\([\w/]+\))?)?"
)
_UNTIL_HOUR = rf"(?P<until>{PASS_LABEL} ?[-–] ?00?{PASS_LABEL} ?(?:{_HALF}|uhr|h)?)?"
_WEEKDAY = rf"(?:(?P<weekday>{_WORD}{{2,10}})\.?,? )?"
_BETWEEN = (
    r"(?:,?\s+(?:[-/|] |at |um |om |à |às |a las |ore |\([^\d()]{1,10}\) |(?:星期|周)\w )?"
    r"|[T_,/-]|(?<=0000):|(?<=日)|(?<=0{8}))"
)


def _forms() -> list[str]:
    both = [f"{_WEEKDAY}{date}{_BETWEEN}{time}{_ZONE}{_UNTIL}" for time in _TIMES[:1] for date in _DATES]
    short = [f"{date}{_BETWEEN}{time}{_ZONE}{_UNTIL}" for time in _TIMES[1:] for date in _DATES[:3]]
    dates = [_WEEKDAY + date for date in _DATES]
    time_first = [f"{_TIMES[0]},? {date}" for date in _DATES[:5]]
    year_last = rf"{_WEEKDAY}{_NAME} +(?P<day>00?) {_TIMES[0]}{_ZONE} (?P<year>0000)"
    # A date alone comes before the short times, or "01.02.2024" would be 20:24 on the first of February.
    times = [_TIMES[0] + _ZONE, _TIMES[2] + _UNTIL_HOUR]
    return [*dates, _TIMES[0] + _UNTIL, *both, *short, *time_first, year_last, *times]


@lru_cache(maxsize=1)
def _patterns() -> list[re.Pattern[str]]:
    return [re.compile(PADDING + form + PADDING, re.IGNORECASE) for form in _forms()]


def month_of(word: str) -> int | None:
    name = plain(word)
    found = [n for n, names in enumerate(_MONTHS, 1) if any(full.startswith(name) for full in names.split())]
    return found[0] if len(found) == 1 and len(name) >= 3 else None


@lru_cache(maxsize=4096)
def timestamp_shape(shape: str) -> re.Match[str] | None:
    """The parts of a shape that is a date, a time or both."""
    if "0" not in shape or len(shape) > 90:
        return None
    # Narrow and fixed spaces become plain ones, in place, so that the parts keep their positions.
    spaced = re.sub(r"\s", " ", shape)
    for pattern in _patterns():
        if (match := pattern.fullmatch(spaced)) and _words_fit(match.groupdict()):
            return match
    return None


def _words_fit(parts: dict[str, str | None]) -> bool:
    month, weekday = parts.get("month_name"), parts.get("weekday")
    if weekday and not any(full.startswith(plain(weekday)) for full in _WEEKDAYS.split()):
        return False
    return not month or month_of(month) is not None


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> str:
    """Whether a cell is a "number", "date" (with or without a time), "time" or "text". An empty one is ""."""
    return _kind_of_shape(shape_of(cell))


@lru_cache(maxsize=4096)
def _kind_of_shape(shape: str) -> str:
    if "0" not in shape:
        return "text" if shape.strip() else ""
    if number_shape(shape):
        return "number"
    match = timestamp_shape(shape)
    if match is None:
        return "text"
    return "date" if {"day", "first"} & match.groupdict().keys() else "time"

"""Units of power and energy, and where a file states them."""

import re
from collections.abc import Sequence

from deap_ess.meters import synonyms

# How many kW, or kWh, one of each is. Chinese utilities also count in tens of thousands.
KILO = {"W": 1e-3, "kW": 1.0, "MW": 1e3, "万kW": 1e4, "Wh": 1e-3, "kWh": 1.0, "MWh": 1e3, "万kWh": 1e4}

_HOURS = r"[ -]?(?:hs?|hrs?|hours?|stunden?|heures?|uur|horas?|ora)"
_SPELLINGS = {
    "万kWh": r"万 ?(?:kw ?h|千瓦时|度)",
    "万kW": r"万 ?(?:kw|千瓦)",
    "MWh": rf"\b(?:mw|mega ?watts?){_HOURS}\b|兆瓦时",
    "kWh": rf"\b(?:k ?w|kilo ?watts?){_HOURS}\b|千瓦时|(?:^| )度$",
    "Wh": rf"\b(?:w|watts?){_HOURS}\b|瓦时",
    "MW": r"\b(?:mw|mega ?watts?)\b|兆瓦",
    "kW": r"\b(?:k ?w(?:e|att)?|kilo ?watts?)\b|千瓦",
    "W": r"\b(?:w|watts?)\b|瓦",
}
_UNIT = re.compile("|".join(f"({spelling})" for spelling in _SPELLINGS.values()), re.ASCII)


def is_energy(unit: str) -> bool:
    return unit.endswith("h")


def is_possible(peak_kw: float) -> bool:
    """Whether a site could peak at this: above a standby lamp, and below a town."""
    return 0.005 <= peak_kw < 200_000


def unit_in(name: str) -> str | None:
    """The unit in a column's name. Of several, the last counts: a rating comes before the values' unit.

    >>> unit_in("Roof 10 kW: yield [Wh]"), unit_in("load_kw"), unit_in("West wing"), unit_in("Roof 10 kW")
    ('Wh', 'kW', None, None)
    """
    text = synonyms.plain(_RATING.sub(" ", name))
    if _SCALED.search(name):
        return None
    if re.search(r"\bkwh / h\b", text):
        return "kW"
    found = [list(_SPELLINGS)[(match.lastindex or 1) - 1] for match in _UNIT.finditer(text)]
    return found[-1] if found else None


_RATING = re.compile(
    r"(?<![\w.:-])(?:\d+[.,]\d+ ?|\d\d+ ?|\d)[kM]?W\b(?!\s*[)\]]?\s*$)"
    r"|(?<=\s)\d{2,}(?:[.,]\d+)? [kM]W$|\d[.,]\d+ ?[kM]W\b"
)
# "kWh x 1000" may be a scale or a conversion, so it is asked about.
_SCALED = re.compile(r"[x×*] ?10+\b|\b10+ ?[x×*]|10(?:\^|[³⁴])")


def is_unit(text: str) -> bool:
    return _UNIT.fullmatch(synonyms.plain(text)) is not None


def unit_about(name: str, about: Sequence[Sequence[str]], strictly: bool = False) -> str | None:
    """The unit that the lines around a table give the column `name`, if they give just one.

    `strictly` leaves out those that only mention a unit, and do not call it one.
    """
    legend = [row for row in about if row[0].startswith(f"{name}:")]
    rows = [
        row for row in legend or about if not strictly or is_unit(row[0]) or synonyms.UNIT.found_in(row[0])
    ]
    found = {unit for row in rows for unit in _units_stated(row)}
    return found.pop() if len(found) == 1 else None


def _units_stated(row: Sequence[str]) -> list[str]:
    """A figure such as "Contracted power, 6, kW" or "Total: 310 kWh" says nothing of the table's unit."""
    line = " ".join(row)
    has_figure = re.search(r"(?<![\w./:-])\d+([.,]\d+)?(?![\d./:-]| ?-?min)", line) is not None
    stated = []
    for before, cell in zip(["", *row], row, strict=False):
        alone = is_unit(cell) and not re.fullmatch(r"[\d.,]+", before)
        unit = unit_in(cell)
        in_words = not has_figure and (unit != "W" or re.search(r"[(\[]W[)\]]", cell))
        if unit and (alone or in_words or synonyms.UNIT.found_in(cell)):
            stated.append(unit)
    return stated

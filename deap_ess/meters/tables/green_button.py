"""Green Button XML (NAESB ESPI), as a table with a row per register and interval."""

import io
import re
from collections.abc import Iterator
from xml.etree import ElementTree

import numpy as np

from deap_ess.errors import InputError
from deap_ess.meters.cells.timestamps import HOUR
from deap_ess.meters.diagnostics import caution, note
from deap_ess.meters.limits import MAX_CELLS, MAX_ROWS, check_limit
from deap_ess.meters.tables.table import Column, NoReadingsError, Table
from deap_ess.meters.timing.clock import offset_name

# The codes of a ReadingType's `flowDirection` and `uom`, and of an `accumulationBehaviour` that runs on.
_FLOWS, _UNITS = {"0": "import", "1": "import", "19": "export", "4": "net"}, {"72": "Wh", "38": "W"}
_TOTALS = ("1", "2", "3", "9")
# By hours behind UTC in winter.
_ZONES = {4: "Halifax", 5: "New_York", 6: "Chicago", 7: "Denver", 8: "Los_Angeles", 9: "Anchorage"}
_Fields = dict[str, str]
_Entry = tuple[_Fields, list[str], list[list[float]]]


def is_green_button(text: str) -> bool:
    return bool(re.match(r"\s*<", text)) and "naesb.org/espi" in text


def green_button_table(text: str) -> Table:
    """Its lines are the numbers of the readings."""
    # Entities are declared nowhere else, so none can be expanded.
    if "<!DOCTYPE" in text:
        raise InputError("it has a DOCTYPE, which no Green Button file needs. Download it again.")
    check_limit(text.count("IntervalReading") // 2, MAX_ROWS, "readings")
    check_limit(text.count("<"), MAX_CELLS, "tags")
    try:
        entries = list(_entries(text))
        columns = list(zip(*_rows(entries), strict=True))
        zone = next((_zone(fields) for fields, _, _ in entries if "tzOffset" in fields), None)
    except (ElementTree.ParseError, ValueError, OverflowError) as error:
        raise InputError(f"its Green Button XML is damaged ({error}). Download it again.") from None
    if not columns:
        raise NoReadingsError("it is a Green Button file with no readings of electricity. Download those.")
    named = zip(("start", "end", "meter", "register", "value"), columns, strict=True)
    cells = [Column(name, np.array(own, object if isinstance(own[0], str) else float)) for name, own in named]
    return Table(cells, np.arange(len(columns[0])) + 1, zone=zone)


def _entries(text: str) -> Iterator[_Entry]:
    """Each Atom entry's fields, its related links and its readings. The field "self" is its own link."""
    fields: _Fields = {}
    related, readings = [], []
    for _, element in ElementTree.iterparse(io.StringIO(text.lstrip())):
        tag = element.tag.rpartition("}")[2]
        if tag == "link" and element.get("rel") == "related":
            related.append(element.get("href", ""))
        elif tag == "IntervalReading":
            readings.append([float(fields.pop(key, "") or "nan") for key in ("start", "duration", "value")])
        elif tag == "entry":
            yield fields, related, readings
            fields, related, readings = {}, [], []
        else:
            fields[element.get("rel", tag)] = element.get("href") or (element.text or "").strip()
        element.clear()


def _rows(entries: list[_Entry]) -> Iterator[tuple[object, ...]]:
    """A block's address goes on from its MeterReading's, which links to its ReadingType."""
    types = [fields for fields, _, _ in entries if "ReadingType" in fields]
    owners = [(own.get("self", "?") + "/", links) for own, links, _ in entries if "MeterReading" in own]
    latest = next(iter(types), {})
    for fields, _, readings in entries:
        latest = fields if "ReadingType" in fields else latest
        address = fields.get("up") or fields.get("self", "")
        related = next((links for own, links in owners if address.startswith(own) or address in links), [])
        kind = next((own for own in types if own.get("self") in related), latest)
        if readings and len(types) > 1 and kind.get("self") not in related:
            caution("Its readings are linked to no direction and unit, so each takes the last one before it")
        flow, unit = _FLOWS.get(kind.get("flowDirection", "1")), _UNITS.get(kind.get("uom", ""))
        if flow and unit and kind.get("commodity", "1") in ("0", "1", "2"):
            scale = 10.0 ** int(kind.get("powerOfTenMultiplier") or 0)
            register = f"{flow}{' register' * (kind.get('accumulationBehaviour') in _TOTALS)} ({unit})"
            meter = "".join(re.findall("UsagePoint/([^/]+)", address))
            for start, length, value in readings:
                yield start, start + length, meter, register, scale * value
        elif readings:
            codes = ", ".join(f"{key} {kind.get(key)}" for key in ("commodity", "flowDirection", "uom"))
            note(f"Not read, as no active energy to or from the grid: the readings with {codes}")


def _zone(fields: _Fields) -> str | None:
    offset = int(fields["tzOffset"])
    if int(fields.get("dstOffset") or 0):
        return f"America/{_ZONES[-offset // HOUR]}" if -offset // HOUR in _ZONES else None
    return offset_name(offset) if abs(offset) <= 14 * HOUR else None

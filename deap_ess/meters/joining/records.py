"""Which files are records of one meter, and which are different meters."""

from dataclasses import dataclass, field, replace

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.meters import synonyms
from deap_ess.meters.cells.timestamps import HOUR
from deap_ess.meters.diagnostics import caution, note, span_of
from deap_ess.meters.layouts.readings import is_gas
from deap_ess.meters.quantities.comparison import Relation, mismatch, relation
from deap_ess.meters.quantities.daylight import runs_by_day
from deap_ess.meters.quantities.recording import Recording
from deap_ess.meters.questions import Answer, Question

_LAST = Answer({"combine": "last"}, "if they are of one meter and the file that is named later counts")
_SUM = Answer({"combine": "sum"}, "if they are different meters")


@dataclass(eq=False)
class Meter:
    """One meter's quantities on the whole grid, with values from step `first` up to `end` at most.

    `kwh` is the energy as read, with what was in two of its recordings counted once.
    """

    first: int
    end: int
    recordings: list[Recording] = field(default_factory=list)
    kw: dict[str, Floats] = field(default_factory=dict)
    kwh: dict[str, float] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return span_of([recording.name for recording in self.recordings])


def join_pieces(pieces: list[Recording], wall: Integers, step: int, combine: str | None) -> list[Meter]:
    """The fullest recordings come first, so that the others find the meter that they repeat."""
    if combine != "last":
        pieces = sorted(pieces, key=lambda p: (p.is_net, "load" in p.kw, -len(p.kw), p.span.start))
    meters: list[Meter] = []
    for piece in pieces:
        if combine != "sum" and _is_needless(piece, pieces, meters):
            continue
        meter, piece = _meter_of(piece, meters, wall, step, combine)
        if meter not in meters:
            meters.append(meter)
        if repeated := _add(meter, piece, len(wall), step, combine == "last"):
            note(f"Steps that {meter.name} both have count once: {repeated:,}", "--combine")
    for meter in (meter for meter in meters if len(meter.recordings) > 1):
        note(f"{meter.name} are joined into one record")
    for quantity, kinds in (("consumption", {"load", "import"}), ("export", {"export"}), ("PV", {"pv"})):
        if len(summed := [meter for meter in meters if kinds & meter.kw.keys()]) > 1:
            names = ", ".join(meter.name for meter in summed)
            text = f"The {quantity} of {names} is summed, as that of different meters"
            (note if combine or _are_numbered(summed) else caution)(text, "--combine")
    if combine != "sum":
        _refuse_double_counting(meters, wall + step // 2)
    return meters


def _is_needless(piece: Recording, pieces: list[Recording], meters: list[Meter]) -> bool:
    """Whether it is of gas, or the net of an import and an export that others have."""
    electric = [p for p in pieces if not is_gas(p.name, p.readings.about)]
    if piece not in electric and any(p.kw.keys() & piece.kw.keys() for p in electric):
        caution(f"{piece.name} is left out, as its name says gas", "--combine")
        return True
    signs = {"import": 1, "export": -1}
    held = [m.kw[q][piece.span] * sign for m in meters for q, sign in signs.items() if q in m.kw]
    if not piece.is_net or piece.kw.keys() != signs.keys() or len(held) < 2:
        return False
    net, own = np.sum(held, axis=0), piece.kw["import"] - piece.kw["export"]
    if is_net := bool(np.isfinite(net).mean() > 0.9 and mismatch(own, net) < 0.02):
        note(f"{piece.name} is the net of the import and the export, so it is not used")
    return is_net


def _meter_of(
    piece: Recording, meters: list[Meter], wall: Integers, step: int, combine: str | None
) -> tuple[Meter, Recording]:
    """The meter that a piece repeats or continues, or else a new one. It asks if the data could be either."""
    span, apart = slice(piece.span.start, piece.span.stop), []
    for meter in meters:
        # What one file calls consumption, the utility's may call import.
        as_import = "import" in meter.kw and "load" not in meter.kw and piece.kw.keys() == {"load"}
        own = piece
        if as_import:
            own = replace(piece, kw={"import": piece.kw["load"]}, kwh={"import": piece.kwh["load"]})
        shared = [q for q in ("load", "import", "export", "pv") if q in meter.kw and q in own.kw]
        shared = [q for q in shared if np.nansum(meter.kw[q][span]) or np.nansum(own.kw[q])] or shared
        found = [relation(meter.kw[q][span], own.kw[q], wall[span], step) for q in shared]
        if not shared or (as_import and found == ["apart"]):
            continue
        overlap = int(np.isfinite(meter.kw[shared[0]][span] + own.kw[shared[0]]).sum())
        mostly = 2 * overlap > min(int(np.isfinite(own.kw[shared[0]]).sum()), meter.end - meter.first)
        if found[0] == "apart":
            apart += [meter] * (meter.kw.keys() ^ own.kw.keys() <= {"export"})
        elif combine == "sum" and (mostly or found[0] != "same"):
            continue
        elif set(found) <= {"same", "apart"} or (combine == "last" and not as_import):
            return meter, own
        elif as_import and found == ["share"] and np.nansum(own.kw["import"] - meter.kw["import"][span]) > 0:
            return meter, piece
        elif combine == "join" and not as_import:
            raise Question(f"{meter.name} and {piece.name} differ where they overlap.", [_LAST])
        elif doubt := _doubt(meter, piece, found[0], shared[0], mostly or meter.kw.keys() != own.kw.keys()):
            cause = f"{meter.name} and {piece.name} {doubt}, so a sum may count the {shared[0]} twice."
            raise Question(cause, [_LAST, _SUM], "Otherwise leave one out, or name a --sheet.")
    numbered = [meter for meter in apart if meter.recordings[0].identity == piece.identity]
    return (numbered or apart or [Meter(piece.span.start, piece.span.stop)])[0], piece


def _doubt(meter: Meter, piece: Recording, found: Relation, quantity: str, mostly: bool) -> str:
    if found in ("same", "alike"):
        return "look like one meter, but differ, as a revised or shifted download does"
    if found == "share" and quantity != "pv":
        return "look like a meter and its revision or its submeter"
    if piece.readings.meters and piece.identity == meter.recordings[0].identity:
        return "have the same meter number, but differ where they overlap"
    return "" if mostly else "overlap a little, as downloads of one meter do, but differ there"


def _add(meter: Meter, piece: Recording, steps: int, step: int, is_revision: bool) -> int:
    """Where both have a value, the finer step counts. Returns the number of such steps."""
    replaces = is_revision or all(piece.step < other.step for other in meter.recordings)
    repeated = 0
    for quantity, kw in piece.kw.items():
        held = meter.kw.setdefault(quantity, np.full(steps, np.nan))[piece.span.start : piece.span.stop]
        both = np.isfinite(held) & np.isfinite(kw)
        twice_kwh = float((held if replaces else kw)[both].sum()) * step / HOUR
        meter.kwh[quantity] = meter.kwh.get(quantity, 0.0) + piece.kwh[quantity] - twice_kwh
        np.copyto(held, kw, where=np.isnan(held) | (both & replaces))
        repeated = max(repeated, int(both.sum()))
    meter.recordings.append(piece)
    meter.first, meter.end = min(meter.first, piece.span.start), max(meter.end, piece.span.stop)
    return repeated


def _are_numbered(meters: list[Meter]) -> bool:
    """Whether their meter numbers differ, or files of one form are named like "flat 1" and "flat 2"."""
    firsts = [meter.recordings[0] for meter in meters]
    numbers = {recording.readings.meters for recording in firsts if recording.readings.meters}
    stems = [synonyms.stem(recording.name) for recording in firsts]
    are_siblings = all(stem == stems[0][0] and 0 < len("".join(marks)) < 6 for stem, marks in stems)
    forms = {(r.step, frozenset((use.quantity, use.unit) for use in r.columns)) for r in firsts}
    is_download_again = any("(1)" in recording.name for recording in firsts)
    return len(numbers) == len(meters) or (are_siblings and len(forms) == 1 and not is_download_again)


def _refuse_double_counting(meters: list[Meter], middles: Integers) -> None:
    loads = [meter for meter in meters if "load" in meter.kw]
    by_day = [meter for meter in loads if len(loads) > 1 and runs_by_day(middles, meter.kw["load"])]
    if 0 < len(by_day) < len(loads):
        files = [file for recording in by_day[0].recordings for file in recording.files]
        answers = [Answer({"quantity": quantity}, files=files) for quantity in ("export", "pv")]
        cause = f"{by_day[0].name} is headed as consumption, but is zero at night, as export or PV is."
        raise Question(cause, [*answers, _SUM])
    inverters = [meter for meter in loads if "pv" in meter.kw]
    utilities = [m for m in meters if "load" not in m.kw and m.kw.keys() & {"import", "export"}]
    if inverters and utilities:
        cause = f"{inverters[0].name} has load and PV, and {utilities[0].name} has the grid's flow"
        raise Question(f"{cause}, so they may count one site twice.", [_SUM], "Otherwise leave one out.")

"""Which files are parts of one meter's record, and which are different meters."""

from dataclasses import dataclass

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.errors import InputError
from deap_ess.meters.cells.stamps import HOUR
from deap_ess.meters.joining.grid import Piece
from deap_ess.meters.timing.clock import stamp_text


@dataclass(eq=False)
class Meter:
    """One meter's quantities on the whole grid, with values from step `first` up to `end` at most."""

    names: list[str]
    first: int
    end: int
    kw: dict[str, Floats]

    @property
    def name(self) -> str:
        return self.names[0] if len(self.names) == 1 else f"{self.names[0]} to {self.names[-1]}"


def join_pieces(
    pieces: list[Piece], wall: Integers, step: int, combine: str | None, notes: list[str]
) -> tuple[list[Meter], dict[str, float]]:
    """The meters, and the kWh of each quantity that was in the files twice."""
    meters: list[Meter] = []
    twice_kwh: dict[str, float] = {}
    for piece in sorted(pieces, key=lambda piece: piece.first):
        meter = next((m for m in meters if _continues(m, piece, wall, step, combine)), None)
        if meter is None:
            meter = Meter(
                [], piece.first, piece.end, {quantity: np.full(len(wall), np.nan) for quantity in piece.kw}
            )
            meters.append(meter)
        repeated = 0
        for quantity, kw in piece.kw.items():
            held = meter.kw[quantity][piece.first : piece.end]
            both = np.isfinite(held) & np.isfinite(kw)
            twice_kwh[quantity] = twice_kwh.get(quantity, 0.0) + float(kw[both].sum()) * step / HOUR
            repeated = max(repeated, int(both.sum()))
            np.copyto(held, kw, where=np.isnan(held))
        if repeated:
            notes.append(
                f"{piece.name}: Steps that {meter.name} has too are dropped: {repeated:,} (--combine)."
            )
        meter.names.append(piece.name)
        meter.end = max(meter.end, piece.end)
    notes += [f"{meter.name} are joined into one record." for meter in meters if len(meter.names) > 1]
    return meters, twice_kwh


def _continues(meter: Meter, piece: Piece, wall: Integers, step: int, combine: str | None) -> bool:
    if meter.kw.keys() != piece.kw.keys():
        return False
    held = np.array([meter.kw[quantity][piece.first : piece.end] for quantity in piece.kw])
    new = np.array(list(piece.kw.values()))
    both = np.isfinite(held) & np.isfinite(new)
    if not both.any():
        return True
    shorter = min(int(np.isfinite(new).any(axis=0).sum()), meter.end - meter.first)
    mostly = 2 * both.any(axis=0).sum() > shorter
    if combine == "sum" and mostly:
        return False
    differ = both & ~np.isclose(held, new, rtol=1e-6, atol=1e-9)
    if not differ.any():
        return True
    when = stamp_text(wall[piece.first + differ.any(axis=0).argmax()])
    if combine == "sum" or (combine is None and mostly and not _alike(held, new, both, step)):
        return False
    mend = (
        "Correct one of them."
        if combine
        else "If they are different meters, give --combine sum. If not, leave out or correct one, "
        "or name one sheet with --sheet."
    )
    raise InputError(
        f"{meter.name} and {piece.name} look like records of one meter, but differ at {when}. {mend}"
    )


def _alike(held: Floats, new: Floats, both: np.ndarray, step: int) -> bool:
    """Whether they agree hour by hour, as one meter exported at two steps does."""
    hours = np.arange(both.shape[1]) * step // HOUR
    difference = np.bincount(hours, np.where(both, held - new, 0).sum(axis=0))
    return bool(np.abs(difference).sum() < 0.03 * np.abs(new[both]).sum())

"""What every layout is brought to: a timestamp for each row, and channels of numbers beside them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.meters.synonyms import MODEL, plain

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Channel:
    """A column, or one register of a column.

    `names` are what the user may call it, the most telling first.
    """

    names: tuple[str, ...]
    values: Floats
    unit: str | None

    @property
    def name(self) -> str:
        return self.names[0]


def called(name: str, among: Mapping[T, Sequence[str]]) -> list[T]:
    """Those that have the name as it is written, or else in any case and spelling of its marks."""
    exact = [key for key, names in among.items() if name in names]
    return exact or [key for key, names in among.items() if plain(name) in map(plain, names)]


@dataclass(frozen=True, eq=False)
class Times:
    """Timestamps as written, in seconds since 1970, with their offsets from UTC if they have any.

    `marks` is "start" or "end" where the layout says which. `typical` is "day" or "year" for timestamps that
    have no date or no year. `zone` names the clock that the header states.
    """

    wall: Integers
    offset: Integers | None
    lines: Integers
    marks: str | None = None
    typical: str = ""
    zone: str | None = None

    def take(self, rows: Flags | Integers | slice) -> "Times":
        offset = None if self.offset is None else self.offset[rows]
        return replace(self, wall=self.wall[rows], offset=offset, lines=self.lines[rows])


@dataclass(frozen=True, eq=False)
class Readings:
    """`about` is the text around the table, and `unused` the names of the columns that were not read.

    `meters` are the meter numbers that it gives.
    """

    times: Times
    channels: list[Channel]
    about: list[list[str]]
    time_columns: list[str]
    unused: list[str]
    meters: frozenset[str]

    @property
    def is_model(self) -> bool:
        return any(MODEL.found_in(cell) for row in self.about for cell in row)

    def take(self, rows: Flags | slice) -> "Readings":
        channels = [replace(channel, values=channel.values[rows]) for channel in self.channels]
        return replace(self, times=self.times.take(rows), channels=channels)

    @property
    def values(self) -> Floats:
        return np.column_stack([channel.values for channel in self.channels])

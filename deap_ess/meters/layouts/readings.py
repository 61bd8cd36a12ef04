"""What every layout is brought to: a timestamp for each row, and channels of numbers beside them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.meters.cells.shapes import taken
from deap_ess.meters.synonyms import ELECTRIC, GAS, MODEL, plain

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Channel:
    """A column, or one register of it. `names` are all that the file calls it, the most telling first.

    `units` are those that its cells, its name and a column of units give it.
    """

    names: tuple[str, ...]
    values: Floats
    units: tuple[str, ...]

    @property
    def name(self) -> str:
        return self.names[0]

    @property
    def unit(self) -> str | None:
        return next(iter(self.units), None)


def is_gas(name: str, about: list[list[str]]) -> bool:
    """Whether the name of a table, or the line over it, says gas and not electricity."""
    titles = name, *map(" ".join, about[-1:])
    return any(GAS.found_in(text) and not ELECTRIC.found_in(text) for text in titles)


def called(name: str, among: Mapping[T, Sequence[str]]) -> list[T]:
    """Those that have the name as it is written, or else in any case and spelling of its marks."""
    exact = [key for key, names in among.items() if name in names]
    return exact or [key for key, names in among.items() if plain(name) in map(plain, names)]


@dataclass(frozen=True, eq=False)
class Times:
    """Timestamps as written, in seconds since 1970, with their offsets from UTC if they have any.

    `fraction` is what was rounded off each, and `length` the seconds to a row's own end, where it has one.
    `marks` is "start" or "end" where the layout says which. `typical` is "day" or "year" for timestamps that
    have no date or no year. `zone` names the clock that the header states.
    """

    wall: Integers
    offset: Integers | None
    lines: Integers
    fraction: Floats | None
    length: Integers | None = None
    marks: str | None = None
    typical: str = ""
    zone: str | None = None

    @property
    def instants(self) -> Integers:
        return self.wall if self.offset is None else self.wall - self.offset

    def take(self, rows: Flags | Integers | slice) -> "Times":
        return taken(self, rows)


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

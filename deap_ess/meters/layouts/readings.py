"""What every layout is brought to: a stamp for each row, and channels of numbers beside them."""

from dataclasses import dataclass, replace

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers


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


@dataclass(frozen=True, eq=False)
class Times:
    """Stamps as written, in seconds since 1970, with their offsets from UTC if they have any.

    `marks` is "start" or "end" where the layout says which. `typical` is "day" or "year" for stamps that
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
    """`about` is the text around the table, and `unused` the names of the columns that were not read."""

    times: Times
    channels: list[Channel]
    about: list[list[str]]
    time_columns: list[str]
    unused: list[str]

    @property
    def values(self) -> Floats:
        return np.column_stack([channel.values for channel in self.channels])

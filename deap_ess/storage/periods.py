"""Time-of-use periods, and the prices that they give a site's steps."""

import calendar
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Literal

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers, Timestamps
from deap_ess.errors import InputError

Side = Literal["buy", "sell"]
MINUTES_A_DAY = 1440
_TABLE = (12, 7, MINUTES_A_DAY)
_SUNDAY = 6


@dataclass(frozen=True)
class TimeOfUse:
    """When a price or a charge applies: whenever all three parts of any block fit, as `text` says.

    A block is (months, weekdays, minutes of the day), where January and Monday are 0.
    """

    blocks: tuple[tuple[tuple[int, ...], ...], ...]
    text: str

    @staticmethod
    def of(
        text: str,
        months: Iterable[int] = range(12),
        weekdays: Iterable[int] = range(7),
        minutes: Iterable[int] = range(MINUTES_A_DAY),
    ) -> "TimeOfUse":
        """One block. What is left out does not restrict it."""
        return TimeOfUse(((tuple(months), tuple(weekdays), tuple(minutes)),), text)

    @property
    def table(self) -> Flags:
        """Whether it applies, by month, weekday and minute of the day."""
        table = np.zeros(_TABLE, dtype=bool)
        for block in self.blocks:
            table[np.ix_(*block)] = True
        return table

    @property
    def by_local_time(self) -> bool:
        """Whether the hour or the weekday matters, and not the month alone."""
        table = self.table
        return bool(np.any(table != table[:, :1, :1]))


ALWAYS = TimeOfUse.of("always")


@dataclass(frozen=True)
class Period:
    """Prices per kWh at certain times. `buy` and `sell` replace the price, and the others add to it."""

    buy: float | None = None
    sell: float | None = None
    buy_add: float = 0.0
    sell_add: float = 0.0
    times: TimeOfUse = ALWAYS

    @property
    def text(self) -> str:
        return self.times.text


@dataclass(frozen=True, eq=False)
class Calendar:
    """Every minute of a series of steps, placed in the month, the week and the day. Holidays are Sundays."""

    clock: Timestamps
    step_minutes: float
    holidays: tuple[date, ...] = ()

    @cached_property
    def _minutes(self) -> Timestamps:
        offsets = np.arange(max(round(self.step_minutes), 1)).astype("m8[m]")
        minutes: Timestamps = self.clock.astype("datetime64[m]")[:, None] + offsets
        return minutes

    @cached_property
    def _places(self) -> Integers:
        return self._placed(self._minutes)

    def _placed(self, minutes: Timestamps) -> Integers:
        """Each minute's place in a flattened table of months, weekdays and minutes."""
        days, minute = np.divmod(minutes.astype(np.int64), MINUTES_A_DAY)
        holiday = np.isin(days, np.array(self.holidays, dtype="datetime64[D]").astype(np.int64))
        weekday = np.where(holiday, _SUNDAY, (days + 3) % 7)  # 1 January 1970 was a Thursday.
        month = minutes.astype("datetime64[M]").astype(np.int64) % 12
        places: Integers = (month * 7 + weekday) * MINUTES_A_DAY + minute
        return places

    def shares(self, times: TimeOfUse) -> Floats:
        """The share of each step that lies within `times`."""
        if times == ALWAYS:
            return np.ones(len(self.clock))
        shares: Floats = times.table.ravel()[self._places].mean(axis=1)
        return shares

    def prices(self, periods: tuple[Period, ...], side: Side, otherwise: Floats | float | None) -> Floats:
        """Each step's price: that of the last period that gives one, or `otherwise`, plus every addition.

        A step in which the price changes gets the mean over its minutes.
        """
        table, added = np.full(_TABLE, np.nan), np.zeros(_TABLE)
        for period in periods:
            applies = period.times.table
            added[applies] += getattr(period, f"{side}_add")
            if (price := getattr(period, side)) is not None:
                table[applies] = price
        prices = table.ravel()[self._places]
        if otherwise is not None:
            prices = np.where(np.isnan(prices), np.reshape(otherwise, (-1, 1)), prices)
        if np.isnan(prices).any():
            raise InputError(_no_price(side, self._minutes.ravel(), np.isnan(prices).ravel()))
        prices += added.ravel()[self._places]
        # Averaging equal prices can change their last digit, which would set sell above an equal buy.
        means: Floats = np.where(np.ptp(prices, axis=1) == 0, prices[:, 0], prices.mean(axis=1))
        return means


def _no_price(side: Side, minutes: Timestamps, missing: Flags) -> str:
    first = int(np.argmax(missing))
    start = minutes[first].item()
    minute = start.hour * 60 + start.minute
    length = int(np.argmin(np.append(missing[first : first + MINUTES_A_DAY - minute], False)))
    hours, rest = divmod(minute + length, 60)
    return (
        f"there is no {side} price for {start:%H:%M}-{hours:02}:{rest:02} on "
        f"{calendar.day_name[start.weekday()]} {start:%Y-%m-%d}. Give `{side}` under [tariff] for all other "
        "hours, or add a [[tariff.period]] that covers these."
    )

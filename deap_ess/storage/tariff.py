"""Prices by hour, weekday and month, laid on a site's steps."""

import calendar
from dataclasses import dataclass
from typing import Literal

import numpy as np

from deap_ess.arrays import Flags, Floats, Stamps
from deap_ess.errors import InputError

Side = Literal["buy", "sell"]
MINUTES_A_DAY = 1440


@dataclass(frozen=True)
class Period:
    """Prices for when the minute of the day, the weekday (Monday is 0) and the month (January is 0) fit.

    `text` is how the user wrote those times.
    """

    buy: float | None = None
    sell: float | None = None
    minutes: tuple[int, ...] = tuple(range(MINUTES_A_DAY))
    weekdays: tuple[int, ...] = tuple(range(7))
    months: tuple[int, ...] = tuple(range(12))
    text: str = ""


def step_prices(
    periods: tuple[Period, ...],
    side: Side,
    clock: Stamps,
    step_minutes: float,
    otherwise: Floats | float | None,
) -> Floats:
    """Each step's price on the wall clock.

    A later period overrides an earlier one, and all override `otherwise`.
    A step in which the price changes gets the mean over its minutes.
    """
    table = np.full((12, 7, MINUTES_A_DAY), np.nan)
    for period in periods:
        if (price := getattr(period, side)) is not None:
            table[np.ix_(period.months, period.weekdays, period.minutes)] = price
    minutes = clock.astype("datetime64[m]")[:, None] + np.arange(max(round(step_minutes), 1)).astype("m8[m]")
    days, minute = np.divmod(minutes.astype(np.int64), MINUTES_A_DAY)
    # 1 January 1970 was a Thursday.
    prices = table[minutes.astype("datetime64[M]").astype(np.int64) % 12, (days + 3) % 7, minute]
    if otherwise is not None:
        prices = np.where(np.isnan(prices), np.reshape(otherwise, (-1, 1)), prices)
    if np.isnan(prices).any():
        raise InputError(_no_price(side, minutes.ravel(), np.isnan(prices).ravel()))
    # Averaging equal prices can change their last digit, which would set sell above an equal buy.
    means: Floats = np.where(np.ptp(prices, axis=1) == 0, prices[:, 0], prices.mean(axis=1))
    return means


def _no_price(side: Side, minutes: Stamps, missing: Flags) -> str:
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

"""What a tariff bills beyond a price for each step's energy. Nothing here depends on a site's data."""

import math
from dataclasses import dataclass
from datetime import date
from typing import Literal, get_args

from deap_ess.errors import InputError
from deap_ess.storage.periods import ALWAYS, MINUTES_A_DAY, TimeOfUse
from deap_ess.storage.spans import Span

Netting = Literal["step", "hour", "month", "year"]
USUAL_WINDOW_MINUTES = 15
RATCHET_MONTHS = 11


@dataclass(frozen=True)
class DemandCharge:
    """A `price` per kW of the peak import of each day, month or year, with the keys of `[[tariff.demand]]`.

    A month outside `times` is not billed, even under a ratchet. `tiers` are pairs of kW and what each kW
    beyond them costs more. The ratchet looks back on `lookback` months, and only on `lookback_months`, from
    January = 0.
    """

    price: float
    span: Span = "month"
    times: TimeOfUse = ALWAYS
    window_minutes: float | None = None
    peaks: int = 1
    ratchet: float = 0.0
    above_kw: float = 0.0
    tiers: tuple[tuple[float, float], ...] = ()
    lookback: int = RATCHET_MONTHS
    lookback_months: tuple[int, ...] = tuple(range(12))

    def __post_init__(self) -> None:
        _check_choice("span", self.span, get_args(Span))
        for key in ("price", "above_kw"):
            if not 0 <= getattr(self, key) < math.inf:
                raise InputError(f"{key} = {getattr(self, key):g} is negative; give 0 or more.")
        window = self.window_minutes
        if window is not None and (window < 1 or window % 1 or MINUTES_A_DAY % window):
            raise InputError(f"window_minutes = {window:g} does not divide a day; give 15, 30 or 60, say.")
        if not 1 <= self.peaks <= (most := {"day": 1, "month": 31, "year": 366}[self.span]):
            allowed = f"give 1 to {most}" if most > 1 else "leave it out"
            raise InputError(
                f"peaks = {self.peaks} does not fit a {self.span}, as each is on a day of its own; {allowed}."
            )
        if not 0 <= self.ratchet <= 1:
            hint = (
                f" For {self.ratchet:g} %, write {self.ratchet / 100:g}." if 1 < self.ratchet <= 100 else ""
            )
            raise InputError(f"ratchet = {self.ratchet:g} is out of range; give a share from 0 to 1.{hint}")
        if self.ratchet and self.span != "month":
            raise InputError(f'a ratchet looks back over months, so it cannot have span = "{self.span}".')

    @property
    def steps(self) -> tuple[tuple[float, float], ...]:
        """Pairs of kW and what each billed kW beyond them adds to the charge."""
        return ((self.above_kw, self.price), *self.tiers)

    @property
    def rests_on_a_record(self) -> bool:
        """Whether one peak can set more than one month's bill."""
        return self.span == "year" or self.ratchet > 0

    @property
    def label(self) -> str:
        """Its name on a bill."""
        name = {"day": "Daily demand", "month": "Demand", "year": "Yearly demand"}[self.span]
        return f"{name} charge" + ("" if self.times == ALWAYS else f" ({self.times.text})")


@dataclass(frozen=True)
class Tier:
    """Each kWh of a calendar month's import beyond `above_kwh` costs `buy_add` more, which may be negative.

    The kWh beyond are shared out in proportion to the import, and only the share of `times` pays. If `daily`,
    `above_kwh` is an allowance for each day of the month.
    """

    above_kwh: float
    buy_add: float
    times: TimeOfUse = ALWAYS
    daily: bool = False


@dataclass(frozen=True)
class Charges:
    """The terms of `[tariff]` other than the price of each step. Demand charges add up, and so do tiers."""

    demand: tuple[DemandCharge, ...] = ()
    tiers: tuple[Tier, ...] = ()
    netting: Netting = "step"
    fixed_per_month: float = 0.0
    fixed_per_day: float = 0.0
    holidays: tuple[date, ...] = ()
    pay_out: bool = True

    def __post_init__(self) -> None:
        _check_choice("netting", self.netting, get_args(Netting))


def _check_choice(key: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        listed = ", ".join(f'"{choice}"' for choice in choices[:-1])
        raise InputError(f'{key} = {value!r} is not known; give {listed} or "{choices[-1]}".')

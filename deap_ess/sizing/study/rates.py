"""A tariff as a study states it, before it meets a site's steps."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from deap_ess.storage.charges import Charges, DemandCharge
from deap_ess.storage.periods import Period


@dataclass(frozen=True, eq=False)
class Rates:
    """The `[tariff]` table. The `periods` override `prices`, a path or a frame, and that `buy` and `sell`.

    `charges` are before the factors. `cautions` name what the file `urdb` states and the bill leaves out.
    """

    buy: float | None = None
    sell: float | None = None
    prices: Any = None
    periods: tuple[Period, ...] = ()
    buy_factor: float = 1.0
    sell_factor: float = 1.0
    charges: Charges = Charges()  # noqa: RUF009 (it is frozen)
    urdb: Path | None = None
    cautions: tuple[str, ...] = ()

    @property
    def by_local_time(self) -> bool:
        """Whether any price or charge depends on the hour or the weekday."""
        terms: tuple[Period | DemandCharge, ...] = (*self.periods, *self.charges.demand)
        return any(term.times.by_local_time for term in terms)

"""How the verdict moves with the battery's price, the energy prices and the service life.

The design and its schedule stay as they are, so nothing is solved or tuned again. A bill is in proportion
to its prices, which makes each figure exact for that design.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from deap_ess.sizing.advice.candidates import Candidate

FACTORS = (0.6, 0.8, 1.0, 1.2, 1.4)
_FIELDS = {"battery_price": "price", "energy_prices": "yearly_saving", "service_life": "years"}


@dataclass(frozen=True)
class Sensitivity:
    """The chosen battery's NPV, and the best offer that pays, with one input times each of the `factors`.

    At the factor `break_even`, if there is one, that NPV is 0.
    """

    factors: tuple[float, ...]
    npv: tuple[float, ...]
    best_offer: tuple[str | None, ...]
    break_even: float | None


def sensitivities(chosen: Candidate, offers: Sequence[Candidate] = ()) -> dict[str, Sensitivity]:
    """Vary one input at a time, starting from the saving that can be expected."""
    bought = chosen.expected.battery
    saving, needed = bought.yearly_saving, bought.yearly_saving - bought.net_saving
    break_even: dict[str, float] = {}
    if saving > 0 and needed > 0:
        break_even = {"price": saving / needed, "yearly_saving": needed / saving}
        break_even |= {"years": years / bought.years} if (years := bought.break_even_years) else {}
    return {
        name: Sensitivity(
            FACTORS,
            tuple(_npv(chosen, field, factor) for factor in FACTORS),
            tuple(_best_offer(offers, field, factor) for factor in FACTORS),
            break_even.get(field),
        )
        for name, field in _FIELDS.items()
    }


def _npv(candidate: Candidate, field: str, factor: float) -> float:
    bought = candidate.expected.battery
    return replace(bought, **{field: factor * getattr(bought, field)}).npv


def _best_offer(offers: Sequence[Candidate], field: str, factor: float) -> str | None:
    worth = {offer.name: _npv(offer, field, factor) for offer in offers}
    return max((name for name in worth if worth[name] > 0), key=worth.__getitem__, default=None)

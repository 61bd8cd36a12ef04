"""How the verdict moves with the battery's price, the energy prices and the service life.

The design and its schedule stay as they are, so nothing is solved or tuned again. A bill is in proportion
to its prices, which makes each figure exact for that design.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from deap_ess.sizing.advice import Candidate
from deap_ess.storage.finance import battery_returns, break_even_years

FACTORS = (0.6, 0.8, 1.0, 1.2, 1.4)
INPUTS = ("battery_price", "energy_prices", "service_life")


@dataclass(frozen=True)
class Sensitivity:
    """What happens when one input is multiplied by each of some factors.

    Parameters
    ----------
    factors
        The multiples of the input.
    npv
        The chosen design's net present value at each factor. It pays where that is above 0.
    best_offer
        The name of the offer with the highest net present value at each factor; None where none pays.
    break_even
        The factor at which the chosen design's net present value is 0; None if there is none.
    """

    factors: tuple[float, ...]
    npv: tuple[float, ...]
    best_offer: tuple[str | None, ...]
    break_even: float | None


def sensitivities(chosen: Candidate, offers: Sequence[Candidate] = ()) -> dict[str, Sensitivity]:
    """Vary one input at a time, starting from the saving that can be expected.

    Parameters
    ----------
    chosen
        The design that the verdict is about.
    offers
        The quotes that it competes with.

    Returns
    -------
    dict of str to Sensitivity
        For `battery_price`, `energy_prices` (demand charges included) and `service_life`.
    """
    battery, design, saving = chosen.battery, chosen.design, chosen.yearly_bill_saving
    needed = 365 * battery.daily_share(design.service_years) * design.investment
    gains = saving > 0 and needed > 0
    years = break_even_years(battery, design.investment, saving) if gains else None
    break_even = {
        "battery_price": saving / needed if gains else None,
        "energy_prices": needed / saving if gains else None,
        "service_life": None if years is None else years / design.service_years,
    }
    return {
        name: Sensitivity(
            FACTORS,
            tuple(_npv(chosen, **{name: factor}) for factor in FACTORS),
            tuple(_best_offer(offers, {name: factor}) for factor in FACTORS),
            break_even[name],
        )
        for name in INPUTS
    }


def _npv(
    candidate: Candidate, battery_price: float = 1.0, energy_prices: float = 1.0, service_life: float = 1.0
) -> float:
    return battery_returns(
        candidate.battery,
        battery_price * candidate.design.investment,
        energy_prices * candidate.yearly_bill_saving,
        service_life * candidate.design.service_years,
    ).npv


def _best_offer(offers: Sequence[Candidate], change: dict[str, float]) -> str | None:
    worth = {offer.name: _npv(offer, **change) for offer in offers}
    return max((name for name in worth if worth[name] > 0), key=worth.__getitem__, default=None)

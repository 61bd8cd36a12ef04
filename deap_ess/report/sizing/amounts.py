"""Money, sizes and shares with as many digits as a buyer can use."""

from deap_ess.report.formatting import ABSENT, one_line
from deap_ess.sizing.advice.appraisal import Appraisal
from deap_ess.sizing.advice.candidates import Candidate


def amount(value: float) -> str:
    """A size or a count, to about three digits.

    >>> [amount(value) for value in (63719.8, 70.573, 4.0, 0.256, -0.0001)]
    ['63,720', '70.6', '4', '0.26', '0']
    """
    decimals = 0 if abs(value) >= 99.95 else 1 if abs(value) >= 1 else 2
    text = f"{value:z,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def money(value: float, currency: str) -> str:
    """With cents only under 100."""
    digits = f"{value:z,.{2 if 0.005 <= abs(value) < 99.995 else 0}f}"
    return f"{digits} {one_line(currency)}".rstrip()


def percent(share: float | None) -> str:
    """A share, to a tenth of a percent."""
    return ABSENT if share is None else f"{100 * share:z,.1f} %"


def size_of(design: Appraisal) -> str:
    """A design's power and capacity."""
    if not design.energy_kwh and not design.power_kw:
        return "no battery"
    return f"{amount(design.power_kw)} kW and {amount(design.energy_kwh)} kWh"


def title_of(candidate: Candidate) -> str:
    """A battery by its size, and an offer by its name too."""
    size = size_of(candidate.design)
    if candidate.name is None:
        return f"a battery of {size}"
    return f'the offer "{one_line(candidate.name)}" ({size})'


def purchase_of(candidate: Candidate) -> str:
    """The battery, any new panels, or both."""
    kwp = candidate.design.site.new_kwp
    panels = [f"{amount(kwp)} kWp of panels"] if kwp else []
    return " and ".join(panels + [title_of(candidate)] * bool(candidate.design.energy_kwh)) or "nothing"

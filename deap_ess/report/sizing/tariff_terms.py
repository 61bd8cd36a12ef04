"""A tariff's terms in words."""

from pathlib import Path

from deap_ess.sizing.study.rates import Rates
from deap_ess.storage.charges import USUAL_WINDOW_MINUTES, DemandCharge, Tier
from deap_ess.storage.periods import ALWAYS, Period


def tariff_terms(rates: Rates, currency: str) -> list[tuple[str, str]]:
    """Every term in words, as pairs of a heading and a text."""
    charges, rows = rates.charges, []
    if rates.urdb is not None:
        rows.append(("URDB rate", rates.urdb.name))
    if rates.prices is not None:
        rows.append(("Price series", rates.prices.name if isinstance(rates.prices, Path) else "a data frame"))
    rows += [("Tariff period", f"{period.text}: {_prices(period)}") for period in rates.periods]
    if rates.periods and rates.prices is None and (rest := _prices(Period(rates.buy, rates.sell))):
        replaced = any(period.buy is not None or period.sell is not None for period in rates.periods)
        rows.append(("Tariff period", f"{'at other times' if replaced else 'before additions'}: {rest}"))
    factors = {"Buy factor": rates.buy_factor, "Sell factor": rates.sell_factor}
    rows += [(name, f"{factor:g} times the price per kWh") for name, factor in factors.items() if factor != 1]
    rows += [("Tier", _tier(tier, currency)) for tier in charges.tiers]
    if charges.netting != "step":
        rows.append(("Netting", f"exports cancel imports at the same price within each {charges.netting}"))
    rows += [("Demand charge", _demand(charge, currency)) for charge in charges.demand] or [
        ("Demand charge", "none")
    ]
    rows += [("Export credit", "cancels a year's energy charges, and is not paid out")] * (
        not charges.pay_out
    )
    fixed = {"month": charges.fixed_per_month, "day": charges.fixed_per_day}
    rows += [("Fixed charge", f"{price:g} {currency} a {span}") for span, price in fixed.items() if price]
    if charges.holidays:
        rows.append(("Holidays", ", ".join(map(str, charges.holidays))))
    return [(heading, " ".join(words.split())) for heading, words in rows]


def _prices(period: Period) -> str:
    given = [
        f"{side} {price:g}"
        for side, price in (("buy", period.buy), ("sell", period.sell))
        if price is not None
    ]
    additions = ("buy", period.buy_add), ("sell", period.sell_add)
    return ", ".join(given + [f"{added:g} added to {side}" for side, added in additions if added])


def _tier(tier: Tier, currency: str) -> str:
    when = "" if tier.times == ALWAYS else f" ({tier.times.text})"
    span = "day, over the month" if tier.daily else "month"
    return f"{tier.buy_add:+g} {currency} per kWh beyond {tier.above_kwh:g} kWh a {span}{when}"


def _demand(charge: DemandCharge, currency: str) -> str:
    peak = "highest import" if charge.peaks == 1 else f"mean of {charge.peaks} highest daily peaks"
    clauses = (
        f"{charge.price:g} {currency} per kW of each {charge.span}'s {peak}",
        f"in windows of {charge.window_minutes or USUAL_WINDOW_MINUTES:g} min",
        charge.times != ALWAYS and charge.times.text,
        charge.ratchet and f"with a ratchet of {100 * charge.ratchet:g} %",
        charge.above_kw and f"beyond {charge.above_kw:g} kW",
        *(f"{added:+g} beyond {above_kw:g} kW" for above_kw, added in charge.tiers),
    )
    return ", ".join(str(clause) for clause in clauses if clause)

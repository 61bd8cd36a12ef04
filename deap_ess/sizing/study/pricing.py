"""A study's rates applied to a site's steps, and what its owner should know about the fit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.meters.inputs import Inputs
from deap_ess.sizing.study.rates import Rates
from deap_ess.storage.charges import USUAL_WINDOW_MINUTES, Charges
from deap_ess.storage.periods import ALWAYS, Calendar
from deap_ess.storage.site import Site
from deap_ess.storage.spans import span_shares

# In these currencies no tariff keeps a kWh above this price for long.
_LARGE_UNITS = {"EUR", "USD", "GBP", "CHF", "AUD", "CAD", "NZD", "SGD", "€", "£", "EURO"}
_HIGHEST_PRICE = 2.5


def final_prices(rates: Rates, inputs: Inputs) -> tuple[Floats, Floats]:
    """Each step's buy and sell price per kWh, with every addition and factor."""
    calendar = Calendar(inputs.series.clock, inputs.series.step_minutes, rates.charges.holidays)
    buy = rates.buy if inputs.buy is None else inputs.buy
    sell = rates.sell if inputs.sell is None else inputs.sell
    if sell is None and (rates.urdb or all(period.sell is None for period in rates.periods)):
        sell = 0.0
    return (
        rates.buy_factor * calendar.prices(rates.periods, "buy", buy),
        rates.sell_factor * calendar.prices(rates.periods, "sell", sell),
    )


def final_charges(rates: Rates) -> Charges:
    """The charges, with the factor on the buy price applied to the tiers too."""
    tiers = tuple(replace(tier, buy_add=rates.buy_factor * tier.buy_add) for tier in rates.charges.tiers)
    return replace(rates.charges, tiers=tiers)


def price_notes(rates: Rates, inputs: Inputs, site: Site) -> Iterator[str]:
    """Prices that were given and not used, or used and not given, and a demand window that cannot apply."""
    for side, listed, flat in (("buy", inputs.buy, rates.buy), ("sell", inputs.sell, rates.sell)):
        if listed is not None and flat is not None:
            yield f"The price file gives the {side} price, so {side} = {flat:g} is not used."
    unpriced = all(period.sell is None and not period.sell_add for period in rates.periods)
    if inputs.sell is None and rates.sell is None and unpriced:
        left = "" if rates.charges.netting == "step" else " beyond what it cancels"
        yield f"The study gives no sell price, so exported energy earns nothing{left}."
    minutes = round(60 * site.step_hours, 6)
    if minutes > USUAL_WINDOW_MINUTES and any(not charge.window_minutes for charge in site.charges.demand):
        yield (
            f"Demand is billed on the data's steps of {minutes:g} min. If the utility measures it over "
            f"{USUAL_WINDOW_MINUTES} min, real peaks are higher."
        )


def tariff_cautions(rates: Rates, inputs: Inputs, site: Site, price_per_kwh: float) -> Iterator[str]:
    """Where the bill may not be the one that the user meant, or that the utility would send."""
    yield from _unit_cautions(site, price_per_kwh)
    yield from rates.cautions
    for side, listed in (("buy", inputs.buy), ("sell", inputs.sell)):
        replacing = [period.text for period in rates.periods if getattr(period, side) is not None]
        if listed is not None and replacing:
            yield (
                f"A period's `{side}` replaces the price file's price ({'; '.join(replacing)}). To add a fee "
                f"to the file's price, write `{side}_add` in its place."
            )
    if rates.buy_factor < 0.5:
        yield (
            f"buy_factor = {rates.buy_factor:g} cuts the price to {100 * rates.buy_factor:g} %. To add that "
            f"much tax, write {1 + rates.buy_factor:g}."
        )
    holidays = np.array(rates.charges.holidays, dtype="datetime64[D]")
    if len(holidays) and site.days > 300 and not np.isin(holidays, site.clock.astype("datetime64[D]")).any():
        yield "None of the holidays falls within the meter data; give those of the data's own year."
    yield from _demand_cautions(site)
    yield from _netting_cautions(site)


def _unit_cautions(site: Site, price_per_kwh: float) -> Iterator[str]:
    """Prices that look like cents or per MWh. In any currency, capacity costs a hundred times more."""
    tiers = float(np.abs(site.tariff.tier_add).max(initial=0.0))
    for side, prices in (("buy", site.buy + tiers), ("sell", site.sell)):
        price = float(np.quantile(np.abs(prices), 0.97))  # A spot price may have spikes.
        if price > _HIGHEST_PRICE and (site.currency.upper() in _LARGE_UNITS or price_per_kwh < 100 * price):
            units = [f"in cents, write {price / 100:.4g}", f"per MWh, write {price / 1000:.4g}"]
            likely, other = units if price < 80 else units[::-1]
            yield (
                f"The {side} price reaches {f'{price:.4g} {site.currency}'.strip()} per kWh, which looks "
                f"too high. If that is {likely}; if {other}."
            )


def _demand_cautions(site: Site) -> Iterator[str]:
    minutes = round(60 * site.step_hours, 6)
    windows = [charge.window_minutes for charge in site.charges.demand if charge.window_minutes]
    if windows and min(windows) < minutes:
        yield (
            f"The demand charge is billed on windows of {min(windows):g} min, but the data has steps of "
            f"{minutes:g} min. Real peaks are higher, and so are the charge and the power needed."
        )
    for meter in site.tariff.demand:
        charge = meter.charge
        if not meter.counts.any() and charge.times != ALWAYS:
            yield f"No step lies in the times of a demand charge ({charge.times.text}), so it bills nothing."
        if charge.ratchet and not meter.wraps:
            yield "The ratchet sees only the months of the data, which is less than a year: it may bill more."
        if charge.span == "year" and meter.span_shares.min() < 0.9:
            yield (
                "The yearly demand charge is billed on the peak of each calendar year's part of the data. A "
                "whole year's peak may be higher."
            )


def _netting_cautions(site: Site) -> Iterator[str]:
    tariff, netting = site.tariff, site.charges.netting
    if netting == "step" or site.net_kw.min() >= 0:
        return
    if netting == "year" and span_shares(site.clock, site.step_hours, "year").min() < 0.9:
        yield (
            "Netting runs by calendar year, and the data does not cover whole ones, so one season's export "
            "may not cancel another's import. Give data from January to December."
        )
    if not np.allclose(tariff.group_sell[tariff.group], site.sell):
        yield f"The sell price varies within a netting {netting}, so the net export gets its mean over time."
    elif netting != "hour" and len(np.unique(site.buy)) > 24:
        yield (
            "Exports cancel only imports at the very same buy price, and this tariff has many prices, so "
            "little is netted."
        )

"""The `[tariff]` table of a study file."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from deap_ess.errors import InputError
from deap_ess.sizing.study.periods import holidays_of, times_of
from deap_ess.sizing.study.rates import Rates
from deap_ess.sizing.study.schema import amount, at, checked, each, flag, number, path_of, require
from deap_ess.sizing.study.urdb import read_urdb
from deap_ess.storage.charges import DemandCharge, Tier
from deap_ess.storage.periods import Period

# What a URDB rate settles. The other keys may add to it.
_IN_URDB = ("buy", "prices", "demand_charge", "fixed_per_month", "tier", "demand")


def read_tariff(table: Any, folder: Path) -> Rates:
    """The table's terms. The files that it names are looked for in `folder`."""
    with at("[tariff]"):
        checked(table, "[tariff]")
        stated = _from_urdb(table, folder) if "urdb" in table else Rates()
        prices = table.get("prices")
        if prices is not None and not hasattr(prices, "columns"):
            prices = path_of(table, "prices", folder, "a file of timestamp, buy and sell")
        buy, sell = number(table, "buy"), number(table, "sell")
        markup = Period(None, None, number(table, "buy_add") or 0.0, number(table, "sell_add") or 0.0)
        factors = _factor(table, "buy_factor"), _factor(table, "sell_factor")
        demand_charge = amount(table, "demand_charge", 0.0)
        charges = replace(
            stated.charges,
            netting=table.get("netting", stated.charges.netting),
            fixed_per_month=amount(table, "fixed_per_month", stated.charges.fixed_per_month),
            pay_out=flag(table, "pay_out", True),
            holidays=holidays_of(table.get("holidays", [])),
        )
    periods = (
        stated.periods if sell is None else tuple(replace(period, sell=None) for period in stated.periods)
    )
    periods += each(table.get("period", []), "[[tariff.period]]", _period)
    if buy is None and prices is None and all(period.buy is None for period in periods):
        raise InputError(
            "there is no price for energy; give `buy` (per kWh), `prices` or `urdb` under [tariff]."
        )
    demand = DemandCharge(demand_charge), *each(table.get("demand", []), "[[tariff.demand]]", _demand)
    charges = replace(
        charges,
        demand=charges.demand + tuple(charge for charge in demand if charge.price),
        tiers=charges.tiers + each(table.get("tier", []), "[[tariff.tier]]", _tier),
    )
    periods += (markup,) if markup != Period() else ()
    return Rates(buy, sell, prices, periods, *factors, charges, stated.urdb, stated.cautions)


def _from_urdb(table: Mapping[str, Any], folder: Path) -> Rates:
    if twice := [key for key in _IN_URDB if key in table]:
        raise InputError(
            f"`urdb` gives the prices and charges, so leave out `{twice[0]}`, or leave out `urdb`."
        )
    return read_urdb(
        path_of(table, "urdb", folder, "the JSON file of a rate"), netting_given="netting" in table
    )


def _factor(table: Mapping[str, Any], key: str) -> float:
    factor = amount(table, key, 1.0)
    if factor >= 5:
        raise InputError(f"{key} = {factor:g} is no factor; to add {factor:g} %, write {1 + factor / 100:g}.")
    return factor


def _period(table: Mapping[str, Any]) -> Period:
    buy, sell, buy_add, sell_add = prices = [
        number(table, key) for key in ("buy", "sell", "buy_add", "sell_add")
    ]
    if all(price is None for price in prices):
        raise InputError("it has no price; give it `buy`, `sell`, `buy_add` or `sell_add`.")
    return Period(buy, sell, buy_add or 0.0, sell_add or 0.0, times_of(table))


def _tier(table: Mapping[str, Any]) -> Tier:
    require(
        table, above_kwh="the month's kWh at which the tier starts", buy_add="what a kWh beyond costs more"
    )
    return Tier(amount(table, "above_kwh", 0.0), number(table, "buy_add") or 0.0)


def _demand(table: Mapping[str, Any]) -> DemandCharge:
    require(table, price="the price per kW")
    if (peaks := amount(table, "peaks", 1)) % 1:
        raise InputError(f"peaks = {peaks:g} is no count; give a whole number, such as 3.")
    return DemandCharge(
        price=amount(table, "price", 0.0),
        span=table.get("span", "month"),
        times=times_of(table),
        window_minutes=number(table, "window_minutes"),
        peaks=int(peaks),
        ratchet=amount(table, "ratchet", 0.0),
        above_kw=amount(table, "above_kw", 0.0),
    )

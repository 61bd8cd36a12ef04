"""What one more kWh costs or earns in each step, as far as the past tells under netting and tiers."""

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.storage.site import Site

BALANCE_DAYS = {"month": 30, "year": 365}


def marginal_prices(site: Site) -> tuple[Floats, Floats]:
    """Buy and sell prices to act on. Each rests on data that is over a day old, so it can be planned for."""
    tariff, buy = site.tariff, site.buy
    days = BALANCE_DAYS.get(tariff.charges.netting)
    net_kwh = site.step_hours * np.maximum(site.net_kw, -site.export_limit_kw)
    if len(tariff.tier_add):
        steps = _trailing(site, np.ones(site.steps), BALANCE_DAYS["month"])
        bought = _trailing(site, net_kwh if days else np.maximum(net_kwh, 0.0), BALANCE_DAYS["month"])
        month_kwh = bought / np.maximum(steps, 1) * 24 * 365 / 12 / site.step_hours
        reached = month_kwh >= np.array([[tier.above_kwh] for tier in tariff.charges.tiers])
        buy = buy + tariff.tier_add @ (reached * tariff.tier_shares[:, tariff.group])
    # What would be sold at a loss is curtailed instead.
    sell = np.maximum(site.sell, 0.0) if site.curtail else site.sell
    if days is None:
        return buy, sell
    same_price = np.unique(np.round(site.buy, 10), return_inverse=True)[1]
    netted = np.where(_trailing(site, net_kwh, days, same_price) >= 0, buy, sell)
    return netted, netted


def export_limits_kw(site: Site) -> Floats:
    """The export that each step allows: none while it costs money and PV is curtailed."""
    costly = (site.sell < 0) & site.curtail & (site.tariff.charges.netting not in BALANCE_DAYS)
    return np.where(costly, 0.0, site.export_limit_kw)


def _trailing(site: Site, values: Floats, days: int, kinds: Integers | None = None) -> Floats:
    """For each step, the sum over the steps of its kind in the `days` before yesterday."""
    day = np.repeat(np.arange(len(site.day_edges) - 1), np.diff(site.day_edges))
    sums = np.zeros(site.steps)
    kinds = np.zeros(site.steps, np.int64) if kinds is None else kinds
    order = np.argsort(kinds, kind="stable")
    breaks = np.flatnonzero(np.diff(kinds[order])) + 1
    # Kind by kind, so that not even the rounding of a sum depends on a later step.
    for steps in np.split(order, breaks):
        running, own = np.append(0.0, np.cumsum(values[steps])), day[steps]
        sums[steps] = running[own.searchsorted(own - 1)] - running[own.searchsorted(own - 1 - days)]
    return sums

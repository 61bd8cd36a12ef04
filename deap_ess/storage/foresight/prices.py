"""Convex stand-ins for a tariff that sometimes sells above its buying price."""

from dataclasses import replace

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.storage.site import Site


def priced_below(site: Site, power_kw: float) -> tuple[Site, float]:
    """A convex site, and a sum a day to add to its bill, that together never charge more than `site`.

    In the steps concerned, the bill is replaced by its chord over all that `power_kw` can reach.
    """
    concave = site.sell > site.buy
    low = np.maximum(site.net_kw - power_kw, -site.export_limit_kw)
    high = np.maximum(
        np.minimum(site.net_kw + site.curtailable_kw + power_kw, site.import_limit_kw), low + 1e-9
    )
    at_low, at_high = (np.where(grid > 0, site.buy, site.sell) * grid for grid in (low, high))
    slope = np.clip((at_high - at_low) / (high - low), site.buy, np.maximum(site.buy, site.sell))
    offset = site.step_hours * np.sum((at_low - slope * low)[concave]) / site.days
    return _at_one_price(site, slope), float(offset)


def priced_above(site: Site, grid_kw: Floats) -> Site:
    """A convex site that never charges less than `site`, and the same where `grid_kw` keeps its signs."""
    return _at_one_price(site, np.where(grid_kw > 0, site.buy, site.sell))


def _at_one_price(site: Site, price: Floats) -> Site:
    concave = site.sell > site.buy
    return replace(site, buy=np.where(concave, price, site.buy), sell=np.where(concave, price, site.sell))

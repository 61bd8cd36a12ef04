"""New solar panels, beside any that a site has."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.storage.finance import Investment
from deap_ess.storage.objectives import yearly_bill
from deap_ess.storage.site import Site


@dataclass(frozen=True, eq=False)
class Panels:
    """`kw_per_kwp` is the output in each of a site's steps, and `one_kwp` the price and terms of a kWp."""

    kw_per_kwp: Floats
    kwp: tuple[float, float]
    one_kwp: Investment
    fixed_cost: float = 0.0

    def on(self, site: Site, kwp: float) -> Site:
        """The site with so many kWp more, which knows what they cost and save."""
        built = site.changed(pv_kw=site.pv_kw + kwp * self.kw_per_kwp)
        price = self.one_kwp.price * kwp + self.fixed_cost * (kwp > 0)
        bought = replace(self.one_kwp, price=price, yearly_saving=yearly_bill(site) - yearly_bill(built))
        return built.changed(new_kwp=kwp, new_panels=bought if kwp else None)

    def best_alone(self, site: Site) -> float:
        """The kWp that save most without a battery, or 0 if none pay."""

        def loss(kwp: float) -> float:
            bought = self.on(site, kwp).new_panels
            return -bought.net_saving if bought else 0.0

        low, high = self.kwp
        kwp = self.search(loss, low + (high - low) * np.linspace(0.03, 1, 12) ** 2, 24)
        return kwp if loss(kwp) < 0 else 0.0

    def search(self, cost: Callable[[float], float], starts: Iterable[float], rounds: int) -> float:
        """The cheapest kWp above 0, to three digits. Each round halves the wider gap beside the best."""
        low, high = self.kwp
        costs: dict[float, float] = {}
        for _ in range(1 + rounds):
            sizes = {min(max(float(f"{kwp:.3g}"), low), high) for kwp in starts}
            costs |= {kwp: cost(kwp) for kwp in sorted(sizes - costs.keys()) if kwp > 0}
            best = min(costs, key=costs.__getitem__, default=0.0)
            below = max((kwp for kwp in costs if kwp < best), default=2 * low - best if low else 0.0)
            above = min((kwp for kwp in costs if kwp > best), default=2 * high - best)
            starts = [(best + (below if best - below > above - best else above)) / 2]
        return best


def daily_cost(site: Site) -> float:
    """What a site's new panels add to the first objective."""
    return (site.new_panels.yearly_saving - site.new_panels.net_saving) / 365 if site.new_panels else 0.0

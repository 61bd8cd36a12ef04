"""The size of new panels, chosen together with the battery's."""

from collections.abc import Callable

import numpy as np

from deap_ess.storage.battery import Battery
from deap_ess.storage.foresight.convex_bill import bill_below, not_convex
from deap_ess.storage.foresight.designs import ForesightFront, cheapest_point, foresight_front
from deap_ess.storage.foresight.programme import Programme
from deap_ess.storage.foresight.weights import weight_range
from deap_ess.storage.panels import Panels, daily_cost
from deap_ess.storage.site import Site


def joint_kwp(site: Site, battery: Battery, panels: Panels) -> float:
    """The best kWp beside a battery, if both are bought: one more variable of the programme.

    Where that is only a relaxation, a few sizes around its answer are solved one by one.
    """
    low, high = panels.kwp
    if low == high:
        return high
    least, most = (panels.on(site, kwp).behind(battery) for kwp in (low, high))
    bill = bill_below(least, battery, sunniest=most)
    programme = Programme(least, bill, battery, "cyclic", battery.cost_per_kwh, panels)
    kwp = low + programme.added_kwp(weight_range(least, battery)[0])
    if not_convex(site.tariff) or not (battery.grid_charging and battery.grid_export) or battery.module_kwh:
        starts = [*np.array([0.7, 1, 1.3]) * kwp, panels.best_alone(site)]
        return panels.search(lambda kwp: _cost(site, battery, panels, kwp), starts, 4)
    return min(kwp, high) if kwp > 1e-5 * high else 0.0


def best_kwp(site: Site, battery: Battery, panels: Panels) -> float:
    """The same, if either may be left out to spare its fixed cost or its least size."""
    sizes = {joint_kwp(site, battery, panels)}
    if panels.fixed_cost or panels.kwp[0]:
        sizes.add(0.0)
    if battery.fixed_cost or battery.standby_kw or battery.inverter_kw or battery.backup_kwh:
        sizes.add(panels.best_alone(site))
    return min(sizes, key=lambda kwp: _cost(site, battery, panels, kwp) if len(sizes) > 1 else 0.0)


def _cost(site: Site, battery: Battery, panels: Panels, kwp: float) -> float:
    built = panels.on(site, kwp)
    return float(cheapest_point(built, battery).objectives[0]) + daily_cost(built)


def joint_front(
    site: Site, battery: Battery, panels: Panels | None, progress: Callable[[float], None]
) -> tuple[float, ForesightFront]:
    """The best kWp, and the front beside them."""
    kwp = best_kwp(site, battery, panels) if panels else 0.0
    return kwp, foresight_front(panels.on(site, kwp) if panels else site, battery, progress=progress)

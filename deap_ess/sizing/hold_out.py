"""How a controller does on weeks that it was not tuned on."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import moocore
import numpy as np

from deap_ess.arrays import Flags, Floats
from deap_ess.sizing.tuning import Tuned
from deap_ess.storage.accounts import grid_kw
from deap_ess.storage.control.outlook import Table
from deap_ess.storage.control.simulator import Simulator
from deap_ess.storage.site import Site


@dataclass(frozen=True)
class HoldOut:
    """The cheapest design of a search that saw only every other week. Savings are net, per day.

    `reference_saving` is what the design tuned on all weeks saves on the unseen ones, and `hypervolume_share`
    compares the two fronts there. `unseen_excess_kw` is how far the design passes the import limit there.
    """

    tuned_days: float
    unseen_days: float
    power_kw: float
    energy_kwh: float
    tuned_saving: float
    unseen_saving: float
    reference_saving: float
    hypervolume_share: float
    unseen_excess_kw: float


def hold_out(whole: Simulator, reference: Table, tune: Callable[[Simulator], Tuned]) -> HoldOut | None:
    """Each half is a site of its own, so the search cannot see the other weeks even through its forecast."""
    site = whole.site
    days = np.repeat(np.arange(len(site.day_edges) - 1), np.diff(site.day_edges))
    seen, unseen = (Simulator(_only(site, days // 7 % 2 == half), whole.battery) for half in (0, 1))
    tuned = tune(seen)
    if not len(tuned.settings):
        return None
    tried, known = (unseen.measure(settings)[0] for settings in (tuned.settings, reference))
    peak_kw = grid_kw(unseen.site, unseen.schedule(tuned.settings[0])).max()
    return HoldOut(
        tuned_days=seen.site.days,
        unseen_days=unseen.site.days,
        power_kw=float(tuned.settings[0]["power_kw"]),
        energy_kwh=float(tuned.settings[0]["energy_kwh"]),
        tuned_saving=float(seen.idle_cost - tuned.objectives[0, 0]),
        unseen_saving=float(unseen.idle_cost - tried[0, 0]),
        reference_saving=float(unseen.idle_cost - known[0, 0]),
        hypervolume_share=hypervolume_share(tried, known),
        unseen_excess_kw=max(float(peak_kw) - site.import_limit_kw, 0.0),
    )


def hypervolume_share(front: Floats, reference: Floats) -> float:
    """The hypervolume of `front` over that of `reference`, on objectives scaled to the reference's span.

    >>> round(hypervolume_share(np.array([[0.5, 5.0]]), np.array([[0.0, 10.0], [1.0, 0.0]])), 3)
    1.714
    """
    spans = np.ptp(reference, axis=0)
    spans = np.where(spans > 0, spans, np.maximum(np.abs(reference[0]), 1e-9))
    scaled = ((each - reference.min(axis=0)) / spans for each in (front, reference))
    ours, theirs = (moocore.hypervolume(each, ref=[1.1, 1.1]) for each in scaled)
    return float(ours / theirs)


def _only(site: Site, kept: Flags) -> Site:
    columns = ("clock", "load_kw", "pv_kw", "buy", "sell")
    return replace(site, **{name: getattr(site, name)[kept] for name in columns})

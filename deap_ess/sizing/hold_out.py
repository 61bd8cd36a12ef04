"""How a whole front does on weeks that it was not tuned on."""

from dataclasses import dataclass

import moocore
import numpy as np

from deap_ess.arrays import Floats
from deap_ess.sizing.tuning import Tuned
from deap_ess.storage.control.features import Table
from deap_ess.storage.control.simulator import Simulator
from deap_ess.storage.objectives import grid_kw


@dataclass(frozen=True)
class HoldOut:
    """The cheapest design of a search that saw only every other week.

    Parameters
    ----------
    tuned_days, unseen_days
        The days in each half.
    power_kw, energy_kwh
        The design's size, in kW and kWh.
    tuned_saving, unseen_saving
        Its net saving a day on each half.
    reference_saving
        The net saving a day on the unseen half of the design that was tuned on all weeks.
    hypervolume_share
        The hypervolume of that search's front over that of the front tuned on all weeks, on the unseen half.
    unseen_excess_kw
        By how much the design exceeds the import limit there, in kW.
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


def hold_out(seen: Simulator, unseen: Simulator, tuned: Tuned, reference: Table) -> HoldOut | None:
    """Run a front on the half of the weeks that it was not tuned on.

    Parameters
    ----------
    seen, unseen
        The two halves.
    tuned
        The result of a search on `seen`.
    reference
        The settings of the front that was tuned on both.

    Returns
    -------
    HoldOut or None
        None if the search found no design that holds the limits.
    """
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
        unseen_excess_kw=max(float(peak_kw) - unseen.site.import_limit_kw, 0.0),
    )


def hypervolume_share(front: Floats, reference: Floats) -> float:
    """The hypervolume of `front` over that of `reference`, on objectives scaled to the reference's span.

    Parameters
    ----------
    front, reference
        A row of two objectives for each design.

    Returns
    -------
    float
        The ratio, with the reference point at (1.1, 1.1).

    Examples
    --------
    >>> round(hypervolume_share(np.array([[0.5, 5.0]]), np.array([[0.0, 10.0], [1.0, 0.0]])), 3)
    1.714
    """
    spans = np.ptp(reference, axis=0)
    spans = np.where(spans > 0, spans, np.maximum(np.abs(reference[0]), 1e-9))
    scaled = ((each - reference.min(axis=0)) / spans for each in (front, reference))
    ours, theirs = (moocore.hypervolume(each, ref=[1.1, 1.1]) for each in scaled)
    return float(ours / theirs)

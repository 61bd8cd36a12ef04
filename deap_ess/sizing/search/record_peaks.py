"""The trial of a demand charge that one record peak sets for months: a yearly one, or a ratchet.

Each half of the data has only one such peak, and one or two lucky days would pass for proof. So the design
is also run with each month billed by itself, which shows how reliably it shaves a peak of about that height.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.storage.battery import Schedule
from deap_ess.storage.charges import DemandCharge
from deap_ess.storage.demand import DemandMeter
from deap_ess.storage.objectives import grid_kw
from deap_ess.storage.site import Site


class UnseenRun(NamedTuple):
    """A design on data that it has not seen: under the real tariff, and under `billed_monthly`."""

    site: Site
    schedule: Schedule
    monthly: Schedule


def billed_monthly(site: Site) -> Site:
    """The same site, with each month of such charges billed on its own peak."""

    def monthly(charge: DemandCharge) -> DemandCharge:
        if charge.span != "year":
            return replace(charge, ratchet=0.0)
        tiers = tuple((above_kw, price / 12) for above_kw, price in charge.tiers)
        return replace(
            charge, span="month", price=charge.price / 12, tiers=tiers, peaks=min(charge.peaks, 28)
        )

    return replace(site, charges=replace(site.charges, demand=tuple(map(monthly, site.charges.demand))))


def luck(runs: Sequence[UnseenRun]) -> tuple[float, float]:
    """What the runs saved on their records beyond what they usually would, and its standard error."""
    gained, variance = 0.0, 0.0
    for place, charge in enumerate(runs[0].site.charges.demand):
        if charge.rests_on_a_record:
            records = [each for run in runs for each in _records(run.site.tariff.demand[place], run)]
            usual_kw = np.array([kw for record in records for kw in record.monthly_shaved_kw])
            if len(usual_kw) > 1:
                gained += sum(each.price * (each.shaved_kw - usual_kw.mean()) for each in records)
                variance += sum(each.price**2 for each in records) * usual_kw.var(ddof=1)
    return float(gained), float(np.sqrt(variance))


class _Record(NamedTuple):
    """What a kW of a record costs, the kW shaved off it, and those of each month that comes near it."""

    price: float
    shaved_kw: float
    monthly_shaved_kw: Floats


def _records(meter: DemandMeter, run: UnseenRun) -> Iterator[_Record]:
    """One for each calendar year, or one for a ratchet. Near is within the battery's power."""
    site, charge = run.site, meter.charge
    grids = site.net_kw, grid_kw(site, run.schedule), grid_kw(site, run.monthly)
    before, after, monthly = map(meter.daily_peaks, grids)
    firsts = site.day_edges.searchsorted(site.month_edges[:-1])
    month_before, month_after = (np.maximum.reduceat(peaks, firsts) for peaks in (before, monthly))
    years = meter.day_span * (charge.span == "year")
    for year in np.unique(years[before > 0]):
        days = np.flatnonzero((years == year) & (before > 0))
        old, new = (days[np.argsort(-peaks[days])[: charge.peaks]] for peaks in (before, after))
        higher = after + np.isin(np.arange(len(after)), new)
        near = (years[firsts] == year) & (month_before > max(before[old[0]] - run.schedule.power_kw, 0.0))
        yield _Record(
            float(meter.cost(higher).sum() - meter.cost(after).sum()),
            float(before[old].mean() - after[new].mean()),
            (month_before - month_after)[near],
        )

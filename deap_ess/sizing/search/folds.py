"""Data to tune on, and data that the tuning never sees."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from deap_ess.arrays import Integers
from deap_ess.sizing.search.record_peaks import billed_monthly
from deap_ess.sizing.search.trial import TRIAL_DAYS, whole_years
from deap_ess.storage.battery import Battery, Schedule
from deap_ess.storage.control.features import Record
from deap_ess.storage.control.simulator import Simulator
from deap_ess.storage.site import Site


@dataclass(frozen=True, eq=False)
class Unseen:
    """A `site` that is billed by itself. `simulator` may begin earlier, so that the rule has a history."""

    site: Site
    simulator: Simulator

    @staticmethod
    def after(past: Site | None, site: Site, battery: Battery) -> "Unseen":
        if past is None:
            return Unseen(site, Simulator(site, battery))
        return Unseen(site, Simulator(past.followed_by(site), battery, first_billed=past.steps))

    @cached_property
    def monthly(self) -> "Unseen":
        """The same, under `billed_monthly`."""
        run = self.simulator
        return Unseen(self.site, Simulator(billed_monthly(run.site), run.battery, None, run.first_billed))

    def schedule(self, battery: Battery, setting: Record, windows: Integers | None = None) -> Schedule:
        run, first = self.simulator, self.simulator.first_billed
        run = run.with_battery(battery) if windows is None else Simulator(run.site, battery, windows, first)
        whole = run.schedule(setting)
        steps = {name: values[first:] for name, values in vars(whole).items() if np.ndim(values)}
        return replace(whole, start_kwh=whole.stored_kwh[first - 1] if first else whole.start_kwh, **steps)


@dataclass(frozen=True, eq=False)
class Fold:
    seen: Simulator
    unseen: Unseen


def folds(site: Site, battery: Battery) -> tuple[Fold, ...]:
    """One of earlier and later years; or two of odd and even weeks; or none, for under four weeks.

    What is seen is a site of its own, so a search on it cannot see the rest even through its forecast.
    """
    if years := whole_years(site):
        return (Fold(Simulator(years[0], battery), Unseen.after(*years, battery)),)
    if site.days < TRIAL_DAYS:
        return ()
    days = np.repeat(np.arange(len(site.day_edges) - 1), np.diff(site.day_edges))
    odd, even = (Unseen.after(None, site.only(days // 7 % 2 == half), battery) for half in (0, 1))
    return Fold(odd.simulator, even), Fold(even.simulator, odd)

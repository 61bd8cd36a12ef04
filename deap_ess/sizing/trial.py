"""What designs earn on weeks that they were not tuned on, and how far that figure can be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.storage.battery import Battery, Schedule
from deap_ess.storage.objectives import assess, grid_kw, no_battery
from deap_ess.storage.site import Site

# The fewest days that can be split into weeks to tune on and weeks to try the rule on.
TRIAL_DAYS = 28
CONFIDENCE = 0.8


@dataclass(frozen=True, eq=False)
class Trial:
    """Two-fold cross-validation: each half of the weeks, under a design that was tuned on the other half.

    Parameters
    ----------
    savings
        The net saving, in the tariff's currency, with a row for each half and a column for each month.
    days
        The days behind each of those savings; 0 where a half has none in that month.
    excess_kw
        By how much the import exceeds its limit in either half, in kW.
    least_error
        A floor under the standard error, from other evidence than the gap between the halves.

    Examples
    --------
    >>> trial = Trial(np.array([[14.0], [42.0]]), np.array([[14.0], [14.0]]), 0.0)
    >>> trial.yearly_saving, trial.standard_error
    (730.0, 365.0)
    """

    savings: Floats
    days: Floats
    excess_kw: float
    least_error: float = 0.0

    @property
    def yearly_saving(self) -> float:
        """The net saving, scaled to 365 days."""
        return float(365 * self.savings.sum() / self.days.sum())

    @property
    def standard_error(self) -> float:
        """Of `yearly_saving`. The halves are compared month by month, so the seasons do not count as noise.

        An error that all months share, as from a yearly peak or a misfitted size, shows only between the
        whole halves. The larger of the two estimates holds.
        """
        by_month = _variance(self.savings, self.days)
        whole = _variance(self.savings.sum(axis=1, keepdims=True), self.days.sum(axis=1, keepdims=True))
        return max(float(365 * np.sqrt(max(by_month, whole)) / self.days.sum()), self.least_error)

    @property
    def margin(self) -> float:
        """Half the width of the confidence interval of `yearly_saving`, by Student's t."""
        from scipy.special import stdtrit

        months = max(int(self.days.all(axis=0).sum()), 1)
        return float(stdtrit(months, (1 + CONFIDENCE) / 2) * self.standard_error)

    def less_luck(self, gained: float, error: float) -> "Trial":
        """Without what the halves `gained` by luck, and with at least that `error` in their sum."""
        taken = max(gained, 0.0) * self.days / self.days.sum()
        return replace(self, savings=self.savings - taken, least_error=365 * error / self.days.sum())

    def __sub__(self, other: "Trial") -> "Trial":
        return replace(self, savings=self.savings - other.savings, least_error=0.0)


def alternate_weeks(site: Site) -> tuple[Site, ...]:
    """Split a site into its odd and its even weeks.

    Each half is a site of its own, so a search on one cannot see the other even through its forecast.

    Parameters
    ----------
    site
        The load, PV and tariff.

    Returns
    -------
    tuple of Site
        The two halves, or nothing for under four weeks of data.

    Examples
    --------
    >>> clock = np.arange("2023-01-01", "2023-02-01", dtype="datetime64[D]").astype("datetime64[s]")
    >>> [half.days for half in alternate_weeks(Site(clock, 24.0, *np.ones((4, 31))))]
    [17.0, 14.0]
    """
    if site.days < TRIAL_DAYS:
        return ()
    days = np.repeat(np.arange(len(site.day_edges) - 1), np.diff(site.day_edges))
    return tuple(site.only(days // 7 % 2 == half) for half in (0, 1))


def bill_trial(runs: Sequence[tuple[Site, Battery, Schedule]]) -> Trial:
    """Bill what two designs did on the weeks that they had not seen.

    Parameters
    ----------
    runs
        For each half: its site, the battery that was tuned on the other half, and that battery's schedule.

    Returns
    -------
    Trial
        The net savings by half and month.

    Examples
    --------
    >>> clock = np.arange("2023-01-01", "2023-02-01", dtype="datetime64[D]").astype("datetime64[s]")
    >>> halves = alternate_weeks(Site(clock, 24.0, *np.ones((4, 31))))
    >>> bill_trial([(half, Battery(1, 1, 0, 0), no_battery(half)) for half in halves]).yearly_saving
    0.0
    """
    months = np.unique(np.concatenate([site.clock.astype("datetime64[M]") for site, _, _ in runs]))
    savings, days = np.zeros((2, len(runs), len(months)))
    excess_kw = 0.0
    for half, (site, battery, schedule) in enumerate(runs):
        grid, assessment = grid_kw(site, schedule), assess(site, battery, schedule)
        before, after = site.tariff.bill(grid_kw(site, no_battery(site))), site.tariff.bill(grid)
        columns = np.searchsorted(months, before.months)
        days[half, columns] = np.diff(site.month_edges) * site.step_hours / 24
        savings[half, columns] = before.monthly - after.monthly
        savings[half] -= days[half] * (assessment.cost - assessment.operating_cost)
        excess_kw = max(excess_kw, float(grid.max()) - site.import_limit_kw)
    return Trial(savings, days, excess_kw)


def _variance(savings: Floats, days: Floats) -> float:
    """Of the sum of all savings, from the gap between the halves' daily savings in each column."""
    both = days.all(axis=0)
    first, second = savings[:, both] / days[:, both]
    return float(np.sum((first - second) ** 2 * days[:, both].prod(axis=0)))

"""What designs earn on data that they were not tuned on, and how far that figure can be trusted."""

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
    """Net `savings` over some `days`, with a column for each month of the year and a row for each half.

    The halves are odd and even weeks, each under a design that was tuned on the other. Or, `by_years`, they
    are the years that one design was tuned on, which only show the noise, and the later ones.
    `excess_kw` is the import above its limit, and `least_error` a floor under the standard error.

    >>> trial = Trial(np.array([[14.0], [42.0]]), np.array([[14.0], [14.0]]), 0.0)
    >>> trial.yearly_saving, trial.standard_error
    (730.0, 365.0)
    """

    savings: Floats
    days: Floats
    excess_kw: float
    least_error: float = 0.0
    by_years: bool = False

    @property
    def unseen_days(self) -> float:
        return float(self.days[int(self.by_years) :].sum())

    @property
    def yearly_saving(self) -> float:
        """The net saving, scaled to 365 days."""
        return float(365 * self.savings[int(self.by_years) :].sum() / self.unseen_days)

    @property
    def standard_error(self) -> float:
        """Of `yearly_saving`. The halves are compared month by month, so the seasons do not count as noise.

        An error that all months share, as from a yearly peak or a misfitted size, shows only between the
        whole halves. The larger of the two estimates holds.
        """
        by_month = _variance(self.savings, self.days)
        whole = _variance(self.savings.sum(axis=1, keepdims=True), self.days.sum(axis=1, keepdims=True))
        error = 365 * np.sqrt(max(by_month, whole) / self.days.sum() / self.unseen_days)
        return max(float(error), self.least_error)

    @property
    def margin(self) -> float:
        """Half the width of the confidence interval of `yearly_saving`, by Student's t."""
        from scipy.special import stdtrit

        months = max(int(self.days.all(axis=0).sum()), 1)
        return float(stdtrit(months, (1 + CONFIDENCE) / 2) * self.standard_error)

    def less_luck(self, gained: float, error: float) -> "Trial":
        """Without what the unseen days `gained` by luck, and with at least that `error` in their sum."""
        taken = max(gained, 0.0) * self.days / self.unseen_days
        return replace(self, savings=self.savings - taken, least_error=365 * error / self.unseen_days)

    def __sub__(self, other: "Trial") -> "Trial":
        return replace(self, savings=self.savings - other.savings, least_error=0.0)


def whole_years(site: Site) -> tuple[Site, Site] | None:
    """The earlier and the later half of the whole years from the data's start, if it has two or more."""
    start, month = site.clock[0], site.clock[0].astype("datetime64[M]")
    count = int((site.clock[-1] - start) / np.timedelta64(1, "D") + 3) // 365
    middle, end = (month + np.timedelta64(12 * years, "M") + (start - month) for years in (count // 2, count))
    earlier, later = site.clock < middle, (site.clock >= middle) & (site.clock < end)
    if min(earlier.sum(), later.sum()) * site.step_hours < 24 * 330:
        return None
    return site.only(earlier), site.only(later)


def bill_trial(runs: Sequence[tuple[Site, Battery, Schedule]], *, by_years: bool = False) -> Trial:
    """Bill a design on each of the two halves."""
    savings, days = np.zeros((2, len(runs), 12))
    excess_kw = 0.0
    for half, (site, battery, schedule) in enumerate(runs):
        grid, assessment = grid_kw(site, schedule), assess(site, battery, schedule)
        before, after = site.tariff.bill(grid_kw(site, no_battery(site))), site.tariff.bill(grid)
        months = before.months.astype(np.int64) % 12
        days[half] = np.bincount(months, np.diff(site.month_edges) * site.step_hours / 24, 12)
        savings[half] = np.bincount(months, before.monthly - after.monthly, 12)
        savings[half] -= days[half] * (assessment.cost - assessment.operating_cost)
        excess_kw = max(excess_kw, float(grid.max()) - site.import_limit_kw)
    return Trial(savings, days, excess_kw, by_years=by_years)


def _variance(savings: Floats, days: Floats) -> float:
    """Of the sum of all savings, from the gap between the halves' daily savings in each column."""
    both = days.all(axis=0)
    first, second = savings[:, both] / days[:, both]
    return float(np.sum((first - second) ** 2 * days[:, both].prod(axis=0)))

"""For one weight on the fluctuation: a bound that nothing beats, and a valid schedule close to it."""

from dataclasses import dataclass, replace

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.storage.battery import Battery, End, Schedule
from deap_ess.storage.foresight.convex_bill import bill_below, bill_near, not_convex
from deap_ess.storage.foresight.programme import Programme
from deap_ess.storage.foresight.repair import net_out
from deap_ess.storage.foresight.solver import NotSolvedError
from deap_ess.storage.foresight.wear import wear_cost
from deap_ess.storage.foresight.weights import typical_objectives
from deap_ess.storage.import_limit import check_import_limit, holds_import_limit
from deap_ess.storage.objectives import assess, fluctuation, grid_kw, no_battery
from deap_ess.storage.site import Site

# Powers and energies under this share of the site's typical power are the solver's rounding.
_NOISE = 1e-7
# A gap that is not worth solving again for.
_GOOD_ENOUGH = 0.004


@dataclass(frozen=True, eq=False)
class Point:
    """A schedule with its (cost, fluctuation)."""

    objectives: Floats
    schedule: Schedule

    def score(self, weight: float) -> float:
        return float(self.objectives @ [1, weight])


class Foresight:
    """The optima of one site and one range of batteries. Raises InputError if none holds the import limit."""

    def __init__(self, site: Site, battery: Battery, end: End) -> None:
        check_import_limit(site, battery, end)
        self._today, self.site, self.battery, self.end = site, site.behind(battery), battery, end
        self._convex = not not_convex(site.tariff)
        self._likely = self._convex and bool(site.charges.tiers)
        self._relaxed = self._relaxation()
        self._rounding = 1e-6 * typical_objectives(site, battery)[0]
        allowed = (
            battery.power_kw[0] == battery.energy_kwh[0] == 0 and site.net_kw.max() <= site.import_limit_kw
        )
        self._without = self._assessed(no_battery(site))
        self._none = [self._without] if allowed else []

    def bound(self, weight: float) -> Point:
        """The best battery if energy may be burnt, modules be cut, and only the capacity wear out.

        It pays the fixed cost and keeps the backup however small it is, so see `or_none`.
        """
        site, battery = self.site, self.battery
        schedule, bill = self._relaxed.solve_with_bill(weight)
        grid = grid_kw(site, schedule)
        billed = site.tariff.bill(grid).total
        if (
            self._likely and billed > bill + self._rounding * site.days
        ):  # It reached a tier that was left out.
            self._likely = False
            self._relaxed = self._relaxation()
            return self.bound(weight)
        if self._convex:  # The same, but free of the slack that the solver leaves at a large weight.
            bill = billed
        sized = battery.cost_per_kw * schedule.power_kw + battery.cost_per_kwh * schedule.energy_kwh
        cycled_kwh = 24 * schedule.discharge_kw.mean() / battery.discharge_efficiency
        cost = (
            battery.daily_share() * (sized + battery.fixed_cost)
            + wear_cost(battery, schedule.energy_kwh, cycled_kwh)
            + bill / site.days
        )
        return Point(np.array([cost, fluctuation(site, grid)]), schedule)

    def or_none(self, weight: float, bound: Point) -> Point:
        """The bound on every choice: `bound`, or no battery if that is allowed and better."""
        return min([bound, *self._none], key=lambda point: point.score(weight))

    def valid(self, weight: float, bound: Point, *, thorough: bool = False) -> Point:
        """A schedule that a real battery can follow, with all terms counted.

        `thorough` spends a few more solutions on getting close to the bound.
        """
        if self.or_none(weight, bound) is not bound:
            return self._without
        if not thorough and (netted := self._netted(weight, bound)) is not None:
            return netted
        guides = [bound.schedule]
        if not self._convex and thorough:
            guides.append(no_battery(self.site))
        found: list[Point] = []
        for guide in guides:
            schedules = self._on_offer(weight, self._settled(weight, guide, thorough), thorough)
            found += map(self._assessed, schedules)
        return self._best(weight, found)

    def gap(self, weight: float, bound: Point, valid: Point) -> float:
        """The share of the bound's gain over no battery, in cost + weight * fluctuation, that is missed."""
        bound = self.or_none(weight, bound)
        missed = valid.score(weight) - bound.score(weight)
        gain = abs(self._without.score(weight) - bound.score(weight))
        return missed / max(gain, missed) if missed > self._rounding else 0.0

    def _relaxation(self) -> Programme:
        bill = bill_below(self.site, self.battery, likely=self._likely)
        return Programme(self.site, bill, self.battery, self.end, self.battery.cost_per_kwh)

    def _netted(self, weight: float, bound: Point) -> Point | None:
        """The bound's own stored energy, reached without burning any, if that is valid and good enough."""
        schedule = net_out(self.site, self.battery, bound.schedule, self.end)
        if self.battery.module_kwh or np.any(grid_kw(self.site, schedule) < self.site.least_grid_kw - 1e-9):
            return None
        netted = self._best(weight, [self._assessed(schedule)])
        return netted if self.gap(weight, bound, netted) <= _GOOD_ENOUGH else None

    def _best(self, weight: float, found: list[Point]) -> Point:
        # Without capacity a schedule is rounding error, and no battery stands for it.
        real = [point for point in found if point.schedule.energy_kwh > 1e3 * _NOISE * self.site.typical_kw]
        if not found and not self._none:
            raise NotSolvedError
        return min(self._none + real or found, key=lambda point: point.score(weight))

    def _assessed(self, schedule: Schedule) -> Point:
        """Until here, the standby draw is part of the site's load."""
        if schedule.energy_kwh:
            schedule = replace(schedule, standby_kw=self.battery.standby_kw)
        assessment = assess(self._today, self.battery, schedule)
        return Point(np.array([assessment.cost, assessment.fluctuation]), schedule)

    def _around(self, guide: Schedule, battery: Battery) -> Programme:
        """The programme whose prices, and whose cost of wear, are right for schedules like `guide`."""
        if battery is self.battery and self._convex and battery.cycle_life is None:
            return self._relaxed
        hours = max(guide.energy_kwh / guide.power_kw, 0.25) if guide.power_kw else np.inf
        bill = bill_near(self.site.tariff, grid_kw(self.site, guide))
        return Programme(
            self.site, bill, battery, self.end, battery.cost_per_kwh + battery.cost_per_kw / hours
        )

    def _settled(self, weight: float, guide: Schedule, thorough: bool) -> Schedule:
        rounds = int(thorough and bool(self.battery.cycle_life)) if self._convex else 1 + 2 * thorough
        for _ in range(rounds):
            guide = self._around(guide, self.battery).solve(weight)
        return guide

    def _on_offer(self, weight: float, guide: Schedule, thorough: bool) -> list[Schedule]:
        """Valid schedules like `guide`, one for each size that is worth trying."""
        if self.battery.module_kwh is None:
            programme = self._around(guide, self.battery)
            return [self._directed_if_burning(programme, weight, guide)]
        schedules = []
        for energy_kwh in self._module_sizes(guide.energy_kwh, thorough):
            battery = replace(self.battery, energy_kwh=(energy_kwh, energy_kwh))
            programme = self._around(guide, battery)
            resized = (
                programme.solve(weight) if thorough or self._limited else _directed(programme, weight, guide)
            )
            schedules.append(self._directed_if_burning(programme, weight, resized))
        return schedules

    @property
    def _limited(self) -> bool:
        """Whether directions that suit one size might break a limit at another."""
        return bool(
            self.battery.self_discharge_per_hour or self.site.net_kw.max() > self.site.import_limit_kw
        )

    def _module_sizes(self, energy_kwh: float, thorough: bool) -> list[float]:
        """The nearer of the two sizes around `energy_kwh`, or both."""
        half = (self.battery.module_kwh or 0) * 0.5
        around = set(self.battery.whole_modules(energy_kwh + np.array([-half, 1.001 * half])).tolist())
        holding = [size for size in around if holds_import_limit(self.site, self.battery, self.end, size)]
        return sorted(holding, key=lambda size: abs(size - energy_kwh))[: 1 + thorough]

    def _directed_if_burning(self, programme: Programme, weight: float, schedule: Schedule) -> Schedule:
        loss = 1 - self.battery.charge_efficiency * self.battery.discharge_efficiency
        burnt_kw = loss * np.minimum(schedule.charge_kw, schedule.discharge_kw).max()
        if burnt_kw > 0.1 * _NOISE * self.site.typical_kw:
            schedule = _directed(programme, weight, schedule)
        return net_out(self.site, programme.battery, schedule, self.end)


def _directed(programme: Programme, weight: float, guide: Schedule) -> Schedule:
    return programme.solve(weight, guide.charge_kw >= guide.discharge_kw)

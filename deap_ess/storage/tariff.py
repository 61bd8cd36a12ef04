"""A tariff on a site's steps, and the one definition of what a series of grid power costs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from deap_ess.arrays import Floats, Integers, Timestamps
from deap_ess.storage.charges import Charges
from deap_ess.storage.demand import DemandMeter
from deap_ess.storage.periods import Calendar
from deap_ess.storage.spans import opens_interval, span_edges, span_index, span_shares, span_starts


@dataclass(frozen=True, eq=False)
class Bill:
    """What grid power costs in each of the calendar `months`. What is billed yearly is spread evenly.

    `energy` includes the tiers, and `demand` has a row for each of `demand_labels`.
    """

    months: Timestamps
    energy: Floats
    export_credit: Floats
    demand: Floats
    fixed: Floats
    demand_labels: tuple[str, ...]

    @property
    def parts(self) -> dict[str, Floats]:
        """Amounts by month that add up to the bill, under their names. A credit is negative."""
        parts = {"Energy": self.energy, "Export credit": 0.0 - self.export_credit}
        parts |= zip(self.demand_labels, self.demand, strict=True)
        return parts | ({"Fixed charge": self.fixed} if self.fixed.any() else {})

    @property
    def monthly(self) -> Floats:
        """The whole of each month."""
        monthly: Floats = self.energy - self.export_credit + self.demand.sum(axis=0) + self.fixed
        return monthly

    @property
    def total(self) -> float:
        """The whole of all months."""
        return float(self.monthly.sum())


class Tariff:
    """Prices and charges, laid on a series of steps.

    `bill` defines the cost of grid power. The attributes are the same terms as plain arrays, from which the
    quadratic programme and the compiled simulator build their own forms.

    Each step has a netting `group`, within which exports cancel imports, at `group_buy` and `group_sell` per
    kWh. Each tier has a row in `tier_above_kwh` by month, and in `tier_shares`, the share of each group that
    lies within its times. `fixed` is each month's standing charge, and `years` which months are settled
    together.
    """

    def __init__(
        self, clock: Timestamps, step_hours: float, buy: Floats, sell: Floats, charges: Charges
    ) -> None:
        self.step_hours, self.buy, self.sell, self.charges = step_hours, buy, sell, charges
        calendar = Calendar(clock, 60 * step_hours, charges.holidays)
        month_edges = span_edges(clock, "month")
        self.months = span_starts(clock[month_edges[:-1]], "month")
        self.month = span_index(month_edges)
        self.month_shares = span_shares(clock, step_hours, "month")
        within = np.reshape([calendar.shares(tier.times) for tier in charges.tiers], (-1, len(clock)))
        self.group = _netting_groups(clock, charges, [buy, *within])
        firsts, self._sizes = np.unique(self.group, return_index=True, return_counts=True)[1:]
        self.group_buy = buy[firsts]
        # Only the differences are averaged, so that one price stays the same to its last digit.
        differences = np.bincount(self.group, sell - sell[firsts][self.group])
        self.group_sell = sell[firsts] + differences / self._sizes
        self.tier_shares = within[:, firsts]
        self.tier_add = np.array([tier.buy_add for tier in charges.tiers], dtype=float)
        days = np.diff(month_edges) * step_hours / 24
        above_kwh = [tier.above_kwh * (days if tier.daily else self.month_shares) for tier in charges.tiers]
        self.tier_above_kwh = np.reshape(above_kwh, (-1, len(days)))
        self.demand = tuple(DemandMeter(charge, calendar) for charge in charges.demand)
        self.fixed = charges.fixed_per_month * self.month_shares + charges.fixed_per_day * days
        year = (self.months - self.months[0]).astype(np.int64) // 12
        year = np.minimum(year, max(round(days.sum() / 365), 1) - 1)
        self.years: Floats = 1.0 * (year[:, None] == np.unique(year))

    def bill(self, grid_kw: Floats) -> Bill:
        """What the mean kW of each step cost. Positive is import."""
        energy, export_credit = self._energy(self.net_kwh(grid_kw))
        if not self.charges.pay_out:
            weights = np.maximum(export_credit, 0.0) + 1e-12
            lost = self.forfeited(energy - export_credit) / (weights @ self.years)
            export_credit = export_credit - weights * (self.years @ lost)
        demand = [np.bincount(self.month, meter.step_costs(grid_kw)) for meter in self.demand]
        by_charge = np.array(demand, dtype=float).reshape(-1, len(self.months))
        return Bill(self.months, energy, export_credit, by_charge, self.fixed, self._demand_labels)

    def net_kwh(self, grid_kw: Floats) -> Floats:
        """Each netting group's import less its export."""
        sums: Floats = np.bincount(self.group, grid_kw).astype(float)
        return self.step_hours * sums

    def forfeited(self, energy_cost: Floats) -> Floats:
        """The credit of each year that is not paid out, from the `energy_cost` of its months."""
        return np.maximum(-(energy_cost @ self.years), 0.0)

    def energy_cost(self, net_kwh: Floats) -> Floats:
        """Each month's energy and tiers less its export credit, from the groups' `net_kwh` (last axis)."""
        energy, export_credit = self._energy(net_kwh)
        return energy - export_credit

    def tier_cost(self, month_kwh: Floats, within_kwh: Floats | None = None) -> Floats:
        """What the tiers add to each month (the last axis), from its import after netting.

        If `tiers_by_period`, `within_kwh` has the part of it within each tier's times, on the axis before.
        """
        whole = month_kwh[..., None, :]
        beyond = np.maximum(whole - self.tier_above_kwh, 0.0)
        if within_kwh is not None:
            beyond *= within_kwh / np.where(whole > 0, whole, 1.0)
        cost: Floats = (self.tier_add[:, None] * beyond).sum(axis=-2)
        return cost

    @property
    def tiers_by_period(self) -> bool:
        """Whether any tier applies at some times only."""
        return bool(np.any(self.tier_shares < 1))

    @cached_property
    def group_months(self) -> Any:
        """A sparse matrix with the share of each netting group (row) that lies in each month (column)."""
        from scipy import sparse

        return sparse.csr_matrix((1 / self._sizes[self.group], (self.group, self.month)))

    def by_month(self, by_group: Floats) -> Floats:
        """Amounts of the netting groups, along the last axis, summed by calendar month."""
        if self.charges.netting != "year":  # The groups are in order, and each lies in one month.
            return np.add.reduceat(by_group, self._first_groups, axis=-1)
        sums: Floats = by_group.reshape(-1, by_group.shape[-1]) @ self.group_months
        return sums.reshape(*by_group.shape[:-1], len(self.months))

    @cached_property
    def _first_groups(self) -> Integers:
        return np.minimum.reduceat(self.group, np.flatnonzero(np.diff(self.month, prepend=-1)))

    def _energy(self, net_kwh: Floats) -> tuple[Floats, Floats]:
        bought, sold = np.maximum(net_kwh, 0.0), np.maximum(-net_kwh, 0.0)
        energy = self.by_month(self.group_buy * bought)
        if len(self.tier_add):
            within = self.by_month(self.tier_shares * bought[..., None, :]) if self.tiers_by_period else None
            energy += self.tier_cost(self.by_month(bought), within)
        return energy, self.by_month(self.group_sell * sold)

    @cached_property
    def _demand_labels(self) -> tuple[str, ...]:
        labels = [charge.label for charge in self.charges.demand]
        return tuple(
            f"{label} {labels[: place + 1].count(label)}" if labels.count(label) > 1 else label
            for place, label in enumerate(labels)
        )


def _netting_groups(clock: Timestamps, charges: Charges, prices: list[Floats]) -> Integers:
    """Steps share a group if they share the span and all of `prices`. Groups are in the spans' order."""
    if charges.netting == "step":
        return np.arange(len(clock))
    if charges.netting == "hour":
        spans: Integers = np.cumsum(opens_interval(clock, 60), dtype=np.int64)
    else:
        spans = span_index(span_edges(clock, charges.netting))
    keys = np.column_stack([spans, *np.round(prices, 10)]) + 0.0
    return np.unique(keys, axis=0, return_inverse=True)[1].ravel().astype(np.int64)

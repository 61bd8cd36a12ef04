"""A convex bill as the linear cost and inequalities of a programme."""

import math

import numpy as np
from scipy import sparse

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.storage.demand import DemandMeter
from deap_ess.storage.foresight.convex_bill import ConvexBill, Curve, Kinks
from deap_ess.storage.foresight.solver import Matrix

# Coefficients on some columns: a matrix, or one number if each row has a column of its own.
Term = tuple[Matrix | float, Integers]


class BillRows:
    """The bill is `constant` plus the least `cost @ x` with `matrix @ x <= limit`.

    `x` is each step's grid power, and then the bill's own variables. Those are all in kW and not negative:
    the net import of a netting group, a month's mean import, what lies beyond a tier, and the peaks.
    """

    def __init__(self, bill: ConvexBill) -> None:
        self._tariff = tariff = bill.tariff
        self._costs: list[Floats] = []
        self._entries: list[tuple[Floats, Integers, Integers]] = []
        self._limits: list[Floats] = []
        self._grid = self._variables(tariff.step_hours * bill.price[tariff.group])
        # A row that stands for a month of steps must weigh more, or the solver starts far from the optimum.
        self._monthly = 0.4 * math.sqrt(len(self._grid) / len(tariff.months))
        self._windowed = np.zeros(len(self._grid), dtype=bool)
        meters = [
            (meter, curves, _needed(meter, curves))
            for meter, curves in zip(tariff.demand, bill.demand, strict=True)
        ]
        for meter, _, needed in meters:
            if not meter.closes.all() or meter.spill.any():
                self._windowed[_window_means(meter)[needed].indices] = True
        self._imports = self._energy(bill)
        for alike in _by_windows([meter for meter, _, _ in meters]):
            self._peaks([meters[place] for place in alike])
        self.constant, self.cost, self.limit = (
            bill.constant + tariff.charges.pay_out * float(bill.energy_constant.sum()),
            np.concatenate(self._costs),
            np.concatenate(self._limits),
        )
        values, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        self.matrix = sparse.csr_matrix((values, (rows, columns)), (len(self.limit), len(self.cost)))

    def _variables(self, costs: Floats) -> Integers:
        first = sum(map(len, self._costs))
        self._costs.append(costs)
        return np.arange(first, first + len(costs))

    def _at_most(self, *terms: Term, limit: Floats | float = 0.0, scale: float = 1.0) -> None:
        first = sum(map(len, self._limits))
        for factor, columns in terms:
            part = sparse.coo_matrix(
                factor if sparse.issparse(factor) else factor * sparse.identity(len(columns))
            )
            self._entries.append((scale * part.data, first + part.row, columns[part.col]))
        self._limits.append(np.broadcast_to(scale * limit, part.shape[0]))

    def _energy(self, bill: ConvexBill) -> Integers:
        """Price the groups and tiers. Returns the column of each step's import, where a window needs it."""
        tariff, steps = self._tariff, len(self._grid)
        sizes = np.bincount(tariff.group)
        hours, tiered = tariff.step_hours * sizes, np.array([bool(kinks) for kinks in bill.tiers])
        needed = (bill.premium > 0) | (tariff.group_months @ tiered > 0)
        # A group of one step can serve as that step's import.
        needed[tariff.group[self._windowed]] |= sizes[tariff.group[self._windowed]] == 1
        means = sparse.csr_matrix((1 / sizes[tariff.group], (tariff.group, np.arange(steps))))
        imported = np.full(len(sizes), -1)
        imported[needed] = self._variables((hours * bill.premium)[needed])
        self._at_most((means[needed], self._grid), (-1.0, imported[needed]))
        month_hours = tariff.step_hours * np.bincount(tariff.month)[tiered]
        month_means = (
            sparse.diags(1 / month_hours)
            @ (sparse.diags(hours) @ tariff.group_months)[needed].T.tocsr()[tiered]
        )
        mean_import = self._variables(np.zeros(len(month_hours)))
        self._at_most((month_means, imported[needed]), (-1.0, mean_import), scale=self._monthly)
        self._kinks([kinks for kinks in bill.tiers if kinks], mean_import, month_hours)
        if not tariff.charges.pay_out:
            kink_months = np.repeat(np.arange(len(tiered)), list(map(len, bill.tiers)))
            years = tariff.group_months @ tariff.years
            parts = years[tariff.group], years[needed], tariff.years[tiered], tariff.years[kink_months]
            self._settle(np.vstack(parts), bill.energy_constant @ tariff.years)
        imports, netted = imported[tariff.group], self._windowed & (sizes[tariff.group] > 1)
        imports[netted] = self._variables(np.zeros(netted.sum()))
        self._at_most((1.0, self._grid[netted]), (-1.0, imports[netted]))
        return imports

    def _settle(self, years: Floats, constants: Floats) -> None:
        """In place of the costs so far, each year pays its share of them if that is above 0."""
        costs = np.concatenate(self._costs)
        self._costs, unit = [np.zeros(len(costs))], float(np.abs(costs).sum()) or 1.0
        paid = self._variables(np.full(len(constants), unit))
        shares = sparse.csr_matrix(years.T * costs / unit), np.arange(len(costs))
        self._at_most(shares, (-1.0, paid), limit=-constants / unit, scale=math.sqrt(len(costs)))

    def _kinks(self, kinks: list[Kinks], columns: Integers, units: Floats) -> None:
        """Price the kinks of each amount, which is its column times its unit."""
        rows = np.repeat(np.arange(len(kinks)), [len(each) for each in kinks])
        starts, prices = np.reshape([kink for each in kinks for kink in each], (-1, 2)).T
        beyond = self._variables(prices * units[rows])
        self._at_most((1.0, columns[rows]), (-1.0, beyond), limit=starts / units[rows], scale=self._monthly)

    def _peaks(self, meters: list[tuple[DemandMeter, list[Curve], Flags]]) -> None:
        """Charges with the same windows share one row for each.

        Windows that count toward the same peaks form a cell. Only a cell's highest is compared with those.
        """
        buckets = np.array([np.where(needed, _buckets(meter), -1) for meter, _, needed in meters])
        counted = np.flatnonzero(buckets.max(axis=0) >= 0)
        if not len(counted):
            return
        _, firsts, cell = np.unique(buckets[:, counted], axis=1, return_index=True, return_inverse=True)
        highest, first = self._variables(np.zeros(len(firsts))), meters[0][0]
        each_step = first.closes.all() and not first.spill.any()
        means = _window_means(first)[counted]
        self._at_most((means, self._grid if each_step else self._imports), (-1.0, highest[cell.ravel()]))
        for meter, curves, needed in meters:
            own = needed[counted[firsts]]
            if own.any():
                self._demand(meter, curves, highest[own], meter.window_day[counted[firsts][own]])

    def _demand(self, meter: DemandMeter, curves: list[Curve], highest: Integers, days: Integers) -> None:
        """Price one charge, given the columns of its cells and a day of each.

        The mean of the k highest daily peaks is the least, over all levels, of a level plus 1/k of what the
        days exceed it by.
        """
        spans, span_of_cell = np.unique(meter.day_span[days], return_inverse=True)
        columns = self._variables(np.zeros(len(spans)))
        measured, under = sparse.identity(len(spans), format="csr"), [(-1.0, columns[span_of_cell])]
        if meter.charge.peaks > 1:
            days, day_of_cell = np.unique(days, return_inverse=True)
            excess, span = self._variables(np.zeros(len(days))), meter.day_span[days]
            shares = 1 / meter.span_peaks[span], (np.searchsorted(spans, span), np.arange(len(days)))
            measured = sparse.hstack([measured, sparse.csr_matrix(shares)]).tocsr()
            columns = np.append(columns, excess)
            under.append((-1.0, excess[day_of_cell]))
        self._at_most((1.0, highest), *under, scale=self._monthly)
        priced = np.flatnonzero(_priced(curves))
        billed = self._variables(np.array([curves[span].slope for span in priced]))
        factors = np.equal.outer(priced, spans) * 1.0
        if meter.charge.ratchet:
            factors += meter.charge.ratchet * meter.looks_back[np.ix_(priced, spans)]
        now, then = np.nonzero(factors)
        self._at_most(
            (sparse.diags(factors[now, then]) @ measured[then], columns),
            (-1.0, billed[now]),
            scale=self._monthly,
        )
        kinks = [curves[span].kinks for span in priced]
        self._kinks(kinks, billed, np.ones(len(priced)))


def _priced(curves: list[Curve]) -> Flags:
    return np.array([bool(curve.slope or curve.kinks) for curve in curves])


def _needed(meter: DemandMeter, curves: list[Curve]) -> Flags:
    """The windows whose peak may cost something. Any other would get a variable that nothing bounds."""
    spans = _priced(curves)
    if meter.charge.ratchet:
        spans = spans | meter.looks_back[spans].any(axis=0)
    needed: Flags = meter.counts[meter.closes] & spans[meter.day_span[meter.window_day]]
    return needed


def _buckets(meter: DemandMeter) -> Integers:
    """The day or the span whose peak each window counts toward."""
    return meter.window_day if meter.charge.peaks > 1 else meter.day_span[meter.window_day]


def _window_means(meter: DemandMeter) -> Matrix:
    """A row for each window, with the weights of the steps."""
    steps, spilling = np.arange(len(meter.window)), np.flatnonzero(meter.spill)
    places = np.append(meter.window, meter.window[spilling] + 1), np.append(steps, spilling)
    return sparse.csr_matrix((np.append(meter.weight, meter.spill[spilling]), places))


def _by_windows(meters: list[DemandMeter]) -> list[list[int]]:
    """The places of the meters that have the same windows."""
    alike: dict[bytes, list[int]] = {}
    for place, meter in enumerate(meters):
        alike.setdefault(meter.window.tobytes() + meter.weight.tobytes(), []).append(place)
    return list(alike.values())

"""The battery problem as a quadratic programme: minimise cost + weight * fluctuation."""

from typing import Any

import numpy as np
import piqp
from scipy import sparse

from deap_ess.arrays import Flags, Floats
from deap_ess.storage.battery import Battery, End, Schedule
from deap_ess.storage.site import Site


class NotSolvedError(RuntimeError):
    """The solver stopped without an optimum."""


class Programme:
    def __init__(self, site: Site, battery: Battery, end: End) -> None:
        self.site, self.battery, self.end = site, battery, end
        n, dt = site.steps, site.step_hours
        self.unit = unit = float(np.abs(site.net_kw).mean()) or 1.0
        self.price = price = float(np.abs([site.buy, site.sell]).mean()) or 1.0
        days, months = len(site.day_edges) - 1, len(site.month_edges) - 1
        sizes = dict(c=n, x=n, u=n, i=n, k=n, m=days, peak=months, P=1, E=1)
        edges = np.cumsum([0, *sizes.values()])
        self.at = at = {k: np.arange(a, b) for k, a, b in zip(sizes, edges, edges[1:], strict=False)}
        total = edges[-1]

        def pick(index: Any) -> Any:
            index = np.broadcast_to(index, n)
            return sparse.csr_matrix((np.ones(n), (np.arange(n), index)), shape=(n, total))

        c, x, u, i, k, power, energy = (pick(at[name]) for name in "cxuikPE")
        mean = pick(np.repeat(at["m"], np.diff(site.day_edges)))
        peak = pick(np.repeat(at["peak"], np.diff(site.month_edges)))
        net = site.net_kw / unit
        shift = c - x + sparse.diags((site.curtailable_kw > 0) * 1.0) @ k
        keep = (1 - battery.self_discharge_per_hour) ** dt
        stored = u + battery.soc_min * energy
        first = stored[-1:] if end == "cyclic" else battery.soc_start * energy[:1]
        gain = dt * (battery.charge_efficiency * c - x / battery.discharge_efficiency)
        balance = stored - keep * sparse.vstack([first, stored[:-1]]) - gain
        rows = [(c - power, 0), (x - power, 0), (stored - energy, 0), (shift - i, -net)]
        if site.demand_charge:
            rows.append((i - peak, 0))
        if np.isfinite(site.export_limit_kw):
            rows.append((-shift, net + site.export_limit_kw / unit))
        self.lower, self.upper = lower, upper = np.zeros(total), np.full(total, np.inf)
        lower[at["m"]] = -np.inf
        upper[at["i"]] = site.import_limit_kw / unit
        upper[at["k"]] = np.where(site.curtailable_kw > 0, site.curtailable_kw / unit, 1)
        upper[at["i"]] = np.minimum(upper[at["i"]], np.abs(net).max() + battery.power_kw[1] / unit + 1)
        upper[at["peak"]] = upper[at["i"]].max() + 1
        lower[at["P"]], upper[at["P"]] = np.divide(battery.power_kw, unit)
        lower[at["E"]], upper[at["E"]] = np.divide(battery.energy_kwh, unit)
        self.cost = shift.T @ site.sell
        self.cost[at["i"]] = site.buy - site.sell
        self.cost[at["peak"]] = site.demand_charge * site.month_shares / dt
        self.cost[at["P"]] = battery.daily_share() * battery.cost_per_kw * site.days / dt
        self.cost[at["E"]] = battery.daily_share() * battery.cost_per_kwh * site.days / dt
        self.cost /= price
        deviation = shift - mean
        self.square = sparse.csc_matrix(2 * deviation.T @ deviation * unit / price)
        self.cross = 2 * deviation.T @ net * unit / price
        self.balance = sparse.csc_matrix(balance)
        self.balance.eliminate_zeros()
        self.rows = sparse.csc_matrix(sparse.vstack([row for row, _ in rows]))
        for q in (self.square, self.balance, self.rows):
            q.sum_duplicates()
        self.limits = np.concatenate([np.broadcast_to(limit, n) for _, limit in rows])

    def solve(self, weight: float, charging: Flags | None = None) -> Schedule:
        at, upper = self.at, self.upper.copy()
        if charging is not None:
            upper[at["c"][~charging]] = upper[at["x"][charging]] = 0
        scale = 1 / max(1.0, weight * self.unit / self.price)
        self.solver = solver = piqp.SparseSolver()
        settings = solver.settings
        settings.eps_abs = settings.eps_duality_gap_abs = 1e-8
        settings.eps_rel = settings.eps_duality_gap_rel = 1e-9
        solver.setup(
            self.square * (weight * scale), (self.cost + weight * self.cross) * scale,
            self.balance, np.zeros(self.site.steps), self.rows, np.full(len(self.limits), -np.inf), self.limits, self.lower, upper,
        )  # fmt: skip
        status = solver.solve()
        if status != piqp.PIQP_SOLVED:
            raise NotSolvedError(str(status))
        found: Floats = np.clip(solver.result.x, self.lower, upper) * self.unit
        energy = float(found[at["E"]][0])
        stored = found[at["u"]] + self.battery.soc_min * energy
        start = stored[-1] if self.end == "cyclic" else self.battery.soc_start * energy
        curtailed = np.minimum(found[at["k"]], self.site.curtailable_kw)
        return Schedule(
            float(found[at["P"]][0]), energy, start, found[at["c"]], found[at["x"]], stored, curtailed
        )

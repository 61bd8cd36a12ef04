"""The battery problem as a quadratic programme: minimise cost + weight * fluctuation.

The variables are, in units of the site's typical power:

    charge, discharge, curtailed   each step's powers
    usable                         the energy above soc_min and the backup at each step's end
    mean                           each day's mean grid power, which minimising the fluctuation makes it
    bill                           imports, peaks and whatever else the bill needs: see BillRows
    power, energy                  the size
    added                          the kWp of panels beyond the least, which the site has already
    cycled, wear                   the energy taken out in a mean day, and what the shorter life costs
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.storage.battery import Battery, End, Schedule
from deap_ess.storage.foresight.bill_rows import BillRows
from deap_ess.storage.foresight.convex_bill import ConvexBill
from deap_ess.storage.foresight.solver import CLOSE, EXACT, Matrix, Quadratic, Rows
from deap_ess.storage.foresight.wear import wear_tangents
from deap_ess.storage.foresight.weights import typical_price, weight_range
from deap_ess.storage.panels import Panels
from deap_ess.storage.site import Site

Part = tuple[Matrix, Floats | float]
# Up to here the last digits come cheap, and a true front needs them.
_FEW_STEPS = 1000


class Programme:
    """There is a battery, of any size in its range: modules and the fixed cost are ignored.

    `wear_price` is the investment per kWh of capacity that ageing writes off early. With `panels`, the
    limits on charging and curtailing are those that hold at any of their sizes.
    """

    def __init__(
        self,
        site: Site,
        bill: ConvexBill,
        battery: Battery,
        end: End,
        wear_price: float,
        panels: Panels | None = None,
    ) -> None:
        self.site, self.battery, self.end, self.wear_price = site, battery, end, wear_price
        self._bill, self._panels = BillRows(bill), panels
        self._most_kwp, per_kwp = (
            (panels.kwp[1] - panels.kwp[0], panels.kw_per_kwp) if panels else (0.0, 0 * site.pv_kw)
        )
        self._sunniest = site.changed(pv_kw=site.pv_kw + self._most_kwp * per_kwp) if panels else site
        self._exact_below = 30 * weight_range(site, battery)[0] if site.steps > _FEW_STEPS else np.inf
        self._unit_kw = site.typical_kw
        self._unit_price = typical_price(site, battery)
        self._backup = battery.backup_kwh / self._unit_kw if battery.energy_kwh[1] else 0.0
        counts = dict.fromkeys(("charge", "discharge", "curtailed", "usable"), site.steps)
        counts |= {"mean": len(site.day_edges) - 1, "bill": len(self._bill.cost) - site.steps}
        counts |= dict.fromkeys(("power", "energy", "added", "cycled", "wear"), 1)
        self._count = sum(counts.values())
        columns = np.split(np.arange(self._count), np.cumsum(list(counts.values()))[:-1])
        self._at = dict(zip(counts, columns, strict=True))
        self._net = site.net_kw / self._unit_kw
        self._added = sparse.diags(per_kwp) @ self._each("added")
        self._shift = self._each("charge") - self._each("discharge") + self._each("curtailed") - self._added
        self._stored = self._each("usable") + battery.soc_min * self._each("energy")
        own = sparse.eye(counts["bill"], self._count, len(self._net) * 4 + counts["mean"])
        self._billed = sparse.vstack([self._shift, own]).tocsr()

    def solve(self, weight: float, charging: Flags | None = None) -> Schedule:
        """The optimum. It may charge and discharge together, unless `charging` sets each step's direction."""
        return self.solve_with_bill(weight, charging)[0]

    def solve_with_bill(self, weight: float, charging: Flags | None = None) -> tuple[Schedule, float]:
        """The same, and the whole bill as this programme sees it."""
        found = self._solved(self._relaxed if charging is None else self._directed(charging), weight)
        value = {name: found[columns] for name, columns in self._at.items()}
        power, energy = float(value["power"][0]), float(value["energy"][0])
        stored = value["usable"] + self.battery.soc_min * energy + self._unit_kw * self._backup
        start = float(stored[-1]) if self.end == "cyclic" else self.battery.soc_start * energy
        flows = value["charge"], value["discharge"], stored, value["curtailed"]
        bill = (
            self._bill.cost @ (self._billed @ found) + self._bill.cost[: self.site.steps] @ self.site.net_kw
        )
        return Schedule(power, energy, start, *flows), float(self._bill.constant + bill)

    def added_kwp(self, weight: float) -> float:
        return float(self._solved(self._relaxed, weight)[self._at["added"][0]])

    def _solved(self, problem: Quadratic, weight: float) -> Floats:
        tolerance = EXACT if weight < self._exact_below else CLOSE
        return self._unit_kw * problem.solve(weight * self._unit_kw / self._unit_price, tolerance)

    @cached_property
    def _relaxed(self) -> Quadratic:
        power = self._each("power")
        rated = (self._each("charge") - power, 0.0), (self._each("discharge") - power, 0.0)  # eq. 6, 7
        negative = Rows.stacked(*rated, *self._limits())
        return Quadratic(self._cost, self._deviation, self._balance, negative, *self._bounds())

    def _directed(self, charging: Flags) -> Quadratic:
        lower, upper = self._bounds()
        upper[self._at["charge"][~charging]] = upper[self._at["discharge"][charging]] = 0
        return Quadratic(self._cost, self._deviation, self._balance, self._one_way_limits, lower, upper)

    @cached_property
    def _one_way_limits(self) -> Rows:
        rated = self._each("charge") + self._each("discharge") - self._each("power")
        return Rows.stacked((rated, 0.0), *self._limits())

    def _each(self, name: str, edges: Integers | None = None) -> Matrix:
        """A row a step, which picks the variable of that step, or of its period between `edges`."""
        steps = self.site.steps
        columns = np.resize(self._at[name], steps) if edges is None else self._at[name].repeat(np.diff(edges))
        return sparse.csr_matrix((np.ones(steps), columns, np.arange(steps + 1)), (steps, self._count))

    @cached_property
    def _cost(self) -> Floats:
        """Eq. 1, as a sum over the steps."""
        site, battery, at = self.site, self.battery, self._at
        cost: Floats = self._billed.T @ self._bill.cost / site.step_hours
        prices = {"power": battery.cost_per_kw, "energy": battery.cost_per_kwh, "wear": self.wear_price}
        for name, price in prices.items():
            cost[at[name]] = price * battery.daily_share() * site.days / site.step_hours
        if self._panels:
            cost[at["added"]] -= self._panels.one_kwp.net_saving / 365 * site.days / site.step_hours
        return cost / self._unit_price

    @cached_property
    def _deviation(self) -> Rows:
        """Eq. 2 and 3."""
        return Rows.stacked((self._shift - self._each("mean", self.site.day_edges), self._net))

    @cached_property
    def _balance(self) -> Rows:
        """Eq. 8 and 10."""
        battery, hours, stored = self.battery, self.site.step_hours, self._stored
        first = stored[-1:] if self.end == "cyclic" else battery.soc_start * self._each("energy")[:1]
        share = (1 - battery.self_discharge_per_hour) ** hours
        kept = share * sparse.vstack([first, stored[:-1]])
        backup = np.full(self.site.steps, (share - 1) * self._backup)
        backup[0] -= share * self._backup * (self.end != "cyclic")
        taken = hours / battery.discharge_efficiency * self._each("discharge")
        gained = hours * battery.charge_efficiency * self._each("charge")
        parts: list[Part] = [(kept + gained - taken - stored, backup)]
        if self._ages:
            daily = sparse.csr_matrix(taken.sum(axis=0) / self.site.days)
            parts.append((daily - self._each("cycled")[:1], 0.0))
        return Rows.stacked(*parts)

    @property
    def _ages(self) -> bool:
        return self.battery.cycle_life is not None and self.wear_price > 0

    def _limits(self) -> list[Part]:
        site, shift, net = self.site, self._shift, self._net
        rows = self._bill.matrix
        parts: list[Part] = [
            (self._stored - self._each("energy"), self._backup),  # eq. 9
            (rows @ self._billed, rows[:, : site.steps] @ net - self._bill.limit / self._unit_kw),
        ]
        curtailed, curtailable_kw = self._each("curtailed"), self._sunniest.curtailable_kw
        if self._panels:  # Neither is more than the PV.
            used = curtailed if self.battery.grid_charging else curtailed + self._each("charge")
            sunny = (curtailable_kw > 0) | (self._sunniest.net_kw < 0) & (not self.battery.grid_charging)
            parts.append(((used - self._added)[sunny], -np.maximum(site.pv_kw[sunny], 0.0) / self._unit_kw))
        elif not self.battery.grid_charging:  # PV that is curtailed cannot charge it.
            both, most = curtailable_kw > 0, np.maximum(-net, curtailable_kw / self._unit_kw)
            parts.append(((self._each("charge") + curtailed)[both], -most[both]))
        # A limit that the largest battery cannot reach would only slow the solver down.
        reach_kw = self.battery.power_kw[1]
        limits = (
            (1, site, np.full(site.steps, site.import_limit_kw)),
            (-1, self._sunniest, -site.least_grid_kw),
        )
        for sign, nearest, limit_kw in limits:
            near = sign * nearest.net_kw + curtailable_kw + reach_kw > limit_kw
            parts.append((sign * shift[near], sign * net[near] - limit_kw[near] / self._unit_kw))
        if self._ages:
            energy, cycled, wear = (self._each(name)[:1] for name in ("energy", "cycled", "wear"))
            parts += [
                (base * energy + slope * cycled - wear, 0.0) for base, slope in wear_tangents(self.battery)
            ]
        return parts

    def _bounds(self) -> tuple[Floats, Floats]:
        site, at = self.site, self._at
        lower, upper = np.zeros(self._count), np.full(self._count, np.inf)
        lower[at["mean"]] = -np.inf
        lower[at["power"]], upper[at["power"]] = self.battery.power_kw  # eq. 4
        lower[at["energy"]], upper[at["energy"]] = self.battery.energy_kwh  # eq. 5
        upper[at["curtailed"]], upper[at["added"]] = self._sunniest.curtailable_kw, self._most_kwp
        upper[at["charge"]] = self.battery.flow_limits_kw(self._sunniest.net_kw)[0]
        upper[at["discharge"]] = self.battery.flow_limits_kw(site.net_kw)[1]
        lower[at["energy"]] = np.clip(self.battery.smallest_kwh, *self.battery.energy_kwh)
        if not self._ages:
            upper[at["cycled"]] = upper[at["wear"]] = 0
        return lower / self._unit_kw, upper / self._unit_kw

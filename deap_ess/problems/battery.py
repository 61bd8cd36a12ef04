"""The paper's problem: a battery's size and every step of its schedule, chosen together."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.errors import InputError
from deap_ess.evolution.problem import Design, Problem, TrueFront
from deap_ess.problems import encodings
from deap_ess.problems.paper import BATTERIES, paper_site
from deap_ess.storage.battery import Battery, End, Schedule
from deap_ess.storage.charges import Charges
from deap_ess.storage.fixed_rule import cheapest_fixed_rule
from deap_ess.storage.objectives import assess, grid_kw, no_battery
from deap_ess.storage.site import Site

Encoding = Literal["decoded", "levels", "literal"]

# A sparser true front covers less area, which flatters every hypervolume ratio: by 0.001 at 300 points.
_FRONT_POINTS = 750


class BatteryProblem(Problem):
    """Daily cost against fluctuation (eq. 1-10), with the whole series known ahead."""

    def __init__(
        self,
        name: str,
        site: Site,
        battery: Battery,
        encoding: Encoding = "decoded",
        end: End = "cyclic",
        note: str = "",
    ) -> None:
        check_choice("encoding", encoding, get_args(Encoding))
        check_choice("end", end, ("free", "cyclic"))
        _check_paper_terms(site, battery, end)
        site = replace(site, curtail=False)  # the paper's PV is never switched off
        self.site, self.battery, self.encoding, self.end = site, battery, encoding, end
        literal, cyclic = encoding == "literal", end == "cyclic"
        share = battery.daily_share()
        terms = encodings.Terms(
            literal=literal,
            levels=encoding == "levels",
            cyclic=cyclic,
            step_hours=site.step_hours,
            charge_efficiency=battery.charge_efficiency,
            discharge_efficiency=battery.discharge_efficiency,
            soc_min=battery.soc_min,
            soc_start=battery.soc_start,
            daily_cost_per_kw=share * battery.cost_per_kw,
            daily_cost_per_kwh=share * battery.cost_per_kwh,
            lowest_net_kw=site.net_kw.min(),
            highest_net_kw=site.net_kw.max(),
        )
        self._terms = np.array(terms, dtype=float)
        bounds, gene_of_step = _genome(site, battery, encoding, cyclic)
        self._series = np.array([site.net_kw, site.buy, site.sell, gene_of_step], dtype=float)
        self._day_edges = site.day_edges
        lower, upper = zip(*bounds, strict=True)
        super().__init__(
            name,
            lower,
            upper,
            self._objectives,
            self._violations if literal else None,
            vectorized=True,
            labels=objective_labels(site),
            note=note,
        )

    def measure(self, genes: Floats) -> tuple[Floats, Floats]:
        if genes.shape[1] != len(self.lower):
            raise InputError(f"Problem {self.name!r} has {len(self.lower)} genes, not {genes.shape[1]}.")
        return encodings.measure(genes, self._terms, self._series, self._day_edges, encodings.NO_FLOWS)

    def decode(self, genes: Floats) -> Schedule:
        """The schedule that one genome stands for."""
        row = np.array(genes, dtype=float).reshape(1, len(self.lower))
        flows = np.empty((4, self.site.steps))
        encodings.measure(row, self._terms, self._series, self._day_edges, flows)
        start_kwh, (stored_kwh, charge_kw, discharge_kw) = float(flows[0, 0]), flows[1:]
        power_kw, energy_kwh = row[0, :2].tolist()
        none = np.zeros(self.site.steps)
        return Schedule(power_kw, energy_kwh, start_kwh, charge_kw, discharge_kw, stored_kwh, none)

    def describe(self, genes: Floats) -> Design:
        return describe_schedule(self.site, self.battery, self.decode(genes))

    def baselines(self) -> dict[str, Design]:
        schedules = {
            "no battery": no_battery(self.site),
            "fixed rule": cheapest_fixed_rule(self.site, self.battery, self.end),
        }
        return {name: describe_schedule(self.site, self.battery, each) for name, each in schedules.items()}

    def true_front(self) -> TrueFront | None:
        if np.any(self.site.sell > self.site.buy):
            return None  # the cost is not convex
        from deap_ess.storage.foresight.front import true_front

        return TrueFront(*true_front(self.site, self.battery, self.end, _FRONT_POINTS))

    def _objectives(self, genes: Floats) -> Floats:
        objectives = self.measure(np.array(genes, dtype=float, ndmin=2, order="C"))[0]
        return objectives if np.ndim(genes) == 2 else objectives[0]

    def _violations(self, genes: Floats) -> Floats:
        violation = self.measure(np.array(genes, dtype=float, ndmin=2, order="C"))[1]
        return violation[:, None] if np.ndim(genes) == 2 else violation


def _genome(
    site: Site, battery: Battery, encoding: Encoding, cyclic: bool
) -> tuple[list[tuple[float, float]], Integers]:
    """Every gene's bounds, and the gene that each step reads."""
    size, start = [battery.power_kw, battery.energy_kwh], [(0.0, 1.0)] * cyclic
    if encoding == "levels":
        level = encodings.level_of_each_step(site.buy, site.step_hours)
        return size + start + [(-1.0, 1.0)] * int(level[-1] + 1), 2 + cyclic + level
    steps = [(0.0, battery.power_kw[1])] * 2 if encoding == "literal" else [(-1.0, 1.0)]
    return size + steps * site.steps + start, 2 + np.arange(site.steps)


def paper_day(
    encoding: Encoding = "decoded", end: End = "free", parameters: Literal["computed", "printed"] = "computed"
) -> BatteryProblem:
    """The case of Li et al. (2021), on a reconstruction of its day.

    The objectives are cost (RMB a day, eq. 1) and load fluctuation (kW²·h a day, eq. 2 and 3).

    Parameters
    ----------
    encoding : {"decoded", "levels", "literal"}, default "decoded"
        A gene for each step, a target for the grid power every two hours, or the paper's own two genes for
        each step (eq. 11). Only a literal genome can be infeasible.
    end : {"free", "cyclic"}, default "free"
        Whether the day may end with a lower state of charge than it starts with, as in the paper.
    parameters : {"computed", "printed"}, default "computed"
        The battery prices and limits that the paper's results were computed with, or those of its Table 3.

    Returns
    -------
    Problem
        Compiled, with its true front, its baselines, and each genome's schedule from `describe`.

    Raises
    ------
    InputError
        If a choice is none of these.

    Examples
    --------
    >>> paper_day(encoding="literal")
    <Problem 'paper day (literal)': 50 genes>
    """
    check_choice("parameters", parameters, BATTERIES)
    unusual = [
        choice for choice in (encoding, end, parameters) if choice not in ("decoded", "free", "computed")
    ]
    name = "paper day" + (f" ({', '.join(map(str, unusual))})" if unusual else "")
    note = "The paper's day is a reconstruction fitted to its published totals, not the authors' measurement."
    return BatteryProblem(name, paper_site(), BATTERIES[parameters], encoding, end, note)


def objective_labels(site: Site) -> tuple[str, str]:
    return f"Cost ({site.currency}/day)", "Fluctuation (kW²·h/day)"


def describe_schedule(site: Site, battery: Battery, schedule: Schedule) -> Design:
    assessment = assess(site, battery, schedule)
    figures = {
        "power_kw": schedule.power_kw,
        "energy_kwh": schedule.energy_kwh,
        "investment": assessment.investment,
        "operating_cost": assessment.operating_cost,
        "peak_valley_kw": assessment.peak_valley_kw,
        "self_consumption": assessment.self_consumption,
    }
    columns: dict[str, Floats] = {
        "hour": np.arange(site.steps, dtype=np.float64) * site.step_hours,
        "load_kw": site.load_kw,
        "pv_kw": site.pv_kw,
        "charge_kw": schedule.charge_kw,
        "discharge_kw": schedule.discharge_kw,
        "grid_kw": grid_kw(site, schedule),
        "stored_kwh": schedule.stored_kwh,
    }
    return Design((assessment.cost, assessment.fluctuation), figures, columns)


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}.")


def _check_paper_terms(site: Site, battery: Battery, end: End) -> None:
    beyond = {
        "demand_charge, tier, netting or fixed charge": site.charges != Charges(),
        "import_limit_kw": site.import_limit_kw < math.inf,
        "export_limit_kw": site.export_limit_kw < math.inf,
        "self_discharge_per_hour": battery.self_discharge_per_hour,
        "cycle_life": battery.cycle_life,
        "module_kwh": battery.module_kwh,
        "fixed_cost": battery.fixed_cost,
        "backup_kwh": battery.backup_kwh,
        "standby_kw": battery.standby_kw,
        "inverter_kw": battery.inverter_kw,
        "grid_charging=False": not battery.grid_charging,
        "grid_export=False": not battery.grid_export,
    }
    for term, used in beyond.items():
        if used:
            raise InputError(f"The paper's model has no {term}; leave it out, or use problems.controller.")
    if end == "free" and battery.soc_start < battery.soc_min:
        raise InputError(f"soc_start {battery.soc_start} is below soc_min {battery.soc_min}; raise it.")

"""A battery's size and its control rule, chosen together with no knowledge of the future."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.evolution.problem import Design, Problem
from deap_ess.meters.series import MeterSeries
from deap_ess.problems.battery import describe_schedule, objective_labels
from deap_ess.problems.paper import on_paper_tariff
from deap_ess.problems.sites import shipped_site
from deap_ess.storage.accounts import no_battery
from deap_ess.storage.battery import Battery, Schedule
from deap_ess.storage.control.baselines import baselines
from deap_ess.storage.control.outlook import Table
from deap_ess.storage.control.settings import OVERHANG, decode, gene_names
from deap_ess.storage.control.simulator import Simulator
from deap_ess.storage.control.words import rule_in_words
from deap_ess.storage.site import Site

# The paper's battery with cells cheap enough to pay.
_BATTERY = Battery(cost_per_kw=515, cost_per_kwh=800, power_kw=(0, 150), energy_kwh=(0, 800))


class ControllerProblem(Problem):
    """Daily cost against fluctuation, with every term of a real site. `gene_names` names the genes."""

    def __init__(self, name: str, simulator: Simulator, note: str = "", *, steadying: bool = True) -> None:
        site, battery = simulator.site, simulator.battery
        self.simulator, self.site, self.battery = simulator, site, battery
        self.gene_names = gene_names(site, battery, steadying=steadying)
        limited = site.import_limit_kw < math.inf or battery.self_discharge_per_hour
        super().__init__(
            name,
            np.full(len(self.gene_names), -OVERHANG),
            np.full(len(self.gene_names), 1 + OVERHANG),
            self._objectives,
            self._violations if limited else None,
            vectorized=True,
            labels=objective_labels(site),
            note=note,
        )

    def measure(self, genes: Floats) -> tuple[Floats, Floats]:
        return self.simulator.measure(self.settings(genes))

    def settings(self, genes: ArrayLike) -> Table:
        """What each genome sets, in kW, kWh and shares."""
        rows = np.array(genes, dtype=float, ndmin=2)
        if rows.shape[1] != len(self.lower):
            raise InputError(f"Problem {self.name!r} has {len(self.lower)} genes, not {rows.shape[1]}.")
        return decode(self.battery, self.gene_names, rows)

    def decode(self, genes: Floats) -> Schedule:
        """The schedule that one genome's rule gives, over the whole series."""
        return self.simulator.schedule(self.settings(genes)[0])

    def rule(self, genes: Floats) -> tuple[str, ...]:
        """One genome's rule in words."""
        return rule_in_words(self.simulator, self.settings(genes)[0])

    def describe(self, genes: Floats) -> Design:
        return self._design(self.decode(genes))

    def baselines(self) -> dict[str, Design]:
        schedules = {"no battery": no_battery(self.site), **baselines(self.site, self.battery)}
        return {name: self._design(schedule) for name, schedule in schedules.items()}

    def _design(self, schedule: Schedule) -> Design:
        """Figures of the whole series, but steps of its middle week: a year a run would swamp the tables."""
        design, edges = describe_schedule(self.site, self.battery, schedule), self.site.day_edges
        first = max((len(edges) - 8) // 2, 0)
        week = slice(edges[first], edges[min(first + 7, len(edges) - 1)])
        columns = {name: column[week] for name, column in design.schedule.items()}
        return replace(design, schedule=columns | {"hour": columns["hour"] - columns["hour"][0]})

    def _objectives(self, genes: Floats) -> Floats:
        objectives = self.measure(genes)[0]
        return objectives if np.ndim(genes) == 2 else objectives[0]

    def _violations(self, genes: Floats) -> Floats:
        violation = self.measure(genes)[1]
        return violation[:, None] if np.ndim(genes) == 2 else violation


def controller(
    site: Site | MeterSeries | None = None, battery: Battery = _BATTERY, *, name: str = "controller"
) -> ControllerProblem:
    """The controller problem, by default on the shipped year.

    A series from `read_meters` gets the paper's tariff.

    >>> controller()
    <Problem 'controller': 12 genes>
    """
    site = shipped_site() if site is None else site
    if not isinstance(site, Site | MeterSeries):
        raise InputError(f"controller() needs a site, not {site!r}; for a file give read_meters(file).")
    if not isinstance(battery, Battery):
        raise InputError(f"battery={battery!r} is no battery; give a problems.Battery, or leave it out.")
    if isinstance(site, Site):
        return ControllerProblem(name, Simulator(site, battery))
    priced = on_paper_tariff(site.clock, site.step_minutes / 60, site.load_kw, site.pv_kw)
    return ControllerProblem(name, Simulator(priced, battery), " ".join(site.notes))

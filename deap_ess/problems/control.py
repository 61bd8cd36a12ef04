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
from deap_ess.storage.battery import Battery, Schedule
from deap_ess.storage.control.baselines import baselines
from deap_ess.storage.control.features import Table
from deap_ess.storage.control.instructions import rule_in_words
from deap_ess.storage.control.settings import LEVEL_SHAPE, OVERHANG, decode, gene_names
from deap_ess.storage.control.simulator import Simulator
from deap_ess.storage.objectives import no_battery
from deap_ess.storage.site import Site

# The paper's battery with cells cheap enough to pay.
_BATTERY = Battery(cost_per_kw=515, cost_per_kwh=800, power_kw=(0, 150), energy_kwh=(0, 800))


class ControllerProblem(Problem):
    """Daily cost against fluctuation, with every term of a real site. Make one with `controller`.

    Parameters
    ----------
    name : str
        Its name in tables and figures.
    simulator : Simulator
        The site, and the batteries to choose from.
    note : str
        Where the data comes from.
    unused : tuple of str
        The settings that stay switched off, and have no gene.

    Attributes
    ----------
    gene_names : tuple of str
        The setting that each gene stands for.
    """

    def __init__(
        self, name: str, simulator: Simulator, note: str = "", *, unused: tuple[str, ...] = ()
    ) -> None:
        site, battery = simulator.site, simulator.battery
        self.simulator, self.site, self.battery = simulator, site, battery
        self.gene_names = tuple(name for name in gene_names(site) if name not in unused)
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
        """Simulate a population.

        Parameters
        ----------
        genes : ndarray
            A genome in each row.

        Returns
        -------
        objectives : ndarray
            Each row's cost and fluctuation, a day.
        violation : ndarray
            The kW by which it fails to keep the limits.
        """
        return self.simulator.measure(self.settings(genes))

    def settings(self, genes: ArrayLike) -> Table:
        """The size and the rule that genes stand for.

        Parameters
        ----------
        genes : array_like
            One genome, or one in each row.

        Returns
        -------
        structured ndarray
            A row for each genome, with a field for each setting, in kW, kWh and shares.

        Raises
        ------
        InputError
            If the number of genes is not the problem's.
        """
        rows = np.array(genes, dtype=float, ndmin=2)
        if rows.shape[1] != len(self.lower):
            raise InputError(f"Problem {self.name!r} has {len(self.lower)} genes, not {rows.shape[1]}.")
        return decode(self.battery, self.gene_names, rows)

    def decode(self, genes: Floats) -> Schedule:
        """Run one rule over the whole series.

        Parameters
        ----------
        genes : ndarray
            One genome.

        Returns
        -------
        Schedule
            What the battery does in every step.
        """
        return self.simulator.schedule(self.settings(genes)[0])

    def rule(self, genes: Floats) -> tuple[str, ...]:
        """State one rule for an installer.

        Parameters
        ----------
        genes : ndarray
            One genome.

        Returns
        -------
        tuple of str
            Instructions, of which a later one overrules an earlier one.
        """
        return rule_in_words(self.simulator, self.settings(genes)[0])

    def describe(self, genes: Floats) -> Design:
        """Report on one rule.

        Parameters
        ----------
        genes : ndarray
            One genome.

        Returns
        -------
        Design
            Its figures over the whole series, and its steps in the middle week.
        """
        return self._design(self.decode(genes))

    def baselines(self) -> dict[str, Design]:
        """Designs that need no search.

        Returns
        -------
        dict of str to Design
            No battery, and self-consumption and the fixed rule, each at its own cheapest size.
        """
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
    """Choose a battery's size together with a control rule that sees only the past.

    Parameters
    ----------
    site : Site or MeterSeries, optional
        By default the shipped year. A series from `read_meters` gets the paper's tariff.
    battery : Battery
        The prices and the range of sizes. By default 515 a kW and 800 a kWh, up to 150 kW and 800 kWh.
    name : str
        The problem's name in tables and figures.

    Returns
    -------
    ControllerProblem
        Its objectives are the cost and the fluctuation, a day.

    Raises
    ------
    InputError
        If `site` or `battery` is of another type.

    Examples
    --------
    >>> controller()
    <Problem 'controller': 12 genes>
    """
    site = shipped_site() if site is None else site
    if not isinstance(site, Site | MeterSeries):
        raise InputError(f"controller() needs a site, not {site!r}; for a file give read_meters(file).")
    if not isinstance(battery, Battery):
        raise InputError(f"battery={battery!r} is no battery; give a problems.Battery, or leave it out.")
    note = ""
    if isinstance(site, MeterSeries):
        note = " ".join(site.notes)
        site = on_paper_tariff(site.clock, site.step_minutes / 60, site.load_kw, site.pv_kw)
    # Programs and stored results rely on the number of genes under the paper's tariff.
    unused = () if site.tariff.demand else LEVEL_SHAPE
    return ControllerProblem(name, Simulator(site, battery), note, unused=unused)

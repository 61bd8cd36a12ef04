"""CMA-ES and differential evolution as variants: their settings, and how a run starts and ends."""

import dataclasses
import math
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.evolution.budget import LARGEST_POPULATION, BudgetSpent, whole_number
from deap_ess.evolution.external.base import External
from deap_ess.evolution.functions import Function
from deap_ess.evolution.genome import Genome
from deap_ess.evolution.measuring import known_count
from deap_ess.evolution.observers import Observers
from deap_ess.evolution.outcome import result_of
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.result import Result
from deap_ess.evolution.roles import check_role
from deap_ess.evolution.run import Run
from deap_ess.evolution.sampling import Overrides, first_genes
from deap_ess.evolution.strategies.cmaes import restart_cmaes
from deap_ess.evolution.strategies.search import Search
from deap_ess.evolution.strategies.shade import restart_shade
from deap_ess.evolution.strategies.shortcuts import try_shortcuts


@dataclass(frozen=True, eq=False, kw_only=True)
class Strategy(External):
    """A search of ours for one objective and genes between bounds."""

    objectives: ClassVar[int] = 1
    sample: Function | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        try:
            check_role("sample", self.sample)
            self._check_settings()
        except InputError as error:
            raise InputError(f"Variant {self.name!r}: {error}") from None

    @property
    def parts(self) -> dict[str, Any]:
        own = dataclasses.fields(self)[len(dataclasses.fields(External)) :]
        return {each.name: getattr(self, each.name) for each in own}

    def check(self, problem: Problem) -> None:
        self.require_bounds(problem)
        self._require_one(problem, known_count(problem))

    def solve(self, problem: Problem, run: Run, seed: int) -> Result:
        return self.search(problem, run, None, Observers())

    def search(self, problem: Problem, run: Run, initial: Any, observers: Observers) -> Result:
        genome, rows = first_genes(problem, Overrides(), self.sample, initial, run, self.population)
        search = Search(run, partial(observers.stops, Genome(problem), run) if observers.is_on else None)
        with suppress(BudgetSpent):
            self._search(search, genome.numbers(rows, self.name))
        self._require_one(problem, search.last[1].shape[1])
        return result_of(problem, run, search.population(), logbook=observers.logbook)

    def _search(self, search: Search, start: Floats) -> None:
        raise NotImplementedError

    def _check_settings(self) -> None:
        pass

    def _check_whole(self, name: str, least: int) -> None:
        object.__setattr__(
            self, name, whole_number(name, getattr(self, name), least=least, most=LARGEST_POPULATION)
        )

    def _check_real(self, name: str, low: float, high: float) -> None:
        if not isinstance(value := getattr(self, name), Real) or not low <= float(value) <= high:
            raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}.")
        object.__setattr__(self, name, float(value))

    def _require_one(self, problem: Problem, objectives: int) -> None:
        if objectives > 1:
            raise InputError(
                f"Variant {self.name!r} takes one objective, and problem {problem.name!r} has {objectives}; "
                "use variants.DEFAULT for a front, or combine the objectives into one number."
            )


@dataclass(frozen=True, eq=False, kw_only=True)
class DifferentialEvolution(Strategy):
    """`variants.DE`: differential evolution that adapts its scale factor and crossover rate (L-SHADE).

    Parameters
    ----------
    name : str
        The name in tables and figures.
    population : int
        The first population. It shrinks in step with the budget.
    final_population : int
        What it shrinks to, at least 4. It stays as it is if this is no smaller.
    elite : float
        The share of the population, best first, towards which trials move.
    sample : callable, optional
        `sample(n)` gives the first population, as individuals or rows of genes.
    factors : mapping
        Its levels in an ablation, which become columns of the tables.

    Raises
    ------
    InputError
        If a setting is out of range.

    Examples
    --------
    >>> from deap_ess import Problem, optimize, variants
    >>> bowl = Problem("bowl", [-5, -5], [5, 5], lambda x: (x[0] - 1) ** 2 + (x[1] - 2) ** 2)
    >>> optimize(bowl, variants.DE.replace(population=20), seed=1, evaluations=2000).genes.round(3).tolist()
    [[1.0, 2.0]]
    """

    population: int = 100
    final_population: int = 10
    elite: float = 0.11

    def _check_settings(self) -> None:
        self._check_whole("population", 4)
        self._check_whole("final_population", 4)
        self._check_real("elite", 0, 1)

    def _search(self, search: Search, start: Floats) -> None:
        restart_shade(search, start, min(self.final_population, self.population), self.elite)


@dataclass(frozen=True, eq=False, kw_only=True)
class CovarianceAdaptation(Strategy):
    """`variants.CMAES`: active CMA-ES, restarted with a larger population whenever it converges (IPOP).

    Parameters
    ----------
    name : str
        The name in tables and figures.
    offspring : int, optional
        λ before the first restart. By default it is 4 + 3 ln(genes), rounded down.
    sigma : float
        The first step size, as a share of each gene's range.
    growth : float
        The factor by which each restart multiplies λ.
    active : bool
        Whether the worse half of the offspring shrink the covariance in their directions.
    shortcuts : bool
        Whether to begin with line searches, if a few evaluations show that the genes are separable, and with
        up to 50 gradients for L-BFGS-B. It takes real genes, and ends at the first infeasible point.
    sample : callable, optional
        `sample(1)` gives the first mean, as one individual or row of genes. By default it is random.
        With `initial`, it is the best of those.
    factors : mapping
        Its levels in an ablation, which become columns of the tables.

    Raises
    ------
    InputError
        If a setting is out of range.

    Examples
    --------
    >>> from deap_ess import Problem, optimize, variants
    >>> bowl = Problem("bowl", [-5, -5], [5, 5], lambda x: (x[0] - 1) ** 2 + (x[1] - 2) ** 2)
    >>> optimize(bowl, variants.CMAES, seed=1, evaluations=500).genes.round(3).tolist()
    [[1.0, 2.0]]
    """

    offspring: int | None = None
    sigma: float = 0.2
    growth: float = 2.0
    active: bool = True
    shortcuts: bool = False

    def check(self, problem: Problem) -> None:
        super().check(problem)
        if (problem.categorical & (problem.upper - problem.lower > 1)).any():
            raise InputError(
                f"Variant {self.name!r} needs genes that have an order, and problem {problem.name!r} has a "
                "choice of more than two; use variants.DE or variants.GA."
            )

    def _check_settings(self) -> None:
        if self.offspring is not None:
            self._check_whole("offspring", 4)
        self._check_real("sigma", 1e-12, 1)
        self._check_real("growth", 1, math.inf)
        for name in ("active", "shortcuts"):
            if not isinstance(value := getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} must be True or False, not {value!r}.")

    def _search(self, search: Search, start: Floats) -> None:
        search.evaluate(start)
        if self.shortcuts and not search.run.integer.any():
            try_shortcuts(search)
        mean = search.best if search.record[1] < np.inf else start[0]
        restart_cmaes(search, mean, self.offspring, self.sigma, self.growth, bool(self.active))

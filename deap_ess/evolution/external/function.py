"""Any optimiser that can be called as a function."""

import copy
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.evolution.budget import BudgetSpent, whole_number
from deap_ess.evolution.external.base import External, rounded
from deap_ess.evolution.functions import options, takes_any_keyword
from deap_ess.evolution.outcome import result_of
from deap_ess.evolution.population import Population
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.result import Result
from deap_ess.evolution.run import Run
from deap_ess.evolution.variant import Algorithm

Optimizer = Callable[[Problem, int, int], ArrayLike]

_ENDLESS = 10**9  # what a function is told where the budget is in seconds alone


def external(name: str, function: Optimizer, *, population: int = 100) -> Algorithm:
    """A variant that runs a loop of your own, or another library's.

    Evaluations are counted at the problem that `function` is given. A function that goes past the budget is
    stopped there with a warning, and its result is the best `population` of all that it evaluated.

    Parameters
    ----------
    name : str
        Its name in tables and figures.
    function : callable
        `function(problem, seed, evaluations)` returns the final genes, a row for each individual.
        `problem.measure(genes)` gives it their objectives, with the problem's own signs, and violations.
        Any further parameters are its options, which `sweep`, `factorial` and `replace` can set.
    population : int, default 100
        Turns a budget in generations into `population * (generations + 1)` evaluations.

    Returns
    -------
    Algorithm
        For `optimize` or an `Experiment`.

    Raises
    ------
    InputError
        If `function` cannot be called.

    Examples
    --------
    >>> from deap_ess import optimize, problems, variants
    >>> def random_search(problem, seed, evaluations):
    ...     shape = evaluations, len(problem.lower)
    ...     genes = np.random.default_rng(seed).uniform(problem.lower, problem.upper, shape)
    ...     objectives, violation = problem.measure(genes)
    ...     return genes[objectives.sum(axis=1).argsort()[:100]]
    >>> variant = variants.external("random", random_search)
    >>> optimize(problems.zdt(1), variant, seed=1, evaluations=500).evaluations
    500
    """
    if not callable(function):
        raise InputError(f"Variant {name!r} needs a function(problem, seed, evaluations), not {function!r}.")
    return _Function(name, function, whole_number("population", population, least=1))


@dataclass(frozen=True, eq=False)
class _Function(External):
    function: Optimizer
    size: int

    @property
    def settings(self) -> dict[str, Any]:
        return self.parts

    def setting(self, name: str) -> Any:
        return self.parts.get(name) if takes_any_keyword(self.function) else super().setting(name)

    @property
    def parts(self) -> dict[str, Any]:
        return options(self.function, 3)

    def _fields_for(self, settings: dict[str, Any]) -> dict[str, Any]:
        return {"function": partial(self.function, **settings)} if settings else {}

    def check(self, problem: Problem) -> None:
        self.require_bounds(problem)

    def solve(self, problem: Problem, run: Run, seed: int) -> Result:
        budget = run.evaluator.in_evaluations(self.size)
        run.evaluator.follow(min(self.size, max(budget // 20, 1)), kept=self.size)
        counter, genes = _Counter(self.name, problem, run), None
        try:
            with suppress(BudgetSpent):
                genes = self.function(counter.counted_problem(), seed, min(budget, _ENDLESS))
        except Exception:
            if not counter.overran:  # a compiled library may turn BudgetSpent into an error of its own
                raise
        if not counter.overran:
            if not run.evaluations:
                warnings.warn(
                    f"Variant {self.name!r} never called problem.measure, so only its final genes are "
                    "counted as evaluations, and the budget does not bind it.",
                    stacklevel=2,
                )
            with suppress(BudgetSpent):
                return result_of(problem, run, counter.population_of(genes))
        if run.evaluations == budget:  # it cannot know of a budget in time
            warnings.warn(
                f"Variant {self.name!r} went past its {budget:,} evaluations and was stopped; its result is "
                f"the best {self.size} of those. Count the first population, and return only genes that it "
                "measured.",
                stacklevel=2,
            )
        return result_of(problem, run, None)


class _Counter:
    """Hands the function's genes to the evaluator, and keeps their values, so the final ones are free."""

    def __init__(self, name: str, problem: Problem, run: Run) -> None:
        self._name, self._problem, self._run = name, problem, run
        self._seen: dict[bytes, Floats] = {}
        self.overran = False

    def counted_problem(self) -> Problem:
        """Closures, because libraries deep-copy their problem, and would copy a method's counter with it."""

        def measure(genes: ArrayLike) -> tuple[Floats, Floats]:
            objectives, violation = self._evaluate(self._rows(genes))
            return self._problem.minimized(objectives), violation

        def violation(genes: ArrayLike) -> Floats:
            return self.population_of(genes).violation

        def evaluate(genes: ArrayLike) -> Floats:
            return measure(genes)[0][0 if np.ndim(genes) == 1 else slice(None)]

        def constraints(genes: ArrayLike) -> Floats:
            return violation(genes)[:, None][0 if np.ndim(genes) == 1 else slice(None)]

        counted = copy.copy(self._problem)
        vars(counted).update(measure=measure, violation=violation, evaluate=evaluate)
        counted.constraints = counted.constraints and constraints
        return counted

    def population_of(self, genes: Any) -> Population:
        rows = self._rows(genes)
        unseen = np.array([row.tobytes() not in self._seen for row in rows])
        if unseen.any():
            self._evaluate(rows[unseen])
        return _population(rows, np.array([self._seen[row.tobytes()] for row in rows]))

    def _evaluate(self, rows: Floats) -> tuple[Floats, Floats]:
        try:
            objectives, violation = self._run.evaluator.or_stop(rows)
        except BudgetSpent:
            self.overran = True
            raise
        self._seen.update(
            zip(map(np.ndarray.tobytes, rows), np.column_stack((objectives, violation)), strict=True)
        )
        return objectives, violation

    def _rows(self, genes: Any) -> Floats:
        lower, upper = self._problem.lower, self._problem.upper
        try:
            rows = np.array(genes, dtype=float, ndmin=2, order="C")
        except (TypeError, ValueError):
            rows = np.zeros(0)
        if genes is None or rows.shape[1:] != lower.shape or not len(rows):
            given = f"shape {rows.shape}" if rows.size and genes is not None else f"{genes!r:.60}"
            raise InputError(
                f"Variant {self._name!r} gave {given} as genes; measure and return a row of {len(lower)} "
                "numbers for each individual."
            )
        for row, gene in np.argwhere(~((rows >= lower) & (rows <= upper)))[:1]:
            raise InputError(
                f"Variant {self._name!r} set gene {gene} to {rows[row, gene]}, outside its bounds "
                f"{lower[gene]} and {upper[gene]}; clip genes to problem.lower and problem.upper."
            )
        return rounded(self._problem, rows)


def _population(genes: Floats, values: Floats) -> Population:
    return Population.of(genes, values[:, :-1].copy(), values[:, -1].copy())

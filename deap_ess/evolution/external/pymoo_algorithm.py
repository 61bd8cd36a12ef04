"""pymoo's algorithms, driven by ask and tell."""

import copy
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.evolution.budget import UNLIMITED, BudgetSpent
from deap_ess.evolution.external.base import External, rounded
from deap_ess.evolution.external.pymoo_support import require_pymoo, seeded_generators
from deap_ess.evolution.outcome import result_of
from deap_ess.evolution.population import Population
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.result import Result
from deap_ess.evolution.run import Run
from deap_ess.evolution.variant import Algorithm

_NAMES = {
    "AGEMOEA": "AGE-MOEA",
    "AGEMOEA2": "AGE-MOEA-II",
    "CTAEA": "C-TAEA",
    "MOEAD": "MOEA/D",
    "NSGA2": "NSGA-II (pymoo)",
    "NSGA3": "NSGA-III (pymoo)",
    "SMSEMOA": "SMS-EMOA",
    "SPEA2": "SPEA2 (pymoo)",
    "UNSGA3": "U-NSGA-III",
}
_WORST = 1e30  # stands in for a NaN objective, which would spread through pymoo's ideal point


def from_pymoo(algorithm: Any, name: str | None = None) -> Algorithm:
    """An algorithm of pymoo's (MOEA/D, SMS-EMOA, RVEA, AGE-MOEA and the rest) as a variant.

    Each run gets a fresh copy, the run's seed and the run's budget, in place of any seed or termination that
    the algorithm has. It sees the constraints as one: their total violation.

    Parameters
    ----------
    algorithm : pymoo.core.algorithm.Algorithm or callable
        The algorithm, or a function that makes it from the number of objectives. Use a function where it has
        reference directions, and the problems differ in their number of objectives.
    name : str, optional
        Its name in tables and figures; by default the algorithm's usual one.

    Returns
    -------
    Algorithm
        For `optimize` or an `Experiment`.

    Raises
    ------
    InputError
        If pymoo is not installed, or `algorithm` is not one of its algorithms.

    Examples
    --------
    >>> from pymoo.algorithms.moo.sms import SMSEMOA
    >>> from deap_ess import optimize, problems, variants
    >>> sms = variants.from_pymoo(SMSEMOA(pop_size=20))
    >>> sms.name, optimize(problems.zdt(1), sms, seed=1, evaluations=110).evaluations
    ('SMS-EMOA', 110)
    """
    require_pymoo()
    example = _made(algorithm, 2)
    usual = type(example).__name__
    return _Pymoo(_NAMES.get(usual, usual) if name is None else name, algorithm)


def _made(algorithm: Any, objectives: int) -> Any:
    from pymoo.core.algorithm import Algorithm as Theirs

    made = algorithm(objectives) if callable(algorithm) and not isinstance(algorithm, type) else algorithm
    if not isinstance(made, Theirs):
        raise InputError(f"from_pymoo needs a pymoo algorithm, such as SMSEMOA(), not {made!r}.")
    # Even a new one, since pymoo's default operators are shared, and some keep state.
    return copy.deepcopy(made)


@dataclass(frozen=True, eq=False)
class _Pymoo(External):
    algorithm: Any

    @property
    def population(self) -> int:  # type: ignore[override]
        return getattr(self.algorithm, "pop_size", None) or 1

    @property
    def settings(self) -> dict[str, Any]:
        import pymoo

        kind = self.algorithm if callable(self.algorithm) else type(self.algorithm)
        return {"pymoo": pymoo.__version__, "algorithm": getattr(kind, "__name__", type(kind).__name__)}

    def check(self, problem: Problem) -> None:
        self.require_bounds(problem)
        if problem.n_objectives:
            self._for(problem, problem.n_objectives)

    def solve(self, problem: Problem, run: Run, seed: int) -> Result:
        with seeded_generators(seed):
            algorithm = self._set_up(problem, run, seed)
            run.evaluator.follow(getattr(algorithm, "pop_size", None) or 100)
            earlier, before = None, -1
            with suppress(BudgetSpent):
                # Past pymoo's termination while steps still evaluate: RVEA's is a generation short.
                while (
                    before < run.evaluations
                    and run.evaluations_left
                    and run.generation < run.budget.generations
                ):
                    before = -1 if algorithm.has_next() else run.evaluations
                    _step(algorithm, run)
                    if earlier is None or algorithm.n_gen - 2 > run.generation:
                        if earlier is not None:
                            run.evaluator.passing(earlier)
                        earlier, run.generation = _population(problem, algorithm), algorithm.n_gen - 2
            if earlier is None:
                raise InputError(
                    f"Variant {self.name!r} spent its budget before its first generation; raise it."
                )
            run.evaluator.passing(earlier)
            algorithm._set_optimum()  # the budget may end within one of MOEA/D's generations
            return result_of(problem, run, _population(problem, algorithm))

    def _for(self, problem: Problem, objectives: int) -> Any:
        algorithm = _made(self.algorithm, objectives)
        directions = getattr(algorithm, "ref_dirs", None)
        if directions is not None and directions.shape[1] != objectives:
            raise InputError(
                f"Variant {self.name!r} has reference directions for {directions.shape[1]} objectives, and "
                f"problem {problem.name!r} has {objectives}; give from_pymoo a function that makes the "
                "algorithm from the number of objectives."
            )
        return algorithm

    def _set_up(self, problem: Problem, run: Run, seed: int) -> Any:
        """Only an evaluation may show that there are constraints, so all that can take one are given one."""
        objectives = (
            problem.n_objectives or run.evaluate((problem.lower + problem.upper)[None] / 2)[0].shape[1]
        )
        generations = run.budget.generations
        end = ("n_eval", run.evaluations_left) if generations == UNLIMITED else ("n_gen", generations + 1)

        def set_up(constrained: bool) -> Any:
            theirs = _their_problem(self.name, problem, run, objectives, constrained)
            return self._for(problem, objectives).setup(theirs, termination=end, seed=seed)

        try:
            return set_up(constrained=True)
        except AssertionError:  # how MOEA/D refuses constraints
            return set_up(constrained=False)


def _their_problem(name: str, problem: Problem, run: Run, objectives: int, constrained: bool) -> Any:
    from pymoo.core.problem import Problem as Theirs

    class Counted(Theirs):  # type: ignore[misc]
        def _evaluate(self, genes: Floats, out: dict[str, Floats], *_: Any, **__: Any) -> None:
            if len(genes) > run.evaluations_left:
                raise BudgetSpent
            values, violation = run.evaluate(_within_bounds(problem, genes))
            if not constrained and np.any((violation > 0) & (violation < np.inf)):
                raise InputError(
                    f"Variant {name!r} cannot handle constraints, which problem {problem.name!r} has; "
                    "leave one of the two out."
                )
            out["F"], out["violation"] = np.where(np.isfinite(values), values, _WORST), violation
            if constrained:
                out["G"] = np.minimum(violation, _WORST)

    return Counted(len(problem.lower), objectives, int(constrained), xl=problem.lower, xu=problem.upper)


def _within_bounds(problem: Problem, genes: Floats) -> Floats:
    return rounded(problem, np.clip(np.array(genes, dtype=float, order="C"), problem.lower, problem.upper))


def _step(algorithm: Any, run: Run) -> None:
    """Offspring beyond the budget become copies of the others, as some algorithms insist on the count."""
    offspring = algorithm.ask()
    if offspring is None:  # MOEA/D between generations, or a mating that finds nothing new
        algorithm.tell()
        return
    left = run.evaluations_left
    too_many = isinstance(offspring, np.ndarray) and len(offspring) > left
    algorithm.evaluator.eval(
        algorithm.problem, offspring[:left] if too_many else offspring, algorithm=algorithm
    )
    for row in range(left, len(offspring) if too_many else 0):
        offspring[row] = offspring[row % left].copy()
    algorithm.tell(infills=offspring)


def _population(problem: Problem, algorithm: Any) -> Population:
    """The population, and the optimum where an archive holds that."""
    members = {id(each): each for each in (*algorithm.pop, *algorithm.opt)}.values()
    genes, objectives = (np.array([getattr(each, name) for each in members], dtype=float) for name in "XF")
    violation = np.array([each.get("violation") for each in members], dtype=float)
    return Population.of(_within_bounds(problem, genes), objectives, violation)

"""pymoo's algorithms, driven by ask and tell."""

import copy
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.evolution.budget import UNLIMITED, BudgetSpent
from deap_ess.evolution.external.base import External, rounded
from deap_ess.evolution.external.pymoo_options import option, set_option
from deap_ess.evolution.external.pymoo_support import require_pymoo, seeded_generators
from deap_ess.evolution.functions import options, warn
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

    `sweep`, `factorial` and `replace` can set its options: an attribute of the algorithm or of one of its
    parts, such as "pop_size" or "crossover.eta", or a keyword of the function that makes it.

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
    changes: Mapping[str, Any] = field(default_factory=dict)

    @property
    def population(self) -> int:  # type: ignore[override]
        return 1 if callable(self.algorithm) else getattr(self._built(2), "pop_size", None) or 1

    @property
    def settings(self) -> dict[str, Any]:
        import pymoo

        kind = self.algorithm if callable(self.algorithm) else type(self.algorithm)
        name = getattr(kind, "__name__", type(kind).__name__)
        return {"pymoo": pymoo.__version__, "algorithm": name, **self.parts}

    def setting(self, name: str) -> Any:
        own = self.parts
        return own[name] if name in own else option(self._built(2), name, self.name)

    @property
    def parts(self) -> dict[str, Any]:
        return self._keywords | dict(self.changes)

    @property
    def _keywords(self) -> dict[str, Any]:
        """Of a function that makes the algorithm."""
        return options(self.algorithm, 1) if callable(self.algorithm) else {}

    def _fields_for(self, settings: dict[str, Any]) -> dict[str, Any]:
        return {"changes": {**self.changes, **settings}}

    def _built(self, objectives: int) -> Any:
        keywords = {name: self.changes[name] for name in self._keywords if name in self.changes}
        algorithm = _made(partial(self.algorithm, **keywords) if keywords else self.algorithm, objectives)
        for name in sorted(self.changes.keys() - keywords, key=lambda name: (name.count("."), name)):
            set_option(algorithm, name, copy.deepcopy(self.changes[name]), self.name)
        return algorithm

    def check(self, problem: Problem) -> None:
        self.require_bounds(problem)
        if (problem.categorical & (problem.upper > 1)).any() and not _is_mixed(self._built(2)):
            warn(f"Variant {self.name!r} orders the choices of {problem.name!r}; use MixedVariableGA.")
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
        algorithm = self._built(objectives)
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
            algorithm = self._for(problem, objectives)
            theirs = _their_problem(self.name, problem, run, objectives, constrained, _is_mixed(algorithm))
            return algorithm.setup(theirs, termination=end, seed=seed)

        try:
            return set_up(constrained=True)
        except AssertionError:  # how MOEA/D refuses constraints
            return set_up(constrained=False)


def _their_problem(
    name: str, problem: Problem, run: Run, objectives: int, constrained: bool, mixed: bool
) -> Any:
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

    if mixed:
        return Counted(n_obj=objectives, n_ieq_constr=int(constrained), vars=_variables(problem))
    return Counted(len(problem.lower), objectives, int(constrained), xl=problem.lower, xu=problem.upper)


def _is_mixed(algorithm: Any) -> bool:
    """Whether it is like `MixedVariableGA`, whose individuals are dicts."""
    from pymoo.core.mixed import MixedVariableMating

    return isinstance(getattr(algorithm, "mating", None), MixedVariableMating)


def _variables(problem: Problem) -> dict[str, Any]:
    from pymoo.core.variable import Choice, Integer, Real

    def variable(low: float, high: float, integer: bool, categorical: bool) -> Any:
        if categorical:
            return Choice(options=list(range(int(high) + 1)))
        return Integer(bounds=(int(low), int(high))) if integer else Real(bounds=(low, high))

    genes = zip(problem.lower, problem.upper, problem.integer, problem.categorical, strict=True)
    return {str(place): variable(*each) for place, each in enumerate(genes)}


def _within_bounds(problem: Problem, genes: Any) -> Floats:
    if isinstance(genes[0], dict):
        genes = [[each[str(place)] for place in range(len(problem.lower))] for each in genes]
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
    genes, objectives = [each.X for each in members], np.array([each.F for each in members], dtype=float)
    violation = np.array([each.get("violation") for each in members], dtype=float)
    return Population.of(_within_bounds(problem, genes), objectives, violation)

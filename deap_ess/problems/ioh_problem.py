"""IOHexperimenter's problems, as ours."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.evolution.problem import Problem


def from_ioh(problem: Any, name: str | None = None) -> Problem:
    """A problem of IOHexperimenter's (BBOB, PBO, CEC 2022 and the rest), with its direction and optimum.

    `optimize` calls the problem that you give, so a logger attached to it sees the run. An experiment's
    workers make their own copies; `deap-ess export` writes their runs in IOHprofiler's format.

    Parameters
    ----------
    problem : ioh.ProblemType
        Any, for `optimize`. For an experiment, what `ioh.get_problem` returned, unchanged.
    name : str, optional
        By default such as "f1 Sphere (10 genes)", with the instance if that is not 1.

    Returns
    -------
    Problem
        With one objective.

    Raises
    ------
    InputError
        If ioh is not installed, or the problem is not one of its.

    Examples
    --------
    >>> import ioh
    >>> from_ioh(ioh.get_problem(1, instance=1, dimension=10))
    <Problem 'f1 Sphere (10 genes)': 10 genes>
    """
    ioh = require_ioh()
    if not isinstance(problem, ioh.problem.RealSingleObjective | ioh.problem.IntegerSingleObjective):
        raise InputError(f"from_ioh needs a problem of ioh's, such as ioh.get_problem(1), not {problem!r}.")
    meta, function = problem.meta_data, _Function(problem)
    instance = f", instance {meta.instance}" * (meta.instance != 1)
    return Problem(
        f"f{meta.problem_id} {meta.name} ({meta.n_variables} genes{instance})" if name is None else name,
        problem.bounds.lb,
        problem.bounds.ub,
        function,
        vectorized=True,
        n_objectives=1,
        integer=function.integer,
        maximize=meta.optimization_type == ioh.OptimizationType.MAX,
        optimum=problem.optimum.y if math.isfinite(problem.optimum.y) else None,
    )


def require_ioh() -> Any:
    try:
        import ioh
    except ImportError:
        raise InputError("This needs IOHexperimenter; install it with: pip install ioh") from None
    return ioh


class _Function:
    """ioh's problems cannot be pickled, so this is pickled as the call that makes one."""

    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self.integer = isinstance(problem, require_ioh().problem.IntegerSingleObjective)

    def __call__(self, genes: Floats) -> Floats:
        return np.array(self.problem(genes.astype(np.int32) if self.integer else genes), float).reshape(-1, 1)

    def __reduce__(self) -> tuple[Any, ...]:
        meta, kinds = self.problem.meta_data, type(self.problem).__mro__
        suite = next(
            kind.__name__ for kind in kinds if vars(require_ioh().problem).get(kind.__name__) is kind
        )
        recipe = suite, meta.problem_id, meta.instance, meta.n_variables
        with suppress(LookupError):
            if "Wrapped" not in kinds[0].__name__ and _traits(_remade(*recipe).problem) == _traits(
                self.problem
            ):
                return _remade, recipe
        raise InputError(
            f"{meta.name!r} is not as ioh.get_problem makes it, so an experiment cannot make it again. Use "
            "optimize, or give Problem(name, lower, upper, evaluate) a function that makes and calls it."
        )


def _remade(suite: str, number: int, instance: int, genes: int) -> _Function:
    return _Function(getattr(require_ioh().problem, suite).create(number, instance, genes))


def _traits(problem: Any) -> str:
    meta, bounds = problem.meta_data, (list(problem.bounds.lb), list(problem.bounds.ub))
    return repr((meta.name, meta.optimization_type, problem.optimum.y, problem.constraints.n(), bounds))

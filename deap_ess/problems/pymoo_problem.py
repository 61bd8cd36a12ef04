"""pymoo's problems, as ours."""

import copy
import inspect
import math
import socket
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.evolution.evaluation import Evaluation
from deap_ess.evolution.external.pymoo_support import require_pymoo, seeded_generators
from deap_ess.evolution.problem import Problem, TrueFront
from deap_ess.evolution.space import Dimension, dimensions, named, problem_arguments, same
from deap_ess.problems.analytic import simplex_points, sized_name

_EQUALITY_TOLERANCE = 1e-4  # pymoo's own
_FRONT_POINTS = 500
_DOWNLOAD_SECONDS = 10
# pymoo builds a WFG front from all 2**k corners of its position genes.
_MOST_WFG_POSITIONS = 18


def from_pymoo(problem: Any, name: str | None = None, *, front: ArrayLike | None = None) -> Problem:
    """A problem of pymoo's (WFG, MW, DAS-CMOP, or one of your own), with its constraints and its front.

    pymoo downloads some of its fronts. Where it cannot give one, there is a warning, and the metrics use the
    pooled front of the experiment's runs.

    Parameters
    ----------
    problem : pymoo.core.problem.Problem
        With real or integer variables between bounds, or with mixed `vars`, which become named genes as
        in `Problem.from_space`. An equality constraint is met to within 1e-4, as in pymoo.
    name : str, optional
        By default pymoo's, with the number of objectives if that is over 2.
    front : array_like, optional
        Points of the true front, a row each, in place of pymoo's. With one objective, the optimum.

    Returns
    -------
    Problem
        For any variant, ours or pymoo's.

    Raises
    ------
    InputError
        If pymoo is not installed, or the problem has no bounds.

    Examples
    --------
    >>> from pymoo.problems import get_problem
    >>> from_pymoo(get_problem("wfg4", n_var=24, n_obj=2))
    <Problem 'WFG4': 24 genes>
    """
    require_pymoo()
    from pymoo.core.problem import Problem as Theirs

    if not isinstance(problem, Theirs):
        raise InputError(f"from_pymoo needs a pymoo problem, such as get_problem('mw3'), not {problem!r}.")
    if name is None:
        name = sized_name(problem.name(), objectives=(max(problem.n_obj, 2), 2))
    if getattr(problem, "vars", None):
        return _Borrowed(name, problem, front, _space(name, problem.vars))
    if not isinstance(problem.xl, np.ndarray) or not isinstance(problem.xu, np.ndarray):
        raise InputError(
            f"Problem {name!r} has no bounds; give it xl and xu, a number for each variable, or write it as "
            "a DEAP toolbox for Problem.from_toolbox."
        )
    return _Borrowed(name, problem, front, None)


def _space(name: str, variables: Mapping[str, Any]) -> dict[str, Dimension]:
    from pymoo.core.variable import Binary, Choice, Integer, Real

    space: dict[str, Any] = {}
    for key, each in variables.items():
        if isinstance(each, Binary | Choice):
            listed = [False, True] if isinstance(each, Binary) else list(each.options)
            space[key] = [one for i, one in enumerate(listed) if not any(same(one, b) for b in listed[:i])]
        elif not isinstance(each, Integer | Real) or None in tuple(each.bounds):
            raise InputError(
                f"Problem {name!r}: make the variable {key!r} a Binary, a Choice, or a Real or an Integer "
                "with both bounds."
            )
        elif isinstance(each, Integer):
            space[key] = range(math.ceil(each.lb), math.floor(each.ub) + 1)
        else:
            space[key] = (each.lb, each.ub) if each.lb != each.ub else [each.lb]
    return dimensions(space)


class _Borrowed(Problem):
    def __init__(
        self, name: str, theirs: Any, front: ArrayLike | None, space: dict[str, Dimension] | None
    ) -> None:
        genes: dict[str, Any] = {
            "lower": theirs.xl,
            "upper": theirs.xu,
            "integer": theirs.vtype in (int, bool),
        }
        genes = problem_arguments(space, None, None) if space else genes
        genes["evaluate"] = partial(_evaluate, theirs, space)
        super().__init__(name, **genes, vectorized=True, n_objectives=theirs.n_obj)
        self.space = space
        self._theirs = theirs
        self._front = None if front is None else _checked_front(name, front, theirs.n_obj)
        if theirs.n_obj == 1 and (known := self._known_front()):
            self.optimum = float(known.objectives.min())

    def true_front(self) -> TrueFront | None:
        return None if self.n_objectives == 1 else self._known_front()

    def _known_front(self) -> TrueFront | None:
        import moocore

        points = self._front
        if points is None:
            try:
                points = _their_front(self._theirs)
            except Exception as error:  # pymoo raises plain Exception too
                warnings.warn(
                    f"pymoo could not give the true front ({error}), so the runs are measured "
                    "against their pooled front. If you have the true one, pass it as from_pymoo(front=...).",
                    stacklevel=2,
                )
        if points is None:
            return None
        points = points[np.isfinite(points).all(axis=1)]
        points = points if self.n_objectives == 1 else moocore.filter_dominated(points)
        return TrueFront(points, np.ones(len(points), dtype=bool)) if len(points) else None


def _evaluate(theirs: Any, space: dict[str, Dimension] | None, genes: Floats) -> Evaluation:
    typed = genes.astype(theirs.vtype) if theirs.vtype in (int, bool) else genes
    if space:
        typed = np.array([named(space, row) for row in genes.tolist()])
    objectives, below, equal = theirs.evaluate(typed, return_values_of=["F", "G", "H"])
    return Evaluation(objectives, np.hstack((below, np.abs(equal) - _EQUALITY_TOLERANCE)))


def _checked_front(name: str, front: ArrayLike, objectives: int) -> Floats:
    points = np.array(front, dtype=float, ndmin=2 * (objectives == 1))
    if points.ndim != 2 or points.shape[1] != objectives or not len(points):
        raise InputError(
            f"Problem {name!r}: front has shape {points.shape}; give a row of {objectives} objectives "
            "for each point."
        )
    return points


def _their_front(theirs: Any) -> Floats | None:
    """Denser than pymoo's default where it takes a size, since a sparse front flatters every ratio."""
    if hasattr(theirs, "_calc_pareto_set_extremes") and theirs.k > _MOST_WFG_POSITIONS:
        raise MemoryError(f"it would list 2**{theirs.k} corners")
    accepted = inspect.signature(theirs._calc_pareto_front).parameters
    options: dict[str, Any] = dict.fromkeys(accepted.keys() & {"n_pareto_points", "n_points"}, _FRONT_POINTS)
    if "ref_dirs" in accepted:
        options["ref_dirs"] = simplex_points(theirs.n_obj, _FRONT_POINTS)
    timeout = socket.getdefaulttimeout()
    socket.setdefaulttimeout(_DOWNLOAD_SECONDS)
    try:
        with seeded_generators(0):
            # A copy, because pymoo caches the front on the problem, which is part of a run's key.
            points = copy.copy(theirs).pareto_front(use_cache=False, set_cache=False, **options)
    finally:
        socket.setdefaulttimeout(timeout)
    return None if points is None else np.array(points, dtype=float)

"""What users' `evaluate` and `constraints` return, and how it is read."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.evolution.deap.individuals import Fitness, Weights
from deap_ess.evolution.functions import Function, layers


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What `evaluate` returns when one simulation gives both objectives and constraints.

    Parameters
    ----------
    objectives : array_like
        Two or more numbers; from a vectorised function, a row for each individual or a tuple of columns.
    constraints : array_like
        Numbers that are all at most 0 when the individual is feasible, laid out in the same way.

    Examples
    --------
    >>> from deap_ess import Problem
    >>> problem = Problem("beam", [0], [1], lambda x: Evaluation((x[0], 1 - x[0]), [x[0] - 0.5]))
    >>> problem.measure([[0.75]])
    (array([[0.75, 0.25]]), array([0.25]))
    """

    objectives: Any
    constraints: Any = ()


class Paired(Evaluation):
    """From a plain `evaluate` and a `constraints` function, which can also be called alone."""


def in_turn(evaluate: Function, constraints: Function | None, individual: Any, twin: Any = None) -> Any:
    """Evaluate one individual, and at once its constraints, which may read what a simulator has kept.

    `twin` is a copy for `constraints`. What they return is copied, since a simulator may use it again.
    """
    value = evaluate(individual)
    if constraints is None and type(value) is tuple:
        return value
    joint = isinstance(value, Evaluation)
    objectives = _listed(value.objectives if joint else value)
    limits = _listed(value.constraints) if joint else []
    if constraints is not None:
        limits += _listed(constraints(individual if twin is None else twin))
    if joint:
        return Evaluation(objectives, limits)
    return objectives if constraints is None else Paired(objectives, limits)


def _listed(values: Any) -> list[Any]:
    if isinstance(values, np.ndarray):
        return list(values.ravel().tolist())
    return list(values) if isinstance(values, tuple | list) or _is_series(values) else [values]


def _is_series(values: Any) -> bool:
    return hasattr(values, "__len__") and not isinstance(values, str | Mapping | Set)


def holds(values: Any, kind: type | tuple[type, ...]) -> bool:
    """Whether any of the nested `values` is of this kind."""
    if isinstance(values, np.ndarray):
        values = values.ravel().tolist() if values.dtype.hasobject else values.ravel()[:1].tolist()
    if isinstance(values, tuple | list):
        return any(type(each) is not float and holds(each, kind) for each in values)
    return isinstance(values, kind)


def as_table(values: Any, rows: int, vectorized: bool, name: str, role: str) -> Floats:
    """`values` with a row for each individual, or an error that names the problem and the function."""
    # A vectorised function may return a tuple of columns, as the plain one returns a tuple of numbers.
    columns = vectorized and isinstance(values, tuple | list) and _are_columns(values, rows)
    try:
        table = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Problem {name!r}: {role} must return the same count of numbers for every individual ({error})"
        ) from None
    if columns:
        table = table.reshape(len(values), rows).T
    elif table.ndim < 2:
        table = table.reshape(-1, 1)
    elif table.shape[2:] == (1,) and not vectorized:  # each number came as an array of one
        table = table[:, :, 0]
    if table.ndim != 2 or len(table) != rows:
        raise InputError(
            f"Problem {name!r}: {role} returned shape {np.shape(values)} for {rows} individuals; "
            "return one row for each."
        )
    return np.ascontiguousarray(table)


def _are_columns(values: Sequence[Any], rows: int) -> bool:
    return all(isinstance(value, np.ndarray) and value.shape == (rows,) for value in values)


class _WeightedGenes(np.ndarray):  # type: ignore[type-arg, unused-ignore]
    fitness: Fitness


def is_penalised(evaluate: Function) -> bool:
    """Whether one of DEAP's penalty decorators is on it. They read the weights off the genome."""
    return any(map(_is_penalty, layers(evaluate)))


def _is_penalty(function: Any) -> bool:
    return getattr(function, "__globals__", {}).get("__name__") == "deap.tools.constraint"


def with_weights(evaluate: Function, weights: Weights, genome: Floats) -> Any:
    """Call a penalised function on genes that carry a `fitness`."""
    weighted = genome.view(_WeightedGenes)
    weighted.fitness = Fitness((), weights)
    return evaluate(weighted)


def without_penalty(evaluate: Any) -> Any:
    """The function that the penalty decorators were put on."""
    if not is_penalised(evaluate):
        return evaluate
    if isinstance(evaluate, partial):
        return partial(without_penalty(evaluate.func), *evaluate.args, **evaluate.keywords)
    return without_penalty(evaluate.__wrapped__)

"""What users' `evaluate` and `constraints` return, and how it is read."""

from collections.abc import Callable, Mapping, Sequence, Set
from copy import copy
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.evolution.deap.individuals import Fitness, Weights
from deap_ess.evolution.functions import Function, layers

BARE = "_deap_ess_bare"

NUMBERS = frozenset({float, np.float64, int, np.int64})
_IMMUTABLE = NUMBERS | {tuple}


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What `evaluate` returns when one simulation gives more than objectives.

    Parameters
    ----------
    objectives : array_like
        One number or more; from a vectorised function, a row for each individual or a tuple of columns.
    constraints : array_like
        Numbers that are all at most 0 when the individual is feasible, laid out in the same way.
    outputs : mapping of str to number or str
        Anything else to keep, such as `{"mass_kg": 3.1}`; from a vectorised function, a column for each. They
        become the result's `outputs`, and columns of `individuals.csv` and `evaluations.csv`.

    Examples
    --------
    >>> from deap_ess import Problem
    >>> problem = Problem("beam", [0], [1], lambda x: Evaluation((x[0], 1 - x[0]), [x[0] - 0.5]))
    >>> problem.measure([[0.75]])
    (array([[0.75, 0.25]]), array([0.25]))
    """

    objectives: Any
    constraints: Any = ()
    outputs: Mapping[str, Any] = field(default_factory=dict)


class Paired(Evaluation):
    """From a plain `evaluate` and a `constraints` function, which can also be called alone."""


@dataclass(frozen=True)
class Failed:
    """In place of the value of an evaluation that raised an exception."""

    cause: str


class Measured(NamedTuple):
    """Objectives with the user's signs and violations, and by row any outputs and causes of failure.

    A failure's objectives are NaN. There are no columns if nothing has shown how many there should be.
    """

    objectives: Floats
    violation: Floats
    outputs: dict[int, dict[str, Any]] = {}  # noqa: RUF012
    causes: dict[int, str] = {}  # noqa: RUF012

    @classmethod
    def failure(cls, cause: str) -> "Measured":
        return cls(np.zeros((1, 0)), np.full(1, np.inf), {}, {0: cause})

    def agrees_with(self, other: "Measured") -> bool:
        """Whether the values are the same, but for rounding on another processor."""
        pairs = (self.objectives, other.objectives), (self.violation, other.violation)
        return all(
            a.shape == b.shape and np.allclose(a, b, rtol=1e-9, atol=0, equal_nan=True) for a, b in pairs
        )

    @classmethod
    def joined(cls, parts: Sequence["Measured"], count: int = 0) -> "Measured":
        """The parts' rows in turn, with at least `count` objectives."""
        widths = {part.objectives.shape[1] for part in parts if len(part.causes) < len(part.violation)}
        if len(widths) > 1:
            raise InputError(
                f"evaluate returned {min(widths)} objectives and {max(widths)}; return the same count of "
                "numbers for every individual."
            )
        width = max(widths, default=count)
        if len(parts) == 1 and parts[0].objectives.shape[1] == width:
            return parts[0]
        violation = np.concatenate([np.zeros(0), *(part.violation for part in parts)])
        whole, start = cls(np.full((len(violation), width), np.nan), violation, {}, {}), 0
        for part in parts:
            if part.objectives.shape[1] == width:
                whole.objectives[start : start + len(part.violation)] = part.objectives
            whole.outputs.update({start + row: each for row, each in part.outputs.items()})
            whole.causes.update({start + row: each for row, each in part.causes.items()})
            start += len(part.violation)
        return whole


# From a tuple of all four fields. The class's own constructor takes 1 % of a compiled generation.
measured_of: Callable[[tuple[Any, ...]], Measured] = partial(tuple.__new__, Measured)


def in_turn(evaluate: Function, constraints: Function | None, individual: Any, twin: Any = None) -> Any:
    """Evaluate one individual, and at once its constraints, which may read what a simulator has kept.

    `twin` is a copy for `constraints`. What they return is copied, since a simulator may use it again.
    """
    value = evaluate(individual)
    if (constraints is None and type(value) in _IMMUTABLE) or value is None:
        return value
    joint = isinstance(value, Evaluation)
    if joint and value.objectives is None:
        return Evaluation([np.nan], (), value.outputs)
    objectives = _listed(value.objectives if joint else value)
    limits = _listed(value.constraints) if joint else []
    if constraints is not None:
        limits += _listed(constraints(individual if twin is None else twin))
    if joint:
        return Evaluation(objectives, limits, copy(value.outputs))
    return objectives if constraints is None else Paired(objectives, limits)


def in_turn_of_one(evaluate: Function, constraints: Function | None, individual: Any) -> Any:
    """As `in_turn`. A bare number is marked by an output, so that a script's loop is given one too."""
    value = evaluate(individual)
    whole = in_turn(lambda _: value, constraints, individual)
    if type(value) is tuple or not isinstance(value, Real):
        return whole
    return Paired([value], getattr(whole, "constraints", ()), {BARE: 1.0})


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

"""What is optimised: bounds, objectives and constraints."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from deap_ess.arrays import Flags, Floats
from deap_ess.errors import InputError


@dataclass(frozen=True, eq=False)
class TrueFront:
    """Points of the Pareto front, a row each. Where `exact` is false a point is only a bound."""

    objectives: Floats
    exact: Flags


@dataclass(frozen=True, eq=False)
class Design:
    """A solution in its problem's terms: named figures, and named columns with a value for each step."""

    objectives: tuple[float, ...]
    figures: Mapping[str, float] = field(default_factory=dict)
    schedule: Mapping[str, Floats] = field(default_factory=dict)


class Problem:
    """Real genes between `lower` and `upper`, and two or more objectives, all minimised.

    `evaluate` maps a genome to its objectives. `constraints` maps it to values that are all at most 0 when
    it is feasible. With `vectorized`, both take a row for each individual and return a row for each.
    `labels` name the objectives on axes; `n_objectives` and `labels` are checked against `evaluate`.
    `note` is a sentence that reports show with the problem.

    >>> problem = Problem("line", lower=[0], upper=[1], evaluate=lambda x: (x[0], 1 - x[0]))
    >>> problem.measure(np.array([[0.25]]))
    (array([[0.25, 0.75]]), array([0.]))
    """

    def __init__(
        self,
        name: str,
        lower: ArrayLike,
        upper: ArrayLike,
        evaluate: Callable[[Floats], Any],
        constraints: Callable[[Floats], Any] | None = None,
        *,
        vectorized: bool = False,
        n_objectives: int | None = None,
        labels: Sequence[str] = (),
        note: str = "",
        integer: bool | Sequence[bool] = False,
        maximize: bool | Sequence[bool] = False,
        reference_point: ArrayLike | None = None,
    ) -> None:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"A problem's name must be some text, not {name!r}.")
        self.name = name
        self.lower, self.upper = _checked_bounds(name, lower, upper)
        if not callable(evaluate):
            raise InputError(f"Problem {name!r}: evaluate must be a function, not {evaluate!r}.")
        if constraints is not None and not callable(constraints):
            raise InputError(
                f"Problem {name!r}: constraints must be one function that returns every constraint's "
                f"value, not {constraints!r}."
            )
        self.evaluate = evaluate
        self.constraints = constraints
        self.vectorized = vectorized
        self.labels = tuple(labels)
        self.note = note
        self.integer = np.broadcast_to(integer, self.lower.shape).astype(bool)
        self.maximize = maximize if isinstance(maximize, bool) else tuple(maximize)
        self.reference_point = None if reference_point is None else np.array(reference_point, dtype=float)
        self.n_objectives = (len(self.labels) or None) if n_objectives is None else n_objectives
        if self.n_objectives is not None and self.n_objectives < 2:
            raise InputError(f"Problem {name!r} declares {self.n_objectives} objective; give two or more.")
        if self.labels and len(self.labels) != self.n_objectives:
            raise InputError(
                f"Problem {name!r} has {n_objectives} objectives but {len(self.labels)} labels; "
                "give one each."
            )

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {len(self.lower)} genes>"

    @property
    def bounded(self) -> bool:
        """Whether the genes have bounds. If not, `lower` and `upper` are empty."""
        return bool(len(self.lower))

    def signs(self, count: int) -> Floats:
        """1 for each of `count` objectives that is minimised, and -1 for each that is maximised."""
        return np.where(self.maximize, -1.0, np.ones(count))

    def minimized(self, objectives: Floats) -> Floats:
        """`objectives` with the maximised ones negated. Doing so again turns them back."""
        return objectives * self.signs(objectives.shape[-1]) if self.maximize else objectives

    def measure(self, genes: Floats) -> tuple[Floats, Floats]:
        """Objectives and total violation (eq. 19-22) of every row of `genes`."""
        objectives = self.checked_objectives(self._call(self.evaluate, genes), len(genes))
        return objectives, self.violation(genes)

    def violation(self, genes: Floats) -> Floats:
        """The sum of all that each row's constraints exceed 0 by."""
        if self.constraints is None:
            return np.zeros(len(genes))
        values = self._table(self._call(self.constraints, genes), len(genes), "constraints")
        total: Floats = np.maximum(values, 0.0).sum(axis=1)
        return total

    def checked_objectives(self, values: Any, rows: int) -> Floats:
        """`values` as a row of objectives for each individual, or an error that says what they are."""
        objectives = self._table(values, rows, "evaluate")
        count = objectives.shape[1]
        if count < 2 or self.n_objectives not in (None, count):
            raise InputError(
                f"Problem {self.name!r}: evaluate returned {count} objective{'s' * (count != 1)} for an "
                f"individual; return {self.n_objectives or 'two or more'}."
            )
        return objectives

    def check(self) -> None:
        """Evaluate three genomes, to find a wrong number of objectives before any run."""
        self.measure(self.lower + np.array([[0.25], [0.5], [0.75]]) * (self.upper - self.lower))

    def true_front(self) -> TrueFront | None:
        """The Pareto front, where it is known. Only the metrics see it."""
        return None

    def describe(self, genes: Floats) -> Design | None:
        """What one genome means, for the tables of compromises and schedules."""
        return None

    def baselines(self) -> dict[str, Design]:
        """Named solutions that need no optimiser."""
        return {}

    def _call(self, function: Callable[[Floats], Any], genes: Floats) -> Any:
        # A copy, so that a function which writes to its argument cannot change the population.
        own = genes.copy()
        return function(own) if self.vectorized else [function(genome) for genome in own]

    def _table(self, values: Any, rows: int, role: str) -> Floats:
        # A vectorised function may return a tuple of columns, as the plain one returns a tuple of numbers.
        columns = self.vectorized and isinstance(values, tuple | list) and _are_columns(values, rows)
        try:
            table = np.array(values, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"Problem {self.name!r}: {role} must return the same count of numbers for every "
                f"individual ({error})"
            ) from None
        table = table.T if columns else table.reshape(-1, 1) if table.ndim < 2 else table
        if table.ndim != 2 or len(table) != rows:
            raise InputError(
                f"Problem {self.name!r}: {role} returned shape {np.shape(values)} for {rows} individuals; "
                "return one row for each."
            )
        return np.ascontiguousarray(table)


def _are_columns(values: Sequence[Any], rows: int) -> bool:
    return all(isinstance(value, np.ndarray) and value.shape == (rows,) for value in values)


def _checked_bounds(name: str, lower: ArrayLike, upper: ArrayLike) -> tuple[Floats, Floats]:
    try:
        low, high = np.array(lower, dtype=float), np.array(upper, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"Problem {name!r}: bounds must be numbers, not {lower!r} and {upper!r}.") from None
    if low.ndim != 1 or low.shape != high.shape or not len(low):
        raise InputError(
            f"Problem {name!r}: lower has shape {low.shape} and upper {high.shape}; "
            "give two lists with one number for each gene."
        )
    for gene, (first, last) in enumerate(zip(low.tolist(), high.tolist(), strict=True)):
        if not np.isfinite(last - first):
            raise InputError(f"Problem {name!r}: gene {gene} has bounds {first}, {last}; make both finite.")
        if first > last:
            raise InputError(
                f"Problem {name!r}: gene {gene} has lower {first} above upper {last}; swap them."
            )
    return low, high

"""Our operators: written once for a whole population, and callable by DEAP's convention too."""

import inspect
import random
from collections.abc import Callable, Mapping, Sequence
from functools import partial, update_wrapper
from numbers import Real
from typing import Any, Literal

import numpy as np

from deap_ess.errors import InputError
from deap_ess.evolution.individuals import overwrite
from deap_ess.evolution.kernels.chance import new_stream
from deap_ess.evolution.population import Population
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.run import CURRENT_RUN, Run, disqualify

Kind = Literal["select", "mate", "mutate", "local_search"]
Role = Kind | Literal["select_parents"]
Range = tuple[float, float]

# Keywords that stand in for the run outside our loop.
CONTEXT = frozenset({"problem", "low", "up", "progress", "generation"})


class Operator:
    """`whole` takes the run, then by kind:

    - select: a population and a count, and returns the chosen rows;
    - mate: a population and the rows of the parents, in pairs, and returns the children's genes;
    - mutate: genes, which it changes in place;
    - local_search: a population, which it improves in place. `step` is its move alone, as a mutation.
    """

    __name__: str
    __qualname__: str

    def __init__(
        self,
        role: Role,
        whole: Callable[..., Any],
        ranges: Mapping[str, Range],
        step: Callable[..., None] | None = None,
    ) -> None:
        update_wrapper(self, whole)
        del self.__wrapped__  # type: ignore[attr-defined]  # its signature is not ours
        self.role, self.whole, self.ranges, self.step = role, whole, ranges, step
        self.kind: Kind = "select" if role == "select_parents" else role

    def __repr__(self) -> str:
        return f"operators.{self.__name__}"

    def __reduce__(self) -> str:
        return self.__qualname__

    @property
    def defaults(self) -> dict[str, Any]:
        parameters = inspect.signature(self.whole).parameters.values()
        return {each.name: each.default for each in parameters if each.kind is each.KEYWORD_ONLY}

    def checked(self, keywords: Mapping[str, Any]) -> dict[str, Any]:
        """The operator's own options among `keywords`, each checked, and numbers as the kernels' types."""
        return {name: self._checked(name, keywords[name]) for name in keywords.keys() - CONTEXT}

    def _checked(self, name: str, value: Any) -> Any:
        defaults = self.whole.__kwdefaults__ or {}
        if name not in defaults:
            known = ", ".join(defaults) or "none"
            raise InputError(f"{self.__name__} has no option {name!r}; its options are: {known}.")
        if value is None and isinstance(None, self.whole.__annotations__[name]):
            return None
        (low, high), kind = self.ranges.get(name, (0, 1)), type(defaults[name])
        if not isinstance(value, Real | np.bool_) or not low <= float(value) <= high or kind(value) != value:
            wanted = {bool: "True or False", int: f"a whole number from {low:g} to {high:g}"}
            fallback = f"a number from {low:g} to {high:g}"
            raise InputError(f"{self.__name__}: {name} must be {wanted.get(kind, fallback)}, not {value!r}.")
        return kind(value)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        """`select(individuals, k)`, `mate(a, b)` or `mutate(a)`; a local search moves once, as a mutation.

        Outside our loop, give `problem=`, or `low=` and `up=`, for the bounds. Draws follow `random.seed`.
        """
        if self.kind == "select":
            return self._select(*arguments, **keywords)
        options = self.checked(keywords)
        genes = np.array(arguments, dtype=float)
        if genes.ndim != 2 or len(genes) != 1 + (self.kind == "mate"):
            wanted = "two individuals" if self.kind == "mate" else "one individual"
            raise InputError(f"{self.__name__} takes {wanted}; give its options by keyword.")
        run = _stand_in(keywords, genes.shape[1], self.__name__)
        genes = np.clip(genes, run.lower, run.upper)
        if self.kind == "mate":
            genes = self.whole(
                run, Population.of(genes, np.zeros((2, 2)), np.zeros(2)), np.arange(2), **options
            )
        elif self.step:
            self.step(run, genes)
        else:
            self.whole(run, genes, **options)
        for individual, row in zip(arguments, genes, strict=True):
            overwrite(individual, row)
        return arguments

    def _select(self, individuals: Sequence[Any], k: int, **keywords: Any) -> list[Any]:
        options = self.checked(keywords)
        if not k or not len(individuals):
            return []
        if not all(individual.fitness.valid for individual in individuals):
            raise InputError(f"{self.__name__} was given individuals with no fitness; evaluate them first.")
        objectives = -np.array([individual.fitness.wvalues for individual in individuals], dtype=float)
        violation = np.array([getattr(individual, "violation", 0.0) for individual in individuals], float)
        problem: Problem | None = keywords.get("problem")
        if problem is not None and CURRENT_RUN.get() is None:
            violation = problem.violation(np.array(individuals, dtype=float))
        disqualify(objectives, violation)
        population = Population.of(np.empty((len(individuals), 0)), objectives, violation)
        rows = self.whole(_stand_in(keywords, 0, self.__name__), population, int(k), **options)
        for individual, crowding in zip(individuals, population.standing()[1].tolist(), strict=True):
            individual.fitness.crowding_dist = crowding  # which tools.selTournamentDCD reads
        return [individuals[row] for row in rows]


def operator(
    role: Role, step: Callable[..., None] | None = None, **ranges: Range
) -> Callable[[Callable[..., Any]], Operator]:
    """Declare an operator, with the range of each option that is not a share between 0 and 1."""
    return partial(Operator, role, ranges=ranges, step=step)


def unwrap(function: Callable[..., Any]) -> tuple[Callable[..., Any], dict[str, Any]]:
    """The function under any number of keyword-only partials, and their keywords."""
    keywords: dict[str, Any] = {}
    while isinstance(function, partial) and not function.args:
        keywords = function.keywords | keywords
        function = function.func
    return function, keywords


def _stand_in(keywords: Mapping[str, Any], genes: int, name: str) -> Run:
    """A run for one call, from its keywords, or else from the run under way."""
    current = CURRENT_RUN.get()
    bounded = keywords.get("problem", current)
    low = keywords.get("low", getattr(bounded, "lower", None))
    up = keywords.get("up", getattr(bounded, "upper", None))
    if not genes:
        low = up = 0.0
    if low is None or up is None:
        raise InputError(f"{name} needs the bounds: register it with low= and up=, or with problem=.")
    if any(np.shape(bound) not in ((), (genes,)) for bound in (low, up)) or np.any(np.greater(low, up)):
        raise InputError(f"{name}: low={low!r} and up={up!r} are not bounds for {genes} genes.")
    return Run(
        np.full(genes, low, dtype=float),
        np.full(genes, up, dtype=float),
        new_stream(random.getrandbits(64)),
        generation=int(keywords.get("generation", max(current.generation, 1) if current else 1)),
        progress=float(keywords.get("progress", current.progress if current else 1.0)),
    )

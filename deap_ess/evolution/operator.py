"""Our operators: written once for a whole population, and callable by DEAP's convention too."""

import inspect
import random
from collections.abc import Callable, Mapping, Sequence
from functools import partial, update_wrapper
from numbers import Real
from typing import Any, Literal

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.errors import InputError
from deap_ess.evolution.choices import mate_with_choices, mutate_with_choices
from deap_ess.evolution.deap.individuals import as_genes, overwrite
from deap_ess.evolution.evaluator import disqualify
from deap_ess.evolution.functions import warn
from deap_ess.evolution.kernels.rng import new_stream
from deap_ess.evolution.measuring import recalled_violation
from deap_ess.evolution.population import Population
from deap_ess.evolution.run import CURRENT_RUN, Run

Kind = Literal["select", "mate", "mutate", "local_search", "screen"]
Role = Kind | Literal["select_parents", "repair"]
Range = tuple[float, float]
Options = Mapping[str, Any]

# Keywords that stand in for the run outside our loop.
CONTEXT = frozenset({"problem", "low", "up", "progress", "generation"})
KINDS: dict[str, Kind] = {
    "select": "select",
    "select_parents": "select",
    "mate": "mate",
    "mutate": "mutate",
    "local_search": "local_search",
    "repair": "mutate",
    "screen": "screen",
}
_ARGUMENTS = {
    "select": (2, "individuals and a count"),
    "mate": (2, "two individuals"),
    "mutate": (1, "one individual"),
    "local_search": (1, "one individual"),
}


class Operator:
    """`whole` takes the run, then by kind:

    - select: a population and a count, and returns the chosen rows;
    - mate: a population and the rows of the parents, in pairs, and returns the children's genes;
    - mutate: genes, which it changes in place;
    - local_search: a population, which it improves in place. `step` is its move alone, as a mutation;
    - screen: distinct evaluated points, the children's genes and a count, and returns the chosen rows.
    """

    __name__: str
    __qualname__: str
    needs_bounds = True
    knows_choices = False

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
        self.kind = KINDS[role]

    def __repr__(self) -> str:
        return f"operators.{self.__name__}"

    def __reduce__(self) -> str:
        return self.__qualname__

    @property
    def defaults(self) -> dict[str, Any]:
        parameters = inspect.signature(self.whole).parameters.values()
        return {each.name: each.default for each in parameters if each.kind is each.KEYWORD_ONLY}

    def varying(self, options: Options, categorical: Flags) -> Callable[..., Any]:
        """`whole` of a crossover or a mutation, with these options, and with no order among choices."""
        whole = partial(self.whole, **options) if options else self.whole
        if self.knows_choices or not categorical.any():
            return whole
        return partial(mate_with_choices if self.kind == "mate" else mutate_with_choices, whole)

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
        if self.kind == "screen":
            raise InputError(
                f"{self.__name__} needs a run's evaluations; give it bare, as a variant's screen."
            )
        if self.kind == "select":
            arguments += tuple(keywords.pop(name) for name in ("individuals", "k") if name in keywords)
        count, wanted = _ARGUMENTS[self.kind]
        if len(arguments) != count:
            raise InputError(f"{self.__name__} takes {wanted}; give its options by keyword.")
        options, current = self.checked(keywords), CURRENT_RUN.get()
        context = {name: value for name, value in keywords.items() if name not in options}
        if current and current.caller and not overrides(context, current.lower, current.upper):
            answer = current.caller(self, arguments, options)
            if answer is not None:
                return answer
        if self.kind == "select":
            return self._select(arguments[0], int(arguments[1]), options, context)
        return self._vary(arguments, options, context)

    def _vary(self, individuals: tuple[Any, ...], options: Options, context: Options) -> tuple[Any, ...]:
        if (genes := as_genes(individuals)) is None:
            raise InputError(f"{self.__name__} needs individuals that are lists of numbers, of one length.")
        run = self._stand_in(context, genes.shape[1])
        if len(run.lower):
            genes = np.clip(genes, run.lower, run.upper)
        if self.kind == "mate":
            parents = Population.of(genes, np.zeros((2, 2)), np.zeros(2))
            genes = self.varying(options, run.categorical)(run, parents, np.arange(2))
            self._warn_if_forgetful(run)
        elif self.step:
            self.step(run, genes)
        else:
            self.varying(options, run.categorical)(run, genes)
        if run.integer.any():
            genes = np.where(run.integer, np.rint(genes), genes)
        for individual, row in zip(individuals, genes, strict=True):
            overwrite(individual, row)
        return individuals

    def _select(self, individuals: Sequence[Any], k: int, options: Options, context: Options) -> list[Any]:
        if not k or not len(individuals):
            return []
        if not all(individual.fitness.valid for individual in individuals):
            raise InputError(f"{self.__name__} was given individuals with no fitness; evaluate them first.")
        objectives = -np.array([individual.fitness.wvalues for individual in individuals], dtype=float)
        if (problem := context.get("problem")) is not None and CURRENT_RUN.get() is None:
            violation = np.array([recalled_violation(problem, each) for each in individuals])
        else:
            violation = np.array([getattr(each, "violation", 0.0) for each in individuals], float)
        disqualify(objectives, violation)
        population = Population.of(np.empty((len(individuals), 0)), objectives, violation)
        rows = self.whole(self._stand_in(context, 0), population, k, **options)
        return chosen(individuals, population, rows)

    def _stand_in(self, context: Options, genes: int) -> Run:
        """A run for one call, from its keywords, or else from the run under way."""
        current = CURRENT_RUN.get()
        source = context.get("problem", current)
        run = Run(
            *self._bounds(context, source, genes),
            new_stream(random.getrandbits(64)),
            generation=int(context.get("generation", max(current.generation, 1) if current else 1)),
            progress=float(context.get("progress", current.progress if current else 1.0)),
            integer=getattr(source, "integer", np.zeros(0, bool)),
            categorical=getattr(source, "categorical", np.zeros(0, bool)),
        )
        if current and self.kind != "select":
            run.snapshot = current.snapshot
        if current and self.kind != "mate":
            run.memory = current.memory.setdefault(f"inside a wrapper: {self.__name__}", {})
        return run

    def _bounds(self, context: Options, source: Any, genes: int) -> tuple[Floats, Floats]:
        known = source is not None and len(source.lower)
        low = context.get("low", source.lower if known else None)
        up = context.get("up", source.upper if known else None)
        if not genes or (low is None and up is None and not self.needs_bounds):
            return np.zeros(0), np.zeros(0)
        if low is None or up is None:
            raise InputError(
                f"{self.__name__} needs the bounds: register it with low= and up=, or with problem=."
            )
        if any(np.shape(bound) not in ((), (genes,)) for bound in (low, up)) or np.any(np.greater(low, up)):
            raise InputError(f"{self.__name__}: low={low!r} and up={up!r} are not bounds for {genes} genes.")
        return np.full(genes, low, dtype=float), np.full(genes, up, dtype=float)

    def _warn_if_forgetful(self, stand_in: Run) -> None:
        current, said = CURRENT_RUN.get(), f"warned of {self.__name__}"
        if current and stand_in.memory.keys() - {"rng"} and said not in current.memory:
            current.memory[said] = True
            warn(
                f"{self.__name__} is called on other genes than the parents', or with bounds or changing "
                "options of its own. As the mate it then sees only those two, and learns nothing from "
                "earlier generations; call it on the parents as they are."
            )


def overrides(context: Options, lower: Floats, upper: Floats) -> bool:
    """Whether these keywords give other bounds than the run's."""
    given = [(context[name], bound) for name, bound in (("low", lower), ("up", upper)) if name in context]
    return any(
        not len(bound) or np.shape(value) not in ((), bound.shape) or (bound != value).any()
        for value, bound in given
    )


def chosen(individuals: Sequence[Any], population: Population, rows: Integers) -> list[Any]:
    """A selection's answer by DEAP's convention."""
    for individual, crowding in zip(individuals, population.standing()[1].tolist(), strict=True):
        individual.fitness.crowding_dist = crowding  # which tools.selTournamentDCD reads
    return [individuals[row] for row in rows]


def operator(
    role: Role, step: Callable[..., None] | None = None, **ranges: Range
) -> Callable[[Callable[..., Any]], Operator]:
    """Declare an operator, with the range of each option that is not a share between 0 and 1."""
    return partial(Operator, role, ranges=ranges, step=step)

"""Functions in DEAP's convention, called on a whole population as the loop calls our operators."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.errors import InputError
from deap_ess.evolution.context import Context
from deap_ess.evolution.deap.individuals import as_genes, overwrite
from deap_ess.evolution.functions import Function, asks_for, layers, parameters, stock_name, unwrap, warn
from deap_ess.evolution.genome import MEASURED, Genome
from deap_ess.evolution.kernels.rng import uniforms
from deap_ess.evolution.operator import Operator, chosen
from deap_ess.evolution.operators.elite import search_elite
from deap_ess.evolution.population import Population, take_rows
from deap_ess.evolution.run import Run

# They swap slices, and a slice of a NumPy array is a view: both children would get the same genes.
_SLICING = ("cxOnePoint", "cxTwoPoint", "cxTwoPoints", "cxMessyOnePoint", "cxESTwoPoint", "cxESTwoPoints")


def on_rows(operator: Operator, options: dict[str, Any], genome: Genome) -> Function:
    """A `mate` or `mutate` of ours, or a vectorised one, as a function of the genome's rows."""
    whole = operator.varying(options, genome.problem.categorical)
    if genome.problem.integer.any():
        whole = partial(_rounding, whole, operator.role == "repair")
    if operator.kind == "mate":
        whole = partial(_only_mating, whole)
    return genome.lifted(operator, whole)


def _only_mating(mate: Function, run: Run, population: Population, parents: Integers) -> Any:
    """A compiled crossover breeds from every pair, and those that the loop left out are put back."""
    children = mate(run, population, parents)
    if run.mating is not None:
        spared = ~run.mating.repeat(2)
        children[spared] = population.genes[parents[spared]]
    return children


def _rounding(whole: Function, nearest: bool, run: Run, *arguments: Any) -> Any:
    """Round 2.3 up three times in ten. To the nearest, every step under a half would be undone."""
    children = whole(run, *arguments)
    genes = arguments[0] if children is None else children
    variates = 0.5 if nearest else uniforms(run.stream, genes.size).reshape(genes.shape)
    below = np.floor(genes)
    np.add(below, genes - below > variates, out=genes, where=run.integer)
    return children


class Adapter:
    """A user's function in one role. Its methods take what `Operator.whole` does."""

    def __init__(self, function: Function, role: str, genome: Genome) -> None:
        self._function, self._role, self._genome = function, role, genome
        self._wants_context = asks_for(function, "context")
        self._search = {"elite": 0.1, "tries": 1}
        inner, keywords = unwrap(function)
        self._stock = stock_name(inner)
        if isinstance(inner, Operator):
            self._note_search(inner, (), inner.checked(keywords))
        self._slices = any(stock_name(each) in _SLICING for each in layers(function))

    def _ready(self, run: Run, candidates: Population | None = None) -> Function:
        return (
            partial(self._function, context=Context(run, candidates))
            if self._wants_context
            else self._function
        )

    def select(self, run: Run, population: Population, count: int) -> tuple[Population, Integers]:
        """The chosen rows, and the population that they are rows of: a copy, if others were brought in."""
        individuals = self._genome.individuals(population.genes, _dominance(population), population.violation)
        measured = zip(population.objectives.tolist(), population.violation.tolist(), strict=True)
        for individual, own, crowding in zip(
            individuals, measured, population.standing()[1].tolist(), strict=True
        ):
            individual.fitness.crowding_dist = crowding
            setattr(individual, MEASURED, own)
        function, places = (
            self._ready(run, population),
            {id(each): row for row, each in enumerate(individuals)},
        )
        with _answering(run, partial(_select_whole, run, population, _standing(individuals))):
            if self._stock == "selTournamentDCD" and len(individuals) >= 4:  # it can only count in fours
                most = len(individuals) // 4 * 4
                picks = [each for _ in range(0, count, most) for each in function(individuals, most)]
            else:
                picks = function(list(individuals), count)
        try:
            picks = list(picks)[:count]
            rows = np.array([places.get(id(each), -1) for each in picks], dtype=np.int64)
            others = [(each, getattr(each, MEASURED)) for each in picks if id(each) not in places]
        except (AttributeError, TypeError):
            raise InputError(
                f"{self._role} must return a list of the individuals that it was given."
            ) from None
        if len(rows) < count:
            raise InputError(
                f"{self._role} returned {len(rows)} individuals; it must return the {count} asked for."
            )
        return self._admit(population, rows, others) if others else (population, rows)

    def _admit(
        self, population: Population, rows: Integers, others: list[Any]
    ) -> tuple[Population, Integers]:
        """Put copies, and members of the selection's archive, in rows that were not chosen."""
        free = np.setdiff1d(np.arange(len(population)), rows)[: len(others)]
        # An odd population has one row fewer than it needs parents; the spare parent repeats another.
        rows[rows < 0] = np.resize(free, len(others)) if len(free) else rows.max()
        mixed = population.take(slice(None))
        if len(free):
            individuals, measured = zip(*others[: len(free)], strict=True)
            mixed.genes[free] = self._genome.rows(
                individuals, self._genome.copy(mixed.genes[free]), self._role
            )
            mixed.objectives[free], mixed.violation[free] = zip(*measured, strict=True)
        mixed.judge()
        return mixed, rows

    def mate(self, run: Run, population: Population, parents: Integers) -> Floats:
        genome, function = self._genome, self._ready(run)
        children = genome.copy(take_rows(population.genes, parents))
        rows = np.arange(len(parents) // 2 * 2)
        if run.crossover_rate < 1 or run.mating is not None:
            rows = rows[run.pairs_to_mate(len(parents) // 2).repeat(2)]
        if not len(rows):
            return children
        before, own = take_rows(children, rows), parents[rows]
        given = genome.individuals(before, take_rows(_dominance(population), own), population.violation[own])
        if self._slices and isinstance(given[0], np.ndarray):
            function = self._without_views(function)
        batch = _Batch(
            "mate", genome.problem.bounded, partial(self._mate_whole, run, population, parents, rows)
        )
        made: list[Any] = []
        with _answering(run, batch):
            for batch.row in range(0, len(given), 2):
                first, second = given[batch.row], given[batch.row + 1]
                result = function(first, second)
                plain = type(result) is tuple and len(result) == 2 and result[0] is first
                made += result if plain else self._returned(result, [first, second])
        children[rows] = genome.rows(made, before, self._role)
        return children

    def _without_views(self, function: Function) -> Function:
        if self._stock in _SLICING[:4]:
            return lambda first, second: function(list(first), list(second))
        self._slices = False
        warn(
            "mate swaps slices, which corrupts NumPy individuals: a slice is a view, so both children get "
            "the same genes. Swap copies of the slices, or make the individuals lists."
        )
        return function

    def _mate_whole(
        self,
        run: Run,
        population: Population,
        parents: Integers,
        rows: Integers,
        operator: Operator,
        options: Any,
    ) -> tuple[Floats, Floats]:
        genome, name = self._genome, operator.__name__
        children = on_rows(operator, options, genome)(replace(run, crossover_rate=1.0), population, parents)
        return genome.numbers(population.genes[parents[rows]], name), genome.numbers(children[rows], name)

    def mutate(self, run: Run, genes: Floats) -> None:
        genome, function, made = self._genome, self._ready(run), []
        batch = _Batch("mutate", genome.problem.bounded, partial(self._mutate_whole, run, genes))
        with _answering(run, batch):
            for batch.row, individual in enumerate(genome.individuals(genes)):
                result = function(individual)
                plain = type(result) is tuple and len(result) == 1 and result[0] is individual
                made.append(individual if plain else self._returned(result, [individual])[0])
        genes[:] = genome.rows(made, genes, self._role)

    def _mutate_whole(
        self, run: Run, genes: Floats, operator: Operator, options: Any
    ) -> tuple[Floats, Floats]:
        genome, mutated = self._genome, self._genome.copy(genes.copy())
        on_rows(operator, options, genome)(run, mutated)
        return genome.numbers(genes, operator.__name__), genome.numbers(mutated, operator.__name__)

    def local_search(self, run: Run, population: Population) -> None:
        genome, function = self._genome, self._ready(run)

        def counted(individual: Any) -> tuple[float, ...]:
            if not run.evaluations_left:
                raise _BudgetSpent
            like = genome.copy(population.genes[:1].copy())
            objectives, violation = run.evaluate(genome.rows([individual], like, self._role))
            return tuple(genome.problem.minimized(np.where(violation[0] > 0, np.inf, objectives[0])).tolist())

        def propose(rows: Integers) -> Floats:
            before = genome.copy(population.genes[rows])
            members = genome.individuals(before, _dominance(population)[rows], population.violation[rows])
            return genome.rows(
                [self._returned(search(each), [each])[0] for each in members], before, self._role
            )

        search = partial(function, evaluate=counted) if "evaluate" in parameters(function) else function
        with suppress(_BudgetSpent), _answering(run, self._note_search):
            search_elite(run, population, propose, self._search["elite"], int(self._search["tries"]))

    def _note_search(self, operator: Operator, arguments: Any, options: dict[str, Any]) -> None:
        """A local search of ours inside the function keeps its own share of the elite and its tries."""
        if operator.kind == "local_search":
            self._search = self._search | operator.defaults | options

    def _returned(self, result: Any, given: list[Any]) -> Sequence[Any]:
        """DEAP's operators return a tuple of individuals. One alone, or a change in place, is as clear."""
        if result is None:
            return given
        several = type(result) in (tuple, list, np.ndarray) and len(result) and not np.isscalar(result[0])
        if several and len(result) == len(given):
            return list(result)
        alone = (
            not hasattr(result[0], "fitness")
            if several
            else isinstance(result, Iterable) or hasattr(result, "fitness")
        )
        if alone and len(given) == 1:
            return [result]
        raise InputError(f"{self._role} must return a tuple of {len(given)} individual(s), not {result!r}.")


class _BudgetSpent(BaseException):
    """Ends a user's search from inside its call to `evaluate`, past any `except Exception`."""


@contextmanager
def _answering(run: Run, caller: Function) -> Iterator[None]:
    outer, run.caller = run.caller, caller
    try:
        yield
    finally:
        run.caller = outer


@dataclass(slots=True)
class _Batch:
    """Lets an operator of ours under a decorator work as it does bare, with the population and its memory.

    At its first call of a generation it is applied to everyone. Each call whose individuals are still as
    the loop gave them, from `row` on, then gets its part of that.
    """

    kind: str
    bounded: bool
    apply: Callable[[Operator, dict[str, Any]], tuple[Floats, Floats]]
    row: int = 0
    done: dict[Operator, tuple[dict[str, Any], Floats, Floats]] = field(default_factory=dict)

    def __call__(self, operator: Operator, individuals: tuple[Any, ...], options: dict[str, Any]) -> Any:
        if operator.kind != self.kind or (genes := as_genes(individuals)) is None:
            return None
        if operator.needs_bounds and not self.bounded:
            return None
        if operator not in self.done:
            self.done[operator] = options, *self.apply(operator, options)
        first_options, before, after = self.done[operator]
        rows = slice(self.row, self.row + len(genes))
        if not _same(options, first_options) or not np.array_equal(genes, before[rows]):
            return None
        for individual, row in zip(individuals, after[rows], strict=True):
            overwrite(individual, row)
        return individuals


def _same(first: dict[str, Any], second: dict[str, Any]) -> bool:
    return first.keys() == second.keys() and all(
        value is second[name] or np.array_equal(value, second[name]) for name, value in first.items()
    )


def _standing(individuals: Sequence[Any]) -> list[tuple[int, Any]]:
    return [(id(each), each.fitness.wvalues) for each in individuals]


def _select_whole(
    run: Run, population: Population, given: Any, operator: Operator, arguments: Any, options: dict[str, Any]
) -> list[Any] | None:
    """A selection of ours under a decorator works as it does bare, if it gets what the decorator got."""
    if operator.kind != "select" or not arguments[1] or _standing(arguments[0]) != given:
        return None
    return chosen(arguments[0], population, operator.whole(run, population, int(arguments[1]), **options))


def _dominance(population: Population) -> Floats:
    """Minimised objectives for an operator that knows only Pareto dominance.

    An infeasible individual's lie beyond every feasible one's, in order of violation. Plain dominance on
    them is then constrained dominance, and no NaN reaches the operator.
    """
    values, infeasible = population.objectives, population.violation > 0
    if infeasible.any():
        values = values.copy()
        feasible = values[~infeasible] if not infeasible.all() else np.zeros((1, values.shape[1]))
        places = np.unique(population.violation[infeasible], return_inverse=True)[1] + 1
        values[infeasible] = feasible.max(axis=0) + np.outer(places, 1 + np.abs(feasible).max(axis=0))
    return values

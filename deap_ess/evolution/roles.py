"""A toolbox's roles as the loop calls them: on a whole population, whoever wrote the operator."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.errors import InputError
from deap_ess.evolution.elite import search_elite
from deap_ess.evolution.individuals import Individual, as_individuals
from deap_ess.evolution.kernels.chance import uniforms
from deap_ess.evolution.operator import Kind, Operator, unwrap
from deap_ess.evolution.population import Population
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.run import Measure, Run

Function = Callable[..., Any]

ROLES: dict[str, Kind] = {
    "select": "select",
    "select_parents": "select",
    "mate": "mate",
    "mutate": "mutate",
    "local_search": "local_search",
}


@dataclass(frozen=True)
class Roles:
    evaluate: Measure
    select: Callable[[Run, Population, int], Integers]
    select_parents: Callable[[Run, Population, int], Integers]
    mate: Callable[[Run, Population, Integers], Floats]
    mutate: Callable[[Run, Floats], None]
    local_search: Callable[[Run, Population], None]


def evaluate(individual: Any, *, problem: Problem) -> tuple[float, ...]:
    """One individual's objectives. The loop knows this function, and measures all of them at once instead."""
    return tuple(problem.measure(np.array([individual], dtype=float))[0][0].tolist())


def skip_search(individual: Any) -> tuple[Any]:
    """The local search of a variant that has none."""
    return (individual,)


def bind_roles(toolbox: Any, problem: Problem, mutation_rate: float) -> Roles:
    bound = {}
    for role in ROLES:
        function = getattr(toolbox, role, None)
        if function is None and role != "local_search":
            raise InputError(f"The toolbox has no {role!r}; add it with toolbox.register({role!r}, ...).")
        bound[role] = whole_form(role, function)
    if mutation_rate < 1:
        bound["mutate"] = partial(_mutate_some, bound["mutate"], mutation_rate)
    return Roles(evaluate=_measure(getattr(toolbox, "evaluate", None), problem), **bound)


def whole_form(role: str, function: Function | None) -> Function:
    """`function` for a whole population, or an error that says why it cannot fill the role."""
    if role == "local_search" and (function is None or unwrap(function)[0] is skip_search):
        return lambda run, population: None
    if not callable(function):
        raise InputError(f"{role} must be a function, not {function!r}.")
    inner, keywords = unwrap(function)
    if isinstance(inner, Operator):
        options = inner.checked(keywords)
        if inner.kind == ROLES[role]:
            return partial(inner.whole, **options) if options else inner.whole
        if {inner.kind, ROLES[role]} != {"mutate", "local_search"}:
            raise InputError(f"{inner.__name__} cannot be the {role}; register it as {inner.kind}.")
    return partial(_ADAPTERS[ROLES[role]], function, role)


def _measure(function: Function | None, problem: Problem) -> Measure:
    if function is None:
        return problem.measure
    inner, keywords = unwrap(function)
    if inner is evaluate:
        if keywords["problem"] is not problem and keywords["problem"].name != problem.name:
            raise InputError(
                f"The toolbox was made for {keywords['problem'].name!r}, not {problem.name!r}; "
                "make one with variant.toolbox(problem)."
            )
        return problem.measure

    def measure(genes: Floats) -> tuple[Floats, Floats]:
        values = [list(np.ravel(function(Individual(genome)))) for genome in genes.tolist()]
        return problem.checked_objectives(values, len(genes)), problem.violation(genes)

    return measure


def _select(function: Function, role: str, run: Run, population: Population, count: int) -> Integers:
    chosen = function(as_individuals(population), count)
    try:
        rows = np.array([individual.row for individual in chosen], dtype=np.int64)
    except (AttributeError, TypeError):
        raise InputError(f"{role} must return a list of the individuals that it was given.") from None
    if len(rows) < count:
        raise InputError(f"{role} returned {len(rows)} individuals; it must return the {count} asked for.")
    return rows[:count]


def _mate(function: Function, role: str, run: Run, population: Population, parents: Integers) -> Floats:
    individuals = as_individuals(population)
    children = [_clone(individuals[row]) for row in parents]
    for pair in np.flatnonzero(uniforms(run.stream, len(parents) // 2) < run.crossover_rate):
        couple = children[2 * pair : 2 * pair + 2]
        children[2 * pair : 2 * pair + 2] = _returned(function(*couple), couple, role)
    return _repaired(children, population.genes[parents], run, role)


def _mutate(function: Function, role: str, run: Run, genes: Floats) -> None:
    individuals = [Individual(genome) for genome in genes.tolist()]
    genes[:] = _repaired([_returned(function(one), [one], role)[0] for one in individuals], genes, run, role)


def _mutate_some(mutate: Function, rate: float, run: Run, genes: Floats) -> None:
    rows = np.flatnonzero(uniforms(run.stream, len(genes)) < rate)
    if len(rows):
        some = genes[rows]
        mutate(run, some)
        genes[rows] = some


class _BudgetSpent(BaseException):
    """Ends a user's search from inside its call to `evaluate`, past any `except Exception`."""


def _search(function: Function, role: str, run: Run, population: Population) -> None:
    def counted(genome: Any) -> tuple[float, ...]:
        if not run.evaluations_left:
            raise _BudgetSpent
        objectives, violation = run.evaluate(np.clip(np.array([genome], float), run.lower, run.upper))
        return tuple(np.where(violation[0] > 0, np.inf, objectives[0]).tolist())

    def propose(rows: Integers) -> Floats:
        members = as_individuals(population)
        moved = [_returned(search(members[row]), [members[row]], role)[0] for row in rows]
        return _repaired(moved, population.genes[rows], run, role)

    asks = "evaluate" in inspect.signature(function).parameters
    search = partial(function, evaluate=counted) if asks else function
    with suppress(_BudgetSpent):
        search_elite(run, population, propose, share=0.1, tries=1)


_ADAPTERS: dict[Kind, Function] = {
    "select": _select,
    "mate": _mate,
    "mutate": _mutate,
    "local_search": _search,
}


def _clone(individual: Individual) -> Individual:
    clone = Individual(individual)
    clone.fitness.wvalues, clone.violation = individual.fitness.wvalues, individual.violation
    return clone


def _returned(result: Any, given: list[Individual], role: str) -> list[Any]:
    """DEAP's operators return a tuple of individuals. One alone, or a change in place, is as clear."""
    if result is None:
        return given
    with suppress(TypeError, IndexError):
        individuals = [result] if np.isscalar(result[0]) else list(result)
        if len(individuals) == len(given):
            return individuals
    raise InputError(f"{role} must return a tuple of {len(given)} individual(s), not {result!r}.")


def _repaired(individuals: list[Any], before: Floats, run: Run, role: str) -> Floats:
    """Genes inside the bounds. One that an operator made NaN or complex stays as it was."""
    if any(len(individual) != before.shape[1] for individual in individuals):
        raise InputError(f"{role} changed the number of genes; individuals must keep {before.shape[1]}.")
    genes = np.array(individuals)
    usable = np.isreal(genes) & ~np.isnan(genes)
    return np.clip(np.where(usable, genes.real, before), run.lower, run.upper)

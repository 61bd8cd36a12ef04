"""A variant's roles as the loop calls them: on a whole population, whoever wrote the operator."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from deap_ess.arrays import Floats, Integers
from deap_ess.errors import InputError
from deap_ess.evolution.deap.adapters import Adapter, on_rows
from deap_ess.evolution.functions import Function, stock_name, unwrap, warn
from deap_ess.evolution.genome import Genome, ObjectGenome
from deap_ess.evolution.operator import KINDS, Operator, overrides
from deap_ess.evolution.population import Population
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.run import Run

ROLES = (*KINDS, "sample")
OPTIONAL = ("local_search", "repair", "sample", "screen")

_STOCK_ROLES = {
    **dict.fromkeys(("selNSGA2", "selNSGA3", "selSPEA2"), "select"),
    **dict.fromkeys(("selTournamentDCD", "selTournament", "selRoulette"), "select_parents"),
}
_SWAPPED = {
    "select": "chooses parents, by chance and with repeats, so as select it loses the best individuals. Make "
    "it select_parents, with tools.selNSGA2 as select; or give your own loop as loop=.",
    "select_parents": "chooses survivors, so as select_parents it takes everyone and favours no one. Make it "
    "select, with operators.select_tournament as select_parents.",
}

Selection = Callable[[Run, Population, int], tuple[Population, Integers]]


@dataclass(frozen=True)
class Roles:
    select: Selection
    select_parents: Selection
    mate: Callable[[Run, Population, Integers], Floats]
    mutate: Callable[[Run, Floats], None]
    local_search: Callable[[Run, Population], None] | None
    repair: Callable[[Run, Floats], None] | None


def skip_search(individual: Any) -> tuple[Any]:
    """The local search in the toolbox of a variant that has none."""
    return (individual,)


def check_role(role: str, function: Function | None) -> None:
    """Raise an error that says why `function` cannot fill the role."""
    if function is None and role in OPTIONAL:
        return
    if not callable(function):
        raise InputError(f"{role} must be a function, not {function!r}.")
    inner, keywords = unwrap(function)
    if isinstance(inner, Operator):
        inner.checked(keywords)
        if {inner.kind, KINDS.get(role)} not in ({inner.kind}, {"mutate", "local_search"}):
            raise InputError(f"{inner.__name__} cannot be the {role}; register it as {inner.role}.")


def warn_if_misplaced(select: Function, select_parents: Function) -> None:
    """Warn of a selection that is made for the other's role in our loop."""
    for role, function in (("select", select), ("select_parents", select_parents)):
        inner = unwrap(function)[0]
        if (inner.role if isinstance(inner, Operator) else _STOCK_ROLES.get(stock_name(inner), role)) != role:
            warn(f"{inner.__name__} {_SWAPPED[role]}")


def keeps_the_best(select: Function) -> bool:
    """Whether it is a survivor selection that is known to keep the front and its ends."""
    inner = unwrap(select)[0]
    ours = isinstance(inner, Operator) and inner.__module__.startswith("deap_ess.")
    return (inner.role if ours else _STOCK_ROLES.get(stock_name(inner))) == "select"  # type: ignore[attr-defined]


def check_fit(role: str, function: Function | None, problem: Problem) -> None:
    """Refuse an operator of ours that needs real genes between bounds, if the problem has none."""
    inner, keywords = unwrap(function) if function else (None, {})
    if not isinstance(inner, Operator) or inner.kind == "select" or not inner.needs_bounds:
        return
    if not problem.bounded and not {"low", "up"} <= keywords.keys():
        raise InputError(
            f"{inner.__name__} needs real genes and bounds, and {problem.name!r} has no bounds. Give "
            f"Problem.from_toolbox lower= and upper=, or keep the toolbox's own {role} with "
            "variants.from_toolbox."
        )
    if problem.species and problem.species.whole and not problem.integer.any():
        raise InputError(
            f"{inner.__name__} needs real genes, and those of {problem.name!r} are whole numbers. Give "
            f"Problem.from_toolbox integer=True if any between the bounds will do, or keep the "
            f"toolbox's own {role}."
        )


def bind_roles(functions: Mapping[str, Function | None], genome: Genome) -> Roles:
    bound: dict[str, Any] = {
        role: _whole_form(role, functions[role], genome) for role in KINDS if role != "screen"
    }
    if isinstance(genome, ObjectGenome):
        bound["mate"] = partial(_forget_and_mate, genome, bound["mate"])
    return Roles(**bound)


def _whole_form(role: str, function: Function | None, genome: Genome) -> Function | None:
    if function is None:
        return None
    (inner, keywords), kind, problem = unwrap(function), KINDS[role], genome.problem
    if isinstance(inner, Operator) and inner.kind == kind:
        options = inner.checked(keywords)
        whole = partial(inner.whole, **options) if options else inner.whole
        if kind == "select":
            return lambda run, population, count: (population, whole(run, population, count))
        context = {name: value for name, value in keywords.items() if name not in options}
        if not overrides(context, problem.lower, problem.upper):
            if kind != "local_search":
                return on_rows(inner, options, genome)
            if not isinstance(genome, ObjectGenome):
                return whole
    method: Function = getattr(Adapter(function, role, genome), kind)
    return method


def _forget_and_mate(
    genome: ObjectGenome, mate: Function, run: Run, population: Population, parents: Integers
) -> Any:
    genome.retain(population, run.population, run.last_selection[0] if run.last_selection else None)
    return mate(run, population, parents)

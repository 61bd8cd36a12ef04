"""An algorithm as data: which operator fills each role."""

import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from typing import Any, ClassVar

import numpy as np
from deap import base

from deap_ess.errors import InputError
from deap_ess.evolution.budget import UNLIMITED, Budget, whole_number
from deap_ess.evolution.deap.registrations import check_toolbox, population_size, registered
from deap_ess.evolution.functions import Function, unwrap
from deap_ess.evolution.labels import level_label
from deap_ess.evolution.measuring import evaluate
from deap_ess.evolution.operator import Operator
from deap_ess.evolution.operators.tournament import select_tournament
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.result import Result
from deap_ess.evolution.roles import OPTIONAL, ROLES, check_fit, check_role, keeps_the_best, skip_search
from deap_ess.evolution.run import Run
from deap_ess.evolution.sampling import random_population

SETTINGS = ("population", "crossover_rate", "mutation_rate", "offspring", "archive")
_LARGEST_POPULATION = 10_000_000
_COPIES = 4  # of parents and offspring that a generation holds at once
_RAREST_CHILD = 1e-3  # in new children a generation


class Algorithm:
    """What `optimize` runs and an experiment compares: a `Variant`, or a loop of someone else's.

    Attributes
    ----------
    name : str
        The name in tables and figures.
    factors : mapping
        Its levels in an ablation.
    population : int
        The smallest budget, in evaluations, that it can work with.

    Examples
    --------
    >>> from deap_ess import variants
    >>> isinstance(variants.NSGA2, Algorithm)
    True
    """

    name: str
    factors: Mapping[str, Any]
    population: int = 1
    objectives: ClassVar[int] = 2  # what to assume for as long as every evaluation fails

    @property
    def level_labels(self) -> dict[str, str]:
        """For each factor that `factorial` switches, what this variant has there, such as "SBX"."""
        switched = [factor for factor, level in self.factors.items() if str(level) in ("on", "off")]
        return {each: level_label(getattr(self, each)) for each in switched if hasattr(self, str(each))}

    def check(self, problem: Problem) -> None:
        """Make sure that this can run on a problem. It evaluates nothing.

        Parameters
        ----------
        problem : Problem
            The problem to be solved.

        Raises
        ------
        InputError
            If the two do not fit.
        """

    def check_budget(self, budget: Budget) -> None:
        """Make sure that this can spend a budget.

        Parameters
        ----------
        budget : Budget
            Its limits in evaluations, generations and seconds.

        Raises
        ------
        InputError
            If a run would never end.
        """

    def fitted(self, problem: Problem, budget: Budget) -> "Algorithm":
        """What is run in its place, if this stands for a choice.

        Parameters
        ----------
        problem : Problem
            The problem to be solved.
        budget : Budget
            The run's limits.

        Returns
        -------
        Algorithm
            Itself, by default.
        """
        return self

    def solve(self, problem: Problem, run: Run, seed: int) -> Result:
        """Do one run in a loop of its own. `optimize` calls this, with the global generators seeded.

        Parameters
        ----------
        problem : Problem
            The problem to be solved.
        run : Run
            Holds the `budget`. Its `evaluate(genes)` counts, and gives minimised objectives and violations.
        seed : int
            For a generator of the loop's own.

        Returns
        -------
        Result
            The run's result.
        """
        raise NotImplementedError


@dataclass(frozen=True)
class Variant(Algorithm):
    """An algorithm: the operator that fills each role of the one loop, and its settings.

    An operator is one of `deap_ess.operators`, a vectorised one, or any function in DEAP's convention.

    Parameters
    ----------
    name : str
        The name in tables and figures.
    select : callable
        Chooses the survivors from parents and offspring together.
    select_parents : callable
        Chooses who mates; neighbours in its answer are a pair.
    mate : callable
        The crossover.
    mutate : callable
        The mutation.
    local_search : callable, optional
        Tries to improve the best survivors of each generation.
    population : int
        The survivors of each generation, μ.
    crossover_rate : float
        The share of pairs that mate, from 0 to 1; the rest are copied. DEAP's `cxpb`.
    mutation_rate : float
        The share of offspring handed to `mutate`, from 0 to 1. DEAP's `mutpb`. A child that neither
        operator is applied to keeps its parent's fitness, and costs no evaluation.
    factors : mapping
        Its levels in an ablation, which become columns of the tables.
    sample : callable, optional
        `sample(n)` gives the first population, as individuals or rows of genes.
    repair : callable, optional
        `repair(individual)` is applied to every individual before it is evaluated.
    offspring : int, optional
        The children of each generation, λ. By default they are as many as the `population`.
    archive : bool or int
        If true, the front is the best `population` points of all that was evaluated, with both ends, and not
        the last population's. A number asks for that many points.
    screen : callable, optional
        `screen(children, k)` is offered many children, and picks the `offspring` that are evaluated.

    Raises
    ------
    InputError
        If an operator cannot fill its role, or a setting or an option is out of range.

    Examples
    --------
    >>> from deap_ess import operators as o
    >>> Variant("Mine", o.select_spea2, o.select_tournament, o.mate_ndx, o.mutate_polynomial).population
    100
    """

    name: str
    select: Function
    select_parents: Function
    mate: Function
    mutate: Function
    local_search: Function | None = None
    population: int = 100
    crossover_rate: float = 0.9
    mutation_rate: float = 1.0
    factors: Mapping[str, Any] = field(default_factory=dict, hash=False)
    sample: Function | None = None
    repair: Function | None = None
    offspring: int | None = None
    archive: bool | int = False
    screen: Function | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A variant's name must be some text, not {self.name!r}.")
        try:
            for name in ("crossover_rate", "mutation_rate"):
                if not isinstance(rate := getattr(self, name), Real) or not 0 <= float(rate) <= 1:
                    raise InputError(f"{name} must be a share from 0 to 1, not {rate!r}.")
            sizes = {"population": 2, "offspring": 1, "archive": 1}
            for name, least in sizes.items():
                value = getattr(self, name)
                if name == "archive" and isinstance(value, bool | np.bool_):
                    object.__setattr__(self, name, bool(value))
                elif name != "offspring" or value is not None:
                    object.__setattr__(
                        self, name, whole_number(name, value, least=least, most=_LARGEST_POPULATION)
                    )
            for role in ROLES:
                check_role(role, getattr(self, role))
        except InputError as error:
            raise InputError(f"Variant {self.name!r}: {error}") from None

    def replace(self, **changes: Any) -> "Variant":
        """A copy with some fields changed.

        Parameters
        ----------
        **changes
            The fields' new values.

        Returns
        -------
        Variant
            The copy.

        Raises
        ------
        InputError
            If there is no such field, or a value does not fit it.

        Examples
        --------
        >>> from deap_ess import variants
        >>> variants.NSGA2.replace(name="Small", population=20).population
        20
        """
        _check_fields(changes)
        return dataclasses.replace(self, **changes)

    def check(self, problem: Problem) -> None:
        """Make sure that the operators fit a problem. It evaluates nothing.

        Parameters
        ----------
        problem : Problem
            The problem to be solved.

        Raises
        ------
        InputError
            If an operator needs real genes between bounds, and the problem has none, or the population
            would not fit in memory.
        """
        try:
            for role in ROLES if problem.species else ():
                check_fit(role, getattr(self, role), problem)
            _check_memory(self.population + (self.offspring or self.population), problem)
        except InputError as error:
            raise InputError(f"Variant {self.name!r}: {error}") from None

    def check_budget(self, budget: Budget) -> None:
        touched = 1 - (1 - self.crossover_rate) * (1 - self.mutation_rate)
        rare = touched * (self.offspring or self.population) < _RAREST_CHILD
        if rare and self.local_search is None and budget.generations == UNLIMITED:
            raise InputError(
                f"Variant {self.name!r}: with crossover_rate={self.crossover_rate:g} and mutation_rate="
                f"{self.mutation_rate:g} no child is new, so the budget would never be spent; raise one."
            )

    def toolbox(self, problem: Problem) -> base.Toolbox:
        """The variant as a DEAP toolbox, for `optimize` or for DEAP's own algorithms.

        Parameters
        ----------
        problem : Problem
            Gives `population`, `evaluate` and the operators' bounds.

        Returns
        -------
        deap.base.Toolbox
            With every role registered, and the attributes `population_size`, `crossover_rate`,
            `mutation_rate`, `offspring` and `archive`.

        Examples
        --------
        >>> from deap_ess import problems, variants
        >>> len(variants.NSGA2.toolbox(problems.zdt(1)).population(n=8))
        8
        """
        toolbox = base.Toolbox()
        toolbox.register("population", random_population, problem=problem)
        toolbox.register("evaluate", evaluate, problem=problem)
        if problem.species:
            toolbox.register("clone", problem.species.clone)
        for role in ROLES:
            if function := getattr(self, role) or (skip_search if role == "local_search" else None):
                ours = isinstance(unwrap(function)[0], Operator)
                toolbox.register(role, function, **({"problem": problem} if ours else {}))
        toolbox.population_size = self.population
        toolbox.crossover_rate, toolbox.mutation_rate = self.crossover_rate, self.mutation_rate
        toolbox.offspring, toolbox.archive = self.offspring, self.archive
        return toolbox


def from_toolbox(toolbox: base.Toolbox, name: str, **fields: Any) -> Variant:
    """The variant that a DEAP script's operators make.

    It takes the toolbox's `mate`, `mutate` and `select`, and any of `select_parents`, `local_search`,
    `sample`, `repair` and `screen`. Without `select_parents`, parents are chosen by
    `operators.select_tournament`. A script keeps its sizes and probabilities outside the toolbox, so give
    them here. Unless `select` is known to keep the best individuals, the variant has an `archive`.

    Parameters
    ----------
    toolbox : deap.base.Toolbox
        The script's toolbox.
    name : str
        The name in tables and figures.
    **fields
        Any of `Variant`'s fields: `population` for the script's `mu`, `offspring` for its `lambda_`,
        `crossover_rate` for its `cxpb` and `mutation_rate` for its `mutpb`.

    Returns
    -------
    Variant
        It holds the operators as they are registered at this call.

    Raises
    ------
    InputError
        If `mate`, `mutate` or `select` is neither registered nor given.

    Examples
    --------
    >>> from deap import base, tools
    >>> toolbox = base.Toolbox()
    >>> toolbox.register("mate", tools.cxOrdered)
    >>> toolbox.register("mutate", tools.mutShuffleIndexes, indpb=0.05)
    >>> toolbox.register("select", tools.selNSGA2)
    >>> from_toolbox(toolbox, "Mine", mutation_rate=0.2).select_parents
    operators.select_tournament
    """
    _check_fields(fields)
    check_toolbox(toolbox, also=fields.values())
    fields = _held(toolbox) | fields
    for role in ROLES:
        if role not in fields and role not in OPTIONAL:
            raise InputError(f"The toolbox has no {role!r}; add it with toolbox.register({role!r}, ...).")
    return Variant(name, **{"archive": not keeps_the_best(fields["select"]), **fields})


def _held(toolbox: base.Toolbox) -> dict[str, Any]:
    """The fields of a variant that a toolbox has."""
    held: dict[str, Any] = {"select_parents": select_tournament}
    held |= {role: _bare(function) for role in ROLES if (function := registered(toolbox, role)) is not None}
    settings = {name: getattr(toolbox, name, None) for name in SETTINGS}
    settings["population"] = population_size(toolbox)
    if settings["archive"] is False and not keeps_the_best(held.get("select", select_tournament)):
        del settings["archive"]  # a variant's toolbox, in which another select has been registered since
    return held | {name: value for name, value in settings.items() if isinstance(value, Real)}


def _bare(function: Function) -> Function | None:
    """Without the partial that registering adds, if it binds nothing but the problem."""
    inner, keywords = unwrap(function)
    if isinstance(inner, Operator) and "problem" not in inner.defaults:
        keywords.pop("problem", None)
    if inner is skip_search:
        return None
    return partial(inner, **keywords) if keywords else inner


def _check_memory(individuals: int, problem: Problem) -> None:
    needed = _COPIES * individuals * 8 * len(problem.lower) if problem.bounded else 0
    if hasattr(os, "sysconf") and needed > (
        memory := os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    ):
        raise InputError(
            f"its population needs {needed / 1e9:,.0f} GB on {problem.name!r}, and this machine has "
            f"{memory / 1e9:,.0f} GB; give a smaller one."
        )


def _check_fields(fields: Mapping[str, Any]) -> None:
    known = [each.name for each in dataclasses.fields(Variant)]
    for name in fields.keys() - known:
        raise InputError(f"A variant has no {name!r}; it has: {', '.join(known)}.")

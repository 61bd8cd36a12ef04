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
from deap_ess.evolution.budget import LARGEST_POPULATION, UNLIMITED, Budget, whole_number
from deap_ess.evolution.deap.script import Script, check_loop, loop_arguments
from deap_ess.evolution.functions import Function, unwrap
from deap_ess.evolution.labels import level_label
from deap_ess.evolution.measuring import evaluate
from deap_ess.evolution.operator import Operator
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.result import Result
from deap_ess.evolution.roles import ROLES, check_fit, check_role, skip_search, warn_if_misplaced
from deap_ess.evolution.run import Run
from deap_ess.evolution.sampling import random_population

SETTINGS = ("population", "crossover_rate", "mutation_rate", "offspring", "archive")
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
        The size of its first generation.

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
        parts = self.parts
        return {each: level_label(parts[each]) for each in switched if each in parts}

    @property
    def parts(self) -> dict[str, Any]:
        """What can be varied, by name."""
        return dict(vars(self))

    @property
    def least_evaluations(self) -> int:
        """The smallest budget that it can work with."""
        return self.population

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
    """An algorithm: the operator that fills each role of our loop or of yours, and its settings.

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
    loop : callable, optional
        Runs in place of our loop: one of DEAP's algorithms, or a script's `main`. It is given those of
        `population`, `toolbox`, `ngen`, `seed` and `verbose` that it names, and the budget ends it. The rates
        and `offspring` are then its own business, and its result is the archive's.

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
    loop: Function | None = None
    _script: Script = field(default=Script(), compare=False, repr=False)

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
                        self, name, whole_number(name, value, least=least, most=LARGEST_POPULATION)
                    )
            for role in ROLES:
                if self.loop is None or getattr(self, role) is not None:
                    check_role(role, getattr(self, role))
            if self.loop is not None:
                check_loop(self.loop)
            elif not self._script.generational:
                warn_if_misplaced(self.select, self.select_parents)
        except InputError as error:
            raise InputError(f"Variant {self.name!r}: {error}") from None

    def replace(self, **changes: Any) -> "Variant":
        """A copy with some fields changed.

        Parameters
        ----------
        **changes
            The fields' new values. With a `loop`, any name on the script's toolbox can be changed too.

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
        for name in changes.keys() - {"name", "factors", *self.parts}:
            known = ", ".join(["name", "factors", *self.parts])
            raise InputError(f"Variant {self.name!r} has no {name!r}; it has: {known}.")
        script, others = (
            self._script,
            {name: changes.pop(name) for name in list(changes) if name not in FIELDS},
        )
        for name in (name for name, value in others.items() if not callable(value)):
            raise InputError(f"Variant {self.name!r}: {name} must be a function, not {others[name]!r}.")
        swapped = tuple(
            dict.fromkeys([*script.swapped, *(role for role in ROLES if role in changes), *others])
        )
        registered: dict[str, Any] = {
            **script.registered,
            **{name: partial(each) for name, each in others.items()},
        }
        return dataclasses.replace(
            self, **changes, _script=dataclasses.replace(script, registered=registered, swapped=swapped)
        )

    @property
    def parts(self) -> dict[str, Any]:
        """What can be varied, by name: its roles, its settings, and what else its script has registered."""
        fields = {name: getattr(self, name) for name in (*ROLES, "loop", *SETTINGS)}
        return {**self._script.registered, **fields}

    @property
    def least_evaluations(self) -> int:
        return 1 if self.loop and "population" not in loop_arguments(self.loop) else self.population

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
            if self._script.generational and not self.loop and (problem.n_objectives or 1) > 1:
                warn_if_misplaced(self.select, self.select_parents)
            if problem.species and problem.species.sample is None and not (self.loop or self.sample):
                problem.species.sampled(self.population)  # which says what to do
            for role in ROLES if problem.species else ():
                check_fit(role, getattr(self, role), problem)
            _check_memory(self.population + (self.offspring or self.population), problem)
        except InputError as error:
            raise InputError(f"Variant {self.name!r}: {error}") from None

    def check_budget(self, budget: Budget) -> None:
        touched = 1 - (1 - self.crossover_rate) * (1 - self.mutation_rate)
        rare = touched * (self.offspring or self.population) < _RAREST_CHILD
        if rare and not (self.local_search or self.loop) and budget.generations == UNLIMITED:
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


FIELDS = tuple(each.name for each in dataclasses.fields(Variant))


def _check_memory(individuals: int, problem: Problem) -> None:
    needed = _COPIES * individuals * 8 * len(problem.lower) if problem.bounded else 0
    if hasattr(os, "sysconf") and needed > (
        memory := os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    ):
        raise InputError(
            f"its population needs {needed / 1e9:,.0f} GB on {problem.name!r}, and this machine has "
            f"{memory / 1e9:,.0f} GB; give a smaller one."
        )

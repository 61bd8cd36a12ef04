"""Running a loop of the user's: one of DEAP's algorithms, or a script's own `main`.

For the run, the script's toolbox holds the variant's operators, and an `evaluate` and a `map` that lead to
the evaluator. So the loop needs no edit, and has a budget, an archive, a journal and workers like ours.
"""

import os
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, NoReturn

import numpy as np
from deap import base

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.evolution.budget import UNLIMITED, BudgetSpent
from deap_ess.evolution.deap.individuals import as_genes, is_users_own, overwrite
from deap_ess.evolution.deap.muffling import muffled
from deap_ess.evolution.deap.script import loop_arguments
from deap_ess.evolution.deap.species import weights_of
from deap_ess.evolution.evaluation import BARE
from deap_ess.evolution.functions import Function, unwrap, warn
from deap_ess.evolution.genome import Genome, ObjectGenome, rounded
from deap_ess.evolution.outcome import result_of
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.reach.walk import reached
from deap_ess.evolution.result import Result
from deap_ess.evolution.roles import ROLES
from deap_ess.evolution.run import Run
from deap_ess.evolution.sampling import Overrides, first_genes, random_population
from deap_ess.evolution.seeding import seeded
from deap_ess.evolution.variant import Variant
from deap_ess.evolution.workers.state import NoInput

_ENDLESS = 10**9  # generations
_MOST_IDLE_GENERATIONS = 20_000
# What a loop is told of an infeasible individual, times one plus its violation; and of one that failed.
_INFEASIBLE, _FAILED = 1e30, 1e100


def run_own_loop(
    problem: Problem, variant: Variant, run: Run, seed: int, progress: Function | None = None
) -> Result:
    """One run of `variant.loop`. Its result is the archive's."""
    loop: Function = variant.loop  # type: ignore[assignment]
    wanted, evaluator = loop_arguments(loop), run.evaluator
    generations = run.budget.generations if "ngen" in wanted else UNLIMITED
    if generations == UNLIMITED:
        evaluator.in_evaluations(variant.population)
    counter = _Counter(problem, variant, run, progress)
    swaps = {
        name: _Swap(variant.parts[name]) for name in variant._script.swapped if callable(variant.parts[name])
    }
    registered = _registrations(problem, variant) | {name: partial(swap) for name, swap in swaps.items()}
    fixed = {"evaluate": partial(counter.evaluate), "map": partial(counter.map)}
    toolboxes = _toolboxes(variant, loop)
    with ExitStack() as stack:
        for toolbox in toolboxes:
            stack.enter_context(_holding(toolbox, registered, fixed, swaps, counter))
        stack.enter_context(
            muffled([loop, *registered.values()], seed if "seed" in wanted else None, counter)
        )
        given = {"toolbox": toolboxes[0], "ngen": min(generations, _ENDLESS), "seed": seed, "verbose": False}
        if "population" in wanted:
            genome, genes = first_genes(problem, Overrides(), variant.sample, None, run, variant.population)
            given["population"] = genome.individuals(genes)
        try:
            loop(**{name: given[name] for name in wanted})
        except BudgetSpent:
            pass
        except (Exception, SystemExit) as error:
            if not counter.is_over and not (isinstance(error, SystemExit) and not error.code):
                raise
    if counter.fault:
        raise counter.fault
    if not run.evaluations:
        raise InputError(
            f"The loop of {variant.name!r} never called toolbox.evaluate. Have it evaluate through the "
            "toolbox that from_toolbox was given, and not through the function itself or a toolbox of its "
            "own."
        )
    used = {"sample"} if "population" in wanted else set()
    for name in sorted({name for name, swap in swaps.items() if not swap.called} - used):
        warn(
            f"The loop of {variant.name!r} never called toolbox.{name}, so changing that changed nothing. "
            "It may use the function directly, another name for it, or need a larger budget."
        )
    return result_of(problem, run, None, counter.genome)


def _toolboxes(variant: Variant, loop: Function) -> list[Any]:
    """The script's; or for a loop that was given later, those that it names; or else a new one."""
    if variant._script.toolbox is not None:
        return [variant._script.toolbox]
    found = (each for _, each in reached([loop], (base.Toolbox,)) if issubclass(type(each), base.Toolbox))
    return [each for each in found if hasattr(each, "evaluate")] or [base.Toolbox()]


def _registrations(problem: Problem, variant: Variant) -> dict[str, Function]:
    """The variant has the operators, and the problem the individuals."""
    roles = {role: partial(function) for role in ROLES if (function := getattr(variant, role))}
    if problem.species:
        return {**roles, **variant._script.registered, **problem.species.makers}
    population = partial(random_population, problem=problem)
    makers = {"population": population, "individual": partial(lambda: population(1)[0])}
    return {**roles, **variant._script.registered, **makers}


class _Swap(NoInput):
    """An operator that the variant has changed, which notes that it is called."""

    def __init__(self, function: Function) -> None:
        self.__wrapped__, self.__name__, self.called = function, getattr(function, "__name__", "swap"), False

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        self.called = True
        return self.__wrapped__(*arguments, **keywords)


@contextmanager
def _holding(
    toolbox: Any,
    registered: Mapping[str, Function],
    fixed: Mapping[str, Function],
    swaps: Mapping[str, _Swap],
    counter: "_Counter",
) -> Iterator[None]:
    """The toolbox has these for the block, even if the loop registers its own. It may decorate them."""
    kind, before, problem = type(toolbox), dict(vars(toolbox)), counter.problem
    original = problem.species.evaluate if problem.species else problem.evaluate
    aliases = {name: fixed["evaluate"] for name, each in before.items() if each is original}

    def set_attribute(self: Any, name: str, value: Any) -> None:
        kept = counter if name in ("evaluate", *aliases) else swaps.get(name)
        if kept is not None and not any(
            each is kept for _, each in reached([value], (NoInput, base.Toolbox))
        ):
            if kept is counter and not _is_same(value, original):
                counter.refuse(
                    "The loop registers another evaluate than the problem's, so its values could not be "
                    "compared. Register that one before Problem.from_toolbox, and keep it for the whole run."
                )
        elif name != "map":
            vars(self)[name] = value

    vars(toolbox).update({**registered, **fixed, **aliases})
    toolbox.__class__ = type(kind.__name__, (kind,), {"__setattr__": set_attribute})
    try:
        yield
    finally:
        object.__setattr__(toolbox, "__class__", kind)
        vars(toolbox).clear()
        vars(toolbox).update(before)


def _is_same(first: Any, second: Any) -> bool:
    """Whether two registrations have one function and the same arguments."""

    def parts(function: Any) -> list[Any]:
        while isinstance(function, partial) and not function.args and not function.keywords:
            function = function.func
        if not isinstance(function, partial):
            return [function]
        return [
            function.func,
            *function.args,
            *(each for pair in sorted(function.keywords.items()) for each in pair),
        ]

    def equal(one: Any, other: Any) -> bool:
        with suppress(Exception):
            return one is other or bool(np.all(one == other))
        return False

    return len(parts(first)) == len(parts(second)) and all(map(equal, parts(first), parts(second)))


class _Counter(NoInput):
    """The toolbox's `evaluate` and `map`. `fault` is an error of ours, which the loop must not swallow."""

    def __init__(self, problem: Problem, variant: Variant, run: Run, progress: Function | None) -> None:
        self.problem, self._variant, self._run, self._progress = problem, variant, run, progress
        self.genome: Genome | None = None
        self.fault: InputError | None = None
        self.is_evaluating, self.is_over = False, False
        self._home, self._batches, self._idle = (os.getpid(), threading.get_ident()), 0, 0
        self._example: Any = None
        self._is_bare, self._takes_bare = (
            False,
            getattr(unwrap(variant.loop or len)[0], "__module__", "") != "deap.algorithms",
        )

    def __reduce__(self) -> NoReturn:
        self._refuse_elsewhere()

    def refuse(self, message: str) -> NoReturn:
        self.fault, self.is_over = (
            self.fault or InputError(f"Variant {self._variant.name!r}: {message}"),
            True,
        )
        raise self.fault

    def evaluate(self, individual: Any, *arguments: Any, **keywords: Any) -> Any:
        if arguments or keywords:
            self.refuse(
                "The loop gives toolbox.evaluate more than an individual, so its values could not be "
                "compared. Bind the other arguments where it is registered."
            )
        return self._values([individual])[0]

    def map(self, function: Function, *iterables: Any, **options: Any) -> Any:
        """A whole batch for the evaluator, if it is of `evaluate`."""
        inner, keywords = unwrap(function)
        if inner != self.evaluate or keywords or len(iterables) != 1:
            return list(map(function, *iterables))
        batch = list(iterables[0])
        self._idle = 0 if batch else self._idle + 1
        if self._idle > _MOST_IDLE_GENERATIONS and self._run.budget.generations == UNLIMITED:
            self.refuse(
                f"{self._idle:,} generations in a row had no new child; raise the loop's probabilities."
            )
        values = self._values(batch) if batch else []
        self._run.generation, self._batches = self._batches, self._batches + 1
        return values

    def _values(self, individuals: list[Any]) -> list[Any]:
        if (os.getpid(), threading.get_ident()) != self._home:
            self._refuse_elsewhere()
        run = self._run
        if self.is_over or not run.evaluations_left:
            self.is_over = True
            raise BudgetSpent
        try:
            batch, self.is_evaluating = self._batch(individuals), True
            objectives, violation = run.evaluator.or_stop(batch)
        except BudgetSpent:
            self.is_over = True
            raise
        except InputError as error:
            self.fault, self.is_over = error, True
            raise
        finally:
            self.is_evaluating = False
        run.note_progress()
        if self._progress:
            self._progress(run.evaluations)
        return self._as_returned(objectives, violation)

    def _batch(self, individuals: list[Any]) -> Any:
        problem, genome = self.problem, self.genome or self._begin(individuals[0])
        if isinstance(genome, ObjectGenome):
            if not all(map(is_users_own, individuals)):
                convert = partial(genome.species.converted, like=self._example)
                individuals = [each if is_users_own(each) else convert(each) for each in individuals]
            if not problem.bounded:
                return individuals
        if (genes := as_genes(individuals)) is None or len(problem.lower) not in (0, genes.shape[1]):
            raise InputError(
                f"The loop of {self._variant.name!r} evaluates {individuals[0]!r:.60}, and {problem.name!r} "
                f"takes lists of {len(problem.lower) or 'so many'} numbers."
            )
        if problem.bounded:  # the bounds hold for the loop's operators too
            inside = rounded(genes.clip(problem.lower, problem.upper), problem)
            for row in np.flatnonzero((inside != genes).any(axis=1)).tolist():
                if not isinstance(individuals[row], tuple):
                    overwrite(individuals[row], inside[row])
            genes = inside
        return individuals if isinstance(genome, ObjectGenome) else genes

    def _begin(self, first: Any) -> Genome:
        """The loop's first individual shows their kind, and which way it optimises."""
        problem, species, variant = self.problem, self.problem.species, self._variant
        if species and (is_users_own(first) or species.sample):
            self.genome = ObjectGenome(problem, species)
            with seeded(0):
                self._example = species.copy(first) if is_users_own(first) else species.sampled(1)[0]
        else:
            self.genome = Genome(problem)
        if is_users_own(first):
            theirs = [weight > 0 for weight in weights_of(first.fitness.weights)[0] if weight]
            ours = (problem.signs(problem.n_objectives or len(theirs)) < 0).tolist()
            if any(one != other for one, other in zip(theirs, ours, strict=False)):
                raise InputError(
                    f"The loop of {variant.name!r} has individuals of weights "
                    f"{weights_of(first.fitness.weights)[0]}, which disagree with {problem.name!r} "
                    f"(maximize={problem.maximize}); change one of them."
                )
        size = variant.population if isinstance(variant.archive, bool) else variant.archive
        step = min(variant.population, max(self._run.budget.evaluations // 20, 1))
        self._run.evaluator.follow(step, kept=size, copy=species.copy if species else None)
        return self.genome

    def _as_returned(self, objectives: Floats, violation: Floats) -> list[Any]:
        """What `evaluate` returned. The loop knows no constraints, so the infeasible are worst."""
        if violation.any():
            excess = np.where(np.isinf(violation), _FAILED, _INFEASIBLE * (1 + np.minimum(violation, 1e60)))
            own = (violation <= 0) | (np.isinf(objectives).any(axis=1) & ~np.isnan(objectives).any(axis=1))
            objectives = np.where(own[:, None], objectives, excess[:, None])
        species, outputs = self.problem.species, self._run.evaluator.outputs
        rows: Sequence[Any] = self.problem.minimized(objectives).tolist()
        if species and species.recorded:
            rows = [species.fitness_values(values, outputs.get(row, {})) for row, values in enumerate(rows)]
        self._is_bare |= self._takes_bare and any(BARE in each for each in outputs.values())
        return [values[0] for values in rows] if self._is_bare else list(map(tuple, rows))

    def _refuse_elsewhere(self) -> NoReturn:
        self.refuse(
            "The loop hands toolbox.evaluate to another thread or process. Have it call "
            "toolbox.map(toolbox.evaluate, individuals), which uses our workers."
        )

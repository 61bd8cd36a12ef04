"""The few evaluations and the brief run that a check compares. The script's fork and a worker do the same."""

import re
import warnings
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from deap_ess.errors import InputError
from deap_ess.evolution.budget import Budget, work_seconds
from deap_ess.evolution.deap.individuals import as_genes, as_text
from deap_ess.evolution.evaluator import Evaluator
from deap_ess.evolution.loop import optimize
from deap_ess.evolution.model import Batch, Model
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.reach.generators import Generators
from deap_ess.evolution.seeding import seeded
from deap_ess.evolution.variant import Algorithm
from deap_ess.evolution.workers.jobs import Job
from deap_ess.lab.checks.readings import Probe, Reading, Values, finite
from deap_ess.lab.watched import Watched

AGAIN = " again"  # after a genome's number: that genome with other random draws
_TOGETHER = "together"  # three genomes in one call, where a call takes a batch
_GENOMES, _SEED = 12, 0
_COSTLY_SECONDS, _SURELY_COSTLY_SECONDS = 0.008, 0.25
_GENERATIONS, _LEAST_POPULATION, _PARTS = 3, 20, 6
_GENES = ("lower", "upper", "integer", "categorical")
_NUMBER = re.compile(r"-?\d+\.\d+(?:e[-+]?\d+)?")


def take(probe: Probe, problem: Problem, variant: Algorithm) -> Iterator[Reading]:
    """Yield the reading so far after each step, so that a crash loses only the rest."""
    if probe.objectives:
        yield _children(
            problem, variant.variant if isinstance(variant, Watched) else variant, probe.objectives
        )
    else:
        yield from _evaluations(problem, probe.steps)


def _evaluations(problem: Problem, steps: tuple[str, ...]) -> Iterator[Reading]:
    """One that chooses its own steps stops as soon as the problem has proved costly."""
    model, reading, times = Model(problem), Reading(), list[float]()
    values: Values = {}
    genomes, species = _genomes(problem), problem.species
    if not problem.bounded and not (species and species.sample):  # only its loop can make any
        yield reading
        return
    with closing(Evaluator(model, Budget(), _SEED)) as evaluator:
        for step in steps or _steps(values, model.batched):
            rows = range(3) if step == _TOGETHER else [int(step.removesuffix(AGAIN))]
            numbers = [row + 1 + _GENOMES * step.endswith(AGAIN) for row in rows]
            batch = [genomes[row % len(genomes)] for row in rows]
            batch = [*map(species.copy, batch)] if species and species.sample else np.array(batch)  # type: ignore[assignment]
            queued = _queued_seconds()
            answer = evaluator.here(Job(_SEED, numbers, batch), away=True)
            # A vectorised function may rightly count on more than one row.
            if isinstance(answer.error, InputError) and (step == _TOGETHER or not model.batched):
                yield reading._replace(refusal=str(answer.error))
                return
            table = np.column_stack(answer.measured[:2]) if answer.measured else np.full((1, 1), np.nan)
            values[step] = table[-1].tolist() if np.isfinite(table[-1]).all() else None
            times.append((answer.seconds - (_queued_seconds() - queued)) / len(rows))
            reading = Reading(dict(values), max(times), _is_costly(times))
            yield reading
            if reading.costly and not steps:
                return


def _is_costly(times: list[float]) -> bool:
    """One slow call does not show it, since the first may have loaded something."""
    slow = sum(seconds >= _COSTLY_SECONDS for seconds in times)
    return slow > max(len(times) / 2, 1) or sum(seconds >= _SURELY_COSTLY_SECONDS for seconds in times) > 1


def _queued_seconds() -> float:
    """How long this thread has waited for a core, where Linux tells. A busy machine makes nothing costly."""
    try:
        return int(Path("/proc/thread-self/schedstat").read_text().split()[1]) / 1e9
    except (OSError, IndexError, ValueError):
        return 0.0


def _steps(values: Values, batched: bool) -> Iterator[str]:
    """The first genome that does not fail is evaluated twice, to show noise."""
    for number in map(str, range(_GENOMES)):
        yield number
        if list(finite(values)) == [number]:
            yield number + AGAIN
    if batched:
        yield _TOGETHER


def _genomes(problem: Problem) -> Batch:
    """A toolbox's own individuals, or a Latin hypercube, in which each gene covers its whole range."""
    if problem.species and problem.species.sample:
        with seeded(_SEED, Generators([problem])):
            return problem.species.sampled(_GENOMES)[:_GENOMES]
    rng, shape = np.random.default_rng(_SEED), (_GENOMES, len(problem.lower))
    shares = (rng.random(shape).argsort(axis=0) + rng.random(shape)) / _GENOMES
    genes = problem.lower + shares * (problem.upper - problem.lower)
    return np.where(problem.integer, genes.round(), genes)


class _Enough(BaseException):
    pass


class _MadeUp:
    """Stands in for `evaluate`. Its values follow from the count of calls, which no rounding changes."""

    def __init__(self, objectives: int, calls: int) -> None:
        self.seen: list[tuple[float, float]] = []
        self._steps, self.calls = np.pi ** (1 / np.arange(2, 2 + objectives)), calls

    def __call__(self, individual: Any) -> tuple[float, ...]:
        if len(self.seen) >= self.calls:
            raise _Enough
        self.seen.append(_summary(individual))
        return tuple((len(self.seen) * self._steps % 1).tolist())


def _children(problem: Problem, variant: Algorithm, objectives: int) -> Reading:
    """The first population and two broods, the second of which shows what was selected."""
    made_up = _MadeUp(objectives, _GENERATIONS * max(variant.population, _LEAST_POPULATION))
    stand_in = Problem(problem.name, [0], [1], made_up, maximize=problem.maximize, n_objectives=objectives)
    vars(stand_in).update({name: getattr(problem, name) for name in _GENES if hasattr(problem, name)})
    stand_in.species = problem.species and replace(problem.species, map=None)
    started = work_seconds()
    with warnings.catch_warnings(action="ignore"), suppress(_Enough, Exception):  # the runs will report it
        optimize(stand_in, variant, seed=_SEED, evaluations=10 * made_up.calls)
    seen = np.array(made_up.seen).reshape(-1, 2) * (1 + np.arange(len(made_up.seen)) * np.e % 1)[:, None]
    sums = [part.sum(axis=0) for part in np.array_split(seen, _PARTS)]
    values = {str(place): row.tolist() if np.isfinite(row).all() else None for place, row in enumerate(sums)}
    return Reading(values if made_up.seen else {}, work_seconds() - started)


def _summary(individual: Any) -> tuple[float, float]:
    """A weighted sum of its real numbers, which rounding hardly moves, and a checksum of all else."""
    plain = not getattr(individual, "__dict__", {}).keys() - {"fitness", "violation"}
    if plain and (genes := as_genes([individual])) is not None:
        numbers, rest = genes[0], ""
    else:
        text = re.sub("0x[0-9a-fA-F]+", "", as_text(individual))
        numbers, rest = np.array(_NUMBER.findall(text), float), _NUMBER.sub("", text)
    weights = 1 + np.arange(len(numbers)) * np.pi % 1
    return float(numbers @ weights), zlib.crc32(rest.encode(errors="backslashreplace"))

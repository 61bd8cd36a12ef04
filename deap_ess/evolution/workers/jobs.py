"""A job is a few evaluations of a run. It has the same answer in whichever process it is done."""

import io
import pickle
import subprocess
import sys
import traceback
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from deap import creator

from deap_ess.errors import InputError
from deap_ess.evolution.budget import queued_seconds, work_seconds
from deap_ess.evolution.evaluation import Failed, Measured
from deap_ess.evolution.functions import Function
from deap_ess.evolution.model import Batch, Model
from deap_ess.evolution.reach.generators import Generators
from deap_ess.evolution.seeding import DrawWatch, evaluation_seed, reseed, restored
from deap_ess.evolution.workers import scratch
from deap_ess.evolution.workers.state import Change, change_of, state_of
from deap_ess.processes import cause_of_death

_SEED = "_deap_ess_seed"


@dataclass(frozen=True)
class Job:
    """`numbers` count the run's evaluations from 1. `clock` is the run's age when it is begun, in seconds.

    `labels` are each individual's digest and text for the journal, where rows of genes need none. Of one
    that is `watched`, the answer has the `files` that it worked in.
    """

    seed: int
    numbers: Sequence[int]
    batch: Batch
    labels: Sequence[tuple[str, str]] = ()
    clock: float = 0.0
    watched: bool = False

    def part(self, start: int, stop: int) -> "Job":
        rows = slice(start, stop)
        return replace(self, numbers=self.numbers[rows], batch=self.batch[rows], labels=self.labels[rows])


@dataclass
class Answer:
    """It has `measured`, or else the `error` that ends the run. `changes` are by row.

    `draws` has a mark of the generators' state after each call that drew. `journalled` says that the journal
    got it on the way.
    """

    measured: Measured | None = None
    seconds: float = 0.0
    clock: float = 0.0
    changes: dict[int, Change] = field(default_factory=dict)
    draws: set[int] = field(default_factory=set)
    error: BaseException | None = None
    journalled: bool = False
    files: set[str] | None = None


Done = tuple[Job, Answer]


class Workers(Protocol):
    """Other processes that evaluate for a run."""

    size: int

    def wanted(self, costly: bool) -> bool:
        """Whether to hand over the jobs that are left."""

    def run(self, jobs: Sequence[Job], seconds: float, here: Callable[[Job], Answer]) -> Iterator[Done]:
        """Yield each job as it is answered. None is begun after an error, or after so many seconds."""

    def outdated(self) -> None:
        """Take note that the loop has changed something that `evaluate` reads."""

    def clashing(self, file: str) -> None:
        """Take note that every evaluation works in this one file."""


def do(model: Model, job: Job, away: bool = False) -> Answer:
    """Evaluate in this process. `away` says that the run is in another, which needs the changes."""
    objects = not isinstance(job.batch, np.ndarray)
    before = [state_of(each) for each in job.batch] if objects and (away or job.labels) else []
    answer, started = Answer(files=set() if job.watched else None), work_seconds()
    queued = queued_seconds()
    try:
        with (
            restored(model.generators),
            nullcontext() if answer.files is None else scratch.noting(answer.files),
        ):
            answer.measured = _measured(model, job, answer.draws)
    except BaseException as error:
        if not away and not isinstance(error, Exception):
            raise
        answer.error = error
    waited, seconds = queued_seconds() - queued, work_seconds() - started
    answer.seconds, answer.clock = max(seconds - waited, 0.0), job.clock + seconds
    for row, state in enumerate(before):
        if change := change_of(job.batch[row], state):
            answer.changes[row] = change
    return answer


def _measured(model: Model, job: Job, draws: set[int]) -> Measured:
    watch, forgiving = DrawWatch(model.generators), model.problem.on_error == "infeasible"

    def call(function: Function, item: Any, number: int) -> Any:
        reseed(evaluation_seed(job.seed, number), model.generators)
        state = watch.state()
        try:
            return function(item)
        except (Exception, SystemExit) as error:
            if not forgiving or isinstance(error, InputError):
                raise
            return Failed(_cause(error))
        finally:
            if moved := [
                after for after, before in zip(watch.state(), state, strict=True) if after != before
            ]:
                draws.add(zlib.crc32(b"".join(moved)))

    def each(function: Function, items: Sequence[Any]) -> list[Any]:
        return [call(function, *pair) for pair in zip(items, job.numbers, strict=True)]

    def mapped(function: Function, items: Sequence[Any]) -> Any:
        for item, number in zip(items, job.numbers, strict=True):
            setattr(item, _SEED, evaluation_seed(job.seed, number))
        try:
            return list(model.mapper(_Seeded(function, model.generators), items))  # type: ignore[misc]
        finally:
            for item in items:
                delattr(item, _SEED)

    if model.mapper:
        return model.measure(job.batch, mapped)
    if not model.batched:
        return model.measure(job.batch, each)
    measured: Measured | Failed = call(model.measure, job.batch, job.numbers[0])
    if isinstance(measured, Measured):
        return measured
    if len(job.numbers) == 1:
        return Measured.failure(measured.cause)
    return Measured.joined([_measured(model, job.part(row, row + 1), draws) for row in range(len(job.batch))])


def _cause(error: BaseException) -> str:
    """Of a program that failed, its last words say more than its command line."""
    text = str(error)
    if isinstance(error, subprocess.CalledProcessError):
        said = error.stderr or error.output or ""
        last = (
            (said.decode(errors="replace") if isinstance(said, bytes) else said).strip().rpartition("\n")[2]
        )
        text = f"The program {cause_of_death(error.returncode)} {last}".strip()
    return f"{type(error).__name__}: {text}".removesuffix(": ")


@dataclass(frozen=True)
class _Seeded:
    """For a toolbox's `map`, which hands a function nothing but the individual."""

    function: Function
    generators: Generators  # pickled together with the function, they stay the ones that it holds

    def __call__(self, individual: Any) -> Any:
        if hasattr(individual, _SEED):
            reseed(getattr(individual, _SEED), self.generators)
        return self.function(individual)


def portable(error: BaseException) -> BaseException:
    """An error that another process can unpickle, with its traceback as a note."""
    if error.__traceback__ is None:  # it has come from another process already
        return error
    text = "".join(traceback.format_exception(error))
    try:
        pickle.loads(pack(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(f"In the process that evaluated it:\n{text}")
    return error


def pack(value: object) -> bytes:
    """A pickle for a process that has the same script, and so the same classes and functions."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, value: Any) -> Any:
            if isinstance(value, creator.MetaCreator) and getattr(creator, value.__name__, None) is value:
                return _created, vars(value)["reduce_args"]
            if callable(value) and _is_the_scripts(value):  # which cloudpickle would copy
                return _of_the_script, (value.__name__,)
            if isinstance(value, type) and type(value).__module__.startswith("deap."):
                return NotImplemented  # DEAP has its own way, which cloudpickle would pass over
            return super().reducer_override(value)

    content = io.BytesIO()
    Pickler(content, pickle.HIGHEST_PROTOCOL).dump(value)
    return content.getvalue()


def _is_the_scripts(value: Any) -> bool:
    with suppress(AttributeError, KeyError, TypeError):
        return vars(sys.modules["__main__"])[value.__name__] is value and value.__module__ == "__main__"
    return False


def _of_the_script(name: str) -> Any:
    return getattr(sys.modules["__main__"], name)


def _created(name: str, *arguments: Any) -> Any:
    """DEAP's own unpickling would replace the class that this process has."""
    return getattr(creator, name, None) or creator.meta_create(name, *arguments)

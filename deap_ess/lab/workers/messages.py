"""What passes between the origin, which runs the script, and the processes that do the runs."""

import socket
from typing import NamedTuple

from deap_ess.lab.record import RunRecord
from deap_ess.lab.workers.run_warnings import RaisedWarning


class Task(NamedTuple):
    """One run. `cell` is the digest of its problem and variant, and names their payload."""

    key: str
    cell: str
    problem: str
    variant: str
    seed: int
    evaluations: int | None
    generations: int | None
    time_limit: float | None
    only_check: bool = False
    only_compile: bool = False

    def __str__(self) -> str:
        return f"{self.variant} on {self.problem}, seed {self.seed}"


class Outcome(NamedTuple):
    """A finished run's file, or a failed run's record, or why the whole experiment has to stop."""

    content: bytes = b""
    failure: RunRecord | None = None
    refusal: str = ""
    warnings: tuple[RaisedWarning, ...] = ()


class Elapsed(NamedTuple):
    """From a child: the run has used so many seconds, and is running, or is waiting for the compiler."""

    seconds: float
    running: bool


class Compiling(NamedTuple):
    """From a child: Numba has begun to compile this function."""

    function: str


class Spent(NamedTuple):
    """From a child, in place of an outcome: only a new process can do this run."""


def failed(task: Task, seconds: float, error: str, traceback: str = "") -> Outcome:
    """The outcome of a run that ended in `error`."""
    line, traceback = (text.encode(errors="backslashreplace").decode() for text in (error, traceback))
    host = socket.gethostname()
    record = RunRecord(
        task.problem, task.variant, task.seed, None, seconds, host, " ".join(line.split()), traceback
    )
    return Outcome(failure=record)

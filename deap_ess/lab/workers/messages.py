"""What passes between the origin, which runs the script, and the processes that do the runs."""

import socket
from typing import NamedTuple

from deap_ess.lab.probes.readings import Probe, Reading
from deap_ess.lab.record import RunRecord
from deap_ess.lab.workers.run_warnings import RaisedWarning


class Task(NamedTuple):
    """One run, or with a `job` a few of its evaluations, or with a `probe` a check.

    `cell` is the digest of its problem and variant, and names their payload. `journal` names the run's
    journal, and `replay` is what that holds when the run is handed out.
    """

    key: str
    cell: str
    problem: str
    variant: str
    seed: int
    evaluations: int | None
    generations: int | None
    time_limit: float | None
    seconds: float | None = None
    log: bool = False
    journal: str = ""
    replay: bytes = b""
    job: "Order | None" = None
    probe: Probe | None = None
    only_compile: bool = False

    def __str__(self) -> str:
        return f"{self.variant} on {self.problem}, seed {self.seed}"


class Outcome(NamedTuple):
    """A finished run's file, or a failed run's record, or why the whole experiment has to stop."""

    content: bytes = b""
    failure: RunRecord | None = None
    refusal: str = ""
    warnings: tuple[RaisedWarning, ...] = ()
    evaluated: "Evaluated | None" = None
    reading: Reading | None = None


class Elapsed(NamedTuple):
    """From a child: the run has used so many seconds, and is running, or is waiting for the compiler."""

    seconds: float
    running: bool


class Compiling(NamedTuple):
    """From a child: Numba has begun to compile this function."""

    function: str


class Spent(NamedTuple):
    """From a child, in place of an outcome: only a new process can do this run."""


class Written(NamedTuple):
    """From a run: lines for its journal, or `None` if it has proved cheap, and the journal can go."""

    lines: bytes | None


class Notice(NamedTuple):
    """From a run: something to tell the user at once."""

    text: str


class Clash(NamedTuple):
    """From a run: a warning for the user, if there is more than one worker."""

    text: str


class Invitation(NamedTuple):
    """To a run: there are idle workers."""


class Offer(NamedTuple):
    """From a run: packed jobs for whoever is idle, the run's age, and the seconds left to begin them in."""

    jobs: list[bytes]
    clock: float
    seconds: float


class Order(NamedTuple):
    """The job at a `place` of an `offer`, to be begun at this age of its run, which itself needs no `job`."""

    place: int
    clock: float
    offer: float
    job: bytes = b""


class Evaluated(NamedTuple):
    """A job's packed answer and its lines for the journal, or else the `fault` of the worker that had it."""

    place: int
    answer: bytes = b""
    lines: bytes = b""
    ends_run: bool = False
    fault: str = ""


class Drained(NamedTuple):
    """To a run: no further answer to its offer will come."""


class Cancelled(NamedTuple):
    """To a run's worker: a check has outdated the run, so end it."""


FromRun = Written | Notice | Clash | Offer | Evaluated
ToRun = Invitation | Order | Evaluated | Drained | Cancelled


def failed(task: Task, seconds: float, error: str, traceback: str = "") -> Outcome:
    """The outcome of a run that ended in `error`."""
    line, traceback = (text.encode(errors="backslashreplace").decode() for text in (error, traceback))
    host = socket.gethostname()
    record = RunRecord(
        task.problem, task.variant, task.seed, None, seconds, host, " ".join(line.split()), traceback
    )
    return Outcome(failure=record)

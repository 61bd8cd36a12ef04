"""In the origin: the runs that wait, the jobs that costly runs offer to idle workers, and the journals."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Protocol

from deap_ess.evolution.journal import JournalFile
from deap_ess.lab.workers.messages import (
    Clash,
    Drained,
    Evaluated,
    FromRun,
    Invitation,
    Notice,
    Offer,
    Order,
    Outcome,
    Task,
    ToRun,
    Written,
)


class Keeper(Protocol):
    """Who keeps the journals, and the user told."""

    def journal(self, task: Task) -> JournalFile: ...

    def journalled(self, task: Task, lines: bytes | None) -> None: ...


@dataclass
class _Running:
    """`born` is when the run's age was 0, and `deadline` when no further job is begun, on our clock."""

    task: Task
    post: Callable[[ToRun], None]
    journal: JournalFile
    invited: bool = False
    jobs: deque[tuple[int, bytes]] = field(default_factory=deque)
    unanswered: set[int] = field(default_factory=set)
    born: float = 0.0
    deadline: float = 0.0


class Board:
    """Any thread may call it. Runs come first; only when none waits is a run invited to offer its jobs.

    The run's own worker takes its jobs as the others do, so no job is ever done twice. Without `sharing`,
    every run does its own evaluations.
    """

    def __init__(self, keeper: Keeper, sharing: bool = True) -> None:
        self._keeper, self._sharing = keeper, sharing
        self._changed = threading.Condition()
        self._workers, self._clashing = 1, set[str]()
        self._waiting: deque[Task] = deque()
        self._running: dict[str, _Running] = {}
        self._closed = False

    def add(self, tasks: Iterable[Task]) -> None:
        """Runs to be done; or done again, or jobs, whose worker was lost."""
        with self._changed:
            for task in tasks:
                if task.job is None:
                    self._running.pop(task.key, None)
                    self._waiting.append(task._replace(replay=b""))
                elif run := self._asking(task):
                    run.jobs.appendleft((task.job.place, task.job.job))
            self._changed.notify_all()

    def take(self, post: Callable[[ToRun], None], patience_seconds: float = 0, cell: str = "") -> Task | None:
        """A run, which `post` will reach; or else a job, if possible of the `cell` that the worker has."""
        with self._changed:
            if not self._changed.wait_for(lambda: self._waiting or self.offered, patience_seconds):
                return None
            if self._waiting:
                task = self._waiting.popleft()
                run = self._running[task.key] = _Running(task, post, self._keeper.journal(task))
                return task._replace(replay=run.journal.read())
            run = max(self._running.values(), key=lambda run: (bool(run.jobs), run.task.cell == cell))
            return None if (order := self._next(run)) is None else run.task._replace(job=order)

    @property
    def offered(self) -> int:
        """How many jobs wait for a worker."""
        with self._changed:
            return sum(len(run.jobs) for run in self._running.values())

    def invite(self, workers: int) -> None:
        """Tell the runs if some of so many workers have nothing to do."""
        with self._changed:
            self._workers = workers
            if self._sharing and not self._waiting and len(self._running) < workers:
                for run in self._running.values():
                    if not run.invited:
                        run.invited = True
                        run.post(Invitation())

    def hear(self, task: Task, message: FromRun) -> None:
        """From the worker of a run."""
        with self._changed:
            run = self._running.get(task.key)
            if isinstance(message, Notice):
                self._keeper.journal(task).say(f"{task}: {message.text}")
            elif isinstance(message, Clash):
                if self._workers > 1 and task.problem not in self._clashing:
                    self._clashing.add(task.problem)
                    self._keeper.journal(task).say(f"Warning: problem {task.problem!r}. {message.text}")
            elif isinstance(message, Written):
                self._write(task, run.journal if run else self._keeper.journal(task), message.lines)
            elif run and isinstance(message, Offer):
                now = time.monotonic()
                run.jobs, run.unanswered = deque(enumerate(message.jobs)), set(range(len(message.jobs)))
                run.born, run.deadline = now - message.clock, now + message.seconds
                self._order_own(run)
                self._changed.notify_all()
            elif run and isinstance(message, Evaluated):
                self._settle(run, message)
                self._order_own(run)
                self._close_if_drained(run)

    def finish(self, task: Task, outcome: Outcome) -> None:
        """Take a worker's outcome of a run or a job."""
        with self._changed:
            if task.job is None:
                self._running.pop(task.key, None)
            elif run := self._asking(task):
                fault = outcome.failure.error if outcome.failure else outcome.refusal
                evaluated = outcome.evaluated or Evaluated(task.job.place, fault=fault)
                self._settle(run, evaluated)
                run.post(evaluated._replace(lines=b""))
                self._close_if_drained(run)
            elif outcome.evaluated:  # its run has ended, and may use it when it is tried again
                self._write(task, self._keeper.journal(task), outcome.evaluated.lines)

    def close(self) -> None:
        """Write to no journal from now on."""
        with self._changed:
            self._closed = True

    def _asking(self, task: Task) -> _Running | None:
        """The run that still waits for this job, which is not so of a worker that was given up."""
        run = self._running.get(task.key)
        return (
            run
            if run and task.job and run.born == task.job.offer and task.job.place in run.unanswered
            else None
        )

    def _next(self, run: _Running) -> Order | None:
        now = time.monotonic()
        if run.jobs and run.jobs[0][0] and now >= run.deadline:
            self._withdraw(run)
            self._close_if_drained(run)
        if not run.jobs:
            return None
        place, job = run.jobs.popleft()
        return Order(place, now - run.born, run.born, job)

    def _order_own(self, run: _Running) -> None:
        if order := self._next(run):
            run.post(order._replace(job=b""))

    def _settle(self, run: _Running, evaluated: Evaluated) -> None:
        self._write(run.task, run.journal, evaluated.lines)
        run.unanswered.discard(evaluated.place)
        if evaluated.ends_run:
            self._withdraw(run)

    @staticmethod
    def _withdraw(run: _Running) -> None:
        run.unanswered -= {place for place, _ in run.jobs}
        run.jobs.clear()

    @staticmethod
    def _close_if_drained(run: _Running) -> None:
        if run.born and not run.unanswered:
            run.born = 0.0
            run.post(Drained())

    def _write(self, task: Task, journal: JournalFile, lines: bytes | None) -> None:
        if self._closed:
            return
        if lines is None:
            journal.remove()
        elif lines:
            journal.append(lines)
        self._keeper.journalled(task, lines)

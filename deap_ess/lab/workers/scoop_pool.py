"""The origin under SCOOP: a child of its own, and one run at a time for each worker known to be alive.

No run ever queues at the broker, so one that is neither answered nor announced is truly lost.
"""

import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from queue import Empty
from typing import Any

from deap_ess.errors import InputError
from deap_ess.lab.workers import scoop_link, scoop_worker
from deap_ess.lab.workers.heartbeats import LiveWorkers
from deap_ess.lab.workers.messages import Task, failed
from deap_ess.lab.workers.pool import Finished, WorkerPool

_MISSED_BEATS = 10
_MOST_LOSSES = 3
_SLOW_BYTES_PER_SECOND = 1e6


@dataclass
class _Sent:
    task: Task
    future: Any
    heard: float


class ScoopPool(WorkerPool):
    """`notify` is told of workers that are absent or lost."""

    def __init__(
        self, payloads: Mapping[str, bytes], compiling: Callable[[str], None], notify: Callable[[str], None]
    ) -> None:
        super().__init__(1, payloads, compiling)
        self._notify = notify
        self._patience_seconds = _MISSED_BEATS * scoop_worker.beat_seconds()
        self._workers = LiveWorkers(self._patience_seconds, notify)
        self._sent: dict[int, _Sent] = {}
        self._given_up: dict[int, _Sent] = {}
        self._losses: Counter[str] = Counter()
        self._tickets = count()
        self._looked = time.monotonic()
        self._broker_gone = threading.Event()
        scoop_link.when_broker_goes(self._broker_gone.set)

    def outcomes(self, tasks: Sequence[Task]) -> Iterator[Finished]:
        yield from super().outcomes(tasks)
        self._workers.close()

    def arrivals(self) -> list[Finished]:
        local = self.local_arrivals(patience_seconds=0)
        if not self._broker_gone.is_set():
            with suppress(*scoop_link.link_errors()):
                scoop_link.receive(0 if local else 0.01)
                self._hear_beats()
                remote = self._answered() + self._lost()
                self._workers.call()
                self._fill()
                return local + remote
        raise InputError(
            "SCOOP shut down before the experiment ended: its launcher or one of its workers was "
            "stopped. The finished runs are kept; run the same command again."
        )

    def _fill(self) -> None:
        while len(self._sent) < len(self._workers.alive):
            try:
                self._send(self.waiting.get_nowait(), None)
            except Empty:
                return

    def _send(self, task: Task, payload: bytes | None) -> None:
        ticket = next(self._tickets)
        arrival = time.monotonic() + len(payload or b"") / _SLOW_BYTES_PER_SECOND
        self._sent[ticket] = _Sent(task, scoop_link.send(scoop_worker.work, ticket, task, payload), arrival)

    def _hear_beats(self) -> None:
        now = time.monotonic()
        if now - self._looked > self._patience_seconds / 2:
            # The origin was suspended, as by Ctrl-Z, and the workers may have been too.
            for sent in self._sent.values():
                sent.heard = now
        self._looked = now
        for worker, ticket in scoop_link.take_announcements().items():
            if ticket in self._sent:
                self._workers.add(worker)
                self._sent[ticket].heard = now

    def _answered(self) -> list[Finished]:
        finished = []
        for runs in (self._sent, self._given_up):
            for ticket in [ticket for ticket, sent in runs.items() if sent.future.isDone]:
                sent = runs.pop(ticket)
                task = sent.task
                if (error := sent.future.exceptionValue) is not None:
                    finished.append((task, failed(task, 0.0, f"Its SCOOP worker failed: {error!r}")))
                    continue
                worker, outcome = sent.future.resultValue
                self._workers.add(worker)
                if outcome is not None:
                    finished.append((task, outcome))
                elif runs is self._sent:
                    self._send(task, self.payloads[task.cell])
        return finished

    def _lost(self) -> list[Finished]:
        finished = []
        for ticket, sent in list(self._sent.items()):
            if self._looked - sent.heard > self._patience_seconds:
                task = sent.task
                self._given_up[ticket] = self._sent.pop(ticket)
                self._workers.doubt()
                self._losses[task.key] += 1
                if self._losses[task.key] < _MOST_LOSSES:
                    self._notify(f"The worker with {task} has gone silent; that run will be done again.")
                    self.waiting.put(task)
                else:
                    error = f"{_MOST_LOSSES} SCOOP workers were lost while they had this run."
                    finished.append((task, failed(task, 0.0, error)))
        return finished

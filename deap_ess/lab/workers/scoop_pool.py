"""The origin under SCOOP: a child of its own, and one run at a time for each worker known to be alive.

No run ever queues at the broker, so one that is neither answered nor announced is truly lost.
"""

import pickle
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from deap_ess.errors import InputError
from deap_ess.lab.workers import scoop_link, scoop_worker
from deap_ess.lab.workers.board import Board
from deap_ess.lab.workers.heartbeats import LiveWorkers
from deap_ess.lab.workers.messages import Cancelled, Task, ToRun, failed
from deap_ess.lab.workers.pool import Finished, WorkerPool

_MISSED_BEATS = 10
_MOST_LOSSES = 3
_SLOW_BYTES_PER_SECOND = 1e6
_tickets = count()


@dataclass
class _Post:
    """Messages for a run on a worker. They wait for that to listen, and for the thread with the sockets."""

    waiting: deque[ToRun] = field(default_factory=deque)
    listening: bool = False


@dataclass
class _Sent:
    task: Task
    future: Any
    heard: float
    post: _Post


class ScoopPool(WorkerPool):
    """`notify` is told of workers that are absent or lost."""

    def __init__(
        self,
        payloads: Mapping[str, bytes],
        board: Board,
        compiling: Callable[[str], None],
        notify: Callable[[str], None],
    ) -> None:
        super().__init__(1, payloads, board, compiling)
        self._notify = notify
        self._patience_seconds = _MISSED_BEATS * scoop_worker.beat_seconds()
        self._workers = LiveWorkers(self._patience_seconds, notify)
        self._sent: dict[int, _Sent] = {}
        self._given_up: dict[int, _Sent] = {}
        self._losses: Counter[tuple[str, bytes | None]] = Counter()
        self._looked = time.monotonic()
        self._broker_gone = threading.Event()
        scoop_link.when_broker_goes(self._broker_gone.set)

    @property
    def workers(self) -> int:
        return 1 + len(self._workers.alive)

    def __exit__(self, *failure: object) -> None:
        if ended := not any(failure):
            self._workers.close()
        with suppress(*scoop_link.link_errors()):
            if ended:
                scoop_link.broadcast(scoop_worker.ALL_DONE, b"")
            for ticket in () if self._broker_gone.is_set() else self._sent:
                scoop_link.broadcast(ticket, pickle.dumps(Cancelled()))
        super().__exit__(*failure)

    def arrivals(self) -> list[Finished]:
        local = self.local_arrivals(patience_seconds=0)
        if not self._broker_gone.is_set():
            with suppress(*scoop_link.link_errors()):
                scoop_link.receive(0 if local else 0.005)
                self._hear_beats()
                self._read_letters()
                remote = self._answered() + self._lost()
                for task, outcome in remote:
                    self.board.finish(task, outcome)
                self._write_letters()
                self._workers.call()
                self._fill()
                return local + remote
        raise InputError(
            "SCOOP shut down before the experiment ended: its launcher or one of its workers was "
            "stopped. The finished runs are kept; run the same command again."
        )

    def _fill(self) -> None:
        while len(self._sent) < len(self._workers.alive):
            post = _Post()
            if (task := self.board.take(post.waiting.append)) is None:
                return
            self._send(task, None, post)

    def _send(self, task: Task, payload: bytes | None, post: _Post) -> None:
        ticket = next(_tickets)
        arrival = time.monotonic() + (len(payload or b"") + len(task.replay)) / _SLOW_BYTES_PER_SECOND
        future = scoop_link.send(scoop_worker.work, scoop_link.own_name(), ticket, task, payload)
        self._sent[ticket] = _Sent(task, future, arrival, post)

    def _read_letters(self) -> None:
        for letter in scoop_link.take_letters():
            message = pickle.loads(letter.content)
            if sent := self._sent.get(letter.ticket):
                sent.post.listening = True
                self.board.hear(sent.task, message)

    def _write_letters(self) -> None:
        for ticket, sent in self._sent.items():
            while sent.post.listening and sent.post.waiting:
                scoop_link.broadcast(ticket, pickle.dumps(sent.post.waiting.popleft()))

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
                    self._send(task, self.payloads[task.cell], sent.post)
        return finished

    def _lost(self) -> list[Finished]:
        finished = []
        for ticket, sent in list(self._sent.items()):
            if self._looked - sent.heard > self._patience_seconds:
                task = sent.task
                self._given_up[ticket] = self._sent.pop(ticket)
                self._workers.doubt()
                self._losses[name := (task.key, task.job and task.job.job)] += 1
                if self._losses[name] < _MOST_LOSSES:
                    lost = "that evaluation" if task.job else "that run"
                    self._notify(f"The worker with {task} has gone silent; {lost} will be done again.")
                    self.board.add([task])
                else:
                    error = f"{_MOST_LOSSES} SCOOP workers were lost while they had this run."
                    finished.append((task, failed(task, 0.0, error)))
        return finished

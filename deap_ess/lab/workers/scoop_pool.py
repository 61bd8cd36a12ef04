"""The origin under SCOOP: a child of its own, and one run at a time for each worker known to be alive.

No run ever queues at the broker, so one that is neither answered nor announced is truly lost.
"""

import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from queue import Empty
from typing import Any

from deap_ess.errors import InputError
from deap_ess.lab.workers import scoop_link, scoop_worker
from deap_ess.lab.workers.messages import Task, failed
from deap_ess.lab.workers.pool import Finished, Pool

_MISSED_BEATS = 10
_MOST_LOSSES = 3
_CALL_SECONDS = 0.1


@dataclass
class _Sent:
    future: Any
    heard: float = field(default_factory=time.monotonic)

    @property
    def silent_seconds(self) -> float:
        return time.monotonic() - self.heard


class ScoopPool(Pool):
    def __init__(self, parcels: Mapping[str, bytes], notify: Callable[[str], None]) -> None:
        super().__init__(1, parcels)
        self._notify = notify
        self._patience_seconds = _MISSED_BEATS * scoop_worker.beat_seconds()
        self._alive: set[bytes] = set()
        self._ever_alive: set[bytes] = set()
        self._sent: dict[int, tuple[Task, _Sent]] = {}
        self._given_up: dict[int, tuple[Task, _Sent]] = {}
        self._losses: Counter[str] = Counter()
        self._tickets = count()
        self._call: _Sent | None = None
        self._roll_due: float | None = time.monotonic() + 2 * self._patience_seconds
        self._broker_gone = threading.Event()
        scoop_link.when_broker_goes(self._broker_gone.set)

    def outcomes(self, tasks: Sequence[Task]) -> Iterator[Finished]:
        yield from super().outcomes(tasks)
        if self._roll_due is not None:
            self._name_absent()

    def arrivals(self) -> list[Finished]:
        local = self.local_arrivals(patience_seconds=0)
        if self._broker_gone.is_set() or not scoop_link.receive(0 if local else 0.01):
            raise InputError(
                "SCOOP shut down before the experiment ended: its launcher or one of its workers was "
                "stopped. The finished runs are kept; run the same command again."
            )
        self._hear_beats()
        remote = self._answered() + self._lost()
        self._call_roll()
        self._fill()
        return local + remote

    def _fill(self) -> None:
        while len(self._sent) < len(self._alive):
            try:
                self._send(self.waiting.get_nowait(), None)
            except Empty:
                return

    def _send(self, task: Task, parcel: bytes | None) -> None:
        ticket = next(self._tickets)
        self._sent[ticket] = task, _Sent(scoop_link.send(scoop_worker.work, ticket, task, parcel))

    def _hear_beats(self) -> None:
        for worker, ticket in scoop_link.take_announcements().items():
            if ticket in self._sent:
                self._alive.add(worker)
                self._sent[ticket][1].heard = time.monotonic()

    def _answered(self) -> list[Finished]:
        finished = []
        for runs in (self._sent, self._given_up):
            for ticket in [ticket for ticket, (_, sent) in runs.items() if sent.future.isDone]:
                task, sent = runs.pop(ticket)
                if (error := sent.future.exceptionValue) is not None:
                    finished.append((task, failed(task, 0.0, f"Its SCOOP worker failed: {error!r}")))
                    continue
                worker, outcome = sent.future.resultValue
                self._alive.add(worker)
                if outcome is not None:
                    finished.append((task, outcome))
                elif runs is self._sent:
                    self._send(task, self.parcels[task.cell])
        return finished

    def _lost(self) -> list[Finished]:
        finished = []
        for ticket, (task, sent) in list(self._sent.items()):
            if sent.silent_seconds > self._patience_seconds:
                self._given_up[ticket] = self._sent.pop(ticket)
                self._alive.clear()  # nobody knows which worker had it, so each must show itself again
                self._losses[task.key] += 1
                if self._losses[task.key] < _MOST_LOSSES:
                    self._notify(f"The worker with {task} has gone silent; that run will be done again.")
                    self.waiting.put(task)
                else:
                    error = f"{_MOST_LOSSES} SCOOP workers were lost while they had this run."
                    finished.append((task, failed(task, 0.0, error)))
        return finished

    def _call_roll(self) -> None:
        """Find workers by an empty task, which the broker gives to the one that has been idle longest."""
        call, known = self._call, len(self._alive)
        if call is not None and call.future.isDone and call.future.exceptionValue is None:
            self._alive.add(call.future.resultValue)
        self._ever_alive |= self._alive
        if self._roll_due is not None and time.monotonic() > self._roll_due:
            self._name_absent()
        missing = scoop_link.size() - 1 - len(self._alive)
        if call is None or len(self._alive) > known or call.silent_seconds > self._call_again_seconds(call):
            self._call = _Sent(scoop_link.send(scoop_worker.answer_call)) if missing else None

    def _name_absent(self) -> None:
        """SCOOP itself is silent about a host that failed to start."""
        self._roll_due = None
        if (absent := scoop_link.size() - 1 - len(self._ever_alive)) > 0:
            self._notify(
                f"{absent} of SCOOP's {scoop_link.size()} workers did not answer; the others do the runs."
            )

    def _call_again_seconds(self, call: _Sent) -> float:
        return _CALL_SECONDS if call.future.isDone else self._patience_seconds

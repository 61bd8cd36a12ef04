"""Which of SCOOP's workers are alive. SCOOP itself says nothing of a host that did not start, or was lost."""

import time
from collections.abc import Callable
from typing import Any

from deap_ess.lab.workers import scoop_link, scoop_worker

_CALL_SECONDS = 0.1


class LiveWorkers:
    """Workers are found by an empty task, which the broker gives to the one that has been idle longest."""

    def __init__(self, patience_seconds: float, notify: Callable[[str], None]) -> None:
        self.alive: set[bytes] = set()
        self._ever_alive: set[bytes] = set()
        self._patience_seconds, self._notify = patience_seconds, notify
        self._call: Any = None
        self._called = self._counted = time.monotonic()
        self._absent_named = 0

    def add(self, worker: bytes) -> None:
        """Count a worker that has been heard from."""
        self.alive.add(worker)
        self._ever_alive.add(worker)

    def doubt(self) -> None:
        """A run was lost. Nobody knows which worker had it, so each must show itself again."""
        self.alive.clear()
        self._counted = time.monotonic()

    def call(self) -> None:
        """Look for one more worker, unless all are known."""
        now, known = time.monotonic(), len(self.alive)
        answered = self._call is not None and self._call.isDone
        if answered and self._call.exceptionValue is None:
            self.add(self._call.resultValue)
        if now - self._counted > 2 * self._patience_seconds:
            self._name_absent(self.alive)
        pause = _CALL_SECONDS if answered else self._patience_seconds
        if self._call is None or len(self.alive) > known or now - self._called > pause:
            complete = len(self.alive) == scoop_link.size() - 1
            self._call, self._called = None if complete else scoop_link.send(scoop_worker.answer_call), now

    def close(self) -> None:
        """Say how many never answered."""
        self._name_absent(self._ever_alive)

    def _name_absent(self, present: set[bytes]) -> None:
        if (absent := scoop_link.size() - 1 - len(present)) > self._absent_named:
            self._absent_named = absent
            self._notify(
                f"{absent} of SCOOP's {scoop_link.size()} workers did not answer; the rest do the runs."
            )

"""Child processes on this machine, each fed by a thread, so that none waits while a result is stored."""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from queue import Empty, Full, Queue
from typing import Self

from deap_ess.errors import InputError
from deap_ess.lab.workers.board import Board
from deap_ess.lab.workers.messages import Outcome, Task
from deap_ess.lab.workers.process import Child
from deap_ess.lab.workers.run_warnings import WarningLog

Finished = tuple[Task, Outcome]


class WorkerPool:
    """It starts `size` children, and up to `most` once runs offer jobs.

    `compiling` is told the name of each function that a child compiles.
    """

    def __init__(
        self,
        size: int,
        payloads: Mapping[str, bytes],
        board: Board,
        compiling: Callable[[str], None] = lambda _: None,
        most: int = 0,
    ) -> None:
        self._compiling, self._warnings = compiling, WarningLog()
        self.size, self.payloads, self.board, self._most = size, payloads, board, max(most, size)
        self._finished: Queue[Finished | Exception] = Queue(maxsize=4 * self._most)
        self._closing = threading.Event()
        self._children: list[Child] = []
        self._fed = 0
        self._ahead: dict[Child, threading.Thread] = {}

    def __enter__(self) -> Self:
        try:
            self._children.extend(Child(self._compiling) for _ in range(self.size))
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self.board.close()
        for child in self._children:
            child.dismiss()
        for child in self._children:
            child.close()

    @property
    def workers(self) -> int:
        """How many can work at once."""
        return self._most

    def lend(self, tasks: Sequence[Task]) -> Child | None:
        """The first child, for use before the runs. Meanwhile a second compiles what `tasks` need last."""
        if len(self._children) > 1 and tasks and not self._fed:
            second = self._children[1]
            self._ahead[second] = threading.Thread(target=self._compile, args=(second, tasks[0]), daemon=True)
            self._ahead[second].start()
        return self._children[0] if self._children else None

    def outcomes(
        self, tasks: Sequence[Task], meanwhile: Callable[[], None] = lambda: None
    ) -> Iterator[Finished]:
        """Every task with its outcome, as they finish. `meanwhile` is called often, and may raise."""
        # One run of each variant leads, so that the children compile different operators.
        leaders = {task.variant: task.key for task in reversed(tasks)}
        self.board.add(sorted(tasks, key=lambda task: task.key != leaders[task.variant]))
        self._employ(len(tasks))
        unfinished = {task.key for task in tasks}
        while unfinished:
            meanwhile()
            for task, outcome in self.arrivals():
                self.take_note(outcome)
                if task.job is None and task.key in unfinished:
                    unfinished.remove(task.key)
                    yield task, outcome
            self.board.invite(self.workers)
            self._employ(len(self._children) + self.board.offered)

    def _employ(self, wanted: int) -> None:
        """Have so many children at work, if that is allowed. They stay so for the next `outcomes`."""
        while len(self._children) < min(wanted, self._most):
            self._children.append(Child(self._compiling))
        for child in self._children[self._fed :]:
            threading.Thread(target=self._feed, args=(child,), daemon=True).start()
        self._fed = len(self._children)

    def arrivals(self) -> list[Finished]:
        """What has finished, after a short wait."""
        return self.local_arrivals(patience_seconds=0.05)

    def local_arrivals(self, patience_seconds: float) -> list[Finished]:
        """What this pool's own children have finished."""
        try:
            arrival = self._finished.get(timeout=patience_seconds)
        except Empty:
            return []
        if isinstance(arrival, Exception):
            raise arrival
        return [arrival]

    def take_note(self, outcome: Outcome) -> None:
        """Show its warnings, each once, and raise its refusal."""
        self._warnings.show(outcome.warnings)
        if outcome.refusal:
            raise InputError(outcome.refusal)

    def _compile(self, child: Child, task: Task) -> None:
        with suppress(Exception):  # whatever fails here fails again in the run, which reports it
            child.do(task._replace(only_compile=True), self.payloads[task.cell])

    def _feed(self, child: Child) -> None:
        if child in self._ahead:
            self._ahead[child].join()
        while not self._closing.is_set():
            try:
                if task := self.board.take(child.post, 0.2, child.cell):
                    outcome = child.do(task, self.payloads[task.cell], partial(self.board.hear, task))
                    self.board.finish(task, outcome)
                    self._hand_in((task, outcome))
            except Exception as error:  # such as no memory for a new child
                self._hand_in(error)
                return

    def _hand_in(self, arrival: Finished | Exception) -> None:
        while not self._closing.is_set():
            with suppress(Full):
                self._finished.put(arrival, timeout=0.2)
                return

"""Inside a child process: one task to one outcome."""

import pickle
import socket
import time
import traceback
from collections.abc import Callable

from numba.core import event

from deap_ess.errors import InputError
from deap_ess.evolution.loop import optimize
from deap_ess.lab import runfile
from deap_ess.lab.keys.modules import stamp
from deap_ess.lab.record import RunRecord
from deap_ess.lab.workers.messages import Clock, Outcome, Task, failed
from deap_ess.lab.workers.parcel import Pair, Parcel


class Stopwatch(event.Listener):  # type: ignore[misc]
    """A run's time, without what Numba spends compiling or loading its cache. The parent is kept told."""

    def __init__(self, tell: Callable[[Clock], None]) -> None:
        self._tell = tell
        self._used, self._since, self._holds = 0.0, 0.0, 1

    def start(self) -> None:
        self._used = 0.0
        self.on_end(None)

    def stop(self) -> float:
        self.on_start(None)
        return self._used

    def on_start(self, _: object) -> None:
        self._holds += 1
        if self._holds == 1:
            self._used += time.perf_counter() - self._since
            self._tell(Clock(self._used, running=False))

    def on_end(self, _: object) -> None:
        self._holds -= 1
        if self._holds == 0:
            self._tell(Clock(self._used, running=True))
            self._since = time.perf_counter()


class Runner:
    def __init__(self, tell: Callable[[Clock], None]) -> None:
        self._stopwatch = Stopwatch(tell)
        event.register("numba:compiler_lock", self._stopwatch)
        self._parcel: Parcel
        self._open: Callable[[], Pair] | None = None
        self._seconds = 0.0

    def do(self, task: Task, parcel: bytes | None) -> Outcome:
        """`parcel` is `None` when it is the last task's."""
        self._seconds = 0.0
        try:
            if parcel is not None:
                self._parcel, self._open = pickle.loads(parcel), None
            if self._open is None:
                if refusal := _other_version(self._parcel):
                    return Outcome(refusal=refusal)
                self._open = self._parcel.opener()
            return self._run(task, self._open())
        except BaseException as error:  # sys.exit() in a user's function costs only its own run too
            line = f"{type(error).__name__}: {error}".removesuffix(": ")
            return failed(task, self._seconds, line, traceback.format_exc())

    def _run(self, task: Task, pair: Pair) -> Outcome:
        self._stopwatch.start()
        try:
            if task.only_check:
                return _check(pair)
            result = optimize(
                *pair, seed=task.seed, evaluations=task.evaluations, generations=task.generations
            )
        finally:
            self._seconds = self._stopwatch.stop()
        record = RunRecord(task.problem, task.variant, task.seed, result, self._seconds, socket.gethostname())
        return Outcome(runfile.encode(task.key, record, result))


def _check(pair: Pair) -> Outcome:
    try:
        pair[0].check()
    except InputError as error:
        return Outcome(refusal=str(error))
    return Outcome()


def _other_version(parcel: Parcel) -> str:
    for module, expected in parcel.stamps.items():
        if stamp(module) != expected:
            return (
                f"A worker on {socket.gethostname()} has another version of {module}, or of code that it "
                "imports, than this process. Install the same on every host, or restart Python if that code "
                "was edited, and run it again; the finished runs are kept."
            )
    return ""

"""Inside a child process: one task to one outcome."""

import os
import pickle
import socket
import time
import traceback
import warnings
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue
from typing import Any

from numba.core import event

from deap_ess.evolution.budget import Budget
from deap_ess.evolution.evaluator import Evaluator
from deap_ess.evolution.journal import Journal
from deap_ess.evolution.loop import optimize
from deap_ess.evolution.model import Model
from deap_ess.evolution.reach import generators
from deap_ess.evolution.warm_up import compile_breeding
from deap_ess.lab import runfile
from deap_ess.lab.keys.versions import version
from deap_ess.lab.probes.taking import take
from deap_ess.lab.record import RunRecord
from deap_ess.lab.watched import Watched
from deap_ess.lab.workers.messages import Compiling, Elapsed, FromRun, Order, Outcome, Spent, Task, failed
from deap_ess.lab.workers.payload import Pair, Payload
from deap_ess.lab.workers.relay import Relay, evaluated
from deap_ess.lab.workers.run_warnings import WarningLog
from deap_ess.lab.workers.unpacking import Unpacker

Tell = Callable[[Elapsed | Compiling | FromRun], None]


class Stopwatch(event.Listener):  # type: ignore[misc]
    """A run's time, without what Numba spends compiling or loading its cache. The parent is kept told."""

    def __init__(self, tell: Tell) -> None:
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
            self._tell(Elapsed(self._used, running=False))

    def on_end(self, _: object) -> None:
        self._holds -= 1
        if self._holds == 0:
            self._tell(Elapsed(self._used, running=True))
            self._since = time.perf_counter()


class _CompileWatch(event.Listener):  # type: ignore[misc]
    """Tells the parent of each function that Numba compiles, but for Numba's own."""

    def __init__(self, tell: Tell) -> None:
        self._tell = tell

    def on_start(self, started: Any) -> None:
        function = started.data["dispatcher"].py_func
        if not str(function.__module__).startswith("numba"):
            self._tell(Compiling(function.__qualname__))

    def on_end(self, _: object) -> None:
        pass


class Runner:
    """One for each child process."""

    def __init__(self, tell: Tell, inbox: SimpleQueue[bytes]) -> None:
        own = os.getpid()
        generators.keep_quiet()

        def tell_parent(message: Elapsed | Compiling | FromRun) -> None:
            if os.getpid() == own:  # and not a process that the run has forked
                tell(message)

        self._stopwatch, self._unpacker = Stopwatch(tell_parent), Unpacker()
        event.register("numba:compiler_lock", self._stopwatch)
        event.register("numba:compile", _CompileWatch(tell_parent))
        self._tell, self._inbox = tell_parent, inbox
        self._payload: Payload
        self._pair: Pair
        self._helpers: dict[str, Evaluator] = {}
        self._checked, self._used, self._seconds = False, False, 0.0

    def do(self, task: Task, payload: bytes | None) -> Outcome | Spent:
        """`payload` is `None` when it is the last task's."""
        self._seconds, log = 0.0, WarningLog()
        try:
            if payload is not None:
                self._payload, self._checked = pickle.loads(payload), False
            if not self._checked:
                self._payload.settings.adopt()
                if refusal := _other_version(self._payload):
                    return Outcome(refusal=refusal)
                self._checked = True
            if task.job is None or task.cell not in self._helpers:
                self.close()
                if (pair := self._open()) is None:
                    return Spent()
                self._pair = pair
                if task.job:  # it serves all further jobs of this payload, and runs no loop
                    self._helpers[task.cell] = Evaluator(Model(pair[0]), Budget(), seed=0)
            with self._payload.settings.applied():
                warnings.showwarning = log.add
                outcome = self._help(task.cell, task.job) if task.job else self._run(task, self._pair)
        except BaseException as error:  # sys.exit() in a user's function costs only its own run too
            line = f"{type(error).__name__}: {error}".removesuffix(": ")
            outcome = failed(task, self._seconds, line, traceback.format_exc())
        return outcome._replace(warnings=log.raised())

    def close(self) -> None:
        """End the fork that it evaluates in for others, if it has one."""
        while self._helpers:
            self._helpers.popitem()[1].close()

    def _help(self, cell: str, order: Order) -> Outcome:
        self._stopwatch.start()
        try:
            return Outcome(evaluated=evaluated(order, partial(self._helpers[cell].here, away=True)))
        finally:
            self._stopwatch.stop()

    def _open(self) -> Pair | None:
        """`None` if earlier runs have changed what the user's modules hold, and it cannot be copied anew."""
        used, self._used = self._used, True
        try:
            return None if self._unpacker.spent else self._unpacker.open(self._payload)
        except Exception:
            if used:
                return None
            raise

    def _run(self, task: Task, pair: Pair) -> Outcome:
        problem, variant = pair
        watched = variant if isinstance(variant, Watched) else Watched(variant)
        relay = Relay(self._tell, self._inbox)
        journal = Journal(task.seed, task.replay, relay)
        self._stopwatch.start()
        try:
            if task.probe:
                return Outcome(reading=[*take(task.probe, *pair)][-1])
            if task.only_compile:
                compile_breeding(watched.variant)
                return Outcome()
            result = optimize(
                problem,
                watched.variant,
                seed=task.seed,
                evaluations=task.evaluations,
                generations=task.generations,
                seconds=task.seconds,
                callback=watched.callback,
                workers=relay,
                journal=journal,
                log=task.log,
            )
        finally:
            self._seconds = max(self._stopwatch.stop() + journal.seconds_saved, 0.0)
        known = task.problem, task.variant, task.seed, result, self._seconds, socket.gethostname()
        record = RunRecord(*known, metrics=watched.measure(result, task.seed))
        return Outcome(runfile.encode(task.key, record, result))


def _other_version(payload: Payload) -> str:
    for module, expected in payload.versions.items():
        if version(module) != expected:
            return (
                f"A worker on {socket.gethostname()} has another version of {module} than this process. "
                "Install the same on every host, or restart Python if that code was edited, and run it "
                "again; the finished runs are kept."
            )
    return ""

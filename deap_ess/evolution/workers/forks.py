"""Forks of this process that evaluate. They have its script, data and settings with no pickling.

An evaluation that crashes or overruns costs only its fork, and a new one takes a few milliseconds.
"""

import math
import os
import pickle
import signal
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any, NoReturn

from deap_ess import processes
from deap_ess.errors import InputError
from deap_ess.evolution.evaluation import Measured
from deap_ess.evolution.functions import warn
from deap_ess.evolution.model import Model
from deap_ess.evolution.workers.jobs import Answer, Done, Job, do, pack, portable
from deap_ess.evolution.workers.scratch import CLASH

_EXIT_SECONDS = 10
_WARNED: dict[str, dict[Any, Any]] = {}


class Forks:
    """Up to `size` of them, each started when it is first needed."""

    def __init__(self, model: Model, size: int) -> None:
        if not hasattr(os, "fork"):
            raise InputError(
                "workers, on_error and evaluation_limit need a system that can fork, such as Linux or WSL; "
                "leave them out, and have evaluate return None where it fails."
            )
        self._model, self.size = model, size
        self._idle: list[_Fork] = []
        self._files: list[Any] | None = None

    def wanted(self, costly: bool) -> bool:
        return True

    def outdated(self) -> None:
        self.close()

    def clashing(self, file: str) -> None:
        warn(
            f"{CLASH.format(file)} The result may be wrong. Give each a TemporaryDirectory, or use one "
            "worker."
        )

    def close(self) -> None:
        while self._idle:
            self._idle.pop().end(gently=True)

    def do(self, job: Job) -> Answer:
        """One job's answer, joined from its parts if it had to be split."""
        parts = [answer for _, answer in sorted(self.run([job]), key=lambda done: done[0].numbers[0])]
        if len(parts) == 1 or (parts := [each for each in parts if each.error] or parts)[0].error:
            return parts[0]
        return Answer(
            Measured.joined([each.measured for each in parts if each.measured]),
            sum(each.seconds for each in parts),
            max(each.clock for each in parts),
            {row: each.changes[0] for row, each in enumerate(parts) if each.changes},
            set().union(*(each.draws for each in parts)),
        )

    def run(
        self, jobs: Sequence[Job], seconds: float = math.inf, here: Callable[[Job], Answer] | None = None
    ) -> Iterator[Done]:
        waiting, began, owed = deque(jobs), time.monotonic(), 1  # begun whatever the time
        busy: dict[Any, tuple[_Fork, Job, float]] = {}
        limit = self._model.problem.evaluation_limit or math.inf
        try:
            while True:
                while waiting and len(busy) < self.size and (owed or time.monotonic() - began < seconds):
                    job, now, owed = waiting.popleft(), time.monotonic(), max(owed - 1, 0)
                    fork = self._send(replace(job, clock=job.clock + now - began))
                    busy[fork.pipe] = fork, job, now
                if not busy:
                    return
                due = {pipe: since + self._limit(job, limit) for pipe, (_, job, since) in busy.items()}
                ready = wait(list(busy), None if limit == math.inf else min(due.values()) - time.monotonic())
                for pipe in ready or [pipe for pipe in due if due[pipe] <= time.monotonic()]:
                    fork, job, since = busy.pop(pipe)
                    answer = fork.answer() if ready else None
                    if answer is None:
                        code, now = fork.end(gently=False), time.monotonic()
                        if len(job.numbers) > 1:  # to find which of them it was
                            rows = reversed(range(len(job.numbers)))
                            waiting.extendleft(job.part(row, row + 1) for row in rows)
                            owed += len(job.numbers)
                            continue
                        answer = self._lost(code if ready else None, now - since, job.clock + now - began)
                    else:
                        self._idle.append(fork)
                    if answer.error:
                        waiting.clear()
                    yield job, answer
        finally:
            for fork, *_ in busy.values():
                fork.end(gently=False)

    def _limit(self, job: Job, limit: float) -> float:
        return limit * len(job.numbers) if self._model.batched else limit

    def _send(self, job: Job) -> "_Fork":
        try:
            request = pack(job)  # before any fork, which then knows the classes that go by value
        except Exception as error:
            raise InputError(
                f"Problem {self._model.problem.name!r}: its individuals cannot be sent to another process "
                f"({error}). Keep that object out of them, or leave out workers, on_error and "
                "evaluation_limit."
            ) from None
        if not self._idle:
            self._files = processes.writable_files() if self._files is None else self._files
            self._idle.append(_Fork(self._model, self._files))
        fork = self._idle.pop()
        with suppress(OSError):  # it has died, which the wait will find
            fork.pipe.send_bytes(request)
        return fork

    def _lost(self, code: int | None, seconds: float, clock: float) -> Answer:
        problem = self._model.problem
        if code is None:
            cause = f"The evaluation exceeded its limit of {problem.evaluation_limit:g} s."
        else:
            cause = f"The evaluation's process {processes.cause_of_death(code)}"
        if problem.on_error == "infeasible":
            return Answer(Measured.failure(cause), seconds, clock)
        kind = TimeoutError if code is None else RuntimeError
        return Answer(error=kind(f"{cause} To go on past that, give {problem.name!r} on_error='infeasible'."))


class _Fork:
    def __init__(self, model: Model, files: list[Any]) -> None:
        self.pipe, theirs = Pipe()
        processes.flush(files)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
            self._pid = os.fork()
        if not self._pid:
            self.pipe.close()
            _serve(model, theirs, files)
        theirs.close()

    def answer(self) -> Answer | None:
        """`None` if it has died. The warnings that it met are raised here."""
        try:
            reply: tuple[Answer, list[Any]] = pickle.loads(self.pipe.recv_bytes())
        except (EOFError, OSError):
            return None
        for text, category, file, line in reply[1]:
            warnings.warn_explicit(text, category, file, line, registry=_WARNED.setdefault(file, {}))
        return reply[0]

    def end(self, gently: bool) -> int:
        """Its exit code."""
        with self.pipe, suppress(OSError):
            if gently:
                self.pipe.send_bytes(b"")
            if not self.pipe.poll(_EXIT_SECONDS * gently):
                os.kill(self._pid, signal.SIGTERM)
        return os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])


def _serve(model: Model, pipe: Connection, files: list[Any]) -> NoReturn:
    code, warned = 1, list[Any]()
    try:
        processes.supervise()
        warnings.showwarning = lambda message, *place: warned.append((str(message), *place[:3]))
        while request := pipe.recv_bytes():
            answer = do(model, pickle.loads(request), away=True)
            answer.error = answer.error and portable(answer.error)
            processes.flush(files)
            try:
                reply = pack((answer, warned))
            except Exception as error:
                fault = InputError(
                    f"Problem {model.problem.name!r}: what evaluate stores on an individual cannot be sent "
                    f"between processes ({error}); return it as outputs, or keep it elsewhere."
                )
                reply = pack((Answer(error=fault), []))
            pipe.send_bytes(reply)
            warned.clear()
        processes.flush(processes.writable_files())  # those that evaluate has opened, too
        code = 0
    finally:
        os._exit(code)

"""A long-lived child process, as its parent sees it. A run that crashes or overruns costs only the child."""

import json
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO

from deap_ess.lab.workers.messages import (
    Cancelled,
    Compiling,
    Elapsed,
    FromRun,
    Invitation,
    Outcome,
    Spent,
    Task,
    ToRun,
    failed,
)
from deap_ess.processes import cause_of_death

_ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "BLIS_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "NUMEXPR_NUM_THREADS",
        "NUMBA_NUM_THREADS",
    ),
    "1",
)
# Not multiprocessing: it would import the script again, which a notebook or an unguarded script cannot bear.
_PROGRAM = """
import signal
if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
import json, sys
sys.path[:] = json.loads(sys.argv.pop())
from deap_ess.lab.workers.child import serve
serve()
"""
# Or the order of a set of strings, and so a run's result, would differ from worker to worker.
_FIXED_HASHES = {"PYTHONHASHSEED": "0"}
_LOOK_SECONDS, _RELAY_SECONDS = 0.25, 0.005
_EXIT_SECONDS, _CLOSING_SECONDS = 5, 30
# Imports and compiling count towards no time limit of the user's, and must end too.
_LONGEST_PAUSE_SECONDS = 3600

Replies = SimpleQueue[Outcome | Spent | Elapsed | Compiling | FromRun | None]
Requests = SimpleQueue[tuple[bool, bytes] | None]


class Child:
    """It starts at once, so that its imports overlap the parent's work, and again after it has died."""

    _process: subprocess.Popen[bytes]
    _replies: Replies
    _requests: Requests
    cell: str

    def __init__(self, compiling: Callable[[str], None] = lambda _: None, hash_seed: int = 0) -> None:
        self._compiling, self._cancelled = compiling, False
        self._hashes = {"PYTHONHASHSEED": str(hash_seed)} if hash_seed else {}
        self._guard = threading.Lock()
        self._closed, self._busy, self._invited = False, False, False
        self._start()

    def do(
        self,
        task: Task,
        payload: bytes,
        hear: Callable[[FromRun], None] = lambda _: None,
        meanwhile: Callable[[], None] | None = None,
    ) -> Outcome:
        """Wait for the outcome. `hear` gets the run's messages, and `meanwhile` is called very often."""
        while True:
            with self._guard:
                if self._process.poll() is not None and not self._closed:
                    self._end()
                    self._start()
                self._requests.put((True, pickle.dumps((task, None if task.cell == self.cell else payload))))
                self.cell, self._busy, self._cancelled = task.cell, True, False
            if self._invited and task.job is None:
                self.post(Invitation())
            outcome = self._wait(task, hear, meanwhile)
            self._busy = False
            if isinstance(outcome, Outcome):
                self._invited = False
                return outcome
            self.retire()  # a new process never answers so

    def post(self, message: ToRun) -> None:
        """For the run that it has. An invitation is kept, as it may come before the run has been sent."""
        self._invited |= isinstance(message, Invitation)
        if isinstance(message, Cancelled):
            self._cancelled = self._busy
        else:
            self._requests.put((False, pickle.dumps(message)))

    def dismiss(self) -> bool:
        """Ask it to exit if it has worked and is idle, and say whether it is."""
        if idle := bool(self.cell) and not self._busy:
            self._requests.put((True, b""))
        return idle

    def retire(self) -> None:
        """End this process, with whatever it has started. One that is idle gets time to close its files."""
        if self.dismiss():
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(timeout=_CLOSING_SECONDS)
        self._end()

    def close(self) -> None:
        """End it for good."""
        with self._guard:
            self._closed = True
            self.retire()

    def _start(self) -> None:
        self.cell = ""
        self._replies, self._requests = SimpleQueue(), SimpleQueue()
        flags = ["-P", *["-O"] * sys.flags.optimize, *["-B"] * sys.dont_write_bytecode]
        command = [sys.executable, *flags, "-c", _PROGRAM, json.dumps([str(entry) for entry in sys.path])]
        pipe, environment = subprocess.PIPE, _FIXED_HASHES | dict(os.environ) | _ONE_THREAD | self._hashes
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment)
        # Either pipe may block, so neither is left to the thread that has to keep time.
        threading.Thread(target=_listen, args=(self._process.stdout, self._replies), daemon=True).start()
        threading.Thread(target=_write, args=(self._process.stdin, self._requests), daemon=True).start()

    def _wait(
        self, task: Task, hear: Callable[[FromRun], None], meanwhile: Callable[[], None] | None
    ) -> Outcome | Spent:
        elapsed, told, limit = Elapsed(0.0, running=False), time.monotonic(), task.time_limit
        while True:
            if meanwhile:
                meanwhile()
            try:
                reply = self._replies.get(timeout=_RELAY_SECONDS if meanwhile else _LOOK_SECONDS)
            except Empty:
                # A process that the run forked may hold the pipe open after the child's death.
                reply = None if self._process.poll() is not None else elapsed
            if isinstance(reply, Outcome | Spent):
                return reply
            if isinstance(reply, Compiling):
                self._compiling(reply.function)
            elif isinstance(reply, FromRun):
                hear(reply)
            elif reply is not None and reply is not elapsed:
                elapsed, told = reply, time.monotonic()
            silence = time.monotonic() - told
            seconds = elapsed.seconds + silence * elapsed.running
            if reply is None:
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(timeout=_EXIT_SECONDS)
                return failed(task, seconds, f"The run's process {cause_of_death(self._end())}")
            if self._cancelled:
                self._end()
                return failed(task, seconds, "The run was cancelled.")
            if limit is not None and seconds > limit:
                self._end()
                return failed(task, seconds, f"The run exceeded its time limit of {limit:g} s.")
            if not elapsed.running and silence > _LONGEST_PAUSE_SECONDS:
                self._end()
                return failed(
                    task, seconds, f"The run was still importing or compiling after {silence:.0f} s."
                )

    def _end(self) -> int:
        self._process.terminate()  # its supervisor then kills it, and all that it has started
        self._requests.put(None)
        try:
            return self._process.wait(timeout=_EXIT_SECONDS)
        except subprocess.TimeoutExpired:  # it is suspended, or the kernel holds it, as on a lost mount
            self._process.kill()
            self._process.returncode = -signal.SIGKILL
            return self._process.returncode


def _listen(pipe: IO[bytes], replies: Replies) -> None:
    with pipe, suppress(Exception):
        while True:
            replies.put(pickle.load(pipe))
    replies.put(None)


def _write(pipe: IO[bytes], requests: Requests) -> None:
    with suppress(OSError), pipe:  # it has died, which the wait will find
        while (request := requests.get()) is not None:
            pickle.dump(request, pipe)
            pipe.flush()

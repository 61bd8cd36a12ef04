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
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO

from deap_ess.lab.workers.messages import Compiling, Elapsed, Outcome, Spent, Task, failed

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
_LOOK_SECONDS = 0.25
_EXIT_SECONDS = 5
# Imports and compiling count towards no time limit of the user's, and must end too.
_LONGEST_PAUSE_SECONDS = 3600

Replies = SimpleQueue[Outcome | Spent | Elapsed | Compiling | None]
Requests = SimpleQueue[bytes | None]


class Child:
    """It starts at once, so that its imports overlap the parent's work, and again after it has died."""

    _process: subprocess.Popen[bytes]
    _replies: Replies
    _requests: Requests
    _cell: str

    def __init__(self, compiling: Callable[[str], None] = lambda _: None) -> None:
        self._compiling = compiling
        self._guard = threading.Lock()
        self._closed = False
        self._start()

    def do(self, task: Task, payload: bytes, meanwhile: Callable[[], None] = lambda: None) -> Outcome:
        """Wait for the outcome, and call `meanwhile` a few times a second."""
        while True:
            with self._guard:
                if self._process.poll() is not None and not self._closed:
                    self._end()
                    self._start()
            self._requests.put(pickle.dumps((task, None if task.cell == self._cell else payload)))
            self._cell = task.cell
            if isinstance(outcome := self._wait(task, meanwhile), Outcome):
                return outcome
            self._end()  # a new process never answers so

    def close(self) -> None:
        """End it for good, with whatever it has started."""
        with self._guard:
            self._closed = True
            self._end()

    def _start(self) -> None:
        self._cell = ""
        self._replies, self._requests = SimpleQueue(), SimpleQueue()
        flags = ["-P", *["-O"] * sys.flags.optimize, *["-B"] * sys.dont_write_bytecode]
        command = [sys.executable, *flags, "-c", _PROGRAM, json.dumps([str(entry) for entry in sys.path])]
        pipe, environment = subprocess.PIPE, _FIXED_HASHES | dict(os.environ) | _ONE_THREAD
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment)
        # Either pipe may block, so neither is left to the thread that has to keep time.
        threading.Thread(target=_listen, args=(self._process.stdout, self._replies), daemon=True).start()
        threading.Thread(target=_write, args=(self._process.stdin, self._requests), daemon=True).start()

    def _wait(self, task: Task, meanwhile: Callable[[], None]) -> Outcome | Spent:
        elapsed, told, limit = Elapsed(0.0, running=False), time.monotonic(), task.time_limit
        while True:
            meanwhile()
            try:
                reply = self._replies.get(timeout=_LOOK_SECONDS)
            except Empty:
                # A process that the run forked may hold the pipe open after the child's death.
                reply = None if self._process.poll() is not None else elapsed
            if isinstance(reply, Outcome | Spent):
                return reply
            if isinstance(reply, Compiling):
                self._compiling(reply.function)
            elif reply is not None and reply is not elapsed:
                elapsed, told = reply, time.monotonic()
            silence = time.monotonic() - told
            seconds = elapsed.seconds + silence * elapsed.running
            if reply is None:
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(timeout=_EXIT_SECONDS)
                return failed(task, seconds, _cause_of_death(self._end()))
            if limit is not None and seconds > limit:
                self._end()
                return failed(task, seconds, f"The run exceeded its time limit of {limit:g} s.")
            if not elapsed.running and silence > _LONGEST_PAUSE_SECONDS:
                self._end()
                return failed(
                    task, seconds, f"The run was still importing or compiling after {silence:.0f} s."
                )

    def _end(self) -> int:
        if self._process.poll() is None:
            started = _descendants(self._process.pid)
            self._process.kill()
            for pid in started:
                with suppress(OSError):
                    os.kill(pid, signal.SIGKILL)
        self._requests.put(None)
        try:
            return self._process.wait(timeout=_EXIT_SECONDS)
        except subprocess.TimeoutExpired:  # the kernel holds it, as on a mount that has gone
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


def _descendants(pid: int) -> list[int]:
    """What a run has started, such as a simulator. Only Linux tells."""
    children: list[int] = []
    with suppress(OSError):
        for listing in Path(f"/proc/{pid}/task").glob("*/children"):
            children += map(int, listing.read_text().split())
    return [each for child in children for each in (child, *_descendants(child))]


def _cause_of_death(code: int) -> str:
    if code >= 0:
        return f"The run's process exited with code {code}."
    name = next((each.name for each in signal.Signals if each == -code), f"signal {-code}")
    return f"The run's process was killed by {name}" + (
        ", perhaps for want of memory." if name == "SIGKILL" else "."
    )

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

from deap_ess.lab.workers.messages import Clock, Outcome, Task, failed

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
_LOOK_SECONDS = 0.25

Replies = SimpleQueue[Outcome | Clock | None]


class Child:
    """It starts at once, so that its imports overlap the parent's work, and again after it has died."""

    _process: subprocess.Popen[bytes]
    _replies: Replies
    _cell: str

    def __init__(self) -> None:
        self._guard = threading.Lock()
        self._closed = False
        self._start()

    def do(self, task: Task, parcel: bytes, meanwhile: Callable[[], None] = lambda: None) -> Outcome:
        """Wait for the outcome, and call `meanwhile` a few times a second."""
        with self._guard:
            if self._process.poll() is not None and not self._closed:
                self._end()
                self._start()
        assert self._process.stdin is not None
        with suppress(OSError, ValueError):  # it has died, which the wait will find
            self._process.stdin.write(pickle.dumps((task, None if task.cell == self._cell else parcel)))
            self._process.stdin.flush()
        self._cell = task.cell
        return self._wait(task, meanwhile)

    def close(self) -> None:
        with self._guard:
            self._closed = True
            self._end()

    def _start(self) -> None:
        self._cell = ""
        self._replies = SimpleQueue()
        command = [sys.executable, "-P", "-c", _PROGRAM, json.dumps([str(entry) for entry in sys.path])]
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=os.environ | _ONE_THREAD)
        threading.Thread(target=_listen, args=(self._process.stdout, self._replies), daemon=True).start()

    def _wait(self, task: Task, meanwhile: Callable[[], None]) -> Outcome:
        clock, told, limit = Clock(0.0, running=False), time.monotonic(), task.time_limit
        while True:
            meanwhile()
            try:
                reply = self._replies.get(timeout=_LOOK_SECONDS)
            except Empty:
                # A process that the run forked may hold the pipe open after the child's death.
                reply = None if self._process.poll() is not None else clock
            if isinstance(reply, Outcome):
                return reply
            if reply is not None and reply is not clock:
                clock, told = reply, time.monotonic()
            seconds = clock.seconds + (time.monotonic() - told) * clock.running
            if reply is None:
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(timeout=5)
                return failed(task, seconds, _cause_of_death(self._end()))
            if limit is not None and seconds > limit:
                self._end()
                return failed(task, seconds, f"The run passed its time limit of {limit:g} s.")

    def _end(self) -> int:
        if self._process.poll() is None:
            started = _descendants(self._process.pid)
            self._process.kill()
            for pid in started:
                with suppress(OSError):
                    os.kill(pid, signal.SIGKILL)
        assert self._process.stdin is not None
        with suppress(OSError):
            self._process.stdin.close()
        return self._process.wait()


def _listen(pipe: IO[bytes], replies: Replies) -> None:
    with pipe, suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            replies.put(pickle.load(pipe))
    replies.put(None)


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

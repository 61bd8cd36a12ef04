"""What every worker process needs: to end with its parent, and to take along what it has started."""

import ctypes
import gc
import io
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36
_BY_SIGNAL = 128  # a shell's exit code for a death by signal n is this plus n


def usable_cores() -> int:
    """How many cores this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def die_with_parent(number: int = 9) -> None:
    """Have Linux send this process a signal, by default SIGKILL, when its parent exits."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, number)


def supervise() -> None:
    """On Linux, go on in a fork, and leave this process behind as its supervisor.

    When the fork ends, the parent dies or SIGTERM arrives, the supervisor kills every process that the fork
    has started, such as a simulator, and exits with the fork's code. Call it before starting any thread.
    """
    if sys.platform != "linux":
        return
    awaited = {signal.SIGTERM, signal.SIGCHLD}
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        awaited.add(signal.SIGINT)
    for number in awaited:
        signal.signal(number, signal.SIG_DFL)
    earlier = signal.pthread_sigmask(signal.SIG_BLOCK, awaited)
    ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1)
    die_with_parent(signal.SIGTERM)
    if worker := os.fork():
        _wait_and_clean_up(worker, awaited)
    signal.pthread_sigmask(signal.SIG_SETMASK, earlier)
    die_with_parent()


def _wait_and_clean_up(worker: int, awaited: set[signal.Signals]) -> NoReturn:
    code = None
    try:
        while code is None:
            if (number := signal.sigwait(awaited)) != signal.SIGCHLD:
                os.kill(worker, signal.SIGKILL)
                os.waitpid(worker, 0)
                code = -number
            while code is None and (ended := os.waitpid(-1, os.WNOHANG))[0]:
                code = os.waitstatus_to_exitcode(ended[1]) if ended[0] == worker else None
        # As a subreaper it inherits the children of each process that it kills.
        while orphans := Path(f"/proc/self/task/{os.getpid()}/children").read_text().split():
            for pid in map(int, orphans):
                os.kill(pid, signal.SIGKILL)
                os.waitpid(pid, 0)
    finally:
        os._exit(1 if code is None else code if code >= 0 else _BY_SIGNAL - code)


def cause_of_death(code: int) -> str:
    """The end of a sentence about a process with this exit code.

    >>> cause_of_death(3), cause_of_death(-6), cause_of_death(128 + 6)
    ('exited with code 3.', 'was killed by SIGABRT.', 'was killed by SIGABRT.')
    """
    name = next((each.name for each in signal.Signals if each in (-code, code - _BY_SIGNAL)), None)
    if name is None:
        return f"exited with code {code}."
    return f"was killed by {name}" + (", perhaps for want of memory." if name == "SIGKILL" else ".")


def writable_files() -> list[Any]:
    """The buffered files that this process has open for writing, text layers first."""
    kinds: dict[type, int] = {io.TextIOWrapper: 0, io.BufferedWriter: 1, io.BufferedRandom: 1}
    found = []
    for each in [each for each in gc.get_objects() if type(each) in kinds]:
        with suppress(OSError, ValueError):  # closed or detached
            if not each.closed and each.writable() and Path(f"/dev/fd/{each.fileno()}").is_file():
                found.append(each)
    return sorted(found, key=lambda each: kinds[type(each)])


def flush(files: list[Any]) -> None:
    """Flush these and the standard streams, so that a fork or a kill neither repeats nor loses their text."""
    for each in (*files, sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):
            each.flush()

"""Whether `evaluate` works in a file of a fixed name, which evaluations that run at once would share."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

CLASH = "Every evaluation works in {}, so those that run at once can read each other's values."
_CLOCK_TICK_SECONDS = 0.02  # by which a file's time may lag

_events: list[list[tuple[str, Any]]] = []


@cache
def _listen() -> None:
    """An audit hook cannot be removed, and slows `deepcopy`. So only a costly problem's process gets it."""

    def hook(event: str, arguments: Any) -> None:
        if _events and event in ("open", "tempfile.mkdtemp", "tempfile.mkstemp"):
            with suppress(TypeError, OSError):  # a descriptor has no path
                _events[-1].append((os.path.abspath(os.fsdecode(arguments[0])), arguments[2:]))

    sys.addaudithook(hook)


@contextmanager
def noting(files: set[str]) -> Iterator[None]:
    """Add the files that the block overwrites, or reads just after a program has written them.

    Logs that it appends to are left out, and so is what has a temporary name or this process's id.
    """
    _listen()
    began = time.time() - _CLOCK_TICK_SECONDS
    seen: list[tuple[str, Any]] = []
    _events.append(seen)
    try:
        yield
    finally:
        _events.pop()
    own = tuple(path for path, flags in seen if not flags)
    logs = {path for path, flags in seen if flags and flags[0] & os.O_APPEND}
    for path, flags in seen:
        private = path.startswith((*own, "/dev/", "/proc/", "/sys/")) or str(os.getpid()) in path
        if not private and path not in logs and (flags[0] & os.O_TRUNC or _is_newer(path, began)):
            files.add(path)


def _is_newer(path: str, began: float) -> bool:
    with suppress(OSError):
        return os.path.isfile(path) and os.path.getmtime(path) > began
    return False


class ScratchWatch:
    """`shared` is a file that two evaluations both worked in. Until `settled`, more must be watched."""

    def __init__(self) -> None:
        self.settled, self.shared = False, ""
        self._earlier: set[str] = set()

    def add(self, files: set[str]) -> None:
        """Take one evaluation's."""
        self.shared = min(files & self._earlier, default="")
        self.settled = bool(self._earlier) or not files
        self._earlier = files

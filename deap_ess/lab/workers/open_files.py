"""Files that the script holds open for writing, such as a log that `evaluate` adds to.

A worker that imports the script opens them again. It must not empty them or repeat their first lines, and
every process must write at their end.
"""

import builtins
import io
import os
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from deap_ess import processes


def share() -> frozenset[str]:
    """In the origin: have its open files written at their end from now on, and return their paths."""
    if sys.platform == "win32":
        return frozenset()
    import fcntl

    files = [
        each for each in processes.writable_files() if isinstance(getattr(each, "name", 0), str | os.PathLike)
    ]
    processes.flush(files)
    shared = [each for each in files if not each.readable() and os.path.exists(each.name)]
    for each in shared:
        fcntl.fcntl(each, fcntl.F_SETFL, fcntl.fcntl(each, fcntl.F_GETFL) | os.O_APPEND)
    return frozenset(os.path.realpath(each.name) for each in shared)


@contextmanager
def joining(paths: Collection[str]) -> Iterator[None]:
    """In a worker: what the block writes to these files is dropped, and what is written later is added."""
    original, opened = builtins.open, list[tuple[Any, str]]()

    def open_shared(file: Any, mode: str = "r", *arguments: Any, **keywords: Any) -> Any:
        named = isinstance(file, str | os.PathLike) and set(mode) & set("wax") and "+" not in mode
        if not named or os.path.realpath(file) not in paths:
            return original(file, mode, *arguments, **keywords)
        keywords["opener"] = lambda *_: os.open(os.devnull, os.O_WRONLY)
        opened.append((original(file, mode, *arguments, **keywords), os.path.realpath(file)))
        return opened[-1][0]

    if paths:
        builtins.open = io.open = open_shared
    try:
        yield
    finally:
        builtins.open = io.open = original
        for each, path in opened:
            with suppress(OSError, ValueError):  # it is closed, or this host lacks the folder
                each.flush()
                target = os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o666)
                os.dup2(target, each.fileno(), inheritable=False)
                os.close(target)
                if isinstance(each, io.TextIOWrapper):
                    each.reconfigure(line_buffering=True)  # whole lines, none of which a kill can lose

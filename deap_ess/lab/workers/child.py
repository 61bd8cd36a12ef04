"""The main program of a child process: do each task from standard input, and answer on standard output."""

import ctypes
import io
import os
import pickle
import signal
import sys
import threading
from queue import SimpleQueue
from typing import Any, BinaryIO

_PR_SET_PDEATHSIG = 1


def serve() -> None:
    """Until the parent closes the pipe."""
    die_with_parent()
    requests, replies = _take_pipes()
    inbox: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    from deap_ess.lab.workers.runner import Runner  # slow, and by now the parent need not wait for it

    def send(message: object) -> None:
        try:
            replies.write(pickle.dumps(message))
            replies.flush()
        except OSError:
            os._exit(0)

    runner = Runner(send)
    while True:
        outcome = runner.do(*pickle.loads(inbox.get()))
        sys.stdout.flush()
        send(outcome)


def die_with_parent() -> None:
    """Elsewhere `_listen` sees to it, but not while compiled code holds the interpreter."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """What users' functions print goes to standard error, and they read nothing."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True)
    return requests, replies


def _listen(requests: BinaryIO, inbox: SimpleQueue[Any]) -> None:
    try:
        while True:
            inbox.put(pickle.load(requests))  # as bytes, since two threads must not import at once
    finally:
        os._exit(0)

"""The main program of a child process: do each task from standard input, and answer on standard output."""

import gc
import io
import os
import pickle
import sys
import threading
from queue import SimpleQueue
from typing import BinaryIO

from deap_ess.processes import supervise


def serve() -> None:
    """Until the parent says to end. The child then exits as a script does, closing its files."""
    supervise()
    requests, replies = _take_pipes()
    tasks, inbox = SimpleQueue[bytes](), SimpleQueue[bytes]()
    threading.Thread(target=_listen, args=(requests, tasks, inbox), daemon=True).start()
    gc.disable()
    from deap_ess.lab.workers.runner import Runner  # slow, and by now the parent need not wait for it

    gc.freeze()  # the libraries' objects stay for good, so no collection need visit them, nor that at exit
    gc.enable()

    def send(message: object) -> None:
        try:
            replies.write(pickle.dumps(message))
            replies.flush()
        except OSError:
            os._exit(0)

    runner = Runner(send, inbox)
    with replies:
        while request := tasks.get():
            outcome = runner.do(*pickle.loads(request))
            sys.stdout.flush()
            send(outcome)
    runner.close()


def _take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """What users' functions print goes to standard error, and they read nothing."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True)
    return requests, replies


def _listen(requests: BinaryIO, tasks: SimpleQueue[bytes], inbox: SimpleQueue[bytes]) -> None:
    """It leaves the messages pickled, since two threads that import NumPy at once can fail."""
    try:
        with requests:
            while (request := pickle.load(requests))[1]:
                is_task, content = request
                while is_task and not inbox.empty():  # too late for the last run
                    inbox.get()
                (tasks if is_task else inbox).put(content)
    except (EOFError, OSError, pickle.UnpicklingError):
        os._exit(0)
    tasks.put(b"")

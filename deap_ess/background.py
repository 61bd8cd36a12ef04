"""A function in a process of its own, beside the caller's work.

A solver holds Python's lock, so a thread would gain nothing and would keep Ctrl-C waiting. The
multiprocessing module would run the user's script again, so the child is a plain interpreter.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from deap_ess.processes import cause_of_death

Found = TypeVar("Found")
Progress = Callable[[float], None]


@contextmanager
def in_background(
    work: Callable[[Progress], Found], progress: Progress, died: Callable[[str], Exception]
) -> Iterator[Callable[[], Found]]:
    """Start `work`, and yield a function that waits for its result or its error. Leaving ends the work.

    If the process dies, that function raises what `died` makes of the cause.
    """
    # Not in the thread: the caller goes on using the arguments, and their cached properties change them.
    task = pickle.dumps(work)
    child = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OMP_NUM_THREADS": "1"},
        # Ctrl-C is the parent's to handle. If the parent is killed, the child ends at its next message.
        start_new_session=True,
    )
    outcome: list[Any] = []
    talk = threading.Thread(target=_converse, args=(child, task, progress, outcome), daemon=True)

    def result() -> Found:
        while talk.is_alive():
            talk.join(0.2)
        if not outcome:
            raise died(cause_of_death(child.wait()))
        if isinstance(outcome[0], Exception):
            raise outcome[0]
        found: Found = outcome[0][0]
        return found

    try:
        talk.start()
        yield result
    finally:
        child.kill()
        child.wait()
        talk.join()


def _converse(child: Any, task: bytes, progress: Callable[[float], None], outcome: list[Any]) -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError), child.stdout:
        with child.stdin:
            child.stdin.write(task)
        while isinstance(message := pickle.load(child.stdout), float):
            progress(message)
        outcome.append(message)


def _serve() -> None:
    def send(message: Any) -> None:
        pickle.dump(message, sys.stdout.buffer)
        sys.stdout.buffer.flush()

    work = pickle.load(sys.stdin.buffer)
    try:
        send([work(send)])
    except Exception as error:
        send(error)


if __name__ == "__main__":
    with suppress(BrokenPipeError, EOFError):
        _serve()
    os._exit(0)  # Python would flush a closed pipe once more, and complain.

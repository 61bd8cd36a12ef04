"""Foresight in a process of its own, beside the controller's search.

The solver holds Python's lock, so a thread would gain nothing and would keep Ctrl-C waiting. The
multiprocessing module would run the user's script again, so the child is a plain interpreter.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from deap_ess.errors import InputError
from deap_ess.storage.battery import Battery
from deap_ess.storage.foresight.designs import ForesightFront, foresight_front
from deap_ess.storage.foresight.solver import NotSolvedError
from deap_ess.storage.site import Site

# Under this many steps, the work takes about as long as starting a process.
_WORTH_A_PROCESS = 3000


@contextmanager
def foresight_in_background(
    site: Site, battery: Battery, progress: Callable[[float], None]
) -> Iterator[Callable[[], ForesightFront]]:
    """Start on foresight's front. Leaving the block ends the work.

    Parameters
    ----------
    site
        The load, PV and tariff.
    battery
        The prices and the range of sizes.
    progress
        Called with the share of the work that is done, maybe from another thread.

    Yields
    ------
    callable
        Waits for the front and returns it, or raises what the work raised.
    """
    if site.steps < _WORTH_A_PROCESS:
        yield lambda: foresight_front(site, battery, progress=progress)
        return
    # Not in the thread: the caller goes on using both, and their cached properties change them.
    task = pickle.dumps((site, battery))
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

    def result() -> ForesightFront:
        while talk.is_alive():
            talk.join(0.2)
        if outcome and isinstance(outcome[0], ForesightFront):
            return outcome[0]
        if outcome:
            raise outcome[0]
        raise NotSolvedError(
            f"The solver's process ended with code {child.wait()}, so there is no result. If it ran out of "
            "memory, try a shorter series."
        )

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

    site, battery = pickle.load(sys.stdin.buffer)
    try:
        send(foresight_front(site, battery, progress=send))
    except (InputError, NotSolvedError) as error:
        send(error)


if __name__ == "__main__":
    with suppress(BrokenPipeError, EOFError):
        _serve()
    os._exit(0)  # Python would flush a closed pipe once more, and complain.

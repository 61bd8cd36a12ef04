"""What a SCOOP worker does: hand each run to a child process, and say meanwhile that it is alive."""

import os
import signal
import time
from functools import cache

from deap_ess.lab.workers import scoop_link
from deap_ess.lab.workers.messages import Outcome, Task
from deap_ess.lab.workers.process import Child

_parcels: dict[str, bytes] = {}


def beat_seconds() -> float:
    """Every worker hears every beat, so large pools beat more slowly."""
    return max(1.5, scoop_link.size() / 50)


@cache
def join() -> Child:
    """Start this worker's child, and see that neither outlives the launcher."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # the origin reports Ctrl-C, once
    child = Child()

    def end() -> None:
        child.close()
        os._exit(0)

    scoop_link.when_broker_goes(end)
    return child


def answer_call() -> bytes:
    join()
    scoop_link.tame()
    return scoop_link.own_name()


def work(ticket: int, task: Task, parcel: bytes | None) -> tuple[bytes, Outcome | None]:
    """This worker's name and the outcome, which is `None` if the task has to come again with its parcel."""
    name, last_beat = answer_call(), time.monotonic()
    if parcel is not None:
        _parcels[task.cell] = parcel
    if task.cell not in _parcels:
        return name, None

    def beat() -> None:
        nonlocal last_beat
        if time.monotonic() - last_beat > beat_seconds():
            scoop_link.announce(ticket)
            last_beat = time.monotonic()

    return name, join().do(task, _parcels[task.cell], beat)

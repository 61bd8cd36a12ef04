"""What a SCOOP worker does: hand each run to a child process, and say meanwhile that it is alive."""

import os
import pickle
import signal
import time
from functools import cache

from deap_ess.lab.workers import scoop_link
from deap_ess.lab.workers.messages import FromRun, Outcome, Task, Written
from deap_ess.lab.workers.process import Child

ALL_DONE = -1  # in place of a ticket: the workers can close their files

_payloads: dict[str, bytes] = {}
_under_way: set[int] = set()


def beat_seconds() -> float:
    """Every worker hears every beat, so large pools beat more slowly."""
    return max(1.5, scoop_link.size() / 50)


@cache
def join() -> None:
    """See that this worker neither hangs nor outlives the launcher."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # the origin reports Ctrl-C, once
    scoop_link.prepare()

    def end() -> None:
        if child.cache_info().currsize:
            child().close()
        os._exit(0)

    def hear(ticket: int, content: bytes) -> None:
        if ticket == ALL_DONE and not _under_way and child.cache_info().currsize:
            child().retire()
        elif ticket in _under_way:
            child().post(pickle.loads(content))

    scoop_link.when_broker_goes(end)
    scoop_link.when_broadcast(hear)


@cache
def child() -> Child:
    """The process that does this worker's runs."""
    return Child()


def answer_call() -> bytes:
    """This worker's name."""
    join()
    child()
    scoop_link.prepare()
    return scoop_link.own_name()


def work(origin: bytes, ticket: int, task: Task, payload: bytes | None) -> tuple[bytes, Outcome | None]:
    """This worker's name and the outcome, which is `None` if the task has to come again with its payload."""
    name, last_beat = answer_call(), time.monotonic()
    if payload is not None:
        _payloads[task.cell] = payload
    if task.cell not in _payloads:
        return name, None

    def beat() -> None:
        nonlocal last_beat
        scoop_link.look_at_broadcasts()
        if time.monotonic() - last_beat > beat_seconds():
            scoop_link.announce(ticket)
            last_beat = time.monotonic()

    def relay(message: FromRun) -> None:
        scoop_link.write_to(origin, ticket, pickle.dumps(message))

    _under_way.add(ticket)
    try:
        if task.job is None:
            relay(Written(b""))  # from now on it hears what is broadcast for it
        return name, child().do(task, _payloads[task.cell], relay, beat)
    finally:
        _under_way.clear()

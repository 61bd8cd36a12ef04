"""This process's place in SCOOP, and everything that depends on SCOOP's insides."""

import copy
import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn

_SILENT_BROKER_MS = 60_000
_NO_BROKER_MS = 120_000
_NEVER_SECONDS = 10**8


def _scoop() -> Any:
    """Its launcher has imported it already. Importing it otherwise would only cost time."""
    return sys.modules.get("scoop")


def is_origin() -> bool:
    return bool(getattr(_scoop(), "IS_RUNNING", False) and _scoop().IS_ORIGIN)


def is_worker() -> bool:
    return bool(getattr(_scoop(), "IS_RUNNING", False) and not _scoop().IS_ORIGIN)


def size() -> int:
    """The number of workers, the origin included; 0 if the host file left it to each host."""
    return int(_scoop().SIZE)


def own_name() -> bytes:
    return bytes(_scoop().worker)


def _queue() -> Any:
    return _scoop()._control.execQueue


def tame() -> None:
    """End SCOOP's status thread, which shares a socket without a lock, and let no send wait for ever."""
    if _scoop().TIME_BETWEEN_STATUS_REPORTS == _NEVER_SECONDS:
        return
    _scoop().TIME_BETWEEN_STATUS_REPORTS = _NEVER_SECONDS
    # The thread is asleep. It will find its communicator without a socket, and take that as the end.
    threads_own = _queue().socket
    _queue().socket = copy.copy(threads_own)
    threads_own.socket = None
    _queue().socket.socket.sndtimeo = 10_000


def when_broker_goes(then: Callable[[], None]) -> None:
    """Call `then`, from a thread, once the broker has closed, died or fallen silent. SCOOP would wait on."""
    threading.Thread(target=_watch_broker, args=(then,), daemon=True).start()


def _watch_broker(then: Callable[[], None]) -> None:
    import zmq

    broker = _scoop().BROKER
    line = zmq.Context().socket(zmq.SUB)
    line.ipv6, line.linger = True, 0
    line.heartbeat_ivl, line.heartbeat_timeout = _SILENT_BROKER_MS // 12, _SILENT_BROKER_MS
    events = line.get_monitor_socket(zmq.EVENT_CONNECTED | zmq.EVENT_DISCONNECTED)
    line.connect(f"tcp://{broker.hostname}:{broker.info_port}")
    if events.poll(_NO_BROKER_MS):
        events.recv_multipart()
        events.recv_multipart()
    then()


def send(function: Callable[..., Any], *arguments: Any) -> Any:
    """A future that has gone to the broker. Waiting on it through SCOOP would make SCOOP run it again."""
    from scoop import futures

    future = futures.submit(function, *arguments)
    future.done()
    return future


def receive(patience_seconds: float) -> bool:
    """Bring the futures up to date. False if SCOOP has shut down."""
    try:
        _queue().socket._poll(1000 * patience_seconds)
        _queue().updateQueue()
    except _scoop()._comm.Shutdown:
        return False
    return True


def announce(value: object) -> None:
    """Tell every process. Unlike a message to one, this does not kill the broker if that one is dead."""
    _queue().socket.sendVariable("deap_ess", value)


def take_announcements() -> dict[bytes, Any]:
    """The latest from each worker since the last call."""
    shared = _scoop().shared.elements
    return {name: values.pop("deap_ess") for name, values in shared.items() if "deap_ess" in values}


def leave(code: int) -> NoReturn:
    """Exit. Under SCOOP, `sys.exit` would print a traceback, and wait for a broker that may be gone."""
    if not is_origin():
        sys.exit(code)
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    os._exit(code)

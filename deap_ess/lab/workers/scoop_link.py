"""This process's place in SCOOP, and everything that depends on SCOOP's insides."""

import copy
import os
import pickle
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NoReturn

_SILENT_BROKER_MS = 60_000
_NO_BROKER_MS = 120_000
_SEND_MS = 60_000
_NEVER_SECONDS = 10**8
_POST = "deap_ess post"


@dataclass
class Letter:
    """From a run to the origin. To SCOOP it looks like a future that has ended."""

    ticket: int
    content: bytes
    callable = None

    def _ended(self) -> bool:
        return True


_letters: list[Letter] = []
_listeners: list[Callable[[int, bytes], None]] = []


def _scoop() -> Any:
    """Its launcher has imported it already. Importing it otherwise would only cost time."""
    return sys.modules.get("scoop")


def is_origin() -> bool:
    """Whether this is the process in which SCOOP runs the script."""
    return bool(getattr(_scoop(), "IS_RUNNING", False) and _scoop().IS_ORIGIN)


def is_worker() -> bool:
    """Whether this is any other process of SCOOP's."""
    return bool(getattr(_scoop(), "IS_RUNNING", False) and not _scoop().IS_ORIGIN)


def size() -> int:
    """The number of workers, the origin included; 0 if the host file left it to each host."""
    return int(_scoop().SIZE)


def own_name() -> bytes:
    """This process's address."""
    return bytes(_scoop().worker)


def _queue() -> Any:
    return _scoop()._control.execQueue


def prepare() -> None:
    """Let no send or receive of SCOOP's wait for ever, and end its status thread, which shares a socket."""
    from scoop._comm.scoopzmq import ZMQCommunicator

    ZMQCommunicator.recvFuture = _waiting_futures
    if not hasattr(ZMQCommunicator, "convert_other"):
        ZMQCommunicator.convert_other = ZMQCommunicator.convertVariable
        ZMQCommunicator.convertVariable = _hear_broadcast
    _scoop().TIME_BETWEEN_STATUS_REPORTS = _NEVER_SECONDS
    queue = getattr(sys.modules.get("scoop._control"), "execQueue", None)
    if queue is None or queue.socket.socket.sndtimeo == _SEND_MS:  # a worker connects after its imports
        return
    # The thread is asleep. It will find its communicator without a socket, and take that as the end.
    threads_own, queue.socket = queue.socket, copy.copy(queue.socket)
    threads_own.socket = None
    queue.socket.socket.sndtimeo = queue.socket.socket.rcvtimeo = _SEND_MS


def _waiting_futures(link: Any) -> Iterator[Any]:
    """SCOOP's own takes a broadcast, such as our heartbeat, for a future, and waits for that for good."""
    link.pumpInfoSocket()
    while link.socket.poll(0) or link.direct_socket.poll(0):
        if isinstance(future := link._recv(), Letter):
            _letters.append(future)
        elif future:
            yield future


def link_errors() -> tuple[type[Exception], ...]:
    """What a send or a receive raises once SCOOP has shut down, or its broker is out of reach."""
    import zmq

    return _scoop()._comm.Shutdown, zmq.ZMQError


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


def receive(patience_seconds: float) -> None:
    """Bring the futures up to date."""
    _queue().socket._poll(1000 * patience_seconds)
    _queue().updateQueue()


def announce(value: object) -> None:
    """Tell every process. Unlike a message to one, this does not kill the broker if that one is dead."""
    _queue().socket.sendVariable("deap_ess", value)


def take_announcements() -> dict[bytes, Any]:
    """The latest from each worker since the last call."""
    shared = _scoop().shared.elements
    return {name: values.pop("deap_ess") for name, values in shared.items() if "deap_ess" in values}


def write_to(origin: bytes, ticket: int, content: bytes) -> None:
    """Send the origin a letter, the way that a result goes."""
    _queue().socket._sendReply(origin, b"", pickle.dumps(Letter(ticket, content)))


def take_letters() -> list[Letter]:
    """Those that have arrived since the last call."""
    letters, _letters[:] = _letters[:], []
    return letters


def broadcast(ticket: int, content: bytes) -> None:
    """Send a letter to whichever worker has this ticket. It goes to all, since that one may be dead."""
    _queue().socket.sendVariable(_POST, (ticket, content))


def when_broadcast(then: Callable[[int, bytes], None]) -> None:
    """Call `then` with each ticket and content, whenever this process looks at its broadcasts."""
    _listeners[:] = [then]


def look_at_broadcasts() -> None:
    """SCOOP does so itself, but not while a task runs."""
    _queue().socket.pumpInfoSocket()


def _hear_broadcast(link: Any, sender: bytes, name: str, value: Any) -> None:
    """SCOOP keeps only the last value under a name, so each is taken as it comes."""
    if name != _POST:
        link.convert_other(sender, name, value)
    for listener in _listeners if name == _POST else ():
        listener(*value)


def leave(code: int) -> NoReturn:
    """Exit. Under SCOOP, `sys.exit` would print a traceback, and wait for a broker that may be gone."""
    if not is_origin():
        sys.exit(code)
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    os._exit(code)

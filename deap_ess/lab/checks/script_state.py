"""Probes with the script's own state, each in a fork, so that none can change or crash the script."""

import faulthandler
import gc
import math
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any, NoReturn

import numpy as np

from deap_ess import processes
from deap_ess.evolution.evaluator import disqualify
from deap_ess.lab.probes.readings import Probe, Reading
from deap_ess.lab.probes.taking import take
from deap_ess.lab.workers.payload import Pair

_LOOK_SECONDS, _STARTING_SECONDS, _STOPPING_SECONDS = 0.05, 5.0, 5.0
_STARTS_PROGRAM = ("subprocess.Popen", "os.system", "os.posix_spawn")


class ScriptState:
    """A fork of this process as it is now, which forks again for each probe.

    Make it before any thread of ours starts: a later fork could inherit a lock that such a thread holds.
    """

    def __init__(self, pairs: Sequence[Pair], needs_kernels: bool) -> None:
        self._pipe, theirs = Pipe()
        self._pid, self._guard = None, threading.Lock()
        if not pairs:
            return
        if needs_kernels:
            import_module("scipy.linalg")  # Numba would in the fork, and the tables would here again
        processes.flush(processes.writable_files())
        with theirs, suppress(AttributeError, OSError):  # Windows has no fork, and memory may be short
            self._pid = _fork()
            if not self._pid:
                self._pipe.close()
                _serve(theirs, pairs, needs_kernels)

    def read(self, pair: int, probe: Probe, waiting: Callable[[Reading, float], bool]) -> Reading:
        """`waiting(reading, seconds)` is told the time since the last step, and says whether to go on."""
        reading, silence, stopped = Reading(), -_STARTING_SECONDS, math.inf
        try:
            self._pipe.send((pair, probe))
            while True:
                if not self._pipe.poll(_LOOK_SECONDS):
                    silence += _LOOK_SECONDS
                    if silence > stopped + _STOPPING_SECONDS:
                        self.close()
                    elif stopped == math.inf and not waiting(reading, silence):
                        reading, stopped = (
                            reading._replace(fault=f"gave no answer in {silence:.0f} s"),
                            silence,
                        )
                        self._pipe.send(None)
                elif isinstance(message := self._pipe.recv(), Reading):
                    reading, silence = message._replace(fault=reading.fault or message.fault), 0.0
                else:
                    died = processes.cause_of_death(message).removesuffix(".") if message else ""
                    return reading._replace(fault=reading.fault or died)
        except (EOFError, OSError):
            return reading._replace(fault=reading.fault or "could not be started")

    def close(self) -> None:
        """End the forks, with whatever they have started."""
        with self._guard, suppress(OSError):
            if pid := self._pid:
                self._pid = None
                os.kill(pid, signal.SIGTERM)
                os.waitpid(pid, 0)


def _fork() -> int:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
        return os.fork()


def _serve(pipe: Connection, pairs: Sequence[Pair], needs_kernels: bool) -> NoReturn:
    try:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)
        processes.supervise()
        nowhere = os.open(os.devnull, os.O_RDWR)
        for number in (0, 1, 2):  # type: ignore[assignment]
            os.dup2(nowhere, number)
        kept = sys.stdout, sys.stderr  # noqa: F841  # a notebook's must be neither used nor closed
        sys.stdout = sys.stderr = os.fdopen(nowhere, "w", errors="ignore")
        faulthandler.disable()
        gc.disable()
        if needs_kernels:  # Numba takes some tenths of a second over its first, which each fork would repeat
            disqualify(np.zeros((1, 2)), np.zeros(1))
        gc.freeze()
        gc.enable()
        while True:
            if request := pipe.recv():
                pipe.send(_relay(pipe, pairs[request[0]], request[1]))
    finally:
        os._exit(0)


def _relay(pipe: Connection, pair: Pair, probe: Probe) -> int:
    """Pass on a new fork's readings until it ends or is to be stopped, and return its exit code."""
    ours, theirs = Pipe(duplex=False)
    if not (pid := _fork()):
        _answer(theirs, pair, probe)
    theirs.close()
    with ours, suppress(EOFError, OSError, pickle.UnpicklingError):
        while ours in wait([ours, pipe]):
            pipe.send(ours.recv())
        os.kill(pid, signal.SIGTERM)
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def _is_path(file: object) -> bool:
    return not isinstance(file, int) and file != os.devnull


def _answer(pipe: Connection, pair: Pair, probe: Probe) -> NoReturn:
    reading, own_folder, shares_files = Reading(), False, False

    def watch(event: str, arguments: Any) -> None:
        nonlocal own_folder, shares_files
        overwrites = event == "open" and arguments[2] & os.O_TRUNC and _is_path(arguments[0])
        own_folder |= event.startswith("tempfile.")
        if (overwrites or event in _STARTS_PROGRAM) and not own_folder and not shares_files:
            shares_files = True
            pipe.send(reading._replace(shares_files=True))

    try:
        processes.supervise()
        pipe.send(reading)
        if not probe.objectives:
            sys.addaudithook(watch)
        for reading in take(probe, *pair):
            pipe.send(reading._replace(shares_files=shares_files))
    except BaseException as error:
        pipe.send(reading._replace(fault=f"raised {type(error).__name__}: {error}"))
    finally:
        os._exit(0)

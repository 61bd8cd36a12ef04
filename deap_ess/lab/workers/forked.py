"""A few jobs on several cores, in forks of this process, which have its imports and data for nothing."""

import multiprocessing
import signal
import sys
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from typing import Any, TypeVar

from deap_ess.processes import die_with_parent

T = TypeVar("T")

_LONGEST_JOB_SECONDS = 600

_jobs: Sequence[Callable[[], Any]] = ()


def in_forks(jobs: Sequence[Callable[[], T]], workers: int) -> list[T]:
    """What each job returns, in order. A job may be done twice, and what it changes in memory may be lost.

    Only on Linux is a fork safe; elsewhere, and if a fork fails, dies or hangs, they are done in turn.

    >>> in_forks([lambda: 1, lambda: 2], workers=2)
    [1, 2]
    """
    if min(workers, len(jobs)) > 1 and sys.platform == "linux":
        with suppress(BrokenProcessPool, OSError):
            return _forked(jobs, min(workers, len(jobs)))
    return [job() for job in jobs]


def _forked(jobs: Sequence[Callable[[], T]], workers: int) -> list[T]:
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _adopt, (jobs,))
    try:
        with warnings.catch_warnings():
            # The other threads are SCOOP's or a notebook's, and no job takes their locks.
            warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
            futures = [pool.submit(_do, index) for index in range(len(jobs))]
        return [future.result(_LONGEST_JOB_SECONDS) for future in futures]
    except BaseException:
        for fork in set(multiprocessing.active_children()) - others:
            fork.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _adopt(jobs: Sequence[Callable[[], Any]]) -> None:
    global _jobs
    _jobs = jobs
    die_with_parent()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)


def _do(index: int) -> Any:
    return _jobs[index]()

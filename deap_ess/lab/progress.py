"""Notices and a progress bar, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LOG_SECONDS = 30


def notify(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def progress(done: int, total: int) -> Iterator[Callable[[], None]]:
    """Yield a function to call after each run. A log file gets a line now and then instead of a bar."""
    from rich import progress as bars
    from rich.console import Console

    console = Console(stderr=True)
    if not (console.is_interactive or console.is_jupyter):
        yield _logger(done, total)
        return
    columns = (bars.BarColumn(), bars.MofNCompleteColumn(), "runs", bars.TimeElapsedColumn())
    remaining = ("left", bars.TimeRemainingColumn())
    with bars.Progress(
        *columns, *remaining, console=console, refresh_per_second=4, redirect_stdout=False
    ) as bar:
        task = bar.add_task("", total=total, completed=done)
        yield lambda: bar.advance(task)


def _logger(done: int, total: int) -> Callable[[], None]:
    last = time.monotonic()

    def advance() -> None:
        nonlocal done, last
        done += 1
        if done == total or time.monotonic() - last > _LOG_SECONDS:
            notify(f"{done}/{total} runs")
            last = time.monotonic()

    return advance

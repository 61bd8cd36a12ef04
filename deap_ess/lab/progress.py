"""Notices and a progress bar, on standard error."""

import sys
import threading
import time
from typing import Any, Self

_LOG_SECONDS = 30
_COMPILE_LOG_SECONDS = 5


def notify(message: str) -> None:
    """Print a line for the user, apart from the results."""
    print(message, file=sys.stderr, flush=True)


class Progress:
    """How many runs are done, and what Numba is compiling. A log file gets a line now and then, not a bar."""

    def __init__(self, done: int, total: int) -> None:
        self._done, self._total = done, total
        self._compiled: set[str] = set()
        self._logged = self._compile_logged = time.monotonic()
        self._guard = threading.Lock()
        self._bar: Any = None

    def __enter__(self) -> Self:
        from rich import progress as bars
        from rich.console import Console

        console = Console(stderr=True)
        if self._done < self._total and (console.is_interactive or console.is_jupyter):
            columns = (bars.BarColumn(), bars.MofNCompleteColumn(), "runs", bars.TimeElapsedColumn())
            rest = ("left", bars.TimeRemainingColumn(), bars.TextColumn("{task.description}", markup=False))
            self._bar = bars.Progress(
                *columns, *rest, console=console, refresh_per_second=4, redirect_stdout=False
            )
            self._task = self._bar.add_task("", total=self._total, completed=self._done)
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.update(self._task, description="")
            self._bar.stop()

    def advance(self) -> None:
        """Count a finished run."""
        self._done += 1
        if self._bar:
            self._bar.update(self._task, advance=1, description="")
        elif self._done == self._total or time.monotonic() - self._logged > _LOG_SECONDS:
            notify(f"{self._done}/{self._total} runs")
            self._logged = time.monotonic()

    def compiling(self, function: str) -> None:
        """Show that a worker has begun to compile `function`. Any thread may call it."""
        with self._guard:
            if function in self._compiled:
                return
            if not self._compiled:
                notify("Compiling with Numba; deap_ess's own functions need that only once after installing.")
                self._compile_logged = time.monotonic()
            self._compiled.add(function)
            text = f"compiling function {len(self._compiled)}: {function}"
            if self._bar:
                self._bar.update(self._task, description=text)
            elif time.monotonic() - self._compile_logged > _COMPILE_LOG_SECONDS:
                notify(f"{self._done}/{self._total} runs, {text}")
                self._compile_logged = time.monotonic()

"""Notices and a progress bar, on standard error."""

import math
import sys
import threading
import time
from collections.abc import Mapping
from datetime import timedelta
from typing import Any, NamedTuple, Self

_LOG_SECONDS = 30
_COMPILE_LOG_SECONDS = 5


def notify(message: str) -> None:
    """Print a line for the user, apart from the results."""
    print(message, file=sys.stderr, flush=True)


class Length(NamedTuple):
    """A run's problem, and its budget in either unit."""

    problem: str
    evaluations: int | None
    seconds: float | None


class Progress:
    """How many runs are done, and what Numba is compiling. A log file gets a line now and then, not a bar.

    Once a run has proved costly, the bar counts the evaluations of its problem's runs, which `lengths` has
    by their keys.
    """

    def __init__(self, done: int, total: int, lengths: Mapping[str, Length]) -> None:
        self._done, self._total = done, total
        self._costly, self._pace = _Evaluations(lengths), _Pace()
        self._compiled: set[str] = set()
        self._logged = self._compile_logged = time.monotonic()
        self._guard = threading.Lock()
        self._bar: Any = None

    def __enter__(self) -> Self:
        from rich import progress as bars
        from rich.console import Console

        console = Console(stderr=True)
        if self._done < self._total and (console.is_interactive or console.is_jupyter):
            texts = ("{task.fields[count]}", "{task.fields[left]}", "{task.description}")
            count, *rest = (bars.TextColumn(text, markup=False) for text in texts)
            columns = bars.BarColumn(), count, bars.TimeElapsedColumn(), *rest
            self._bar = bars.Progress(*columns, console=console, refresh_per_second=4, redirect_stdout=False)
            self._task = self._bar.add_task("", count="", left="")
            self._show()
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.update(self._task, description="")
            self._bar.stop()

    def advance(self, key: str) -> None:
        """Count a finished run."""
        with self._guard:
            self._done += 1
            self._costly.finish(key)
            self._show()

    def evaluated(self, key: str, position: tuple[int, float] | None) -> None:
        """A run has reached this evaluation at this age, or has proved cheap. Any thread may call it."""
        with self._guard:
            self._costly.reach(key, position)
            self._show()

    def _show(self) -> None:
        count, share = f"{self._done}/{self._total} runs", self._done / self._total
        if self._costly.problems:
            count, share = f"{count}, {self._costly}", self._costly.share
        left = self._pace.left(share, bool(self._costly.problems))
        if self._bar:
            self._bar.update(self._task, total=1, completed=share, count=count, left=left, description="")
        elif self._done == self._total or time.monotonic() - self._logged > _LOG_SECONDS:
            notify(f"{count}, {left}" if left else count)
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


class _Evaluations:
    """How far the runs of the costly `problems` have come."""

    def __init__(self, lengths: Mapping[str, Length]) -> None:
        self._lengths = lengths
        self._reached: dict[str, tuple[int, float]] = {}
        self._finished: set[str] = set()
        self.problems: set[str] = set()
        self._keys: list[str] = []

    def reach(self, key: str, position: tuple[int, float] | None) -> None:
        if position is None:
            self._reached.pop(key, None)
        else:
            self._reached[key] = max(position, self._reached.get(key, position))
        if (problems := {self._lengths[each].problem for each in self._reached}) != self.problems:
            self.problems = problems
            self._keys = [key for key, length in self._lengths.items() if length.problem in problems]

    def finish(self, key: str) -> None:
        self._finished.add(key)

    @property
    def share(self) -> float:
        def of_run(key: str) -> float:
            (count, age), length = self._reached.get(key, (0, 0.0)), self._lengths[key]
            shares = count / (length.evaluations or math.inf), age / (length.seconds or math.inf)
            return 1.0 if key in self._finished else min(max(*shares, 0.0), 1.0)

        return sum(map(of_run, self._keys)) / len(self._keys)

    def __str__(self) -> str:
        done = sum(max(count, 0) for count, _ in self._reached.values())
        budgets = [self._lengths[key].evaluations or 0 for key in self._keys]
        return f"{done:,}/{sum(budgets):,} evaluations" if all(budgets) else f"{done:,} evaluations"


class _Pace:
    """The time left, by the pace since the first step. A short window would hold no costly evaluation."""

    def __init__(self) -> None:
        self._first: dict[bool, tuple[float, float]] = {}

    def left(self, share: float, costly: bool) -> str:
        now = time.monotonic()
        since, first = self._first.setdefault(costly, (now, share))
        if not first < share < 1 or now - since < 1:
            return ""
        return f"{timedelta(seconds=round((now - since) * (1 - share) / (share - first)))} left"

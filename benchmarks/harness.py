"""What the benchmarks share: interleaved timing, fresh processes and tables."""

import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from math import inf
from statistics import median
from typing import Any

# On Linux ru_maxrss starts from the parent's peak, so the kernel's own figure for the process comes first.
_PRINT_PEAK_MB = """
import os, resource, sys
if os.path.exists("/proc/self/status"):
    print(int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024 / 1e6)
else:
    unit = 1 if sys.platform == "darwin" else 1024
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6)
"""


@dataclass
class Timings:
    """The wall time and the return value of each call of one job."""

    seconds: list[float] = field(default_factory=list)
    values: list[Any] = field(default_factory=list)

    @property
    def median(self) -> float:
        return median(self.seconds)


def interleaved(
    jobs: Mapping[str, Callable[[int], Any]], rounds: int, allowance_seconds: float = inf
) -> dict[str, Timings]:
    """Call every job with 0, 1, 2, ... in turn, so that a change in the machine's speed falls on all alike.

    A job too slow for its allowance sits out rounds, evenly, and so runs fewer times.
    """
    timings = {name: Timings() for name in jobs}
    for turn in range(rounds):
        for name, job in jobs.items():
            own = timings[name]
            if own.seconds and sum(own.seconds) + own.median > allowance_seconds * (turn + 1) / rounds:
                continue
            start = time.perf_counter()
            value = job(len(own.values))
            own.seconds.append(time.perf_counter() - start)
            own.values.append(value)
    return timings


def in_fresh_process(code: str, **environment: str) -> tuple[float, float]:
    """Wall seconds and peak resident megabytes of a new interpreter that runs `code`."""
    start = time.perf_counter()
    command = [sys.executable, "-c", code + _PRINT_PEAK_MB]
    done = subprocess.run(
        command, env=os.environ | environment, stdout=subprocess.PIPE, text=True, check=True
    )
    return time.perf_counter() - start, float(done.stdout.split()[-1])


def print_machine(*packages: str) -> None:
    """One line that says where, and with which releases, the figures were taken."""
    releases = ", ".join(f"{package} {version(package)}" for package in packages)
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, {releases}")


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table. Floats keep three significant digits; pass text for any other format."""
    cells = [list(header), *([_text(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    print(f"\n{title}\n")
    for row in cells:
        print("| " + " | ".join(map(str.ljust, row, widths)) + " |", flush=True)


def _text(cell: object) -> str:
    if not isinstance(cell, float):
        return str(cell)
    return f"{cell:,.0f}" if abs(cell) >= 99.95 else f"{cell:#.3g}"

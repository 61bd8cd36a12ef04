"""What a check asks of a process, what it gets back, and when two answers are the same."""

from typing import NamedTuple

import numpy as np

# Each step's numbers, or `None` where it failed.
Values = dict[str, list[float] | None]

# Another processor changes the last few of a float's 16 digits, or of a single-precision float's 7.
_ROUNDING, _SINGLE_ROUNDING = 1e-9, 1e-5


class Probe(NamedTuple):
    """Evaluate the problem's genomes, or only these `steps`. Given `objectives`, run the variant."""

    steps: tuple[str, ...] = ()
    objectives: int = 0


class Reading(NamedTuple):
    """A probe's answer, or as much as there is of it. `seconds` is the time of its slowest step.

    `refusal` says why no run can work, and `fault` why the answer is cut short. `shares_files` says that
    `evaluate` wrote a file or started a program, with no temporary folder of its own.
    """

    values: Values = {}  # noqa: RUF012
    seconds: float = 0.0
    costly: bool = False
    refusal: str = ""
    fault: str = ""
    shares_files: bool = False


def finite(values: Values) -> Values:
    """The steps that did not fail."""
    return {step: row for step, row in values.items() if row is not None}


def difference(first: Values, second: Values, rounding: float = _ROUNDING) -> str | None:
    """The first step that both have and that differs by more than rounding.

    >>> difference({"0": [1.0], "1": [2.0]}, {"0": [1 + 1e-12], "1": [2.001], "2": None})
    '1'
    """
    rows = [row for row in first.values() if row]
    columns = [row for row in rows if len(row) == len(rows[0])]
    # A value near 0 has the rounding error of the larger ones that it was made from.
    usual = np.median(np.abs(columns), axis=0) if columns else np.zeros(0)
    return next(
        (s for s in first if s in second and not _is_close(first[s], second[s], usual, rounding)), None
    )


def distance(first: Values, second: Values) -> float:
    """The sum of the differences between the steps that both have."""
    pairs = ((row, second.get(step)) for step, row in first.items())
    return sum(float(np.abs(np.subtract(a, b)).sum()) for a, b in pairs if a and b and len(a) == len(b))


def as_words(row: list[float] | None) -> str:
    """A problem's step for a message: its objectives, and any violation."""
    if row is None:
        return "a failure"
    objectives = ", ".join(f"{value:.12g}" for value in row[:-1])
    return f"({objectives})" + (f" with a violation of {row[-1]:.12g}" if row[-1] else "")


def _is_close(
    first: list[float] | None, second: list[float] | None, usual: np.ndarray, rounding: float
) -> bool:
    if first is None or second is None or len(first) != len(second):
        return first == second
    both = np.array([first, second])
    with np.errstate(all="ignore"):
        single = ((both.astype(np.float32) == both) & (both * 256 % 1 != 0)).all(axis=0)
        size = np.maximum(np.abs(both).max(axis=0), usual if len(usual) == len(first) else 0)
        return bool((np.abs(both[0] - both[1]) <= np.where(single, _SINGLE_ROUNDING, rounding) * size).all())

"""A variant's values of one metric on one problem."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from deap_ess.arrays import Floats

Row = dict[str, Any]

ALPHA = 0.05


@dataclass(frozen=True, eq=False)
class Sample:
    """A value for each seed, NaN where the run has none.

    `failed` counts the runs that raised or died, and `unmeasured` those that ended but could not be given a
    value, through no fault of theirs. Either keeps the sample from being tested.
    """

    seeds: tuple[int, ...]
    values: Floats
    failed: int = 0
    larger_is_better: bool = False
    unmeasured: int = 0

    @property
    def known(self) -> Floats:
        return self.values[~np.isnan(self.values)]

    @property
    def missing(self) -> int:
        """Runs that ended, but with no value: nothing was feasible, or the front was too small."""
        return len(self.values) - len(self.known) - self.failed

    @property
    def losses(self) -> Floats:
        """The values turned so that smaller is better. A run with no value is worse than any other."""
        turned = -self.values if self.larger_is_better else self.values
        return np.where(np.isnan(turned), np.inf, turned)


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "run"), counted(1200, "run")
    ('1 run', '1,200 runs')
    """
    return f"{count:,} {noun}{'s' * (count != 1)}"

"""A variant's values of one metric on one problem, and which way each metric is better."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from deap_ess.arrays import Floats

Row = dict[str, Any]

ALPHA = 0.05

# The metrics that are tested. Seconds are not: runs share cores, and a seed does not fix them.
LARGER_IS_BETTER = {
    "hypervolume_ratio": True,
    "igd_plus": False,
    "spacing": False,
    "spacing_normalized": False,
    "hypervolume": True,
    "igd": False,
}


@dataclass(frozen=True, eq=False)
class Sample:
    """A value for each seed, NaN where the run has none. `failed` counts the runs that raised or died."""

    seeds: tuple[int, ...]
    values: Floats
    failed: int = 0

    @property
    def known(self) -> Floats:
        return self.values[~np.isnan(self.values)]

    @property
    def missing(self) -> int:
        """Runs that ended, but with no value: nothing was feasible, or the front was too small."""
        return len(self.values) - len(self.known) - self.failed

    def losses(self, metric: str) -> Floats:
        """The values turned so that smaller is better. A run with no value is worse than any other."""
        turned = -self.values if LARGER_IS_BETTER[metric] else self.values
        return np.where(np.isnan(turned), np.inf, turned)


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "run"), counted(1200, "run")
    ('1 run', '1,200 runs')
    """
    return f"{count:,} {noun}{'s' * (count != 1)}"

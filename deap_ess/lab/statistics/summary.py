"""The descriptive statistics of one sample."""

import numpy as np
from scipy import stats

from deap_ess.arrays import Floats
from deap_ess.lab.statistics.samples import ALPHA, Row, Sample


@np.errstate(over="ignore", invalid="ignore")  # a penalty may be the largest float
def summarise(sample: Sample) -> Row:
    """`n` of the `runs` have a value, and the rest is computed from those.

    >>> row = summarise(Sample((0, 1, 2, 3), np.array([1.0, 2.0, 6.0, np.nan])))
    >>> row["runs"], row["n"], float(row["mean"]), float(row["median"])
    (4, 3, 3.0, 2.0)
    """
    values = sample.known
    row: Row = {"runs": len(sample.values), "n": len(values)}
    if len(values):
        row |= zip(
            ("min", "q1", "median", "q3", "max"), np.quantile(values, [0, 0.25, 0.5, 0.75, 1]), strict=True
        )
        row["mean"] = values.mean()
    if len(values) > 1:
        row["sd"] = values.std(ddof=1)
    return row


def quartiles(losses: Floats) -> Floats:
    """The three quartiles down the first axis. One that rests on an infinite loss is NaN.

    >>> quartiles(np.array([1.0, 2.0, 4.0, np.inf])).tolist()
    [1.75, 3.0, nan]
    """
    ordered, places = np.sort(losses, axis=0), np.array([0.25, 0.5, 0.75]) * (len(losses) - 1)
    ordered = np.where(np.isfinite(ordered), ordered, np.nan)
    below, above = ordered[np.floor(places).astype(int)], ordered[np.ceil(places).astype(int)]
    found: Floats = below + ((above - below).T * (places % 1)).T
    return found


def median_interval(values: Floats) -> tuple[float, float]:
    """A 95 % interval for the median, from order statistics. Under 6 values, their range covers less.

    >>> median_interval(np.arange(1.0, 21.0))
    (6.0, 15.0)
    """
    ordered = np.sort(values)
    left_out = max(0, int(stats.binom.ppf(ALPHA / 2, len(values), 0.5)) - 1)
    return float(ordered[left_out]), float(ordered[-1 - left_out])

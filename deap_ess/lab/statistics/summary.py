"""The descriptive statistics of one sample."""

import numpy as np

from deap_ess.lab.statistics.samples import Row, Sample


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

"""Every pair of variants on one metric: a rank test, Holm's correction and an effect size."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from math import comb

import numpy as np
from scipy import stats

from deap_ess.arrays import Floats
from deap_ess.lab.statistics.permutation import rank_sum_p
from deap_ess.lab.statistics.samples import ALPHA, Row, Sample, counted

# Three runs against three cannot give a p-value under 0.1, however far apart they lie.
FEWEST_SEEDS = 4
# Of both samples together. The exact test's work grows with the fourth power of the runs.
MOST_EXACT_RUNS = 210


def compare(samples: Mapping[str, Sample], metric: str) -> list[Row]:
    """A row for each pair. The pairs that can be tested are one family for Holm's correction."""
    rows = [
        {"variant_a": a, "variant_b": b, **_test(samples[a], samples[b], metric)}
        for a, b in combinations(samples, 2)
    ]
    tested = [row for row in rows if "p_value" in row]
    for row, adjusted in zip(tested, holm([row["p_value"] for row in tested]), strict=True):
        row["p_adjusted"] = adjusted
        row["verdict"] = _verdict(row, len(tested))
    return rows


def holm(p_values: Sequence[float]) -> Floats:
    """Holm's step-down adjustment, in the order given.

    >>> holm([0.04, 0.01, 0.03]).round(2)
    array([0.06, 0.03, 0.06])
    """
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)


def _test(a: Sample, b: Sample, metric: str) -> Row:
    n_a, n_b = len(a.values), len(b.values)
    row: Row = {"n_a": n_a - a.failed, "n_b": n_b - b.failed}
    if a.failed or b.failed:
        # The runs that survived may be the lucky ones, so they are not tested alone.
        return row | {"verdict": "failed runs", "note": f"{counted(a.failed + b.failed, 'run')} failed"}
    if min(n_a, n_b) < FEWEST_SEEDS:
        return row | {"verdict": "too few seeds", "note": f"a test needs {FEWEST_SEEDS} runs of each"}
    if not len(a.known) and not len(b.known):
        return row | {"verdict": "no values", "note": "no run of either has this metric"}
    if a.missing or b.missing:
        row["note"] = f"{counted(a.missing + b.missing, 'run')} without a value ranked last"
    ranks = stats.rankdata(np.concatenate([-a.losses(metric), -b.losses(metric)]))
    if np.ptp(ranks) == 0:
        return row | {"effect_size": 0.5, "verdict": "all ties", "note": "every run has the same value"}
    row["effect_size"] = float(ranks[:n_a].sum() - n_a * (n_a + 1) / 2) / (n_a * n_b)
    if n_a + n_b <= MOST_EXACT_RUNS:
        return row | {"p_value": rank_sum_p(ranks, n_a)}
    test = stats.mannwhitneyu(ranks[:n_a], ranks[n_a:], method="asymptotic")
    note = "; ".join(filter(None, [row.get("note"), "normal approximation"]))
    return row | {"p_value": float(test.pvalue), "note": note}


def _verdict(row: Row, family: int) -> str:
    if row["p_adjusted"] < ALPHA:
        return "a is better" if row["effect_size"] > 0.5 else "b is better"
    smallest_p = 2 / comb(row["n_a"] + row["n_b"], row["n_a"])
    return "too few seeds for so many pairs" if smallest_p * family >= ALPHA else "no clear difference"

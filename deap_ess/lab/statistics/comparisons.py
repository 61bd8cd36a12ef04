"""Every pair of variants on one metric: a rank test, Holm's correction and an effect size."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from math import comb, isnan, nan

import numpy as np
from scipy import stats

from deap_ess.arrays import Floats
from deap_ess.lab.statistics.permutation import rank_sum_p
from deap_ess.lab.statistics.samples import ALPHA, Row, Sample, counted

# Three runs against three cannot give a p-value under 0.1, however far apart they lie.
FEWEST_SEEDS = 4
# Of both samples together. The exact test's work grows with the fourth power of the runs.
MOST_EXACT_RUNS = 210


def compare(samples: Mapping[str, Sample], control: str | None = None) -> list[Row]:
    """A row for each pair. Holm's correction is over all that can be tested, and over the control's alone."""
    rows = [
        {"variant_a": a, "variant_b": b, **_test(samples[a], samples[b])} for a, b in combinations(samples, 2)
    ]
    for row, adjusted, verdict in corrected(rows):
        row |= {"p_adjusted": adjusted, "verdict": verdict}
    for row, adjusted, _ in corrected(rows, control) if control is not None else ():
        row["p_control"] = adjusted
    return rows


def corrected(rows: Sequence[Row], control: str | None = None) -> list[tuple[Row, float, str]]:
    """Each tested pair, or each with `control`, with its p-value and verdict within that family."""
    family = [
        row
        for row in rows
        if not isnan(row.get("p_value", nan)) and control in (None, row["variant_a"], row["variant_b"])
    ]
    adjusted = holm([row["p_value"] for row in family]).tolist()
    return [(row, p, _verdict(row, p, len(family))) for row, p in zip(family, adjusted, strict=True)]


def holm(p_values: Sequence[float]) -> Floats:
    """Holm's step-down adjustment, in the order given.

    >>> holm([0.04, 0.01, 0.03]).round(2)
    array([0.06, 0.03, 0.06])
    """
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)


def _test(a: Sample, b: Sample) -> Row:
    n_a, n_b = len(a.values), len(b.values)
    row: Row = {"n_a": n_a - a.failed, "n_b": n_b - b.failed}
    if a.failed or b.failed:
        # The runs that survived may be the lucky ones, so they are not tested alone.
        return row | {"verdict": "failed runs", "note": f"{counted(a.failed + b.failed, 'run')} failed"}
    if unmeasured := a.unmeasured + b.unmeasured:
        return row | {"verdict": "no values", "note": f"{counted(unmeasured, 'run')} could not be measured"}
    if min(n_a, n_b) < FEWEST_SEEDS:
        return row | {"verdict": "too few seeds", "note": f"a test needs {FEWEST_SEEDS} runs of each"}
    if not len(a.known) and not len(b.known):
        return row | {"verdict": "no values", "note": "no run of either has this metric"}
    if a.missing or b.missing:
        row["note"] = f"{counted(a.missing + b.missing, 'run')} without a value ranked last"
    ranks = stats.rankdata(np.concatenate([-a.losses, -b.losses]))
    if np.ptp(ranks) == 0:
        return row | {"effect_size": 0.5, "verdict": "all ties", "note": "every run has the same value"}
    row["effect_size"] = float(ranks[:n_a].sum() - n_a * (n_a + 1) / 2) / (n_a * n_b)
    if n_a + n_b <= MOST_EXACT_RUNS:
        return row | {"p_value": rank_sum_p(ranks, n_a)}
    test = stats.mannwhitneyu(ranks[:n_a], ranks[n_a:], method="asymptotic")
    note = "; ".join(filter(None, [row.get("note"), "normal approximation"]))
    return row | {"p_value": float(test.pvalue), "note": note}


def _verdict(row: Row, adjusted: float, family: int) -> str:
    if adjusted < ALPHA:
        return "a is better" if row["effect_size"] > 0.5 else "b is better"
    smallest_p = 2 / comb(row["n_a"] + row["n_b"], row["n_a"])
    return "too few seeds for so many pairs" if smallest_p * family >= ALPHA else "no clear difference"

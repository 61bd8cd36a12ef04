"""Friedman ranks of the variants across problems."""

from collections.abc import Mapping
from math import factorial

import numpy as np
from scipy import stats

from deap_ess.arrays import Floats
from deap_ess.lab.statistics.permutation import friedman_p
from deap_ess.lab.statistics.samples import ALPHA, Row, Sample, counted

FEWEST_PROBLEMS = 3


@np.errstate(over="ignore")  # a penalty may be the largest float
def rank(problems: Mapping[str, Mapping[str, Sample]]) -> list[Row]:
    """A row for each variant. On each problem the best median has rank 1."""
    variants = list(next(iter(problems.values()), {}))
    if len(problems) < 2 or len(variants) < 2:
        return []
    medians = [
        [np.median(sample.losses) for sample in samples.values()]
        for samples in problems.values()
        if all(len(sample.values) and not sample.failed + sample.unmeasured for sample in samples.values())
    ]
    shared: Row = {"problems": len(medians)}
    if left_out := len(problems) - len(medians):
        shared["note"] = f"{counted(left_out, 'problem')} with failed or missing runs left out"
    if not medians:
        failed = any(sample.failed for samples in problems.values() for sample in samples.values())
        shared["verdict"] = "failed runs" if failed else "no values"
        return [{"variant": variant, **shared} for variant in variants]
    ranks = stats.rankdata(medians, axis=1)
    shared |= _friedman(ranks)
    return [
        {"variant": variant, "mean_rank": mean, **shared}
        for variant, mean in zip(variants, ranks.mean(axis=0), strict=True)
    ]


def critical_difference(variants: int, problems: int) -> float:
    """Nemenyi's test: two mean ranks that lie further apart than this differ at the level of 0.05.

    >>> round(critical_difference(4, 14), 2)  # 2.569 * sqrt(4 * 5 / (6 * 14))
    1.25
    """
    quantile = stats.studentized_range.ppf(1 - ALPHA, variants, np.inf)
    return float(quantile * np.sqrt(variants * (variants + 1) / (12 * problems)))


def _friedman(ranks: Floats) -> Row:
    if np.ptp(ranks) == 0:
        return {"verdict": "all ties"}
    problems, variants = ranks.shape
    # Two variants need six problems before even a win on all of them is more than chance.
    if problems < FEWEST_PROBLEMS or factorial(variants) ** (problems - 1) <= 1 / ALPHA:
        return {"verdict": "too few problems"}
    p_value = friedman_p(ranks)
    return {"p_value": p_value, "verdict": "ranks differ" if p_value < ALPHA else "no clear difference"}

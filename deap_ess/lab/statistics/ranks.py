"""Friedman ranks of the variants across problems."""

from collections.abc import Mapping

import numpy as np
from scipy import stats

from deap_ess.arrays import Floats
from deap_ess.lab.statistics.samples import ALPHA, Row, Sample, counted

FEWEST_PROBLEMS = 3


def rank(problems: Mapping[str, Mapping[str, Sample]], metric: str) -> list[Row]:
    """A row for each variant. On each problem the best median has rank 1."""
    variants = list(next(iter(problems.values()), {}))
    if len(problems) < 2 or len(variants) < 2:
        return []
    medians = [
        [np.median(sample.losses(metric)) for sample in samples.values()]
        for samples in problems.values()
        if all(len(sample.values) and not sample.failed for sample in samples.values())
    ]
    shared: Row = {"problems": len(medians)}
    if left_out := len(problems) - len(medians):
        shared["note"] = f"{counted(left_out, 'problem')} with failed or missing runs left out"
    if not medians:
        return [{"variant": variant, "verdict": "failed runs", **shared} for variant in variants]
    ranks = stats.rankdata(medians, axis=1)
    shared |= _friedman(ranks)
    return [
        {"variant": variant, "mean_rank": mean, **shared}
        for variant, mean in zip(variants, ranks.mean(axis=0), strict=True)
    ]


def _friedman(ranks: Floats) -> Row:
    if np.ptp(ranks) == 0:
        return {"verdict": "all ties"}
    if ranks.shape[1] < 3:
        return {"verdict": "too few variants"}
    if len(ranks) < FEWEST_PROBLEMS:
        return {"verdict": "too few problems"}
    p_value = float(stats.friedmanchisquare(*ranks.T).pvalue)
    return {"p_value": p_value, "verdict": "ranks differ" if p_value < ALPHA else "no clear difference"}

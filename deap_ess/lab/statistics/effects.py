"""Main effects and interactions of the variants' factors, with bootstrap intervals."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from scipy import stats

from deap_ess.arrays import Floats
from deap_ess.lab.statistics.samples import ALPHA, Row, Sample, counted

Level = str | int | float
Levels = Mapping[str, Level]

FEWEST_SEEDS = 5
RESAMPLES = 4000
_RESAMPLED_AT_ONCE = 500_000


@dataclass(frozen=True)
class Term:
    """A contrast: its estimate is the sum of the variants' means, each times its weight."""

    name: str
    order: int
    weights: Mapping[str, float]


def terms(design: Mapping[str, Levels]) -> list[Term]:
    """Every contrast that the variants' levels allow, each level against the factor's first.

    >>> terms({"plain": {"mate": "off"}, "NDX": {"mate": "on"}, "bystander": {}})
    [Term(name='mate', order=1, weights={'plain': -1.0, 'NDX': 1.0})]
    """
    levels = _levels(design)
    found = []
    for factors in _subsets(design, list(levels)):
        for chosen in product(*(levels[factor][1:] for factor in factors)):
            steps = {
                factor: (levels[factor][0], level) for factor, level in zip(factors, chosen, strict=True)
            }
            if weights := _weights(design, steps):
                found.append(Term(_name(steps), len(steps), weights))
    return found


@np.errstate(over="ignore", invalid="ignore")  # a penalty may be the largest float
def effect(term: Term, samples: Mapping[str, Sample]) -> Row:
    """The term's estimate in the metric's own units, its interval, and what they say."""
    used = {variant: samples[variant] for variant in term.weights}
    seeds = sorted(set.intersection(*(set(sample.seeds) for sample in used.values())))
    row: Row = {"term": term.name, "order": term.order, "n": len(seeds)}
    if failed := sum(sample.failed for sample in used.values()):
        return row | {"verdict": "failed runs", "note": f"{counted(failed, 'run')} failed"}
    if missing := sum(sample.missing for sample in used.values()):
        return row | {"verdict": "no values", "note": f"{counted(missing, 'run')} without this metric"}
    # Runs of one seed start from the same population, so the seed is what is resampled.
    values = np.array([_at_seeds(sample, seeds) for sample in used.values()])
    contrasts = np.array(list(term.weights.values())) @ (values - values[0])
    if not np.isfinite(np.square(contrasts).sum()):
        return row | {"verdict": "no values", "note": "the values are too large to average"}
    if seeds:
        row["estimate"] = float(contrasts.mean())
    if len(seeds) < FEWEST_SEEDS:
        return row | {"verdict": "too few seeds", "note": f"an interval needs {FEWEST_SEEDS} seeds"}
    if np.ptp(contrasts) == 0 and contrasts[0] == 0:
        return row | {"verdict": "all ties", "note": "the difference is 0 with every seed"}
    low, high = interval(contrasts)
    verdict = "helps" if (low > 0) == next(iter(used.values())).larger_is_better else "harms"
    return row | {"low": low, "high": high, "verdict": "no clear effect" if low <= 0 <= high else verdict}


def interval(values: Floats) -> tuple[float, float]:
    """An expanded percentile bootstrap interval for the mean. The same values give the same interval."""
    # Plain percentiles are too narrow in small samples; these reach as far as Student's t would.
    count = len(values)
    reach = np.sqrt(count / (count - 1)) * stats.t.ppf(1 - ALPHA / 2, count - 1)
    low, high = stats.bootstrap(
        (values,),
        np.mean,
        n_resamples=RESAMPLES,
        batch=max(1, _RESAMPLED_AT_ONCE // count),
        confidence_level=2 * stats.norm.cdf(reach) - 1,
        method="percentile",
        rng=np.random.default_rng(0),
    ).confidence_interval
    return float(low), float(high)


def _levels(design: Mapping[str, Levels]) -> dict[str, list[Level]]:
    seen: dict[str, dict[Level, None]] = defaultdict(dict)
    for cell in design.values():
        for factor, level in cell.items():
            seen[factor][level] = None
    return {factor: sorted(levels, key=lambda level: level != "off") for factor, levels in seen.items()}


def _subsets(design: Mapping[str, Levels], factors: list[str]) -> Iterator[tuple[str, ...]]:
    for order in range(1, max(map(len, design.values()), default=0) + 1):
        yield from combinations(factors, order)


def _weights(design: Mapping[str, Levels], steps: Mapping[str, tuple[Level, Level]]) -> dict[str, float]:
    """Equal weight for each setting of the other factors in which all of the term's corners were run."""
    settings: dict[frozenset[tuple[str, Level]], dict[tuple[int, ...], list[str]]] = defaultdict(dict)
    for variant, cell in design.items():
        if all(cell.get(factor) in step for factor, step in steps.items()):
            others = frozenset(item for item in cell.items() if item[0] not in steps)
            corner = tuple(1 if cell[factor] == step[1] else -1 for factor, step in steps.items())
            settings[others].setdefault(corner, []).append(variant)
    whole = [corners for corners in settings.values() if len(corners) == 2 ** len(steps)]
    return {
        variant: float(np.prod(corner)) / len(whole) / len(variants)
        for corners in whole
        for corner, variants in corners.items()
        for variant in variants
    }


def _name(steps: Mapping[str, tuple[Level, Level]]) -> str:
    change = "{}={} vs {}" if len(steps) == 1 else "({}={} vs {})"
    return ":".join(
        factor if (first, level) == ("off", "on") else change.format(factor, level, first)
        for factor, (first, level) in steps.items()
    )


def _at_seeds(sample: Sample, seeds: list[int]) -> list[float]:
    by_seed = dict(zip(sample.seeds, sample.values.tolist(), strict=True))
    return [by_seed[seed] for seed in seeds]

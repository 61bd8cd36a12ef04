"""Sheets of the metrics, the pairwise tests, the effects and the ranks."""

import math
from collections.abc import Iterator

from deap_ess.lab.statistics.samples import LARGER_IS_BETTER
from deap_ess.report.effect_findings import factor_notes
from deap_ess.report.sheets.sheet import Group, Rows, Sheet, by_problem, strong_if
from deap_ess.report.study import Record, Study, records
from deap_ess.report.wording import ABSENT, METRIC_LABELS, capital, listed, number, p_value, signed

# More variants make a matrix that nobody reads; comparisons.csv has every pair.
_LARGEST_MATRIX = 32
_LEADING = ("hypervolume_ratio", "igd_plus", "spacing_normalized")


def metrics(study: Study) -> Iterator[Sheet]:
    def rows(problem: str) -> Rows:
        columns = [_median_cells(study, problem, metric) for metric in _LEADING]
        return [
            [v, study.runs_ok(problem, v), *cells] for v, *cells in zip(study.variants, *columns, strict=True)
        ]

    yield Sheet(
        "metrics",
        "Quality of the final fronts",
        "Median over the seeds, with the interquartile range in brackets; the best median is bold. A larger "
        "hypervolume ratio is better, and a smaller IGD+ and spacing.",
        ["Variant", "Runs ok", *(capital(METRIC_LABELS[metric]) for metric in _LEADING)],
        by_problem(study, rows),
    )


def comparisons(study: Study) -> Iterator[Sheet]:
    if len(study.variants) > _LARGEST_MATRIX:
        return
    for metric, label in METRIC_LABELS.items():
        pairs = records(study.tables.comparisons, metric=metric)
        untested = sorted({pair["verdict"] for pair in pairs if math.isnan(pair["effect_size"])})
        groups = [
            Group(problem, _matrix(study.variants, [pair for pair in pairs if pair["problem"] == problem]))
            for problem in study.problems
        ]
        yield Sheet(
            f"comparisons_{metric}",
            f"Pairs by {label}",
            "The chance that a run of the row's variant beats one of the column's (Vargha and Delaney's A). "
            "Bold with an asterisk: Mann-Whitney p-value under 0.05 after Holm's correction."
            + (f" {ABSENT}: {listed(untested)}." if untested else ""),
            ["Variant", *(f"({place + 1})" for place in range(len(study.variants)))],
            groups if pairs else [],
            folded=metric != "hypervolume_ratio",
        )


def effects(study: Study) -> Iterator[Sheet]:
    for metric, label in METRIC_LABELS.items():
        groups = [
            Group(problem, [_effect_row(row) for row in rows])
            for problem in study.problems
            if (rows := records(study.tables.effects, problem=problem, metric=metric))
        ]
        yield Sheet(
            f"effects_{metric}",
            f"Effects on {label}",
            f"Change in the mean {label}, with its 95 % bootstrap interval; "
            f"{'larger' if LARGER_IS_BETTER[metric] else 'smaller'} is better. An interaction a:b is how "
            "much the effect of a changes when b changes."
            + "".join(f" The factors are {note}" for note in factor_notes(study)),
            ["Term", "Estimate", "Low", "High", "Verdict"],
            groups,
            folded=metric != "hypervolume_ratio",
        )


def ranks(study: Study) -> Iterator[Sheet]:
    columns = [records(study.tables.ranks, metric=metric) for metric in _LEADING]
    if not all(columns):
        return
    means = [{row["variant"]: row["mean_rank"] for row in column} for column in columns]
    rows = [[variant, *(number(mean.get(variant), 3) for mean in means)] for variant in study.variants]
    tests = [column[0] for column in columns]
    outcome = [test["verdict"] if math.isnan(test["p_value"]) else p_value(test["p_value"]) for test in tests]
    yield Sheet(
        "ranks",
        "Ranks across problems",
        "Mean over the problems of each variant's rank by its median; 1 is best."
        + (f" {tests[0]['note']}." if tests[0]["note"] else ""),
        ["Variant", *(capital(METRIC_LABELS[metric]) for metric in _LEADING)],
        [Group("", rows), Group("", [["Friedman's test", *outcome]])],
    )


def _median_cells(study: Study, problem: str, metric: str) -> list[str]:
    rows = [study.summary(problem, variant, metric) for variant in study.variants]
    medians = [row["median"] for row in rows if row.get("n")]
    best = (max if LARGER_IS_BETTER[metric] else min)(medians, default=None)
    return [
        strong_if(row["median"] == best, f"{number(row['median'])} ({number(row['q3'] - row['q1'], 2)})")
        if row.get("n")
        else ABSENT
        for row in rows
    ]


def _matrix(variants: list[str], pairs: list[Record]) -> Rows:
    cells = {}
    for pair in pairs:
        a, b, size = pair["variant_a"], pair["variant_b"], pair["effect_size"]
        clear = pair["verdict"] in ("a is better", "b is better")
        for key, chance in (((a, b), size), ((b, a), 1 - size)):
            cells[key] = ABSENT if math.isnan(chance) else strong_if(clear, f"{chance:.2f}{'*' * clear}")
    return [
        [f"({place + 1}) {a}", *(cells.get((a, b), "") for b in variants)] for place, a in enumerate(variants)
    ]


def _effect_row(row: Record) -> list[str]:
    clear = row["verdict"] in ("helps", "harms")
    return [
        row["term"],
        *(signed(row[key]) for key in ("estimate", "low", "high")),
        strong_if(clear, row["verdict"]),
    ]

"""Tables of the metrics, the pairwise tests, the effects and the ranks."""

import math
from collections.abc import Iterator

from deap_ess.lab.metrics import BUILT_IN
from deap_ess.report.effect_findings import factor_notes, term_labels
from deap_ess.report.formatting import (
    ABSENT,
    METRIC_LABELS,
    capital,
    direction,
    listed,
    number,
    p_value,
    signed,
)
from deap_ess.report.results import Record, Results, records
from deap_ess.report.tables.table import DisplayTable, RowGroup, Rows, by_problem, strong_if

# More variants make a matrix that nobody reads; comparisons.csv has every pair.
_LARGEST_MATRIX = 32
_LEADING = ("hypervolume_ratio", "igd_plus", "spacing_normalized")


def metrics(results: Results) -> Iterator[DisplayTable]:
    def rows(problem: str) -> Rows:
        columns = [_median_cells(results, problem, metric) for metric in _LEADING]
        ours = [
            [v, results.runs_ok(problem, v), *cells]
            for v, *cells in zip(results.variants, *columns, strict=True)
        ]
        published = [
            [f"{variant}, published", "", *(number(values.get(metric)) for metric in _LEADING)]
            for variant in results.tables.published["variant"].unique()
            if (values := results.published(variant, problem=problem)).keys() & set(_LEADING)
        ]
        return ours + published

    yield DisplayTable(
        "metrics",
        "Quality of the final fronts",
        "Median over the seeds, with the interquartile range in brackets; the best median is bold. A larger "
        "hypervolume ratio is better, and a smaller IGD+ and spacing." + _caveats(results, *_LEADING),
        ["Variant", "Runs ok", *(capital(METRIC_LABELS[metric]) for metric in _LEADING)],
        by_problem(results, rows),
    )


def comparisons(results: Results) -> Iterator[DisplayTable]:
    if len(results.variants) > _LARGEST_MATRIX:
        return
    for metric in results.metrics:
        label = METRIC_LABELS[metric]
        pairs = records(results.tables.comparisons, metric=metric)
        untested = sorted({pair["verdict"] for pair in pairs if math.isnan(pair["effect_size"])})
        groups = [
            RowGroup(
                problem, _matrix(results.variants, [pair for pair in pairs if pair["problem"] == problem])
            )
            for problem in results.problems
        ]
        yield DisplayTable(
            f"comparisons_{metric}",
            f"Pairs by {label}",
            "The chance that a run of the row's variant beats one of the column's (Vargha and Delaney's A). "
            "Bold with an asterisk: Mann-Whitney p-value under 0.05 after Holm's correction."
            + (f" {ABSENT}: {listed(untested)}." if untested else "")
            + _caveats(results, metric),
            ["Variant", *(f"({place + 1})" for place in range(len(results.variants)))],
            groups if pairs else [],
            folded=metric != "hypervolume_ratio",
        )


def effects(results: Results) -> Iterator[DisplayTable]:
    changes = term_labels(results)
    for metric in results.metrics:
        label = METRIC_LABELS[metric]
        groups = [
            RowGroup(problem, [_effect_row(row, changes) for row in rows])
            for problem in results.problems
            if (rows := records(results.of_problem("effects", problem), metric=metric))
        ]
        yield DisplayTable(
            f"effects_{metric}",
            f"Effects on {label}",
            f"Change in the mean {label}, with its 95 % bootstrap interval; "
            f"{direction(metric)}. An interaction a × b is how "
            "much the effect of a changes when b changes."
            + "".join(f" The factors are {note}" for note in factor_notes(results))
            + _caveats(results, metric),
            ["Change", "Estimate", "Low", "High", "Verdict"],
            groups,
            folded=metric != "hypervolume_ratio",
        )


def ranks(results: Results) -> Iterator[DisplayTable]:
    columns = [records(results.tables.ranks, metric=metric) for metric in _LEADING]
    if not all(columns):
        return
    means = [{row["variant"]: row["mean_rank"] for row in column} for column in columns]
    rows = [[variant, *(number(mean.get(variant), 3) for mean in means)] for variant in results.variants]
    tests = [column[0] for column in columns]
    outcome = [test["verdict"] if math.isnan(test["p_value"]) else p_value(test["p_value"]) for test in tests]
    yield DisplayTable(
        "ranks",
        "Ranks across problems",
        "Mean over the problems of each variant's rank by its median; 1 is best."
        + (f" {tests[0]['note']}." if tests[0]["note"] else "")
        + _caveats(results, *_LEADING),
        ["Variant", *(capital(METRIC_LABELS[metric]) for metric in _LEADING)],
        [RowGroup("", rows), RowGroup("", [["Friedman's test", *outcome]])],
    )


def _caveats(results: Results, *metrics: str) -> str:
    return "".join(f" {caveat}" for caveat in results.caveats(metrics))


def _median_cells(results: Results, problem: str, metric: str) -> list[str]:
    rows = [results.summary(problem, variant, metric) for variant in results.variants]
    medians = [row["median"] for row in rows if row.get("n")]
    best = (max if BUILT_IN[metric].larger_is_better else min)(medians, default=None)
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


def _effect_row(row: Record, changes: dict[str, str]) -> list[str]:
    clear = row["verdict"] in ("helps", "harms")
    return [
        changes[row["term"]],
        *(signed(row[key]) for key in ("estimate", "low", "high")),
        strong_if(clear, row["verdict"]),
    ]

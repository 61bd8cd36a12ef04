"""Tables of the metrics, the pairwise tests, the effects and the ranks."""

import math
from collections.abc import Iterator

from deap_ess.lab.metrics import MetricSpec, Prominence
from deap_ess.report.effect_findings import factor_notes, term_labels
from deap_ess.report.formatting import ABSENT, capital, listed, number, p_value, signed
from deap_ess.report.results import Record, Results, records
from deap_ess.report.tables.results import median_cells
from deap_ess.report.tables.table import DisplayTable, RowGroup, Rows, strong_if

# More variants make a matrix that nobody reads; comparisons.csv has every pair.
_LARGEST_MATRIX = 32


def metrics(results: Results) -> Iterator[DisplayTable]:
    """A table for the problems with several objectives, and one for those with one."""
    kinds = {
        "Quality of the final fronts": results.multi,
        "Quality of the runs with one objective": results.single,
    }
    for title, problems in kinds.items():
        shown = results.metrics(Prominence.SUMMARISED, problems)
        yield DisplayTable(
            "metrics_one_objective" if results.multi and problems is results.single else "metrics",
            title,
            "Median over the seeds, with the interquartile range in brackets; the best median is bold. "
            + " ".join(f"{capital(metric.label)}: {results.direction(metric)}." for metric in shown)
            + _caveats(results, shown, problems),
            ["Variant", "Runs ok", *(capital(metric.label) for metric in shown)],
            [RowGroup(problem, _metric_rows(results, problem, shown)) for problem in problems],
        )


def comparisons(results: Results) -> Iterator[DisplayTable]:
    if len(results.variants) > _LARGEST_MATRIX:
        return
    for metric in results.metrics():
        label = metric.label
        pairs = records(results.tables.comparisons, metric=metric.name)
        untested = sorted({pair["verdict"] for pair in pairs if math.isnan(pair["effect_size"])})
        groups = [
            RowGroup(
                problem, _matrix(results.variants, [pair for pair in pairs if pair["problem"] == problem])
            )
            for problem in results.having(metric)
        ]
        yield DisplayTable(
            f"comparisons_{results.stem(metric)}",
            f"Pairs by {label}",
            "The chance that a run of the row's variant beats one of the column's (Vargha and Delaney's A). "
            "Bold with an asterisk: Mann-Whitney p-value under 0.05 after Holm's correction over all pairs, "
            "which is stricter than that over the control's alone."
            + (f" {ABSENT}: {listed(untested)}." if untested else "")
            + _caveats(results, [metric]),
            ["Variant", *(f"({place + 1})" for place in range(len(results.variants)))],
            groups if pairs else [],
            folded=True,
        )


def effects(results: Results) -> Iterator[DisplayTable]:
    changes = term_labels(results)
    for metric in results.metrics():
        label = metric.label
        groups = [
            RowGroup(problem, [_effect_row(row, changes) for row in rows])
            for problem in results.having(metric)
            if (rows := records(results.of_problem("effects", problem), metric=metric.name))
        ]
        yield DisplayTable(
            f"effects_{results.stem(metric)}",
            f"Effects on {label}",
            f"Change in the mean {label}, with its 95 % bootstrap interval; "
            f"{results.direction(metric)}. An interaction a × b is how "
            "much the effect of a changes when b changes."
            + "".join(f" The factors are {note}" for note in factor_notes(results))
            + _caveats(results, [metric]),
            ["Change", "Estimate", "Low", "High", "Verdict"],
            groups,
            folded=metric.prominence < Prominence.PRIMARY,
        )


def ranks(results: Results) -> Iterator[DisplayTable]:
    found = {m: records(results.tables.ranks, metric=m.name) for m in results.metrics(Prominence.SUMMARISED)}
    shown, columns = [metric for metric in found if found[metric]], list(filter(None, found.values()))
    if not columns:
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
        + _caveats(results, shown),
        ["Variant", *(capital(metric.label) for metric in shown)],
        [
            RowGroup("", rows),
            RowGroup(
                "", [["Problems", *(str(test["problems"]) for test in tests)], ["Friedman's test", *outcome]]
            ),
        ],
        folded=all(math.isnan(test["p_value"]) for test in tests),
    )


def _caveats(results: Results, metrics: list[MetricSpec], problems: list[str] | None = None) -> str:
    return "".join(f" {caveat}" for caveat in results.caveats(metrics, problems))


def _metric_rows(results: Results, problem: str, shown: list[MetricSpec]) -> Rows:
    columns = [median_cells(results, problem, m) if problem in results.having(m) else {} for m in shown]
    ours = [
        [variant, results.runs_ok(problem, variant), *(cells.get(variant, ABSENT) for cells in columns)]
        for variant in results.variants
    ]
    published = [
        [f"{variant}, published", "", *(number(values.get(metric.name)) for metric in shown)]
        for variant in results.tables.published["variant"].unique()
        if (values := results.published(variant, problem=problem)).keys() & {metric.name for metric in shown}
    ]
    return ours + published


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

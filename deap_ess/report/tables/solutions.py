"""The paper's tables for our runs: compromises, designs, spacing and time, beside published figures."""

from collections.abc import Iterator, Mapping
from math import nan

from deap_ess.lab.metrics import BUILT_IN
from deap_ess.report.formatting import ABSENT, capital, number
from deap_ess.report.results import Results, records
from deap_ess.report.tables.table import DisplayTable, RowGroup, Rows, by_problem

_FIGURE_LABELS = {
    "power_kw": "Power (kW)",
    "energy_kwh": "Energy (kWh)",
    "operating_cost": "Operating cost a day",
    "peak_valley_kw": "Peak-valley (kW)",
    "self_consumption": "PV self-consumption",
}
_STATISTICS = ("min", "max", "mean", "sd")


def compromises(results: Results) -> Iterator[DisplayTable]:
    labels, median_run = _objective_labels(results), "each variant's median run"
    if results.multi:
        median_run = f"the compromise of {median_run}" + " by hypervolume ratio" * (not results.single)
        caption = f"The objectives at {median_run}."
        yield _solutions(results, results.multi, "compromises", "Compromise solutions", caption, labels)
    figures = {
        column: _FIGURE_LABELS.get(column, capital(column.replace("_", " ")))
        for column in results.tables.baselines.columns
        if column not in ("problem", "baseline", "f1", *labels)
    }
    if figures:
        yield _solutions(
            results, results.problems, "designs", "Designs", f"The design at {median_run}.", figures
        )


def spread(results: Results) -> Iterator[DisplayTable]:
    def rows(problem: str) -> Rows:
        return [
            [variant, objective, str(row["n"]), *(number(row[statistic]) for statistic in _STATISTICS)]
            for objective in results.labels(problem)
            for variant in results.variants
            if (row := results.summary(problem, variant, f"compromise_{objective}"))
        ]

    published = []
    for variant in results.published_variants:
        statistics = [results.published(variant, statistic) for statistic in _STATISTICS]
        for objective in _objective_labels(results):
            values = [found.get(f"compromise_{objective}") for found in statistics]
            if any(value is not None for value in values):
                published.append([variant, objective, "", *map(number, values)])
    yield DisplayTable(
        "compromise_spread",
        "The compromise over all seeds",
        "How far each objective of the compromise moves from run to run." + _credit(results, published),
        ["Variant", "Objective", "Runs", "Min", "Max", "Mean", "SD"],
        by_problem(results.multi, rows) + _published_group(results, published),
        folded=not published,
    )


def spacing(results: Results) -> Iterator[DisplayTable]:
    metrics = {"spacing": "Spacing", "spacing_normalized": "Normalised spacing", "seconds": "Seconds"}

    def rows(problem: str) -> Rows:
        medians = [results.medians(problem, BUILT_IN[name]) for name in metrics if name in BUILT_IN]
        medians.append(
            {v: results.summary(problem, v, "seconds").get("median", nan) for v in results.variants}
        )
        return [[variant, *(number(found.get(variant)) for found in medians)] for variant in results.variants]

    published = _published_rows(results, list(metrics))
    yield DisplayTable(
        "spacing",
        "Spacing and time",
        "Medians over the seeds. Smaller spacing is more even. Seconds are wall-clock time while other runs "
        "share the machine, and do not compare across machines." + _credit(results, published),
        ["Variant", *metrics.values()],
        by_problem(results.multi, rows) + _published_group(results, published),
        folded=not published,
    )


def _solutions(
    results: Results, problems: list[str], name: str, title: str, caption: str, columns: Mapping[str, str]
) -> DisplayTable:
    def rows(problem: str) -> Rows:
        chosen = {
            row["variant"]: row for row in records(results.of_median_runs("compromises"), problem=problem)
        }
        named = [(row["baseline"], row) for row in records(results.tables.baselines, problem=problem)]
        named += [(variant, chosen.get(variant, {})) for variant in results.variants]
        found = [[label, *(_figure(column, row.get(column)) for column in columns)] for label, row in named]
        return found if any(cell != ABSENT for row in found for cell in row[1:]) else []

    published = _published_rows(results, [f"compromise_{column}" for column in columns])
    groups = by_problem(problems, rows) + _published_group(results, published)
    return DisplayTable(
        name, title, caption + _credit(results, published), ["Variant", *columns.values()], groups
    )


def _published_rows(results: Results, metrics: list[str]) -> Rows:
    return [
        [variant, *(_figure(metric.removeprefix("compromise_"), values.get(metric)) for metric in metrics)]
        for variant in results.published_variants
        if (values := results.published(variant)).keys() & set(metrics)
    ]


def _published_group(results: Results, rows: Rows) -> list[RowGroup]:
    return [RowGroup("published", rows)] if rows else []


def _credit(results: Results, published: Rows) -> str:
    return f" {results.published_title}." if published else ""


def _figure(column: str, value: float | str | None) -> str:
    if isinstance(value, str):
        return value
    if column == "self_consumption" and value is not None and value == value:
        return f"{100 * value:.1f} %"
    return number(value)


def _objective_labels(results: Results) -> dict[str, str]:
    """An objective's label heads its column if every problem has the same one."""
    labels: dict[str, set[str]] = {}
    for problem in results.multi:
        for column, label in results.labels(problem).items():
            labels.setdefault(column, set()).add(label)
    shared = {column: found.pop() if len(found) == 1 else column for column, found in labels.items()}
    return {column: label if label.startswith(column) else capital(label) for column, label in shared.items()}

"""The paper's tables for our runs: compromises, designs, spacing and time, beside published figures."""

from collections.abc import Iterator, Mapping

from deap_ess.report.sheets.sheet import Group, Rows, Sheet, by_problem
from deap_ess.report.study import Study, records
from deap_ess.report.wording import ABSENT, capital, number

_FIGURE_LABELS = {
    "power_kw": "Power (kW)",
    "energy_kwh": "Energy (kWh)",
    "operating_cost": "Operating cost a day",
    "peak_valley_kw": "Peak-valley (kW)",
    "self_consumption": "PV self-consumption",
}
_STATISTICS = ("min", "max", "mean", "sd")
_MEDIAN_RUN = "the compromise of each variant's median run by hypervolume ratio"


def compromises(study: Study) -> Iterator[Sheet]:
    labels = _objective_labels(study)
    yield _solutions(
        study, "compromises", "Compromise solutions", f"The objectives at {_MEDIAN_RUN}.", labels
    )
    figures = {
        column: _FIGURE_LABELS.get(column, capital(column.replace("_", " ")))
        for column in study.tables.baselines.columns
        if column not in ("problem", "baseline", *labels)
    }
    if figures:
        yield _solutions(study, "designs", "Designs", f"The design at {_MEDIAN_RUN}.", figures)


def spread(study: Study) -> Iterator[Sheet]:
    def rows(problem: str) -> Rows:
        return [
            [variant, objective, str(row["n"]), *(number(row[statistic]) for statistic in _STATISTICS)]
            for objective in study.labels(problem)
            for variant in study.variants
            if (row := study.summary(problem, variant, f"compromise_{objective}"))
        ]

    published = []
    for variant in study.published_variants:
        statistics = [study.published(variant, statistic) for statistic in _STATISTICS]
        for objective in _objective_labels(study):
            values = [found.get(f"compromise_{objective}") for found in statistics]
            if any(value is not None for value in values):
                published.append([variant, objective, "", *map(number, values)])
    yield Sheet(
        "compromise_spread",
        "The compromise over all seeds",
        "How far each objective of the compromise moves from run to run." + _credit(study, published),
        ["Variant", "Objective", "Runs", "Min", "Max", "Mean", "SD"],
        by_problem(study, rows) + _published_group(study, published),
        folded=not published,
    )


def spacing(study: Study) -> Iterator[Sheet]:
    metrics = {"spacing": "Spacing", "spacing_normalized": "Normalised spacing", "seconds": "Seconds"}

    def rows(problem: str) -> Rows:
        return [
            [variant, *(number(study.summary(problem, variant, metric).get("median")) for metric in metrics)]
            for variant in study.variants
        ]

    published = _published_rows(study, list(metrics))
    yield Sheet(
        "spacing",
        "Spacing and time",
        "Medians over the seeds. Smaller spacing is more even. Seconds are wall-clock time while other runs "
        "share the machine, and do not compare across machines." + _credit(study, published),
        ["Variant", *metrics.values()],
        by_problem(study, rows) + _published_group(study, published),
        folded=not published,
    )


def _solutions(study: Study, name: str, title: str, caption: str, columns: Mapping[str, str]) -> Sheet:
    def rows(problem: str) -> Rows:
        chosen = {
            row["variant"]: row for row in records(study.of_median_runs("compromises"), problem=problem)
        }
        named = [(row["baseline"], row) for row in records(study.tables.baselines, problem=problem)]
        named += [(variant, chosen.get(variant, {})) for variant in study.variants]
        found = [[label, *(_figure(column, row.get(column)) for column in columns)] for label, row in named]
        return found if any(cell != ABSENT for row in found for cell in row[1:]) else []

    published = _published_rows(study, [f"compromise_{column}" for column in columns])
    groups = by_problem(study, rows) + _published_group(study, published)
    return Sheet(name, title, caption + _credit(study, published), ["Variant", *columns.values()], groups)


def _published_rows(study: Study, metrics: list[str]) -> Rows:
    return [
        [variant, *(_figure(metric.removeprefix("compromise_"), values.get(metric)) for metric in metrics)]
        for variant in study.published_variants
        if (values := study.published(variant)).keys() & set(metrics)
    ]


def _published_group(study: Study, rows: Rows) -> list[Group]:
    return [Group("published", rows)] if rows else []


def _credit(study: Study, published: Rows) -> str:
    return f" {study.published_title}." if published else ""


def _figure(column: str, value: float | str | None) -> str:
    if isinstance(value, str):
        return value
    if column == "self_consumption" and value is not None and value == value:
        return f"{100 * value:.1f} %"
    return number(value)


def _objective_labels(study: Study) -> dict[str, str]:
    """An objective's label heads its column if every problem has the same one."""
    labels = study.tables.objectives.groupby("objective", sort=False)["label"].unique()
    return {
        str(column): capital(found[0]) if len(found) == 1 and found[0] != column else str(column)
        for column, found in labels.items()
    }

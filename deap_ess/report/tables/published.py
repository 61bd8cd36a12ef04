"""Every published figure, beside ours where we have its counterpart."""

from collections.abc import Iterator

from deap_ess.report.formatting import number
from deap_ess.report.results import Record, Results, records
from deap_ess.report.tables.table import DisplayTable, RowGroup


def published(results: Results) -> Iterator[DisplayTable]:
    groups: dict[str, list[list[str]]] = {}
    rows = records(results.tables.published)
    sources = list(dict.fromkeys(row["source"] for row in rows))
    for row in rows:
        title = ": ".join(filter(None, [row["problem"], row["source"] if len(sources) > 1 else ""]))
        cells = [
            row["variant"],
            row["metric"],
            row["statistic"],
            number(row["value"]),
            number(_ours(results, row)),
        ]
        groups.setdefault(title, []).append(cells)
    yield DisplayTable(
        "published",
        "Published figures",
        f"{results.published_title}. "
        * any(sources)
        + "Ours is the same statistic over the seeds, or the median for a plain "
        "value, where this experiment has that problem, variant and metric. "
        + " ".join(
            results.caveats([m for m in results.metrics() if m.name in {row["metric"] for row in rows}])
        ),
        ["Variant", "Metric", "Statistic", "Published", "Ours"],
        [RowGroup(title, cells) for title, cells in groups.items()],
        # The paper's own tables show these already.
        folded=all(row["metric"].startswith(("compromise_", "spacing", "seconds")) for row in rows),
    )


def _ours(results: Results, row: Record) -> float | None:
    problem = row["problem"] or (results.problems[0] if len(results.problems) == 1 else "")
    statistic = "median" if row["statistic"] == "value" else row["statistic"]
    return results.summary(problem, row["variant"], row["metric"]).get(statistic)

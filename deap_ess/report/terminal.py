"""An experiment's summary on standard output."""

from collections.abc import Iterable, Mapping
from math import ceil, nan

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from deap_ess.lab.metrics import BEST, OF_FRONTS, MetricSpec
from deap_ess.lab.tables.load import Tables
from deap_ess.report.cautions import alarms, warnings
from deap_ess.report.findings import findings, notes
from deap_ess.report.formatting import distinctly, listed, number, one_line
from deap_ess.report.results import Results, records
from deap_ess.report.tables.results import results_table
from deap_ess.report.tables.table import Strong

# More would not fit a terminal; summary.csv has them all.
_MOST_OBJECTIVES = 3
# A file or a pipe has no width to keep to, and a name that is not folded can be searched for.
_UNBOUNDED = 10_000
_COLUMN_LETTERS = 11
_ASCII = str.maketrans({"→": "->", "×": "x", "−": "-", "≈": "=", "†": "*"})


def print_summary(tables: Tables, control: str | None = None) -> None:
    """A table of medians for each problem, or one for many; the published figures; the findings."""
    results, console = Results(tables, control), Console(highlight=False)
    if not console.is_terminal:
        console.width = _UNBOUNDED
    for sentence in alarms(results):
        console.print(_text(console, sentence), style="bold", end="\n\n")
    if results.many_problems:
        for metric in results.overview_metrics():
            _print_overview(console, results, metric)
    else:
        for problem in results.problems:
            _print_problem(console, results, problem)
    _print_published(console, results)
    for sentence in (*warnings(results), *findings(results), *notes(results)):
        console.print(_text(console, f"- {sentence}"))


def _print_overview(console: Console, results: Results, metric: MetricSpec) -> None:
    table = results_table(results, metric, brief=True)
    rows = [row for group in table.groups for row in group.rows]
    names = min(max(len(row[0]) for row in rows), console.width // 2)
    across = max(1, (console.width - names) // _COLUMN_LETTERS)
    across = ceil(len(results.variants) / ceil(len(results.variants) / across))  # parts of equal width
    for first in range(1, len(table.header), across):
        header, *part = ([row[0], *row[first : first + across]] for row in (table.header, *rows))
        _print_table(console, table.title + ", continued" * (first > 1), header, part)
    console.print(_text(console, table.caption), end="\n\n")


def _print_published(console: Console, results: Results) -> None:
    """In the columns of our own tables where they fit; the rest follow in a line for each variant."""
    columns = _columns(OF_FRONTS, ["f1", "f2"])
    values = {variant: results.published(variant) for variant in results.published_variants}
    rows = [
        [name, *_cells(columns, found)] for name, found in values.items() if found.keys() & columns.keys()
    ]
    if rows:
        _print_table(console, results.published_title, ["variant", *columns.values()], rows)
    rest: dict[str, list[str]] = {}
    for row in records(results.tables.published):
        plain = not row["problem"] and row["statistic"] == "value" and row["metric"] in columns
        if not plain or values[row["variant"]][row["metric"]] != row["value"]:
            name = " ".join([row["statistic"], row["metric"].removeprefix("compromise_")]).removeprefix(
                "value "
            )
            owner = " on ".join(filter(None, [row["variant"], row["problem"]]))
            rest.setdefault(owner, []).append(f"{name} {number(row['value'])}")
    if rest:
        console.print(_text(console, "Also published" if rows else results.published_title), style="bold")
        for owner, figures in rest.items():
            console.print(_text(console, f"{owner}: {', '.join(figures)}"))
        console.print()


def _print_problem(console: Console, results: Results, problem: str) -> None:
    metrics = [metric for metric in results.metrics(problems=[problem]) if metric.heading]
    objectives, signs = list(results.labels(problem))[:_MOST_OBJECTIVES], results.signs(problem)
    if results.has_front(problem):
        names = listed(
            [name + " (maximised)" * bool(sign < 0) for name, sign in zip(objectives, signs, strict=False)]
        )
        title = f"{problem}: medians over seeds; {names} are the compromise's"
    else:
        objectives, title = [], f"{problem}{' (maximised)' * bool(signs[0] < 0)}: medians over seeds"
    columns = _columns(metrics, objectives)
    medians = {metric.name: results.medians(problem, metric) for metric in metrics}
    for name in columns.keys() - medians.keys():
        medians[name] = {v: results.summary(problem, v, name).get("median", nan) for v in results.variants}
    forms = {name: distinctly(medians[name].values()) for name in columns}
    forms |= dict.fromkeys(columns.keys() - {metric.name for metric in metrics}, number)
    forms["seconds"] = lambda value: number(value, 3)
    rows = [
        [v, results.runs_ok(problem, v), *(forms[name](medians[name].get(v, nan)) for name in columns)]
        for v in results.variants
    ]
    for baseline in records(results.tables.baselines, problem=problem):
        values = {f"compromise_{name}": baseline[name] for name in objectives} or {BEST.name: baseline["f1"]}
        rows.append([baseline["baseline"], "", *_cells(columns, values)])
    _print_table(console, title, ["variant", "ok", *columns.values()], rows)


def _columns(metrics: Iterable[MetricSpec], objectives: list[str]) -> dict[str, str]:
    headings = {metric.name: metric.heading for metric in metrics if metric.heading}
    return headings | {f"compromise_{name}": name for name in objectives} | {"seconds": "seconds"}


def _cells(columns: Mapping[str, str], values: Mapping[str, float]) -> list[str]:
    return [number(values[name]) if name in values else "" for name in columns]


def _print_table(console: Console, title: str, header: list[str], rows: list[list[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    table.add_column(header[0], overflow="fold", min_width=8)
    for place, heading in enumerate(header[1:], start=1):
        # A long heading is folded, and the figures never are.
        least = max(len(row[place]) for row in rows)
        table.add_column(_text(console, heading), justify="right", overflow="fold", min_width=least)
    for row in rows:
        table.add_row(*(_text(console, cell) for cell in row))
    console.print(_text(console, title), style="bold")
    console.print(table)
    console.print()


def _text(console: Console, text: str) -> Text:
    """Users' text with no markup read into it, in letters that the terminal can show."""
    line = one_line(text) if console.encoding.startswith("utf") else one_line(text).translate(_ASCII)
    shown = line.encode(console.encoding, "backslashreplace").decode(console.encoding)
    return Text(shown, style="bold" if isinstance(text, Strong) else "")

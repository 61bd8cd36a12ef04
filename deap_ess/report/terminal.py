"""An experiment's summary on standard output."""

from collections.abc import Mapping

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from deap_ess.lab.tables.load import Tables
from deap_ess.report.findings import findings, warnings
from deap_ess.report.results import Results, records
from deap_ess.report.wording import ABSENT, listed, number, one_line

_METRICS = {"hypervolume_ratio": "HV ratio", "igd_plus": "IGD+", "spacing": "spacing"}
# More would not fit a terminal; summary.csv has them all.
_MOST_OBJECTIVES = 3
# A file or a pipe has no width to keep to, and a name that is not folded can be searched for.
_UNBOUNDED = 10_000


def print_summary(tables: Tables) -> None:
    """A table of medians for each problem, the published figures, and the findings."""
    results, console = Results(tables), Console(highlight=False)
    if not console.is_terminal:
        console.width = _UNBOUNDED
    for problem in results.problems:
        objectives = list(results.labels(problem))[:_MOST_OBJECTIVES]
        title = f"{problem}: medians over seeds; {listed(objectives)} are the compromise's"
        _print_table(console, title, _columns(objectives), _problem_rows(results, problem, objectives))
    columns = _columns(["f1", "f2"])
    if rows := [
        [name, "", *_cells(columns, results.published(name), "")] for name in results.published_variants
    ]:
        _print_table(console, results.published_title, columns, rows)
    for sentence in (*warnings(results), *findings(results), *results.notes()):
        console.print(_text(console, f"- {sentence}"))


def _columns(objectives: list[str]) -> dict[str, str]:
    return _METRICS | {f"compromise_{name}": name for name in objectives} | {"seconds": "seconds"}


def _problem_rows(results: Results, problem: str, objectives: list[str]) -> list[list[str]]:
    rows, columns = [], _columns(objectives)
    for variant in results.variants:
        medians = {metric: results.summary(problem, variant, metric).get("median") for metric in columns}
        rows.append([variant, results.runs_ok(problem, variant), *_cells(columns, medians, ABSENT)])
    for baseline in records(results.tables.baselines, problem=problem):
        values = {f"compromise_{name}": baseline[name] for name in objectives}
        rows.append([baseline["baseline"], "", *_cells(columns, values, "")])
    return rows


def _cells(columns: Mapping[str, str], values: Mapping[str, float | None], absent: str) -> list[str]:
    return [
        absent
        if (value := values.get(metric)) is None
        else number(value, 3 if metric in ("seconds", "igd_plus") else 4)
        for metric in columns
    ]


def _print_table(console: Console, title: str, columns: Mapping[str, str], rows: list[list[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    table.add_column("variant", overflow="fold", min_width=8)
    for heading in ("ok", *columns.values()):
        table.add_column(heading, justify="right", no_wrap=True)
    for row in rows:
        table.add_row(*(_text(console, cell) for cell in row))
    console.print(_text(console, title), style="bold")
    console.print(table)
    console.print()


def _text(console: Console, text: str) -> Text:
    """Users' text with no markup read into it, in letters that the terminal can show."""
    return Text(one_line(text).encode(console.encoding, "backslashreplace").decode(console.encoding))

"""Individuals as a person reads them: those of the compromises, and those that came closest to feasible."""

from collections.abc import Iterator

from deap_ess.report.formatting import ABSENT, number
from deap_ess.report.results import Record, Results, records
from deap_ess.report.tables.table import DisplayTable, Rows, by_problem

_MOST_LETTERS = 240


def compromise_individuals(results: Results) -> Iterator[DisplayTable]:
    """Only of a class of the user's own. Bare real genes say little, and genes.csv has them."""

    def rows(problem: str) -> Rows:
        if not (results.tables.folder / "individuals.csv").exists():
            return []
        chosen = records(results.of_median_runs("individuals"), problem=problem, compromise=True)
        texts = {row["variant"]: _with_objectives(results, row) for row in chosen if row["individual"]}
        return [[variant, texts[variant]] for variant in results.variants if variant in texts]

    yield DisplayTable(
        "individuals",
        "Compromise individuals",
        "The individual at the compromise of each variant's median run. individuals.csv has whole fronts.",
        ["Variant", "Objectives and individual"],
        by_problem(results, rows),
        layout="prose",
    )


def least_infeasible(results: Results) -> Iterator[DisplayTable]:
    def rows(problem: str) -> Rows:
        found = results.of_problem("least_infeasible", problem).sort_values("violation", kind="stable")
        closest = {row["variant"]: row for row in records(found.drop_duplicates("variant"))}
        return [
            [variant, str(row["seed"]), number(row["violation"]), _with_objectives(results, row)]
            for variant in results.variants
            if (row := closest.get(variant))
        ]

    yield DisplayTable(
        "least_infeasible",
        "Least infeasible individuals",
        "Of the runs that found nothing feasible, each variant's individual with the smallest violation: the "
        "sum of all that its constraints exceed 0 by, or inf if an objective is not a number. None of these "
        "is a solution. least_infeasible.csv has more.",
        ["Variant", "Seed", "Violation", "Objectives and individual"],
        by_problem(results, rows),
        layout="prose",
    )


def _with_objectives(results: Results, row: Record) -> str:
    objectives = ", ".join(f"{name} = {number(row[name])}" for name in results.labels(row["problem"]))
    return f"{objectives}; {_readable(row)}"


def _readable(row: Record) -> str:
    genes = [
        f"{value:.4g}"
        for name, value in row.items()
        if name.startswith("gene_") and name[5:].isdigit() and value == value
    ]
    text: str = row["individual"] or (f"[{', '.join(genes)}]" if genes else ABSENT)
    return text if len(text) <= _MOST_LETTERS else text[: _MOST_LETTERS - 3] + "..."

"""Individuals as a person reads them: the best, the compromises, and those that came closest to feasible."""

import math
import re
from collections.abc import Iterator

from deap_ess.lab.metrics import BEST
from deap_ess.lab.tables import schema
from deap_ess.report.formatting import ABSENT, number
from deap_ess.report.results import Record, Results, records
from deap_ess.report.tables.table import DisplayTable, Rows, by_problem

_MOST_LETTERS = 400


def best_individuals(results: Results) -> Iterator[DisplayTable]:
    if not results.single or not (results.tables.folder / "individuals.csv").exists():
        return
    runs = results.tables.runs.dropna(subset=BEST.name)
    losses = runs[BEST.name] * [results.signs(problem)[0] for problem in runs["problem"]]
    found = results.of_runs(
        "individuals", runs.loc[losses.groupby([runs["problem"], runs["variant"]]).idxmin()]
    )

    def rows(problem: str) -> Rows:
        best = sorted(records(found, problem=problem), key=lambda row: row["f1"] * results.signs(problem)[0])
        return [
            [row["variant"], str(row["seed"]), f"{row['f1']:.9g}", _readable(results, row)] for row in best
        ]

    yield DisplayTable(
        "best_individuals",
        "Best individuals",
        "The best that each variant found with any seed, best first. One lucky run does not rank the "
        "variants. individuals.csv has every run's, whole and with every digit.",
        ["Variant", "Seed", "Value", "Individual"],
        by_problem(results.single, rows),
        folded=results.many_problems,
        layout="prose",
    )


def compromise_individuals(results: Results) -> Iterator[DisplayTable]:
    """Only of a user's own class, or with named genes. Bare genes say little, and genes.csv has them."""

    def rows(problem: str) -> Rows:
        if not (results.tables.folder / "individuals.csv").exists():
            return []
        chosen = records(results.of_median_runs("individuals"), problem=problem, compromise=True)
        telling = [row for row in chosen if row["individual"] or math.isnan(row.get("gene_0", math.nan))]
        texts = {row["variant"]: _with_objectives(results, row) for row in telling}
        return [[variant, texts[variant]] for variant in results.variants if variant in texts]

    yield DisplayTable(
        "individuals",
        "Compromise individuals",
        "The individual at the compromise of each variant's median run. individuals.csv has whole fronts.",
        ["Variant", "Objectives and individual"],
        by_problem(results.multi, rows),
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
        by_problem(results.problems, rows),
        layout="prose",
    )


def _with_objectives(results: Results, row: Record) -> str:
    objectives = ", ".join(f"{name} = {number(row[name])}" for name in results.labels(row["problem"]))
    return f"{objectives}; {_readable(results, row)}"


def _readable(results: Results, row: Record) -> str:
    """The individual, and then its outputs."""
    known = {name: value for name, value in row.items() if value == value and value != ""}
    genes = [_short(value) for name, value in known.items() if re.fullmatch(r"gene_\d+", name)]
    ours = {*schema.COLUMNS["individuals"], "violation", *results.tables.variants.columns}
    outputs = [
        f"{name} = {_short(value)}"
        for name, value in known.items()
        if name not in ours and not re.fullmatch(r"(f|gene_)\d+", name)
    ]
    parts = [row["individual"] or f"[{', '.join(genes)}]" * bool(genes), ", ".join(outputs)]
    cut = [
        part if len(part) <= _MOST_LETTERS else part[: _MOST_LETTERS - 3] + "..." for part in parts if part
    ]
    return "; ".join(cut) or ABSENT


def _short(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)

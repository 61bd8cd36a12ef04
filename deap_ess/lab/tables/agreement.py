"""Refuse tables that no longer agree. A spreadsheet turns the name 007 into 7, and rows get deleted."""

from collections import Counter
from itertools import product

import pandas as pd

from deap_ess.errors import InputError
from deap_ess.lab.tables.load import REBUILD, Tables


def check_agreement(tables: Tables) -> None:
    """Of the tables over seeds with the declaration, and of the runs with their summary and metrics."""
    declared = set(product(tables.problems["problem"], tables.variants["variant"]))
    declaration = "problems.csv or variants.csv"
    agree(tables, "summary", declaration, cells(tables.summary) ^ declared)
    for table in ("runs", "compromises", "convergence", "attainment", "ecdf"):
        agree(tables, table, declaration, cells(tables[table]) - declared)
    for column in ("variant_a", "variant_b"):
        agree(tables, "comparisons", declaration, cells(tables.comparisons, column) - declared)
    counts = Counter(zip(tables.runs["problem"], tables.runs["variant"], strict=True))
    summed = tables.summary[["problem", "variant", "runs"]].to_numpy().tolist()
    agree(tables, "runs", "summary.csv", {(p, v) for p, v, runs in summed if runs != counts[p, v]})
    metrics = {name for method in tables.manifest["metrics"].values() for name in method.get("metrics", ())}
    if absent := metrics - set(tables.runs.columns):
        raise InputError(f"In {tables.folder}, runs.csv has no column {min(absent)!r}. {REBUILD}")


def agree(tables: Tables, table: str, other: str, odd: set[tuple[str, str]]) -> None:
    """Raise if there are any `odd` pairs of a problem and a variant."""
    if odd:
        problem, variant = min(odd)
        raise InputError(
            f"In {tables.folder}, {table}.csv disagrees with {other} about {variant!r} on "
            f"{problem!r}. {REBUILD}"
        )


def cells(table: pd.DataFrame, variant: str = "variant") -> set[tuple[str, str]]:
    return set(zip(table["problem"].tolist(), table[variant].tolist(), strict=True))

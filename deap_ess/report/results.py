"""The tables of one experiment, sliced as the figures, tables and sentences need them."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import pandas as pd

from deap_ess.errors import InputError
from deap_ess.lab.tables.load import REBUILD, Tables, read_chunks
from deap_ess.report.wording import listed

Record = dict[Any, Any]

NO_BATTERY = "no battery"


def where(frame: pd.DataFrame, **values: Any) -> pd.DataFrame:
    for column, value in values.items():
        frame = frame[frame[column] == value]
    return frame


def records(frame: pd.DataFrame, **values: Any) -> list[Record]:
    return where(frame, **values).to_dict("records")


class Results:
    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        self.problems: list[str] = tables.problems["problem"].tolist()
        self.variants: list[str] = tables.variants["variant"].tolist()
        self._median_runs: dict[str, pd.DataFrame] = {}
        self._check_names()

    def labels(self, problem: str) -> dict[str, str]:
        """Each objective's column, with its name on an axis."""
        return {row["objective"]: row["label"] for row in records(self.tables.objectives, problem=problem)}

    def reference(self, problem: str) -> str:
        return str(where(self.tables.problems, problem=problem)["reference"].iloc[0])

    def summary(self, problem: str, variant: str, metric: str) -> Record:
        return self._summary.get((problem, variant, metric), {})

    def runs_ok(self, problem: str, variant: str) -> str:
        statuses = where(self.tables.runs, problem=problem, variant=variant)["status"]
        return f"{(statuses == 'ok').sum()}/{len(statuses)}"

    def published(self, variant: str, statistic: str = "value") -> dict[str, float]:
        rows = records(self.tables.published, variant=variant, statistic=statistic)
        return {row["metric"]: row["value"] for row in rows}

    @cached_property
    def published_variants(self) -> list[str]:
        """Baselines first, and then in the order of our own variants."""
        order = {variant: place for place, variant in enumerate(self.variants)}
        return sorted(self.tables.published["variant"].unique(), key=lambda variant: order.get(variant, -1))

    @cached_property
    def published_title(self) -> str:
        sources = [source for source in self.tables.published["source"].unique() if source]
        return "Published" + (f": {'; '.join(sources)}" if sources else "")

    def notes(self, problems: Iterable[str] | None = None) -> list[str]:
        """What a reader must know of these problems. A note that several share is given once."""
        shown = set(self.problems if problems is None else problems)
        by_note: dict[str, list[str]] = {}
        for row in records(self.tables.problems):
            if row["note"] and row["problem"] in shown:
                by_note.setdefault(row["note"], []).append(row["problem"])
        return [
            note if len(names) == len(shown) else f"On {listed(names)}: {note}"
            for note, names in by_note.items()
        ]

    def of_median_runs(self, table: str) -> pd.DataFrame:
        """A per-run table's rows for each variant's median run. The rest is never in memory all at once."""
        if table not in self._median_runs:
            runs = self.tables.runs
            keys = runs.loc[runs["median_run"], ["problem", "variant", "seed"]]
            chunks = list(_matching(read_chunks(self.tables.folder, table), keys))
            found = pd.concat([c for c in chunks if len(c)] or chunks[:1], ignore_index=True)
            if table != "schedules":  # which not every problem has
                self._agree(table, "runs.csv", _cells(keys) - _cells(found))
            self._median_runs[table] = found
        return self._median_runs[table]

    def _check_names(self) -> None:
        """A spreadsheet turns the name 007 into 7, and its user may have deleted rows."""
        declared = {(problem, variant) for problem in self.problems for variant in self.variants}
        declaration = "problems.csv or variants.csv"
        self._agree("summary", declaration, _cells(self.tables.summary) ^ declared)
        for table in ("runs", "compromises", "convergence", "attainment"):
            self._agree(table, declaration, _cells(self.tables[table]) - declared)
        for column in ("variant_a", "variant_b"):
            self._agree("comparisons", declaration, _cells(self.tables.comparisons, column) - declared)
        counts = Counter(zip(self.tables.runs["problem"], self.tables.runs["variant"], strict=True))
        self._agree(
            "runs", "summary.csv", {k[:2] for k, row in self._summary.items() if row["runs"] != counts[k[:2]]}
        )

    def _agree(self, table: str, other: str, odd: set[tuple[str, str]]) -> None:
        if odd:
            problem, variant = min(odd)
            raise InputError(
                f"In {self.tables.folder}, {table}.csv disagrees with {other} about {variant!r} on "
                f"{problem!r}. {REBUILD}"
            )

    @cached_property
    def _summary(self) -> dict[tuple[str, str, str], Record]:
        return {(row["problem"], row["variant"], row["metric"]): row for row in records(self.tables.summary)}


def _cells(table: pd.DataFrame, variant: str = "variant") -> set[tuple[str, str]]:
    return set(zip(table["problem"].tolist(), table[variant].tolist(), strict=True))


def _matching(chunks: Iterable[pd.DataFrame], keys: pd.DataFrame) -> Iterable[pd.DataFrame]:
    wanted = set(keys.itertuples(index=False, name=None))
    for chunk in chunks:
        found = zip(*(chunk[column].tolist() for column in keys.columns), strict=True)
        yield chunk.loc[pd.Series([key in wanted for key in found], index=chunk.index, dtype=bool)]

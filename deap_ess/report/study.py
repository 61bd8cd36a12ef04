"""The tables of one experiment, sliced as the figures, sheets and sentences need them."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import pandas as pd

from deap_ess.errors import InputError
from deap_ess.lab.tables.load import MEND, Tables, read_chunks
from deap_ess.report.wording import listed

Record = dict[Any, Any]

NO_BATTERY = "no battery"


def where(frame: pd.DataFrame, **values: Any) -> pd.DataFrame:
    for column, value in values.items():
        frame = frame[frame[column] == value]
    return frame


def records(frame: pd.DataFrame, **values: Any) -> list[Record]:
    return where(frame, **values).to_dict("records")


class Study:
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
            self._median_runs[table] = pd.concat(
                [c for c in chunks if len(c)] or chunks[:1], ignore_index=True
            )
        return self._median_runs[table]

    def _check_names(self) -> None:
        declared = {(problem, variant) for problem in self.problems for variant in self.variants}
        for table in ("summary", "runs", "compromises"):
            found = set(self.tables[table][["problem", "variant"]].itertuples(index=False, name=None))
            if odd := found ^ declared if table == "summary" else found - declared:
                problem, variant = min(odd)
                raise InputError(
                    f"In {self.tables.folder}, {table}.csv disagrees with problems.csv or variants.csv about "
                    f"{variant!r} on {problem!r}. {MEND}"
                )

    @cached_property
    def _summary(self) -> dict[tuple[str, str, str], Record]:
        return {(row["problem"], row["variant"], row["metric"]): row for row in records(self.tables.summary)}


def _matching(chunks: Iterable[pd.DataFrame], keys: pd.DataFrame) -> Iterable[pd.DataFrame]:
    wanted = set(keys.itertuples(index=False, name=None))
    for chunk in chunks:
        found = zip(*(chunk[column].tolist() for column in keys.columns), strict=True)
        yield chunk.loc[pd.Series([key in wanted for key in found], index=chunk.index, dtype=bool)]

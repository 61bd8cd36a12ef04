"""The tables of one experiment, sliced as the figures, tables and sentences need them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.lab.tables.load import REBUILD, Tables, read_chunks
from deap_ess.report.formatting import METRIC_LABELS, listed

Record = dict[Any, Any]

NO_BATTERY = "no battery"
# With more problems than this, the findings sum up over them.
_MOST_PROBLEMS_TOLD = 6
_REFERENCED = frozenset({"hypervolume_ratio", "igd_plus", "hypervolume", "igd"})


def where(frame: pd.DataFrame, **values: Any) -> pd.DataFrame:
    for column, value in values.items():
        frame = frame[frame[column] == value]
    return frame


def records(frame: pd.DataFrame, **values: Any) -> list[Record]:
    return where(frame, **values).to_dict("records")


class Results:
    """`control` is the variant that the others are set against: by default the experiment's, or its first."""

    def __init__(self, tables: Tables, control: str | None = None) -> None:
        self.tables = tables
        self.problems: list[str] = tables.problems["problem"].tolist()
        self.variants: list[str] = tables.variants["variant"].tolist()
        self._median_runs: dict[str, pd.DataFrame] = {}
        self._by_problem: dict[str, dict[Any, Any]] = {}
        self._check_names()
        self.control: str = control or tables.manifest.get("control") or self.variants[0]
        if self.control not in self.variants:
            raise InputError(
                f"The control {self.control!r} is not a variant of {tables.folder}; choose from "
                f"{', '.join(map(repr, self.variants))}."
            )
        self.rivals = [variant for variant in self.variants if variant != self.control]
        self.many_problems = len(self.problems) > _MOST_PROBLEMS_TOLD

    @cached_property
    def metrics(self) -> list[str]:
        """Those that some run has. A folder of release 0.1.0 has no plain IGD or hypervolume."""
        return [metric for metric in METRIC_LABELS if self.tables.runs[metric].notna().any()]

    def of_problem(self, table: str, problem: str) -> pd.DataFrame:
        frame = self.tables[table]
        if table not in self._by_problem:
            self._by_problem[table] = frame.groupby("problem").indices
        return frame.take(self._by_problem[table].get(problem, []))

    def labels(self, problem: str) -> dict[str, str]:
        """Each objective's column, with its name on an axis."""
        return {
            row["objective"]: row["label"] + ", maximised" * (row["sense"] == "max")
            for row in self._objectives[problem]
        }

    def signs(self, problem: str) -> Floats:
        return np.array([-1.0 if row["sense"] == "max" else 1.0 for row in self._objectives[problem]])

    def reference(self, problem: str) -> str:
        return self._references[problem]

    def relation(self, problem: str, metric: str, variant: str, other: str) -> str:
        """Whether `variant` is "better" or "worse" than `other`, or else the verdict of their comparison."""
        own, rival, pair = "a", "b", (variant, other)
        if (problem, metric, *pair) not in self._verdicts:
            own, rival, pair = "b", "a", (other, variant)
        verdict = self._verdicts.get((problem, metric, *pair), "no values")
        return {f"{own} is better": "better", f"{rival} is better": "worse"}.get(verdict, verdict)

    def mean_ranks(self, metric: str) -> list[Record]:
        """The rows of ranks.csv, best first."""
        rows = records(self.tables.ranks.dropna(subset="mean_rank"), metric=metric)
        return sorted(rows, key=lambda row: (row["mean_rank"], self.variants.index(row["variant"])))

    def summary(self, problem: str, variant: str, metric: str) -> Record:
        return self._summary.get((problem, variant, metric), {})

    def runs_ok(self, problem: str, variant: str) -> str:
        statuses = where(self.of_problem("runs", problem), variant=variant)["status"]
        return f"{(statuses == 'ok').sum()}/{len(statuses)}"

    def published(self, variant: str, statistic: str = "value", problem: str = "") -> dict[str, float]:
        """By metric. Figures that name no problem stand beside every one."""
        return {
            row["metric"]: row["value"]
            for row in self._published
            if (row["variant"], row["statistic"]) == (variant, statistic) and row["problem"] in ("", problem)
        }

    @cached_property
    def published_variants(self) -> list[str]:
        """Of the figures that name no problem. Baselines come first, then our own variants in order."""
        order = {variant: place for place, variant in enumerate(self.variants)}
        names = dict.fromkeys(row["variant"] for row in self._published if not row["problem"])
        return sorted(names, key=lambda variant: order.get(variant, -1))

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

    def pooled(self, metrics: Iterable[str], problems: Iterable[str] | None = None) -> list[str]:
        """The problems on which one of these metrics rests on a pooled reference."""
        shown = self.problems if problems is None else dict.fromkeys(problems)
        return [p for p in shown if self.reference(p) == "pooled"] if _REFERENCED & set(metrics) else []

    def pooled_caveat(self, problems: Iterable[str] | None = None, *, brief: bool = False) -> list[str]:
        """What must go with any statement on the quality of fronts: a sentence, or none."""
        shown = set(self.problems if problems is None else problems)
        pooled = self.pooled(_REFERENCED, [problem for problem in self.problems if problem in shown])
        if not pooled:
            return []
        names = f"{len(pooled)} of the problems" if brief and len(pooled) > 2 else listed(pooled, 6)
        opening = "The" if len(pooled) == len(shown) else f"On {names}, the"
        ending = "" if brief else ": it says nothing of how far all of them are from the true front"
        return [f"{opening} reference is pooled from the runs, so it only ranks the variants{ending}."]

    def estimate_caveat(self, problems: Iterable[str] | None = None) -> list[str]:
        methods = self.tables.manifest["metrics"]
        shown = self.problems if problems is None else dict.fromkeys(problems)
        estimated = [p for p in shown if not methods.get(p, {}).get("hypervolume_is_exact", True)]
        sentence = f"On {listed(estimated)}, the hypervolume is a seeded Monte Carlo approximation."
        return [sentence] if estimated else []

    def caveats(self, metrics: Iterable[str], problems: Sequence[str] | None = None) -> list[str]:
        """What qualifies a figure or table of these metrics."""
        shown = set(metrics)
        return [
            *(self.pooled_caveat(problems) if shown & _REFERENCED else []),
            *(self.estimate_caveat(problems) if shown & {"hypervolume", "hypervolume_ratio"} else []),
        ]

    def of_median_runs(self, table: str) -> pd.DataFrame:
        """A per-run table's rows for each variant's median run. The rest is never in memory all at once."""
        if table not in self._median_runs:
            runs = self.tables.runs
            keys = runs.loc[runs["median_run"], ["problem", "variant", "seed"]]
            chunks = list(_matching(read_chunks(self.tables.folder, table), keys))
            found = pd.concat([c for c in chunks if len(c)] or chunks[:1], ignore_index=True)
            if table in ("fronts", "compromises"):  # which every feasible run has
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
    def _objectives(self) -> dict[str, list[Record]]:
        rows = sorted(
            records(self.tables.objectives), key=lambda row: (len(row["objective"]), row["objective"])
        )
        return {problem: [row for row in rows if row["problem"] == problem] for problem in self.problems}

    @cached_property
    def _references(self) -> dict[str, str]:
        return {row["problem"]: row["reference"] for row in records(self.tables.problems)}

    @cached_property
    def _published(self) -> list[Record]:
        return records(self.tables.published)

    @cached_property
    def _verdicts(self) -> dict[tuple[str, ...], str]:
        pairs = self.tables.comparisons[["problem", "metric", "variant_a", "variant_b", "verdict"]]
        return {tuple(key): verdict for *key, verdict in pairs.to_numpy().tolist()}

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

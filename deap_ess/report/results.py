"""The tables of one experiment, sliced as the figures, tables and sentences need them."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.lab.metrics import BUILT_IN, OF_FRONTS, MetricSpec, Prominence, from_manifest
from deap_ess.lab.statistics.comparisons import corrected
from deap_ess.lab.statistics.samples import Sample
from deap_ess.lab.statistics.summary import quartiles
from deap_ess.lab.tables.agreement import agree, cells, check_agreement
from deap_ess.lab.tables.load import Tables, read_chunks
from deap_ess.report.formatting import listed, slug

Record = dict[Any, Any]

NO_BATTERY = "no battery"
# With more problems than this, the findings sum up over them.
_MOST_PROBLEMS_TOLD = 6
# A metric's box plot is named after it, and must not take the file of another figure.
_FIGURE_NAMES = re.compile(
    "fronts|compromises|attainment|convergence|ecdf|effects|critical|site|sched|sensit"
)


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
        check_agreement(tables)
        self.control: str = control or tables.manifest.get("control") or self.variants[0]
        if self.control not in self.variants:
            raise InputError(
                f"The control {self.control!r} is not a variant of {tables.folder}; choose from "
                f"{', '.join(map(repr, self.variants))}."
            )
        self.rivals = [variant for variant in self.variants if variant != self.control]
        self.many_problems = len(self.problems) > _MOST_PROBLEMS_TOLD
        self.multi = [problem for problem in self.problems if self.has_front(problem)]
        self.single = [problem for problem in self.problems if not self.has_front(problem)]

    def has_front(self, problem: str) -> bool:
        return len(self._objectives[problem]) > 1

    def metrics(
        self, least: Prominence = Prominence.TESTED, problems: Iterable[str] | None = None
    ) -> list[MetricSpec]:
        """Those of these problems that some run has, each as prominent as on any of them."""
        found: dict[str, MetricSpec] = {}
        for problem in self.problems if problems is None else problems:
            for name, spec in self._specs[problem].items():
                if name in self._measured and spec.prominence >= found.get(name, spec).prominence:
                    found[name] = spec
        return [spec for spec in found.values() if spec.prominence >= least]

    def spec(self, problem: str, metric: MetricSpec) -> MetricSpec:
        """The metric as this problem has it: its direction may be another problem's opposite."""
        return self._specs[problem][metric.name]

    def having(self, metric: MetricSpec) -> list[str]:
        return [problem for problem in self.problems if metric.name in self._specs[problem]]

    def told(self, problem: str) -> list[MetricSpec]:
        """The metrics of its findings, the primary one first. IGD+ would mostly repeat the hypervolume."""
        first, *others = self._specs[problem].values()
        prominent = [spec for spec in others if spec.prominence >= Prominence.SECONDARY]
        return [first, *(spec for spec in prominent if spec not in OF_FRONTS and spec.name in self._measured)]

    def told_of(self) -> dict[MetricSpec, list[str]]:
        """The problems whose findings tell of each metric."""
        told = {problem: {spec.name for spec in self.told(problem)} for problem in self.problems}
        found = {metric: [p for p in self.problems if metric.name in told[p]] for metric in self.metrics()}
        return {metric: problems for metric, problems in found.items() if problems}

    def overview_metrics(self) -> list[MetricSpec]:
        """What one table of many problems shows: IGD+, which tells far-off fronts apart, or the primary."""
        names = {list(self._specs[problem])[self.has_front(problem)] for problem in self.problems}
        return [metric for metric in self.metrics() if metric.name in names]

    def direction(self, metric: MetricSpec, problems: Iterable[str] | None = None) -> str:
        larger = {self.spec(p, metric).larger_is_better for p in problems or self.having(metric)}
        if len(larger) > 1:
            return "smaller is better, or larger where the objective is maximised"
        return "larger is better" if True in larger else "smaller is better"

    def stem(self, metric: MetricSpec) -> str:
        """The metric in a file's name."""
        name, own = metric.name, [spec.name for spec in self.metrics() if spec.name not in BUILT_IN]
        plain = name in BUILT_IN or (name == slug(name) and not _FIGURE_NAMES.match(name))
        return name if plain else f"metric_{own.index(name) + 1}_{slug(name)}"

    def file_name(self, figure: str, metric: MetricSpec) -> str:
        """Of a figure that is drawn for several metrics. The first of them has the plain name."""
        return figure if metric.name == self.metrics()[0].name else f"{figure}_{self.stem(metric)}"

    def sample(self, problem: str, variant: str, metric: MetricSpec) -> Sample:
        rows = self._run_rows.get((problem, variant), [])
        seeds, statuses, values = (self._run_columns[name][rows] for name in ("seed", "status", metric.name))
        larger = self.spec(problem, metric).larger_is_better
        values = np.where(np.isfinite(numbers := values.astype(float)), numbers, np.nan)
        return Sample(tuple(seeds), metric.compared(values), int((statuses == "failed").sum()), larger)

    def quartiles(self, problem: str, variant: str, metric: MetricSpec) -> Floats:
        """Of the runs that did not fail. As in the tests, one with no value is the worst."""
        sample = self.sample(problem, variant, metric)
        losses = np.sort(sample.losses)[: len(sample.values) - sample.failed]
        found = quartiles(losses) if len(losses) else np.full(3, np.nan)
        return 0.0 - found[::-1] if sample.larger_is_better else found

    def medians(self, problem: str, metric: MetricSpec) -> dict[str, float]:
        """Of the variants that have one, best first."""
        medians = [(variant, float(self.quartiles(problem, variant, metric)[1])) for variant in self.variants]
        known = [item for item in medians if not np.isnan(item[1])]
        return dict(
            sorted(known, key=lambda item: item[1], reverse=self.spec(problem, metric).larger_is_better)
        )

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

    def pair(self, problem: str, metric: MetricSpec, variant: str, other: str) -> Record:
        """Their row of comparisons.csv. A pair with the control is corrected among the control's alone."""
        return self._pairs.get((problem, metric.name, frozenset((variant, other))), {"verdict": "no values"})

    def relation(self, problem: str, metric: MetricSpec, variant: str, other: str) -> str:
        """Whether `variant` is "better" or "worse" than `other`, or else the verdict of their comparison."""
        pair = self.pair(problem, metric, variant, other)
        own, rival = ("a", "b") if pair.get("variant_a") == variant else ("b", "a")
        verdict: str = pair["verdict"]
        return {f"{own} is better": "better", f"{rival} is better": "worse"}.get(verdict, verdict)

    def mean_ranks(self, metric: MetricSpec) -> list[Record]:
        """The rows of ranks.csv, best first."""
        rows = records(self.tables.ranks.dropna(subset="mean_rank"), metric=metric.name)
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

    def pooled(self, metrics: Iterable[MetricSpec], problems: Iterable[str] | None = None) -> list[str]:
        """The problems on which one of these metrics rests on a pooled reference."""
        shown = set(self.problems if problems is None else problems)
        relative = {metric.name for metric in metrics if metric.relative}
        found = [p for p in self.problems if p in shown and relative & self._specs[p].keys()]
        return [problem for problem in found if self.reference(problem) == "pooled"]

    def pooled_caveat(
        self, metrics: Iterable[MetricSpec], problems: Iterable[str] | None = None, *, brief: bool = False
    ) -> list[str]:
        """What must go with any statement on these metrics: a sentence, or none."""
        shown = set(self.problems if problems is None else problems)
        if not (pooled := self.pooled(metrics, shown)):
            return []
        names = f"{len(pooled)} of the problems" if brief and len(pooled) > 2 else listed(pooled, 6)
        opening = "The" if len(pooled) == len(shown) else f"On {names}, the"
        if not any(map(self.has_front, pooled)):
            return [f"{opening} targets are pooled from the runs, so the ECDF only ranks the variants."]
        ending = "" if brief else ": it says nothing of how far all of them are from the true front"
        return [f"{opening} reference is pooled from the runs, so it only ranks the variants{ending}."]

    def estimate_caveat(self, problems: Iterable[str] | None = None) -> list[str]:
        methods = self.tables.manifest["metrics"]
        shown = self.problems if problems is None else dict.fromkeys(problems)
        estimated = [p for p in shown if not methods.get(p, {}).get("hypervolume_is_exact", True)]
        sentence = f"On {listed(estimated)}, the hypervolume is a seeded Monte Carlo approximation."
        return [sentence] if estimated else []

    def caveats(self, metrics: Sequence[MetricSpec], problems: Sequence[str] | None = None) -> list[str]:
        """What qualifies a figure or table of these metrics."""
        volume = any(metric.volume for metric in metrics)
        return [*self.pooled_caveat(metrics, problems), *(self.estimate_caveat(problems) if volume else [])]

    def of_median_runs(self, table: str) -> pd.DataFrame:
        """A per-run table's rows for each variant's median run."""
        if table not in self._median_runs:
            runs = self.tables.runs[self.tables.runs["median_run"]]
            found = self._median_runs[table] = self.of_runs(table, runs)
            if table in ("fronts", "compromises"):  # which every feasible run has
                agree(self.tables, table, "runs.csv", cells(runs) - cells(found))
        return self._median_runs[table]

    def of_runs(self, table: str, runs: pd.DataFrame) -> pd.DataFrame:
        """A per-run table's rows for these runs. The rest is never in memory all at once."""
        chunks = list(_matching(read_chunks(self.tables.folder, table), runs[["problem", "variant", "seed"]]))
        return pd.concat([chunk for chunk in chunks if len(chunk)] or chunks[:1], ignore_index=True)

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
    def _pairs(self) -> dict[tuple[str, str, frozenset[str]], Record]:
        """The control may be another than the tables were written with, so its family is corrected here."""
        families: dict[tuple[str, str], list[Record]] = {}
        for row in records(self.tables.comparisons):
            families.setdefault((row["problem"], row["metric"]), []).append(row)
        for family in families.values():
            for row, adjusted, verdict in corrected(family, self.control):
                row |= {"p_adjusted": adjusted, "verdict": verdict}
        return {
            (*key, frozenset((row["variant_a"], row["variant_b"]))): row
            for key, family in families.items()
            for row in family
        }

    @cached_property
    def _specs(self) -> dict[str, dict[str, MetricSpec]]:
        methods = self.tables.manifest["metrics"]
        return {p: {spec.name: spec for spec in from_manifest(methods.get(p, {}))} for p in self.problems}

    @cached_property
    def _run_columns(self) -> dict[str, NDArray[Any]]:
        return {name: self.tables.runs[name].to_numpy() for name in self.tables.runs.columns}

    @cached_property
    def _run_rows(self) -> dict[Any, Any]:
        return self.tables.runs.groupby(["problem", "variant"]).indices

    @cached_property
    def _measured(self) -> set[str]:
        """A folder of release 0.1.0 has no plain IGD or hypervolume."""
        return {name for name, values in self._run_columns.items() if pd.notna(values).any()}

    @cached_property
    def _summary(self) -> dict[tuple[str, str, str], Record]:
        return {(row["problem"], row["variant"], row["metric"]): row for row in records(self.tables.summary)}


def _matching(chunks: Iterable[pd.DataFrame], keys: pd.DataFrame) -> Iterable[pd.DataFrame]:
    wanted = set(keys.itertuples(index=False, name=None))
    for chunk in chunks:
        found = zip(*(chunk[column].tolist() for column in keys.columns), strict=True)
        yield chunk.loc[pd.Series([key in wanted for key in found], index=chunk.index, dtype=bool)]

"""The rows of one variant on one problem. Only one such cell is in memory at a time."""

from collections.abc import Mapping
from numbers import Real

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.evolution.fronts import compromise, spacing
from deap_ess.evolution.result import Result
from deap_ess.lab.record import RunRecord
from deap_ess.lab.statistics.samples import LARGER_IS_BETTER, Row, Sample
from deap_ess.lab.statistics.summary import summarise
from deap_ess.lab.tables import curves, schema
from deap_ess.lab.tables.csvfile import TableWriter
from deap_ess.lab.tables.layout import Layout
from deap_ess.lab.tables.problem_info import ProblemInfo


class Cell:
    def __init__(
        self, info: ProblemInfo, variant: str, layout: Layout, out: Mapping[str, TableWriter]
    ) -> None:
        self._info, self._layout, self._out = info, layout, out
        self._key: Row = {"problem": info.problem.name, "variant": variant, **layout.levels[variant]}
        self._runs: list[Row] = []
        self._compromises: list[Row] = []
        self._fronts: list[Floats] = []
        self._histories: list[Floats] = []

    def add(self, record: RunRecord) -> None:
        key = self._key | {"seed": record.seed}
        run = key | {"status": record.status, "error": record.error, "seconds": record.seconds}
        chosen: Row = {}
        if (result := record.result) is not None:
            run |= self._metrics(result)
            self._add_history(key, result)
            if len(self._fronts) < curves.MOST_FRONTS:
                self._fronts.append(result.objectives)
            if record.status == "ok":
                chosen = self._add_front(key, result)
        self._runs.append(run)
        self._compromises.append(chosen)

    def finish(self) -> dict[str, Sample]:
        """Write what needs every seed, and return the samples to test."""
        median = self._median_run()
        self._out["runs"].rows(run | {"median_run": run is median} for run in self._runs)
        # A failed run's seconds say when it broke, not how long the variant takes.
        ended = [{} if run["status"] == "failed" else run for run in self._runs]
        samples = {metric: self._sample(ended, metric) for metric in schema.RUN_METRICS}
        figures = self._layout.figures_of(self._info.example)
        for column in (*schema.objective_columns(self._info.n_objectives), *figures):
            samples[f"compromise_{column}"] = self._sample(self._compromises, column)
        self._out["summary"].rows(self._key | {"metric": m} | summarise(s) for m, s in samples.items())
        self._out["convergence"].block(self._key, curves.convergence(self._histories))
        for surface in curves.attainment(self._fronts):
            self._out["attainment"].block(self._key, surface)
        return {metric: samples[metric] for metric in LARGER_IS_BETTER}

    def _metrics(self, result: Result) -> Row:
        front, reference = result.objectives, self._info.reference
        return {
            "evaluations": result.evaluations,
            "generations": result.generations,
            "front_size": len(front),
            "spacing": spacing(front),
            "spacing_normalized": spacing(front, normalized=True),
            "hypervolume_ratio": self._ratio(front),
            "igd_plus": reference.igd_plus(front) if reference and len(front) else None,
        }

    def _ratio(self, front: Floats) -> float:
        return self._info.reference.hypervolume_ratio(front) if self._info.reference and len(front) else 0.0

    def _add_history(self, key: Row, result: Result) -> None:
        evaluations = [checkpoint.evaluations for checkpoint in result.history]
        ratios = [self._ratio(checkpoint.objectives) for checkpoint in result.history]
        self._out["history"].block(key, {"evaluations": evaluations, "hypervolume_ratio": ratios})
        self._histories.append(np.array([evaluations, ratios], dtype=float))

    def _add_front(self, key: Row, result: Result) -> Row:
        best = compromise(result.objectives)
        genes = result.genes[best]
        design = self._info.describe(genes)
        chosen = self._layout.by_objective(result.objectives[best].tolist()) | self._layout.figures_of(design)
        self._out["fronts"].block(key, self._layout.by_objective(result.objectives.T))
        self._out["compromises"].rows([key | chosen])
        self._out["genes"].block(key, {"gene": np.arange(len(genes)), "value": genes})
        self._out["schedules"].block(key, self._layout.schedule_of(design))
        return chosen

    def _median_run(self) -> Row | None:
        """The feasible run of middle hypervolume; of two middle ones, the worse."""
        feasible = [run for run in self._runs if run["status"] == "ok"]
        feasible.sort(key=lambda run: (run["hypervolume_ratio"], -run["igd_plus"]))
        return feasible[(len(feasible) - 1) // 2] if feasible else None

    def _sample(self, rows: list[Row], column: str) -> Sample:
        values = [row.get(column) for row in rows]
        numbers = np.array([value if isinstance(value, Real) else np.nan for value in values], dtype=float)
        return Sample(
            seeds=tuple(run["seed"] for run in self._runs),
            values=np.where(np.isfinite(numbers), numbers, np.nan),
            failed=sum(run["status"] == "failed" for run in self._runs),
        )

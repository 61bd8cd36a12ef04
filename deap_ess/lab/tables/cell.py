"""The rows of one variant on one problem. Only one such cell is in memory at a time."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.evolution.fronts import compromise, spacing
from deap_ess.evolution.result import Generation, Result
from deap_ess.lab.record import RunRecord
from deap_ess.lab.statistics.samples import LARGER_IS_BETTER, Row, Sample
from deap_ess.lab.statistics.summary import summarise
from deap_ess.lab.tables import curves, schema
from deap_ess.lab.tables.csvfile import TableWriter
from deap_ess.lab.tables.individuals import gene_count, individual_columns, is_bulky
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
        self._bulky: dict[int, Result] = {}

    def add(self, record: RunRecord) -> None:
        key = self._key | {"seed": record.seed}
        run = key | {"status": record.status, "error": record.error, "seconds": record.seconds}
        chosen: Row = {}
        if (result := record.result) is not None:
            front = self._minimized(result.objectives)
            run |= self._metrics(front)
            # A front that was made elsewhere has no evaluations, and its seconds are those of reading it.
            if result.evaluations:
                run |= {"evaluations": result.evaluations, "generations": result.generations}
                self._add_history(key, result)
            else:
                del run["seconds"]
            if len(self._fronts) < curves.MOST_FRONTS:
                self._fronts.append(front)
            if record.status == "ok":
                chosen = self._add_front(key, result)
            elif closest := result.least_infeasible:
                self._write_individuals("least_infeasible", key, closest, violation=closest.violation)
        self._runs.append(run)
        self._compromises.append(chosen)

    def finish(self) -> dict[str, Sample]:
        """Write what needs every seed, and return the samples to test."""
        median = self._median_run()
        self._out["runs"].rows(run | {"median_run": run is median} for run in self._runs)
        if median and (result := self._bulky.get(median["seed"])):
            self._write_front_individuals(self._key | {"seed": median["seed"]}, result)
        # A failed run's seconds say when it broke, not how long the variant takes.
        ended = [{} if run["status"] == "failed" else run for run in self._runs]
        samples = {metric: self._sample(ended, metric) for metric in schema.RUN_METRICS}
        figures = self._layout.figures_of(self._info.example)
        for column in (*schema.objective_columns(self._info.n_objectives), *figures):
            samples[f"compromise_{column}"] = self._sample(self._compromises, column)
        self._out["summary"].rows(self._key | {"metric": m} | summarise(s) for m, s in samples.items())
        self._out["convergence"].block(self._key, curves.convergence(self._histories))
        for surface in curves.attainment(self._fronts):
            f1, f2 = self._minimized(np.column_stack([surface["f1"], surface["f2"]])).T
            self._out["attainment"].block(self._key, surface | {"f1": f1, "f2": f2})
        return {metric: samples[metric] for metric in LARGER_IS_BETTER}

    def _minimized(self, objectives: Floats) -> Floats:
        return self._info.problem.minimized(objectives) if len(objectives) else objectives

    def _metrics(self, front: Floats) -> Row:
        row: Row = {"front_size": len(front), "hypervolume_ratio": 0.0, "hypervolume": 0.0}
        if (reference := self._info.reference) and len(front):
            row |= {
                "hypervolume_ratio": reference.hypervolume_ratio(front),
                "hypervolume": reference.hypervolume(front),
                "igd_plus": reference.igd_plus(front),
                "igd": reference.igd(front),
                "spacing": spacing(front),
                "spacing_normalized": spacing(front, normalized=True),
            }
        return row

    def _add_history(self, key: Row, result: Result) -> None:
        reference = self._info.reference
        evaluations = [checkpoint.evaluations for checkpoint in result.history]
        fronts = [self._minimized(checkpoint.objectives) for checkpoint in result.history]
        ratios = [reference.hypervolume_ratio(front) if reference and len(front) else 0.0 for front in fronts]
        self._out["history"].block(key, {"evaluations": evaluations, "hypervolume_ratio": ratios})
        self._histories.append(np.array([evaluations, ratios], dtype=float))

    def _add_front(self, key: Row, result: Result) -> Row:
        best = compromise(self._minimized(result.objectives))
        design = self._info.describe(result, best)
        chosen = self._layout.by_objective(result.objectives[best].tolist()) | self._layout.figures_of(design)
        self._out["fronts"].block(key, self._layout.by_objective(result.objectives.T))
        self._out["compromises"].rows([key | chosen])
        self._out["schedules"].block(key, self._layout.schedule_of(design))
        if result.genes is not None:
            self._out["genes"].block(
                key, {"gene": np.arange(gene_count(result)), "value": result.genes[best]}
            )
        if is_bulky(result):
            self._bulky[key["seed"]] = replace(result, history=())
        else:
            self._write_front_individuals(key, result)
        return chosen

    def _write_front_individuals(self, key: Row, result: Result) -> None:
        if gene_count(result) or result.texts:
            chosen = np.arange(len(result.objectives)) == compromise(self._minimized(result.objectives))
            self._write_individuals("individuals", key, result, compromise=chosen)

    def _write_individuals(self, table: str, key: Row, found: Result | Generation, **more: object) -> None:
        self._out[table].block(
            key, more | self._layout.by_objective(found.objectives.T) | individual_columns(found)
        )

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

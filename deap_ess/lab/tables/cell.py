"""The rows of one variant on one problem. Only one such cell is in memory at a time."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.evolution.fronts import compromise
from deap_ess.evolution.result import Generation, Result
from deap_ess.lab.metrics import COUNTS, Metric, Prominence
from deap_ess.lab.record import RunRecord
from deap_ess.lab.statistics.samples import Row, Sample
from deap_ess.lab.statistics.summary import summarise
from deap_ess.lab.tables import curves, schema, scores
from deap_ess.lab.tables.csvfile import TableWriter
from deap_ess.lab.tables.individuals import gene_count, is_bulky
from deap_ess.lab.tables.layout import Layout
from deap_ess.lab.tables.problem_info import ProblemInfo


class Cell:
    def __init__(
        self,
        info: ProblemInfo,
        variant: str,
        layout: Layout,
        out: Mapping[str, TableWriter],
        own: Mapping[str, Metric],
    ) -> None:
        self._info, self._layout, self._out, self._own = info, layout, out, own
        self._key: Row = {"problem": info.problem.name, "variant": variant, **layout.levels[variant]}
        self._runs: list[Row] = []
        self._compromises: list[Row] = []
        self._fronts: list[Floats] = []
        self._curves: list[curves.Curve] = []
        self._bulky: dict[int, Result] = {}

    def add(self, record: RunRecord) -> None:
        key = self._key | {"seed": record.seed}
        run = key | {"status": record.status, "error": record.error, "seconds": record.seconds}
        chosen: Row = {}
        if (result := record.result) is not None:
            curve = None
            # A front that was made elsewhere has no evaluations, and its seconds are those of reading it.
            if result.evaluations:
                run |= {"evaluations": result.evaluations, "generations": result.generations}
                run |= {"failed_evaluations": result.failed_evaluations, "auto_choice": result.choice}
                curve = self._add_history(key, result)
                self._add_evaluations(key, result)
            else:
                del run["seconds"]
            if len(self._fronts) < curves.MOST_FRONTS:
                self._fronts.append(self._info.minimized(result.objectives))
            if record.status == "ok":
                chosen = self._add_front(key, result)
            elif closest := result.least_infeasible:
                self._write_individuals("least_infeasible", key, closest, violation=closest.violation)
            run["front_size"] = len(result.objectives)
            run |= scores.built_in(self._info, result, curve)
            run |= scores.own(self._info, record, result, self._own)
        self._runs.append(run)
        self._compromises.append(chosen)

    def finish(self) -> dict[str, Sample]:
        """Write what needs every seed, and return the samples to test."""
        info, median = self._info, self._median_run()
        self._out["runs"].rows(run | {"median_run": run is median} for run in self._runs)
        if median and (result := self._bulky.get(median["seed"])):
            self._write_front_individuals(self._key | {"seed": median["seed"]}, result)
        # A failed run's seconds say when it broke, not how long the variant takes.
        ended = [{} if run["status"] == "failed" else run for run in self._runs]
        tested = {
            spec.name: replace(
                self._sample(ended, spec.name),
                larger_is_better=spec.larger_is_better,
                unmeasured=sum(spec.name not in run for run in ended if run),
            )
            for spec in info.metrics
        }
        samples = {count: self._sample(ended, count) for count in COUNTS} | tested
        samples["failed_evaluations"] = self._sample(ended, "failed_evaluations")
        figures = self._layout.figures_of(info.example)
        for column in (*schema.objective_columns(info.n_objectives), *figures):
            samples[f"compromise_{column}"] = self._sample(self._compromises, column)
        self._out["summary"].rows(self._key | {"metric": m} | summarise(s) for m, s in samples.items())
        self._write_curves()
        return {
            s.name: replace(tested[s.name], values=s.compared(tested[s.name].values)) for s in info.metrics
        }

    def _write_curves(self) -> None:
        info, key = self._info, self._key
        convergence = curves.convergence(self._curves, info.followed_sign)
        self._out["convergence"].block(key | {"metric": info.followed}, convergence)
        self._out["ecdf"].block(key, curves.ecdf(self._curves, info.targets, info.budget))
        for surface in curves.attainment(self._fronts):
            f1, f2 = info.minimized(np.column_stack([surface["f1"], surface["f2"]])).T
            self._out["attainment"].block(key, surface | {"f1": f1, "f2": f2})

    def _add_history(self, key: Row, result: Result) -> curves.Curve | None:
        if not result.history:
            return None
        curve = scores.curve(self._info, result)
        values = np.where(np.isfinite(curve.losses), self._info.followed_sign * curve.losses, np.nan)
        self._out["history"].block(key, {"evaluations": curve.evaluations, self._info.followed: values})
        self._curves.append(curve)
        return curve

    def _add_evaluations(self, key: Row, result: Result) -> None:
        causes = sorted(result.failures.items(), key=lambda item: (-item[1], item[0]))
        self._out["failures"].rows(key | {"cause": cause, "count": count} for cause, count in causes)
        if log := result.log:
            numbers = np.arange(result.evaluations - len(log), result.evaluations) + 1
            self._write_individuals("evaluations", key, log, evaluation=numbers, violation=log.violation)

    def _add_front(self, key: Row, result: Result) -> Row:
        best = compromise(self._info.minimized(result.objectives))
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
            self._bulky[key["seed"]] = replace(result, history=(), log=None)
        else:
            self._write_front_individuals(key, result)
        return chosen

    def _write_front_individuals(self, key: Row, result: Result) -> None:
        if gene_count(result) or result.texts or result.outputs:
            chosen = np.arange(len(result.objectives)) == compromise(self._info.minimized(result.objectives))
            self._write_individuals("individuals", key, result, compromise=chosen)

    def _write_individuals(self, table: str, key: Row, found: Result | Generation, **more: object) -> None:
        columns = self._layout.by_objective(found.objectives.T) | self._layout.genes_of(
            self._info.problem, found
        )
        self._out[table].block(key, more | columns | self._layout.outputs_of(found))

    def _median_run(self) -> Row | None:
        """The middle feasible run by the primary metric, then the next; of two middle ones, the worse."""
        ours = [
            spec for spec in self._info.metrics if spec.function and spec.prominence >= Prominence.SECONDARY
        ]
        feasible = [run for run in self._runs if run["status"] == "ok"]
        feasible.sort(key=lambda run: [run.get(s.name, 0) * (1 if s.larger_is_better else -1) for s in ours])
        return feasible[(len(feasible) - 1) // 2] if feasible else None

    def _sample(self, rows: list[Row], column: str) -> Sample:
        values = [row.get(column) for row in rows]
        numbers = np.array([value if isinstance(value, Real) else np.nan for value in values], dtype=float)
        return Sample(
            seeds=tuple(run["seed"] for run in self._runs),
            values=np.where(np.isfinite(numbers), numbers, np.nan),
            failed=sum(run["status"] == "failed" for run in self._runs),
        )

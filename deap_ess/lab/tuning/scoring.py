"""The number by which a tuning compares runs on one problem."""

import math
from collections.abc import Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from deap_ess.errors import InputError
from deap_ess.evolution.problem import Problem
from deap_ess.lab.declaration import Declaration
from deap_ess.lab.metrics import ECDF_AREA, MetricSpec, own_metrics
from deap_ess.lab.record import RunRecord
from deap_ess.lab.statistics.samples import Sample
from deap_ess.lab.tables import scores
from deap_ess.lab.tables.problem_info import ProblemInfo, gather
from deap_ess.lab.tables.reference import nondominated


class Scorer:
    """By default it takes IGD+, which tells fronts apart that have no hypervolume yet, or the final value."""

    def __init__(self, declaration: Declaration, metric: object) -> None:
        self._own = declaration.metrics
        self._name = next(iter(self._own), metric)
        self._infos: dict[str, ProblemInfo] = {}
        self._values: WeakKeyDictionary[RunRecord, float] = WeakKeyDictionary()

    def samples(
        self, problem: Problem, groups: Sequence[Sequence[RunRecord]]
    ) -> tuple[MetricSpec, list[Sample]]:
        """The metric, and its values for each group. With no true front, theirs together is the reference."""
        records = [record for group in groups for record in group]
        info = self._infos.get(problem.name) or self._info(problem, records)
        spec, fronts = info.metrics[0], [each.result.objectives for each in records if each.result]
        if info.reference:
            self._infos[problem.name] = info
            if spec.relative and info.kind == "pooled" and (fronts := [each for each in fronts if len(each)]):
                points = nondominated(info.minimized(np.concatenate(fronts)))
                info, self._values = (
                    replace(info, reference=replace(info.reference, points=points)),
                    WeakKeyDictionary(),
                )
        return spec, [
            Sample(
                tuple(record.seed for record in group),
                spec.compared(np.array([self._value(info, record) for record in group])),
                sum(record.result is None for record in group),
                spec.larger_is_better,
            )
            for group in groups
        ]

    def _info(self, problem: Problem, records: Sequence[RunRecord]) -> ProblemInfo:
        info = gather([problem], records, own_metrics(self._own))[problem.name]
        name = self._name or ("igd_plus" if info.n_objectives > 1 else info.metrics[0].name)
        chosen = [spec for spec in info.metrics if spec.name == name]
        if not chosen and info.reference:
            known = ", ".join(spec.name for spec in info.metrics)
            raise InputError(f"Problem {problem.name!r} has no metric {name!r}; tune by one of {known}.")
        return replace(info, metrics=chosen or info.metrics[:1])

    def _value(self, info: ProblemInfo, record: RunRecord) -> float:
        if (result := record.result) is None:
            return math.nan
        if record not in self._values:
            name = info.metrics[0].name
            curve = scores.curve(info, result) if name == ECDF_AREA.name else None
            values = scores.built_in(info, result, curve) | scores.own(info, record, result, self._own)
            if name not in values:
                raise InputError(f"On {info.problem.name}: {info.notes[f'metric {name}']} The runs are kept.")
            self._values[record] = values[name]
        return self._values[record]

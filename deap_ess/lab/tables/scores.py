"""One run's value of each metric. A metric that could not be measured is left out, and NaN ranks last."""

from collections.abc import Mapping
from functools import partial
from math import inf, nan

import numpy as np

from deap_ess.evolution.outcome import with_names
from deap_ess.evolution.result import Result
from deap_ess.lab.metrics import ECDF_AREA, Measured, Metric, own_value
from deap_ess.lab.record import RunRecord
from deap_ess.lab.tables.curves import Curve, ecdf_area
from deap_ess.lab.tables.problem_info import ProblemInfo


def curve(info: ProblemInfo, result: Result) -> Curve:
    """The best value so far, or the hypervolume ratio, as a loss."""
    evaluations = np.array([checkpoint.evaluations for checkpoint in result.history], dtype=np.int64)
    if info.n_objectives == 1:
        return Curve(evaluations, info.best_so_far(result))
    fronts, reference = (info.minimized(each.objectives) for each in result.history), info.reference
    ratios = [reference.hypervolume_ratio(front) if reference and len(front) else 0.0 for front in fronts]
    return Curve(evaluations, -np.array(ratios))


def built_in(info: ProblemInfo, result: Result, followed: Curve | None) -> dict[str, float]:
    """Our metrics. A run with no curve, such as a recorded front, has no anytime score."""
    specs = [spec for spec in info.metrics if followed or spec.name != ECDF_AREA.name]
    if info.reference is None or not len(result.objectives):
        return {spec.name: spec.infeasible for spec in specs if spec.function}
    area = ecdf_area(followed.hitting_times(info.targets), info.budget) if followed else nan
    run = Measured(result, info.minimized(result.objectives), info.reference, info.optimum, area)
    return {spec.name: spec.function(run) for spec in specs if spec.function}


def own(
    info: ProblemInfo, record: RunRecord, result: Result, metrics: Mapping[str, Metric]
) -> dict[str, float]:
    """The user's metrics. One that fails is named in the problem's note."""
    if not len(result.objectives):
        return dict.fromkeys(metrics, nan)
    result = with_names(info.problem, result)
    values = {
        name: info.attempt(f"metric {name}", partial(_own_value, record, result, name, metric))
        for name, metric in metrics.items()
    }
    return {name: value for name, value in values.items() if value is not None}


def _own_value(record: RunRecord, result: Result, name: str, metric: Metric) -> float:
    value = (
        record.metrics[name] if name in record.metrics else own_value(metric.function, result, record.seed)
    )
    if isinstance(value, str):
        raise RuntimeError(value)
    if value == (inf if metric.larger_is_better else -inf):
        raise ValueError(f"it returned {value}, which has no mean")
    return value

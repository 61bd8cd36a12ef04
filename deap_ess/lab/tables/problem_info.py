"""What must be known of each problem before the first row is written. It takes one pass over the runs."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from math import isnan, nan
from typing import Any, TypeVar

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.evolution.fronts import compromise
from deap_ess.evolution.problem import Design, Problem, TrueFront
from deap_ess.evolution.result import Generation, Result
from deap_ess.lab.metrics import BEST, HYPERVOLUME_RATIO, MetricSpec, front_metrics, value_metrics
from deap_ess.lab.progress import notify
from deap_ess.lab.record import RunRecord
from deap_ess.lab.statistics.samples import counted
from deap_ess.lab.tables import curves
from deap_ess.lab.tables.individuals import gene_count
from deap_ess.lab.tables.reference import PooledFront, Reference, nondominated, thinned

T = TypeVar("T")

# Of each run's improvements, so many go into the pool that targets are taken from.
_POOLED_VALUES = 100


@dataclass(eq=False)
class ProblemInfo:
    """A problem with its reference. `example` shows which columns its designs have.

    `n_genes` is the length of its longest genome in each table of individuals. `budget` is the most
    evaluations that a run spent. `optimum` (NaN if unknown) and the ECDF's `targets` are minimised.
    """

    problem: Problem
    n_objectives: int = 2
    n_genes: Counter[str] = field(default_factory=Counter)
    true_front: TrueFront | None = None
    reference: Reference | None = None
    baselines: dict[str, Design] = field(default_factory=dict)
    example: Design | None = None
    notes: dict[str, str] = field(default_factory=dict)
    outputs: dict[str, None] = field(default_factory=dict)
    metrics: list[MetricSpec] = field(default_factory=list)
    budget: int = 0
    optimum: float = nan
    targets: Floats = field(default_factory=lambda: -curves.RATIO_TARGETS)

    @property
    def designs(self) -> list[Design]:
        return [*([self.example] if self.example else []), *self.baselines.values()]

    @property
    def note(self) -> str:
        return " ".join([self.problem.note, *self.notes.values()]).strip()

    @property
    def signs(self) -> Floats:
        return self.problem.signs(self.n_objectives)

    @property
    def senses(self) -> list[str]:
        return ["min" if sign > 0 else "max" for sign in self.signs]

    @property
    def followed(self) -> str:
        """The metric that the history follows."""
        return (BEST if self.n_objectives == 1 else HYPERVOLUME_RATIO).name

    @property
    def followed_sign(self) -> float:
        """Turns that metric into a loss, and back."""
        return float(self.signs[0]) if self.n_objectives == 1 else -1.0

    def minimized(self, objectives: Floats) -> Floats:
        return self.problem.minimized(objectives) if len(objectives) else objectives

    def best_so_far(self, result: Result) -> Floats:
        """Of one objective at each checkpoint: minimised, and infinite while nothing is feasible."""
        values = np.array(
            [each.objectives.item(0) if len(each.objectives) else nan for each in result.history]
        )
        return np.where(np.isnan(values), np.inf, values * self.signs[0])

    def method(self) -> dict[str, Any]:
        """Its entry in the manifest: all that is needed to compute the metrics again."""
        several = self.reference is not None and self.n_objectives > 1
        return {
            **(self.reference.method(self.signs) if self.reference and several else {"reference": self.kind}),
            "sense": self.senses,
            "ecdf": {"evaluations": self.budget, "targets": (self.followed_sign * self.targets).tolist()},
            "metrics": {spec.name: spec.described() for spec in self.metrics},
        }

    @property
    def kind(self) -> str:
        """Of its reference: "true", "pooled" or "none"."""
        return self.reference.kind if self.reference else "none"

    def describe(self, result: Result, row: int) -> Design | None:
        if (genes := result.genes) is None or not genes.size:
            return None
        return self.attempt("describe", lambda: self.problem.describe(genes[row]))

    def attempt(self, method: str, call: Callable[[], T]) -> T | None:
        """A user's code or a solver may fail here, and that must not cost the finished runs their tables."""
        try:
            return call()
        except Exception as error:
            self.notes.setdefault(method, f"Its {method}() failed ({type(error).__name__}: {error}).")
            return None


def gather(
    problems: Sequence[Problem], records: Iterable[RunRecord], own: Sequence[MetricSpec]
) -> dict[str, ProblemInfo]:
    infos = {problem.name: ProblemInfo(problem, problem.n_objectives or 0) for problem in problems}
    pooled = {name: PooledFront() for name in infos}
    passed: dict[str, list[Floats]] = {name: [] for name in infos}
    for record in records:
        info, result = infos[record.problem], record.result
        if result is None:
            continue
        _note_columns(info, result)
        if len(result.objectives):
            minimized = info.minimized(result.objectives)
            info.example = info.example or info.describe(result, compromise(minimized))
            pooled[record.problem].add(minimized)
            if info.n_objectives == 1:
                values = info.best_so_far(result)
                passed[record.problem].append(thinned(values[np.isfinite(values)], _POOLED_VALUES))
    for name, info in infos.items():
        info.baselines = info.attempt("baselines", info.problem.baselines) or {}
        _find_true_front(info)
        found = pooled[name].reference()
        info.reference = _true_reference(info) or found
        info.n_objectives = len(info.reference.low) if info.reference else _declared_objectives(info)
        if info.n_objectives == 1:
            info.metrics = [*_prepare_one_objective(info, found, passed[name]), *own]
        else:
            info.reference = info.reference and _with_own_point(info, info.reference)
            info.metrics = [*front_metrics(), *own]
        if samples := info.problem.noise_samples:
            info.notes["noise"] = (
                f"It is noisy: final values are means of {counted(samples, 'further evaluation')}, but the "
                "curves before them and the ECDF rest on single draws, which flatter."
            )
    for notice in dict.fromkeys(info.notes.get("warning") for info in infos.values()):
        if notice:
            notify(notice)
    return infos


def _note_columns(info: ProblemInfo, result: Result) -> None:
    info.budget = max(info.budget, result.evaluations)
    parts = {"individuals": result, "least_infeasible": result.least_infeasible, "evaluations": result.log}
    for table, part in parts.items():
        if isinstance(part, Result | Generation) and len(part.objectives):
            info.n_genes |= Counter({table: 0 if info.problem.space else gene_count(part)})
            info.outputs |= dict.fromkeys(part.outputs)
            # Evaluations that all failed do not show how many objectives there are.
            if not info.n_objectives or not np.isnan(part.objectives).all():
                info.n_objectives = part.objectives.shape[1]


def _prepare_one_objective(
    info: ProblemInfo, found: Reference | None, passed: list[Floats]
) -> list[MetricSpec]:
    """Set the optimum and the targets, and return the metrics. `found` holds the best value of all runs."""
    if info.reference and info.reference.kind == "true":
        info.optimum = float(info.reference.low[0])
    known, beaten = not isnan(info.optimum), False
    info.targets = info.optimum + curves.PRECISION_TARGETS if known else curves.pooled_targets(passed)
    if found and found.low[0] < info.optimum - curves.PRECISION_TARGETS[-1] * max(1, abs(info.optimum)):
        optimum, best, beaten = info.signs[0] * info.optimum, info.signs[0] * found.low[0], True
        info.notes["optimum"] = (
            f"A run reached {best:.9g}, which beats the declared optimum of {optimum + 0.0:.9g}; "
            "such a run has a precision of 0."
        )
    return value_metrics(maximize=info.senses == ["max"], optimum_known=known, optimum_beaten=beaten)


def _declared_objectives(info: ProblemInfo) -> int:
    return info.n_objectives or max(2, np.size(info.problem.maximize))


def _find_true_front(info: ProblemInfo) -> None:
    """A warning, as that a front cannot be downloaded, must reach whoever reads the report."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        info.true_front = info.attempt("true_front", lambda: _checked_front(info))
    if caught:
        info.notes["warning"] = " ".join(dict.fromkeys(str(each.message) for each in caught))


def _with_own_point(info: ProblemInfo, reference: Reference) -> Reference:
    if info.problem.reference_point is None:
        return reference
    if info.problem.reference_point.shape != reference.low.shape:
        info.notes["reference_point"] = (
            f"Its reference_point does not have {info.n_objectives} values, so the default one is used."
        )
        return reference
    point = info.problem.minimized(info.problem.reference_point)
    if not (reference.points < point).all(axis=1).any():
        info.notes["reference_point"] = (
            "No point of its reference front is better than its reference_point in every objective, as the "
            "plain hypervolume needs."
        )
    return replace(reference, own_point=point)


def _checked_front(info: ProblemInfo) -> TrueFront | None:
    front = info.problem.true_front()
    if front is None:
        return None
    points, exact = np.asarray(front.objectives, dtype=float), np.asarray(front.exact, dtype=bool)
    if points.ndim != 2 or exact.shape != (len(points),) or info.n_objectives not in (0, points.shape[1]):
        raise ValueError(f"it gave objectives of shape {points.shape} and flags of shape {exact.shape}")
    info.problem.minimized(points)  # raises if `maximize` has another length
    if not np.isfinite(points).all():
        raise ValueError("it gave a value that is not finite")
    return TrueFront(points, exact)


def _true_reference(info: ProblemInfo) -> Reference | None:
    if info.problem.optimum is not None:
        return Reference("true", info.minimized(np.array([[info.problem.optimum]])))
    if info.true_front is None:
        return None
    if not info.true_front.exact.any():
        info.notes["true_front"] = "No point of its true front is exact."
        return None
    exact = info.true_front.objectives[info.true_front.exact]
    return Reference("true", nondominated(info.problem.minimized(exact)))

"""What must be known of each problem before the first row is written. It takes one pass over the runs."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.evolution.fronts import compromise
from deap_ess.evolution.problem import Design, Problem, TrueFront
from deap_ess.evolution.result import Result
from deap_ess.lab.progress import notify
from deap_ess.lab.record import RunRecord
from deap_ess.lab.tables.individuals import gene_count
from deap_ess.lab.tables.reference import PooledFront, Reference, nondominated

T = TypeVar("T")


@dataclass(eq=False)
class ProblemInfo:
    """A problem with its reference. `example` shows which columns its designs have.

    `n_genes` is the length of its longest genome in each table of individuals.
    """

    problem: Problem
    n_objectives: int = 2
    n_genes: Counter[str] = field(default_factory=Counter)
    true_front: TrueFront | None = None
    reference: Reference | None = None
    baselines: dict[str, Design] = field(default_factory=dict)
    example: Design | None = None
    notes: dict[str, str] = field(default_factory=dict)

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


def gather(problems: Sequence[Problem], records: Iterable[RunRecord]) -> dict[str, ProblemInfo]:
    infos = {problem.name: ProblemInfo(problem, problem.n_objectives or 0) for problem in problems}
    pooled = {name: PooledFront() for name in infos}
    for record in records:
        info, result = infos[record.problem], record.result
        if result is None:
            continue
        if len(result.objectives):
            minimized = info.problem.minimized(result.objectives)
            info.n_objectives = minimized.shape[1]
            info.n_genes |= Counter(individuals=gene_count(result))
            info.example = info.example or info.describe(result, compromise(minimized))
            pooled[record.problem].add(minimized)
        elif closest := result.least_infeasible:
            info.n_objectives = closest.objectives.shape[1]
            info.n_genes |= Counter(least_infeasible=gene_count(closest))
    for name, info in infos.items():
        info.baselines = info.attempt("baselines", info.problem.baselines) or {}
        _find_true_front(info)
        reference = _true_reference(info) or pooled[name].reference()
        info.n_objectives = len(reference.low) if reference else _declared_objectives(info)
        info.reference = reference and _with_own_point(info, reference)
    for notice in dict.fromkeys(info.notes.get("warning") for info in infos.values()):
        if notice:
            notify(notice)
    return infos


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
    if info.true_front is None:
        return None
    if not info.true_front.exact.any():
        info.notes["true_front"] = "No point of its true front is exact."
        return None
    exact = info.true_front.objectives[info.true_front.exact]
    return Reference("true", nondominated(info.problem.minimized(exact)))

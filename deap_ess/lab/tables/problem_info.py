"""What must be known of each problem before the first row is written. It takes one pass over the runs."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.evolution.fronts import compromise
from deap_ess.evolution.problem import Design, Problem, TrueFront
from deap_ess.lab.record import RunRecord
from deap_ess.lab.tables.reference import PooledFront, Reference, nondominated

T = TypeVar("T")


@dataclass(eq=False)
class ProblemInfo:
    """A problem with its reference. `example` shows which columns its designs have."""

    problem: Problem
    n_objectives: int = 2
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

    def describe(self, genes: Floats) -> Design | None:
        return self.attempt("describe", lambda: self.problem.describe(genes))

    def attempt(self, method: str, call: Callable[[], T]) -> T | None:
        """A user's code or a solver may fail here, and that must not cost the finished runs their tables."""
        try:
            return call()
        except Exception as error:
            self.notes.setdefault(method, f"Its {method}() failed ({type(error).__name__}: {error}).")
            return None


def gather(problems: Sequence[Problem], records: Iterable[RunRecord]) -> dict[str, ProblemInfo]:
    infos = {problem.name: ProblemInfo(problem, problem.n_objectives or 0) for problem in problems}
    pools = {name: PooledFront() for name in infos}
    for record in records:
        if record.result is None or not len(record.result.objectives):
            continue
        info, objectives = infos[record.problem], record.result.objectives
        info.n_objectives = objectives.shape[1]
        info.example = info.example or info.describe(record.result.genes[compromise(objectives)])
        pools[record.problem].add(objectives)
    for name, info in infos.items():
        info.baselines = info.attempt("baselines", info.problem.baselines) or {}
        info.true_front = info.attempt("true_front", lambda: _checked_front(info))  # noqa: B023
        info.reference = _true_reference(info) or pools[name].reference()
        info.n_objectives = len(info.reference.low) if info.reference else info.n_objectives or 2
    return infos


def _checked_front(info: ProblemInfo) -> TrueFront | None:
    front = info.problem.true_front()
    if front is None:
        return None
    points, exact = np.asarray(front.objectives, dtype=float), np.asarray(front.exact, dtype=bool)
    if points.ndim != 2 or exact.shape != (len(points),) or info.n_objectives not in (0, points.shape[1]):
        raise ValueError(f"it gave objectives of shape {points.shape} and flags of shape {exact.shape}")
    if not np.isfinite(points).all():
        raise ValueError("it gave a value that is not finite")
    return TrueFront(points, exact)


def _true_reference(info: ProblemInfo) -> Reference | None:
    if info.true_front is None:
        return None
    if not info.true_front.exact.any():
        info.notes["true_front"] = "No point of its true front is exact."
        return None
    return Reference("true", nondominated(info.true_front.objectives[info.true_front.exact]))

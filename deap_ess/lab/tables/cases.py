"""What must be known of each problem before the first row is written. It takes one pass over the runs."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.evolution.fronts import compromise
from deap_ess.evolution.problem import Design, Problem, TrueFront
from deap_ess.lab.record import RunRecord
from deap_ess.lab.tables.reference import Pool, Reference, nondominated

T = TypeVar("T")


@dataclass(eq=False)
class Case:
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


def survey(problems: Sequence[Problem], records: Iterable[RunRecord]) -> dict[str, Case]:
    cases = {problem.name: Case(problem, problem.n_objectives or 0) for problem in problems}
    pools = {name: Pool() for name in cases}
    for record in records:
        if record.result is None or not len(record.result.objectives):
            continue
        case, objectives = cases[record.problem], record.result.objectives
        case.n_objectives = objectives.shape[1]
        case.example = case.example or case.describe(record.result.genes[compromise(objectives)])
        pools[record.problem].add(objectives)
    for name, case in cases.items():
        case.baselines = case.attempt("baselines", case.problem.baselines) or {}
        case.true_front = case.attempt("true_front", lambda: _checked_front(case))  # noqa: B023
        case.reference = _true_reference(case) or pools[name].reference()
        case.n_objectives = len(case.reference.low) if case.reference else case.n_objectives or 2
    return cases


def _checked_front(case: Case) -> TrueFront | None:
    front = case.problem.true_front()
    if front is None:
        return None
    points, exact = np.asarray(front.objectives, dtype=float), np.asarray(front.exact, dtype=bool)
    if points.ndim != 2 or exact.shape != (len(points),) or case.n_objectives not in (0, points.shape[1]):
        raise ValueError(f"it gave objectives of shape {points.shape} and flags of shape {exact.shape}")
    if not np.isfinite(points).all():
        raise ValueError("it gave a value that is not finite")
    return TrueFront(points, exact)


def _true_reference(case: Case) -> Reference | None:
    if case.true_front is None:
        return None
    if not case.true_front.exact.any():
        case.notes["true_front"] = "No point of its true front is exact."
        return None
    return Reference("true", nondominated(case.true_front.objectives[case.true_front.exact]))

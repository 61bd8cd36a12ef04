"""One run's outcome as plain data: what workers return, the store keeps and the tables are made from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from deap_ess.evolution.result import Result

Status = Literal["ok", "infeasible", "failed"]


@dataclass(frozen=True, eq=False)
class RunRecord:
    """`result` is `None` for a failed run, which has an `error` in one line and a `traceback`.

    `metrics` are those of the user's that need the individuals themselves, which only the worker had.
    One that failed has its error.
    """

    problem: str
    variant: str
    seed: int
    result: Result | None
    seconds: float
    host: str = ""
    error: str = ""
    traceback: str = ""
    metrics: Mapping[str, float | str] = field(default_factory=dict)

    @property
    def status(self) -> Status:
        if self.result is None:
            return "failed"
        return "ok" if len(self.result.objectives) else "infeasible"

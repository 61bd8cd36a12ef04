"""What every variant that is not made of roles shares."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.variant import Algorithm

_LABELS = ("name", "factors")


@dataclass(frozen=True, eq=False)
class External(Algorithm):
    name: str
    factors: Mapping[str, Any] = field(default_factory=dict, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A variant's name must be some text, not {self.name!r}.")

    def replace(self, **changes: Any) -> Self:
        """A copy with another `name`, other `factors` or other settings."""
        labels = {name: changes.pop(name) for name in _LABELS if name in changes}
        for name in changes:
            self.setting(name)
        return dataclasses.replace(self, **labels, **self._fields_for(changes))

    def setting(self, name: str) -> Any:
        """The present value of something that `replace` can change. Any other name is an error."""
        known = self.parts
        if name not in known:
            others = f"it has: {', '.join(known)}" if known else "it has no settings"
            raise InputError(f"Variant {self.name!r} has no {name!r} to change; {others}.")
        return known[name]

    @property
    def parts(self) -> dict[str, Any]:
        return {}

    def _fields_for(self, settings: dict[str, Any]) -> dict[str, Any]:
        return settings

    def require_bounds(self, problem: Problem) -> None:
        if not problem.bounded:
            raise InputError(
                f"Variant {self.name!r} needs real genes between bounds, which problem {problem.name!r} "
                "lacks; give Problem.from_toolbox its lower= and upper=, or leave one of the two out."
            )


def rounded(problem: Problem, genes: Floats) -> Floats:
    """A copy of `genes` as the problem sees them. Adding 0 gives -0.0 the bytes of 0.0."""
    return np.where(problem.integer, genes.round(), genes) + 0.0

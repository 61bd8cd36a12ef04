"""A variant together with the user's functions that have to be in the worker with it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from deap_ess.evolution.result import Generation, Result
from deap_ess.evolution.variant import Algorithm
from deap_ess.lab.metrics import own_value


@dataclass(frozen=True, eq=False)
class Watched(Algorithm):
    """It stands in for the variant in a cell, so its functions are sent and keyed as the operators are.

    `metrics` are here only where they need individuals of the user's own class, which are not stored.
    """

    variant: Algorithm
    callback: Callable[[Generation], object] | None = None
    metrics: Mapping[str, Callable[[Result], Any]] = field(default_factory=dict)

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.variant.name

    def measure(self, result: Result, seed: int) -> dict[str, float | str]:
        """Each metric's value, or else its error. A run that found nothing feasible has none."""
        values: dict[str, float | str] = {}
        for name, function in self.metrics.items() if len(result.objectives) else ():
            try:
                values[name] = own_value(function, result, seed)
            except Exception as error:
                values[name] = f"{type(error).__name__}: {error}"
        return values

"""The fronts that a run passes through."""

from collections.abc import Iterator

from deap_ess.evolution.budget import UNLIMITED, Budget
from deap_ess.evolution.population import Population
from deap_ess.evolution.result import Checkpoint

_CHECKPOINTS = 20


class History:
    """Keeps the front at fixed counts of evaluations, the same for every seed, and denser at the start.

    A generation that runs past a mark is not credited to it, so local search gets no head start.
    """

    def __init__(self, budget: Budget, size: int) -> None:
        rounds = budget.evaluations // size if budget.generations == UNLIMITED else budget.generations + 1
        steps = {round((rounds - 1) * (step / _CHECKPOINTS) ** 2) for step in range(_CHECKPOINTS)}
        self._marks = [UNLIMITED, *sorted((size * (1 + step) for step in steps), reverse=True)]
        self._checkpoints: list[Checkpoint] = []

    def passing(self, evaluations: int, earlier: Population) -> None:
        """Note that the generation after `earlier` ended at `evaluations`."""
        while evaluations > self._marks[-1]:
            self._checkpoints.append(Checkpoint(self._marks.pop(), earlier.objectives[earlier.front()]))

    def __iter__(self) -> Iterator[Checkpoint]:
        return iter(self._checkpoints)

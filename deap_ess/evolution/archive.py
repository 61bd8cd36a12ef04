"""The best of all that a run has evaluated, and the fronts that it passed through. All is minimised."""

from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.evolution.budget import UNLIMITED, Budget
from deap_ess.evolution.functions import Function
from deap_ess.evolution.kernels.subset_2d import best_subset
from deap_ess.evolution.kernels.subset_3d import thin_by_hypervolume
from deap_ess.evolution.kernels.subset_many import thin_by_energy
from deap_ess.evolution.model import Batch
from deap_ess.evolution.result import Checkpoint

LEAST_INFEASIBLE = 10
_CHECKPOINTS = 20
_BUFFERED = 2048
_EVENNESS = 0.1

Members = tuple[list[Any], Floats, Floats]  # individuals or rows of genes, objectives, violations


class History:
    """Keeps the front at fixed counts of evaluations, the same for every seed, and denser at the start.

    A generation that runs past a mark is not credited to it, so local search gets no head start.
    """

    def __init__(self, budget: Budget, size: int, offspring: int | None = None) -> None:
        self._marks = _marks(budget, size, offspring or size)
        self.mark = next(self._marks)
        self.checkpoints: list[Checkpoint] = []

    def keep(self, front: Floats) -> None:
        """Keep the front of the present mark, and move on to the next."""
        self.checkpoints.append(Checkpoint(self.mark, front))
        self.mark = next(self._marks, UNLIMITED)


def _marks(budget: Budget, size: int, offspring: int) -> Iterator[int]:
    if budget.evaluations == budget.generations == UNLIMITED:
        return (size + offspring * int(step + 1.4**step - 1) for step in count())
    rounds = min(budget.generations, max(budget.evaluations - size, 0) // offspring)
    steps = {round(rounds * (step / _CHECKPOINTS) ** 2) for step in range(_CHECKPOINTS)}
    return (size + offspring * step for step in sorted(steps))


class Archive:
    """Every non-dominated point, or while nothing is feasible the least infeasible.

    With one objective `history` gets each improvement, and otherwise the best `size` points at its marks.
    `copy` is for a loop that changes its individuals after they are evaluated.
    """

    def __init__(self, size: int, history: History, copy: Function | None = None) -> None:
        self.size, self.history, self._copy = size, history, copy
        self._members: list[Any] = []
        self._objectives: list[Floats] = []
        self._closest: Members = [], np.zeros((0, 0)), np.zeros(0)
        self._best, self._count, self._sifted = np.inf, 0, 0

    def add(self, batch: Batch, objectives: Floats, violation: Floats) -> None:
        """Take the next evaluations."""
        if objectives.shape[1] == 1:
            self._add_of_one(batch, objectives, violation)
        else:
            start = 0
            while (stop := self.history.mark - self._count) < len(batch):
                self._add_of_many(batch[start:stop], objectives[start:stop], violation[start:stop])
                self.history.keep(self.front()[1] if self._members else objectives[:0].copy())
                start = stop
            self._add_of_many(batch[start:], objectives[start:], violation[start:])
        if not self._members:
            self._add_closest(batch, objectives, violation)
        self._count += len(batch)

    def front(self) -> Members:
        """The best `size` points, with each objective's best; or else the least infeasible."""
        if not self._members:
            return self._closest
        self._sift()
        rows = thinned(self._objectives[0], self.size)
        return [self._members[row] for row in rows], self._objectives[0][rows], np.zeros(len(rows))

    def _add_of_one(self, batch: Batch, objectives: Floats, violation: Floats) -> None:
        best, last = self._best, -1
        for row in (objectives[:, 0] < best).nonzero()[0].tolist():
            if (value := objectives.item(row, 0)) < best and violation.item(row) <= 0:
                best, last = value, row
                self.history.checkpoints.append(Checkpoint(self._count + row + 1, np.array([[value]])))
        if last >= 0:
            self._best, self._members = best, self._own(batch, [last])
            self._objectives, self._sifted = [self.history.checkpoints[-1].objectives], 1

    def _add_of_many(self, batch: Batch, objectives: Floats, violation: Floats) -> None:
        rows = np.flatnonzero(violation <= 0)
        if self._copy and self._sifted:  # a copy costs more than this look
            known = self._objectives[0][-_BUFFERED:]
            rows = rows[~(known[:, None] <= objectives[rows]).all(axis=2).any(axis=0)]
        if len(rows):
            self._members += self._own(batch, rows.tolist())
            self._objectives.append(objectives[rows])
        if len(self._members) > 2 * self._sifted + (self.size if self._copy else _BUFFERED):
            self._sift()

    def _add_closest(self, batch: Batch, objectives: Floats, violation: Floats) -> None:
        members, known, excess = self._closest
        rows = np.argsort(np.concatenate((excess, violation)), kind="stable")[:LEAST_INFEASIBLE]
        old, new = rows[rows < len(members)], rows[rows >= len(members)] - len(members)
        self._closest = (
            [members[row] for row in old] + self._own(batch, new.tolist()),
            np.concatenate((known[old].reshape(-1, objectives.shape[1]), objectives[new])),
            np.concatenate((excess[old], violation[new])),
        )

    def _own(self, batch: Batch, rows: list[int]) -> list[Any]:
        if isinstance(batch, np.ndarray):
            return [batch[row].copy() for row in rows]
        return [self._copy(batch[row]) if self._copy else batch[row] for row in rows]

    def _sift(self) -> None:
        if len(self._members) > self._sifted:
            import moocore

            points = np.concatenate(self._objectives)
            rows = np.flatnonzero(moocore.is_nondominated(points))
            self._members, self._objectives = [self._members[row] for row in rows], [points[rows]]
            self._sifted = len(rows)


def thinned(front: Floats, size: int) -> Integers:
    """The rows of `size` points that cover the most, with each objective's best, in order of objectives."""
    order = np.lexsort(front.T[::-1])
    if len(front) <= size or size == 1:
        return order[:size]
    span = np.ptp(front, axis=0)
    columns = np.ascontiguousarray(((front[order] - front.min(axis=0)) / np.where(span > 0, span, 1)).T)
    if len(columns) == 2:
        return order[best_subset(columns[0], columns[1], size, _EVENNESS)]
    thin = thin_by_hypervolume if len(columns) == 3 else thin_by_energy
    # Their cost grows with the square of the points, so they get a part at a time.
    kept, parts = np.zeros(0, int), -(-len(front) // max(2 * size, 200))
    for part in range(parts):
        rows = np.union1d(kept, np.arange(part, len(front), parts))
        kept = rows[thin(np.ascontiguousarray(columns[:, rows]), size)] if len(rows) > size else rows
    ends = np.unique(columns.argmin(axis=1))[:size]
    others = np.setdiff1d(kept, ends)
    if len(others) > (room := size - len(ends)):
        others = others[thin(np.ascontiguousarray(columns[:, others]), room)]
    return order.take(np.union1d(ends, others))

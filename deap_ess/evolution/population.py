"""A population, kept in arrays with a row for each individual."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import inlined, kernel
from deap_ess.errors import InputError
from deap_ess.evolution.kernels.ranking import first_front, rank_and_crowd
from deap_ess.evolution.kernels.sorting import at


@dataclass(slots=True, eq=False)
class Population:
    """`rank` (smaller is better) and `crowding` (larger is better) are as the last selection judged them."""

    genes: Floats
    objectives: Floats
    violation: Floats
    rank: Integers
    crowding: Floats
    judged: bool = False

    @classmethod
    def of(cls, genes: Floats, objectives: Floats, violation: Floats) -> Self:
        return cls(genes, objectives, violation, np.zeros(len(genes), np.int64), np.zeros(len(genes)))

    def __len__(self) -> int:
        return len(self.genes)

    def judge(self) -> Integers:
        """Set `rank` and `crowding` as NSGA-II does, and return the rows best first."""
        self.judged = True
        return rank_and_crowd(self.objectives, self.violation, self.rank, self.crowding)

    def standing(self) -> tuple[Integers, Floats]:
        """Rank and crowding, worked out now if the selection left none."""
        if not self.judged:
            self.judge()
        return self.rank, self.crowding

    def settled(self) -> float:
        """The share of the population that is feasible and of the first rank."""
        return _share_leading(self.standing()[0], self.violation)

    def take(self, rows: Integers | slice) -> "Population":
        """A copy of these rows."""
        measured = self.genes[rows].copy(), self.objectives[rows].copy(), self.violation[rows].copy()
        return Population(*measured, self.rank[rows].copy(), self.crowding[rows].copy(), self.judged)

    def front(self) -> Integers:
        """The distinct feasible non-dominated rows, in order of their objectives."""
        return first_front(self.objectives, self.violation)


class DoubleBuffer:
    """Room for parents and offspring, twice over, so that a generation moves each row once."""

    def __init__(self, first: Population, size: int, offspring: int) -> None:
        self._size, self._offspring = size, offspring
        self._sides = [self._side(first), self._side(first)]

    def merge(self, genes: Floats, objectives: Floats, violation: Floats) -> Population:
        """The current population followed by these offspring."""
        merged = self._sides[0][0]
        if objectives.shape[1] != merged.objectives.shape[1]:
            raise InputError(
                f"evaluate returned {merged.objectives.shape[1]} objectives at first and "
                f"{objectives.shape[1]} later; return the same number every time."
            )
        _append(genes, objectives, violation, merged.genes, merged.objectives, merged.violation, self._size)
        merged.judged = False
        return merged if len(genes) == self._offspring else _head(merged, self._size + len(genes))

    def keep(self, source: Population, rows: Integers) -> Population:
        """Make these rows the current population. The one before it stays readable until the next call."""
        self._sides.reverse()
        kept = self._sides[0][1]
        columns = source.genes, source.objectives, source.violation, source.rank, source.crowding
        _keep(rows, *columns, kept.genes, kept.objectives, kept.violation, kept.rank, kept.crowding)
        kept.judged = source.judged
        return kept

    def _side(self, like: Population) -> tuple[Population, Population]:
        room = self._size + self._offspring
        merged = Population.of(
            np.zeros((room, like.genes.shape[1])), np.zeros((room, like.objectives.shape[1])), np.zeros(room)
        )
        return merged, _head(merged, self._size)


def _head(whole: Population, count: int) -> Population:
    columns = whole.genes, whole.objectives, whole.violation, whole.rank, whole.crowding
    return Population(*(column[:count] for column in columns))  # type: ignore[arg-type]


@kernel
def _share_leading(rank: Integers, violation: Floats) -> float:
    count = 0
    for row in range(len(rank)):
        count += (rank[row] == 0) & (violation[row] <= 0)
    return count / len(rank)


@inlined
def copy_row(source: Floats, row: int, target: Floats, place: int) -> None:
    for column in range(source.shape[1]):
        target[at(place), column] = source[at(row), column]


@kernel
def take_rows(source: Floats, rows: Integers) -> Floats:
    taken = np.empty((len(rows), source.shape[1]))
    for place in range(len(rows)):
        copy_row(source, rows[place], taken, place)
    return taken


@kernel
def _append(
    genes: Floats,
    objectives: Floats,
    violation: Floats,
    to_genes: Floats,
    to_objectives: Floats,
    to_violation: Floats,
    start: int,
) -> None:
    _copy(genes.ravel(), to_genes[start:].ravel())
    _copy(objectives.ravel(), to_objectives[start:].ravel())
    _copy(violation, to_violation[start:])


@inlined
def _copy(source: Floats, target: Floats) -> None:
    # Numba's slice assignment is several times slower than this loop.
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def _keep(
    rows: Integers,
    genes: Floats,
    objectives: Floats,
    violation: Floats,
    rank: Integers,
    crowding: Floats,
    to_genes: Floats,
    to_objectives: Floats,
    to_violation: Floats,
    to_rank: Integers,
    to_crowding: Floats,
) -> None:
    # Numba takes microseconds to read the types of a tuple of arrays, so they come one by one.
    for place in range(len(rows)):
        row = at(rows[place])
        copy_row(genes, row, to_genes, place)
        copy_row(objectives, row, to_objectives, place)
        to_violation[place], to_rank[place], to_crowding[place] = violation[row], rank[row], crowding[row]

"""What one run returns."""

from dataclasses import dataclass

from deap_ess.arrays import Floats


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """The objectives of the feasible non-dominated set after so many evaluations."""

    evaluations: int
    objectives: Floats


@dataclass(frozen=True, eq=False)
class Result:
    """The final feasible non-dominated set: distinct points, a row each, in order of the first objective.

    It has no rows if nothing was feasible. `history` ends with the same set.
    """

    objectives: Floats
    genes: Floats
    evaluations: int
    generations: int
    history: tuple[Checkpoint, ...]

"""What one run returns. Objectives have the user's own signs throughout."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from numpy.typing import NDArray

from deap_ess.arrays import Floats

Outputs = Mapping[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """The front part of the way through a run.

    Parameters
    ----------
    evaluations : int
        The evaluations spent so far.
    objectives : ndarray
        The feasible non-dominated points, a row each.

    Examples
    --------
    >>> from deap_ess import optimize, problems, variants
    >>> optimize(problems.zdt(1), variants.NSGA2, seed=1, evaluations=500).history[-1].evaluations
    500
    """

    evaluations: int
    objectives: Floats


@dataclass(frozen=True, eq=False)
class Generation:
    """Individuals of one generation, feasible or not. It also reads as a list of them.

    Parameters
    ----------
    genes : ndarray or None
        A row for each individual; `None` unless they are numbers of one length.
    objectives : ndarray
        A row for each individual.
    violation : ndarray
        The sum of all that each one's constraints exceed 0 by. It is infinite where an objective is NaN.
    generation : int
        The generation's number; the first population is 0.
    evaluations : int
        The evaluations spent so far.
    texts : tuple of str
        Each individual as text. Only `Result.least_infeasible` has it, and only for a class of your own.
    source : callable, optional
        Makes `individuals`, when they are first asked for.
    outputs : mapping of str to ndarray
        The `outputs` of each one's `Evaluation`: a column of numbers or of text under each name.

    Examples
    --------
    >>> from deap_ess import optimize, problems, variants
    >>> last = optimize(problems.zdt(1), variants.NSGA2, seed=1, generations=3).population
    >>> last.generation, len(last), last.genes.shape
    (3, 100, (100, 30))
    """

    genes: Floats | None
    objectives: Floats
    violation: Floats
    generation: int = 0
    evaluations: int = 0
    texts: tuple[str, ...] = ()
    source: Callable[[], Sequence[Any]] | None = field(default=None, repr=False)
    outputs: Outputs = field(default_factory=dict)

    @cached_property
    def individuals(self) -> list[Any]:
        """The individuals, each with its `fitness`."""
        return _individuals(self)

    def __len__(self) -> int:
        return len(self.objectives)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.individuals)

    def __getitem__(self, index: Any) -> Any:
        return self.individuals[index]


@dataclass(frozen=True, eq=False)
class Result:
    """The final front: distinct feasible non-dominated points, in rising order of the first objective.

    With one objective it has one row, the best feasible individual that was ever evaluated.

    Parameters
    ----------
    objectives : ndarray
        A row for each point, with your own signs. It has no rows if nothing was feasible.
    genes : ndarray or None
        A row for each point; `None` unless the individuals are numbers of one length.
    evaluations : int
        The evaluations spent, local search included.
    generations : int
        The generations after the first population.
    history : tuple of Checkpoint
        About 20 fronts along the way, ending with this one. With one objective, every improvement.
    texts : tuple of str
        Each point's individual as text, if it is of a class of your own.
    least_infeasible : Generation or None
        If nothing was feasible, the ten individuals that came closest, by rising violation.
    population : Generation or None
        The last generation whole. Give it to `optimize` as `initial` to go on. Experiments do not store it.
    logbook : deap.tools.Logbook or None
        A record for each generation, if the run had `stats`, a `halloffame` or a `callback`.
    source : callable, optional
        Makes `individuals`, when they are first asked for.
    outputs : mapping of str to ndarray
        The `outputs` of each point's `Evaluation`: a column of numbers or of text under each name.
    failures : mapping of str to int
        How many evaluations failed, by cause.
    log : Generation or None
        If the run was journalled or logged, its evaluations in order. Where they became costly only after a
        while, it has the last `len(log)` of them.
    choice : str
        The name of the variant that `variants.AUTO` chose; otherwise empty.

    Examples
    --------
    >>> from deap_ess import optimize, problems, variants
    >>> result = optimize(problems.zdt(1), variants.NSGA2, seed=1, evaluations=500)
    >>> result.individuals[0] == result.genes[0].tolist()
    True
    """

    objectives: Floats
    genes: Floats | None
    evaluations: int
    generations: int
    history: tuple[Checkpoint, ...]
    texts: tuple[str, ...] = ()
    least_infeasible: Generation | None = None
    population: Generation | None = field(default=None, repr=False)
    logbook: Any = field(default=None, repr=False)
    source: Callable[[], Sequence[Any]] | None = field(default=None, repr=False)
    outputs: Outputs = field(default_factory=dict)
    failures: Mapping[str, int] = field(default_factory=dict)
    log: Generation | None = field(default=None, repr=False)
    choice: str = ""

    @property
    def failed_evaluations(self) -> int:
        """How many evaluations failed."""
        return sum(self.failures.values())

    @cached_property
    def individuals(self) -> list[Any]:
        """The front's individuals, each with its `fitness`. A stored run has only their text or genes."""
        return _individuals(self)


def _individuals(holder: Generation | Result) -> list[Any]:
    if holder.source is not None:
        return list(holder.source())
    return list(holder.texts or ([] if holder.genes is None else holder.genes.tolist()))

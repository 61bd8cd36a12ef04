"""What a user's operator may know about its run."""

from functools import cached_property

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.evolution.population import Population
from deap_ess.evolution.result import Generation
from deap_ess.evolution.run import Run


class Context:
    """The run, as an operator with a parameter `context` sees it. You never make one yourself.

    Parameters
    ----------
    run : Run
        The run under way.
    candidates : Population, optional
        What a selection chooses from.

    Attributes
    ----------
    generation : int
        The generation being made; 0 for the first population.
    progress : float
        The share of the budget that is spent, from 0 to 1.

    Examples
    --------
    >>> from deap_ess import optimize, problems, variants
    >>> def mutate_redraw(individual, context):
    ...     gene = context.rng.integers(len(individual))
    ...     individual[gene] = context.rng.uniform(context.lower[gene], context.upper[gene])
    ...     return (individual,)
    >>> redrawing = variants.NSGA2.replace(mutate=mutate_redraw)
    >>> optimize(problems.zdt(1), redrawing, seed=1, generations=2).evaluations
    300
    """

    def __init__(self, run: Run, candidates: Population | None = None) -> None:
        self._run, self._candidates = run, candidates
        self.generation, self.progress = run.generation, run.progress

    @property
    def rng(self) -> np.random.Generator:
        """A NumPy generator, seeded for the run."""
        memory = self._run.memory
        if "rng" not in memory:
            memory["rng"] = np.random.default_rng(int(self._run.stream[0]))
        rng: np.random.Generator = memory["rng"]
        return rng

    @property
    def lower(self) -> Floats | None:
        """Each gene's lower bound, or `None` if the problem has no bounds."""
        return self._run.lower.copy() if len(self._run.lower) else None

    @property
    def upper(self) -> Floats | None:
        """Each gene's upper bound, or `None` if the problem has no bounds."""
        return self._run.upper.copy() if len(self._run.upper) else None

    @cached_property
    def population(self) -> Generation | None:
        """The current population, or for a selection its candidates, with every objective minimised.

        It is `None` before the first one is evaluated, and in DEAP's own loops.
        """
        return self._run.snapshot(self._candidates) if self._run.snapshot else None

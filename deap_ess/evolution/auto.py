"""The rule from a problem and a budget to a variant."""

from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from deap_ess.errors import InputError
from deap_ess.evolution.budget import UNLIMITED, Budget, whole_number
from deap_ess.evolution.evaluator import Evaluator
from deap_ess.evolution.external.base import External
from deap_ess.evolution.kernels.rng import new_stream
from deap_ess.evolution.measuring import known_count
from deap_ess.evolution.model import Model
from deap_ess.evolution.operators.crossover import mate_ndx
from deap_ess.evolution.operators.differential import mate_differential
from deap_ess.evolution.operators.novel import mutate_novel
from deap_ess.evolution.operators.surrogate import screen_surrogate
from deap_ess.evolution.operators.tournament import select_ends
from deap_ess.evolution.outcome import result_of
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.result import Result
from deap_ess.evolution.run import Run
from deap_ess.evolution.sampling import uniform_genes
from deap_ess.evolution.variant import Algorithm, Variant
from deap_ess.evolution.variants import CMAES, DE, DEFAULT, GA

_RETURNED = 100
_MOST_SCREENED, _MOST_SCREENED_EACH_GENE = 2_000, 30  # evaluations; the second is for one objective
_MOST_COVARYING = 300  # genes
_TRIES = 20


@dataclass(frozen=True, eq=False)
class Auto(External):
    """`variants.AUTO`: the variant that suits the problem and the budget.

    It returns the best 100 points that it has found. The result's `choice`, and `auto_choice` in `runs.csv`,
    say which variant ran.

    Parameters
    ----------
    name : str
        The name in tables and figures.
    factors : mapping
        Its levels in an ablation, which become columns of the tables.

    Examples
    --------
    >>> from deap_ess import optimize, problems
    >>> optimize(problems.zdt(1), seed=1, evaluations=20_000).choice
    'HV-DE of 100'
    """

    objectives: ClassVar[int] = 0
    population: ClassVar[int] = 2  # type: ignore[misc]

    def choose(self, problem: Problem, evaluations: int | None) -> Algorithm:
        """The variant that `AUTO` runs, to be read, changed or ablated.

        Parameters
        ----------
        problem : Problem
            With genes between bounds. If nothing has yet shown its number of objectives, one genome is
            evaluated to find it; `n_objectives` spares that.
        evaluations : int or None
            The budget; `None` for one in generations or seconds.

        Returns
        -------
        Algorithm
            With the same seed and budget it makes the very run that `AUTO` makes.

        Raises
        ------
        InputError
            If the problem has no bounds, or the budget is not a whole number of at least 2.

        Examples
        --------
        >>> from deap_ess import problems, variants
        >>> variants.AUTO.choose(problems.zdt(1), 300).name
        'screened HV-DE of 14'
        """
        self.check(problem)
        budget = UNLIMITED if evaluations is None else whole_number("evaluations", evaluations, least=2)
        if not known_count(problem):
            _count_objectives(problem)
        return _for_one(problem, budget) if known_count(problem) == 1 else _for_several(budget)

    def check(self, problem: Problem) -> None:
        if not problem.bounded:
            raise InputError(
                f"{self.name} needs genes between bounds, which problem {problem.name!r} lacks. To use its "
                "toolbox's own operators, give the variant: variants.from_toolbox(toolbox, name)."
            )

    def fitted(self, problem: Problem, budget: Budget) -> Algorithm:
        return self.choose(problem, budget.evaluations) if known_count(problem) else self

    def solve(self, problem: Problem, run: Run, seed: int) -> Result:
        """Evaluate what every choice begins with, until the objectives are counted and the run restarts."""
        while True:
            run.evaluate(uniform_genes(problem, run, 1))
            if not run.next_generation():
                return result_of(problem, run, None)


def _count_objectives(problem: Problem) -> None:
    with closing(Evaluator(Model(problem), Budget(_TRIES), 0)) as evaluator:
        run = Run(problem.lower, problem.upper, new_stream(0), evaluator)
        while run.evaluations_left and not known_count(problem):
            run.evaluate(uniform_genes(problem, run, 1))


def _for_several(budget: int) -> Variant:
    if budget <= _MOST_SCREENED:
        return _screened(DEFAULT, budget).replace(mate=mate_differential, archive=_RETURNED)
    size = _population(budget)
    archive = size < _RETURNED and _RETURNED  # a population that large is the best points already
    return DEFAULT.replace(name=f"{DEFAULT.name} of {size}", population=size, archive=archive)


def _for_one(problem: Problem, budget: int) -> Algorithm:
    widths = problem.upper - problem.lower
    genes = int((widths > 0).sum())
    if budget <= min(_MOST_SCREENED_EACH_GENE * genes, _MOST_SCREENED) or budget < DE.population:
        return _screened(GA, budget).replace(mate=mate_ndx)
    size, real = _population(budget), not problem.integer.any()
    if problem.categorical.any() or (problem.integer & (widths == 1)).sum() > genes / 2:
        return GA.replace(name=f"{GA.name} of {size}", population=size)
    if budget == UNLIMITED or genes > _MOST_COVARYING:
        return DE.replace(name=f"{DE.name} of {size}", population=size)
    return CMAES.replace(name=CMAES.name + " with shortcuts" * real, shortcuts=real)


def _population(budget: int) -> int:
    """About 200 generations' worth."""
    return min(max(budget // 200, 20), 100)


def _screened(base: Variant, budget: int) -> Variant:
    size = min(max(budget // 3, 2), max(budget // 80, 14))
    return base.replace(
        name=f"screened {base.name} of {size}",
        population=size,
        offspring=round(0.4 * size - 0.2),
        crossover_rate=1.0,
        select_parents=partial(select_ends, share=0.5),
        mutate=partial(mutate_novel, genes_each=3.0),
        screen=screen_surrogate,
    )


AUTO = Auto("AUTO")

"""What the loop's rows of `genes` stand for: real genes, or the user's own individuals.

The loop, its population and our selections only move rows about. So for any other individual a row holds one
number, a handle, and `ObjectGenome` keeps the individual itself.
"""

import struct
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import count, starmap
from typing import Any

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import kernel
from deap_ess.errors import InputError
from deap_ess.evolution import measuring
from deap_ess.evolution.deap.individuals import (
    Weights,
    as_genes,
    as_individuals,
    as_text,
    is_users_own,
    overwrite,
)
from deap_ess.evolution.deap.species import Species
from deap_ess.evolution.evaluator import Evaluator
from deap_ess.evolution.functions import Function
from deap_ess.evolution.operator import Operator
from deap_ess.evolution.population import Population
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.result import Generation
from deap_ess.evolution.run import Measure, Run
from deap_ess.evolution.space import named_individuals


class Genome:
    """Real genes between bounds. Individuals are made only for the functions that want them."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._weights = problem, measuring.weights(problem)

    def copy(self, genes: Floats) -> Floats:
        """Rows whose individuals may be changed, given a copy of some rows."""
        return genes

    def batch(self, genes: Floats) -> Any:
        """What the evaluator takes for these rows."""
        return genes

    def adopt(self, members: Sequence[Any]) -> Floats:
        """The rows for members of batches."""
        return np.array(members)

    def measure(self, evaluator: Evaluator) -> Measure | None:
        """From rows to their values, or `None` where the evaluator can have the rows as they are."""
        return (lambda genes: evaluator(rounded(genes, self.problem))) if self.problem.integer.any() else None

    def individuals(
        self, genes: Floats, minimized: Floats | None = None, violation: Floats | None = None
    ) -> list[Any]:
        """What these rows stand for; with this fitness, if one is given."""
        return as_individuals(genes, self._weights, minimized, violation)

    def rows(self, individuals: Sequence[Any], before: Floats, role: str) -> Floats:
        """The rows for what `role` made of the individuals of `before`."""
        return self._confined(individuals, before, role)

    def numbers(self, genes: Floats, user: str) -> Floats:
        """The real genes that these rows stand for."""
        return genes

    def lifted(self, operator: Operator, whole: Function) -> Function:
        """`whole`, which mates or mutates real genes, for these rows."""
        return whole

    def generation(self, population: Population, run: Run, *, texts: bool = False) -> Generation:
        """What the user sees of `population`, which must be a copy."""
        genes, minimized, violation = population.genes, population.objectives, population.violation
        weights = Weights(self.problem.maximize, minimized.shape[1])
        source = partial(as_individuals, genes, weights, minimized, violation)
        if self.problem.space:
            source = partial(named_individuals, self.problem.space, source)
        shown = self.problem.minimized(minimized)
        if not genes.shape[1]:
            return Generation(None, shown, violation, run.generation, run.evaluations)
        return Generation(genes, shown, violation, run.generation, run.evaluations, (), source)

    def _confined(self, individuals: Sequence[Any], before: Floats, role: str) -> Floats:
        width, problem = before.shape[1], self.problem
        try:  # several times faster than np.array
            packed = bytearray().join(starmap(struct.Struct(f"{width}d").pack, individuals))
            made = np.frombuffer(packed).reshape(before.shape)
        except (struct.error, TypeError):
            made = _slowly(individuals, width, role)
        return rounded(confined(made, before, problem.lower, problem.upper), problem)


def _slowly(individuals: Sequence[Any], width: int, role: str) -> Any:
    with suppress(TypeError, ValueError):
        if (genes := np.array(individuals, dtype=complex)).shape == (len(individuals), width):
            return genes
    raise InputError(f"{role} changed the number or kind of genes; individuals must keep {width} numbers.")


class ObjectGenome(Genome):
    """The user's own individuals, which operators get as they are."""

    def __init__(self, problem: Problem, species: Species) -> None:
        super().__init__(problem)
        self.species, self._handles = species, count()
        self._kept: dict[float, Any] = {}

    def add(self, individuals: Sequence[Any]) -> Floats:
        """Rows for individuals that nothing else holds."""
        handles = [float(next(self._handles)) for _ in individuals]
        self._kept.update(zip(handles, individuals, strict=True))
        return np.array(handles).reshape(-1, 1)

    def batch(self, genes: Floats) -> Any:
        individuals = self.individuals(genes)
        for individual in individuals:
            del individual.fitness.values
        return individuals

    def adopt(self, members: Sequence[Any]) -> Floats:
        return self.add(members)

    def measure(self, evaluator: Evaluator) -> Measure:
        def measure(genes: Floats) -> tuple[Floats, Floats]:
            objectives, violation = evaluator(self.batch(genes))
            self.individuals(genes, objectives)
            return objectives, violation

        return measure

    def retain(self, *populations: Population | None) -> None:
        """Forget every individual but theirs."""
        handles = [each.genes.ravel().tolist() for each in populations if each is not None]
        self._kept = {handle: self._kept[handle] for some in handles for handle in some}

    def copy(self, genes: Floats) -> Floats:
        return self.add([self.species.copy(individual) for individual in self.individuals(genes)])

    def individuals(
        self, genes: Floats, minimized: Floats | None = None, violation: Floats | None = None
    ) -> list[Any]:
        individuals = [self._kept[handle] for handle in genes.ravel().tolist()]
        if minimized is not None:
            for individual, values in zip(
                individuals, self.problem.minimized(minimized).tolist(), strict=True
            ):
                individual.fitness.values = self.species.fitness_values(values, {})
        return individuals

    def rows(self, individuals: Sequence[Any], before: Floats, role: str) -> Floats:
        given = self.individuals(before)
        unclaimed, made = set(map(id, given)), []
        for individual, like in zip(individuals, given, strict=True):
            if id(individual) in unclaimed:
                unclaimed.remove(id(individual))
            elif is_users_own(individual):  # it may be held elsewhere: staticLimit returns one twice
                individual = self.species.copy(individual)
            else:
                individual = self.species.converted(individual, like)
            del individual.fitness.values
            made.append(individual)
        if self.problem.bounded:
            # They were changed in place, so a gene that became NaN has no earlier value to go back to.
            centre = np.tile((self.problem.lower + self.problem.upper) / 2, (len(made), 1))
            self._write(made, self._confined(made, centre, role))
        return self.add(made)

    def numbers(self, genes: Floats, user: str) -> Floats:
        if (numbers := as_genes(self.individuals(genes))) is None:
            raise InputError(f"{user} needs individuals that are lists of numbers, all of one length.")
        return numbers

    def lifted(self, operator: Operator, whole: Function) -> Function:
        return partial(self._mate if operator.kind == "mate" else self._mutate, operator, whole)

    def _mate(
        self, operator: Operator, whole: Function, run: Run, population: Population, parents: Integers
    ) -> Floats:
        numeric = replace(population, genes=self.numbers(population.genes, operator.__name__))
        children = self.copy(population.genes[parents])
        self._write(self.individuals(children), whole(self._numeric(run, operator), numeric, parents))
        return children

    def _mutate(self, operator: Operator, whole: Function, run: Run, genes: Floats) -> None:
        numbers = self.numbers(genes, operator.__name__)
        whole(self._numeric(run, operator), numbers)
        self._write(self.individuals(genes), numbers)

    def _numeric(self, run: Run, operator: Operator) -> Run:
        """The run as a compiled operator must see it, with real genes in its populations."""

        def numeric(population: Population) -> Population:
            return replace(population, genes=self.numbers(population.genes, operator.__name__))

        if not operator.needs_bounds or run.population is None:
            return run
        last = run.last_selection and (numeric(run.last_selection[0]), run.last_selection[1])
        return replace(run, population=numeric(run.population), last_selection=last)

    @staticmethod
    def _write(individuals: Sequence[Any], numbers: Floats) -> None:
        for row in np.flatnonzero((np.array(individuals) != numbers).any(axis=1)).tolist():
            overwrite(individuals[row], numbers[row])

    def generation(self, population: Population, run: Run, *, texts: bool = False) -> Generation:
        copies = [self.species.copy(individual) for individual in self.individuals(population.genes)]
        objectives = self.problem.minimized(population.objectives)
        for individual, values in zip(copies, objectives.tolist(), strict=True):
            individual.fitness.values = self.species.fitness_values(values, {})
            vars(individual).pop(MEASURED, None)
        written = tuple(map(as_text, copies)) if texts else ()
        clock = run.generation, run.evaluations
        return Generation(
            as_genes(copies), objectives, population.violation, *clock, written, partial(list, copies)
        )


# The attribute in which an individual carries its objectives and violation into a selection's archive.
MEASURED = "_deap_ess_measured"


def rounded(genes: Floats, problem: Problem) -> Floats:
    """`genes`, with the problem's integer genes rounded in place."""
    if problem.integer.any():
        np.add(np.rint(genes), 0.0, out=genes, where=problem.integer)  # adding 0 turns -0 into 0
    return genes


def confined(genes: Any, before: Floats, lower: Floats, upper: Floats) -> Floats:
    """A copy inside the bounds, if there are any. A gene that became NaN or complex stays as it was."""
    made = np.asarray(genes)
    made = np.array(
        np.where(made.imag, np.nan, made.real) if made.dtype.kind == "c" else made, float, order="C"
    )
    if not len(lower):
        return np.where(np.isnan(made), before, made)
    _confine(made, before, lower, upper)
    return made


@kernel
def _confine(genes: Floats, before: Floats, lower: Floats, upper: Floats) -> None:
    for row in range(len(genes)):
        for column in range(len(lower)):
            gene = genes[row, column]
            gene = gene if gene == gene else before[row, column]
            gene = lower[column] if gene < lower[column] else gene
            genes[row, column] = upper[column] if gene > upper[column] else gene

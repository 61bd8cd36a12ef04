"""The first population: given, sampled by the user's function, or uniform between the bounds."""

import random
from collections.abc import Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.evolution import measuring
from deap_ess.evolution.context import Context
from deap_ess.evolution.deap.individuals import as_genes, as_individuals, is_users_own
from deap_ess.evolution.deap.registrations import registered, sampler
from deap_ess.evolution.deap.species import Species, weights_of
from deap_ess.evolution.functions import Function, asks_for, unwrap, warn
from deap_ess.evolution.genome import Genome, ObjectGenome, rounded
from deap_ess.evolution.kernels.rng import uniforms
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.result import Result
from deap_ess.evolution.run import Run
from deap_ess.evolution.space import genome_of


@dataclass(frozen=True)
class Overrides:
    """What a toolbox has registered in place of the problem's own."""

    population: Function | None = None
    evaluate: Function | None = None
    map: Function | None = None
    clone: Function | None = None

    @classmethod
    def of(cls, toolbox: Any, problem: Problem) -> "Overrides":
        population = _unless_ours(registered(toolbox, "population"), random_population, problem)
        clone, evaluate = registered(toolbox, "clone"), registered(toolbox, "evaluate")
        if problem.species and evaluate is problem.species.evaluate:
            evaluate = None
        return cls(
            sampler(population, registered(toolbox, "individual")),
            _unless_ours(evaluate, measuring.evaluate, problem),
            registered(toolbox, "map"),
            None if clone is None or unwrap(clone) == (deepcopy, {}) else clone,
        )


def _unless_ours(function: Function | None, ours: Function, problem: Problem) -> Function | None:
    inner, keywords = unwrap(function) if function else (None, {})
    if inner is not ours:
        return function
    if keywords["problem"] is not problem and keywords["problem"].name != problem.name:
        raise InputError(
            f"The toolbox was made for {keywords['problem'].name!r}, not {problem.name!r}; "
            "make one with variant.toolbox(problem)."
        )
    return None


def random_population(n: int, *, problem: Problem) -> list[Any]:
    """`population` in a variant's toolbox."""
    if problem.species:
        return problem.species.sampled(n)
    shares = np.array([random.random() for _ in range(n * len(problem.lower))]).reshape(n, len(problem.lower))
    return as_individuals(_spread(shares, problem), measuring.weights(problem))


def _spread(shares: Floats, problem: Problem) -> Floats:
    """Shares of each gene's range as genes. Every whole number gets as wide a part as the others."""
    genes = problem.lower + shares * (problem.upper - problem.lower + problem.integer)
    return np.minimum(np.floor(genes, out=genes, where=problem.integer), problem.upper)


def uniform_genes(problem: Problem, run: Run, count: int) -> Floats:
    return _spread(uniforms(run.stream, count * len(problem.lower)).reshape(count, -1), problem)


def first_genes(
    problem: Problem, overrides: Overrides, sample: Function | None, initial: Any, run: Run, size: int
) -> tuple[Genome, Floats]:
    """The kind of genome, and the first population's rows: those of `initial`, and then sampled ones."""
    given = _as_genomes(problem, _initial(initial))
    missing, species = max(size - len(given), 0), problem.species
    usual = overrides.population or (species.sampled if species else None)
    source, made = "sample" if sample else "population", []
    if sample and asks_for(sample, "context"):
        sample = partial(sample, context=Context(run))
    if (make := sample or usual) and missing:
        made = _as_genomes(problem, _sampled(make, missing, source))
    examples = made[:1]
    if overrides.population and (sample or not missing):
        examples += overrides.population(1)[:1]
    if make and (example := next(filter(is_users_own, examples), None)) is not None:
        clone = overrides.clone or (species.clone if species else None)
        endless = species and weights_of(example.fitness.weights)[1]  # the problem may have said how many
        own = Species.of(
            example,
            usual or make,
            clone,
            weights=species.weights if endless and species and not species.endless else None,
        )
        species = _agreeing(own, problem, source)
    elif species and overrides.clone:
        species = replace(species, clone=overrides.clone)
    if species:
        genome = ObjectGenome(problem, species)
        parts = [_objects(genome, each, name) for each, name in ((given, "initial"), (made, source)) if each]
        return genome, np.concatenate(parts)
    if overrides.clone:
        warn("The toolbox registers 'clone', which is not called: real genes are copied as rows of an array.")
    parts = [_real(problem, each, name) for each, name in ((given, "initial"), (made, source)) if each]
    if missing and not make:
        parts.append(uniform_genes(problem, run, missing))
    return Genome(problem), np.concatenate(parts)


def _initial(initial: Any) -> list[Any]:
    if isinstance(initial, Result):
        initial = initial.population or initial.individuals
    if initial is not None and (not isinstance(initial, Iterable) or is_users_own(initial)):
        raise InputError(f"initial must be a list of individuals or rows of genes, not {initial!r}.")
    return [] if initial is None else list(initial)


def _as_genomes(problem: Problem, individuals: list[Any]) -> list[Any]:
    space = problem.space
    return [genome_of(space, each) if space and isinstance(each, dict) else each for each in individuals]


def _sampled(make: Function, count: int, source: str) -> list[Any]:
    made = make(count)
    made = list(made) if isinstance(made, Iterable) else []
    if len(made) != count:
        raise InputError(
            f"{source} returned {len(made)} individuals when asked for {count}; return as many as asked for, "
            "or set the variant's population to that number."
        )
    return made


def _agreeing(species: Species, problem: Problem, source: str) -> Species:
    weights = [weight for weight in species.weights if weight]
    count = (problem.n_objectives or 1) if species.endless else len(weights)
    if problem.n_objectives not in (None, count) or (problem.signs(count) * weights > 0).any():
        raise InputError(
            f"The individuals from {source} have weights {species.weights}, which disagree with "
            f"{problem.name!r} (maximize={problem.maximize}); give it "
            f"maximize={np.array(species.maximize).tolist()}, or make it with Problem.from_toolbox."
        )
    return species


def _real(problem: Problem, individuals: Sequence[Any], source: str) -> Floats:
    genes, lower, upper = as_genes(individuals), problem.lower, problem.upper
    if genes is None or genes.shape[1] != len(lower) or np.isnan(genes).any():
        raise InputError(
            f"{source} must give rows of {len(lower)} numbers, one for each gene of {problem.name!r}."
        )
    inside = np.clip(genes, lower, upper)
    # `sample` is an operator, and is clipped as the others are.
    for row, gene in np.argwhere(abs(genes - inside) > 1e-9 * (upper - lower) + problem.integer / 2):
        if source != "sample":
            raise InputError(
                f"{source} gives gene {gene} the value {genes[row, gene]}, outside its bounds "
                f"{lower[gene]} to {upper[gene]} in {problem.name!r}; change one or the other."
            )
    return rounded(inside, problem)


def _objects(genome: ObjectGenome, contents: Sequence[Any], source: str) -> Floats:
    if genome.problem.bounded:
        _real(genome.problem, contents, source)
    copies = [genome.species.copy(individual) for individual in genome.species.adopted(contents)]
    found = (weights_of(each.fitness.weights) for each in {type(each): each for each in copies}.values())
    for weights in {weights for weights, endless in found if not endless} - {genome.species.weights}:
        raise InputError(
            f"{source} has individuals of weights {weights}, and the others have {genome.species.weights}; "
            "give their content alone, as plain lists or sets."
        )
    return genome.rows(copies, genome.add(copies), source)

"""A mutation that spends no evaluation on a genome twice."""

import math

import numpy as np
from numpy.typing import NDArray

from deap_ess.arrays import Flags, Floats
from deap_ess.compiled import inlined, kernel
from deap_ess.evolution.kernels.fastmath import clip, power
from deap_ess.evolution.kernels.rng import Stream, below, bits_at, coin, draw, uniform, unit
from deap_ess.evolution.kernels.schedule import maturity
from deap_ess.evolution.kernels.sorting import at
from deap_ess.evolution.operator import operator
from deap_ess.evolution.operators.mutation import polynomial_step
from deap_ess.evolution.run import Run

Hashes = NDArray[np.uint64]

_ETA = 20
_USUAL_GENES = 30  # a longer genome mutates in proportion
_JUMPS, _JUMPS_FROM = 0.25, 0.24  # their share of the mutants, and the maturity at which they start
_LONGEST = 2.0  # of a gene's range, so that a jump from anywhere often reaches a bound
_CONVERGED, _WITNESSES = 5e-3, 3  # so many others agree on a gene, to this share of its range
_CONVERGED_RATE = 0.85
_TRIES = 20
_SLOTS, _PROBES = 1 << 17, 8


@operator("mutate", genes_each=(0, math.inf))
def mutate_novel(run: Run, genes: Floats, *, genes_each: float = 1.5, shortest: float = 0.03) -> None:
    """Fading polynomial mutation with some long jumps, and more of it for any genome that is a repeat.

    Genes on which the population has converged keep mutating until near the end, since no crossover can move
    them off a local optimum. About the last 100,000 genomes are remembered. A repeat is mutated up to 20
    times, so one gets through only where nearly every genome has been tried.

    Parameters
    ----------
    genes_each : float, default 1.5
        Mutations of an individual at the start of a run, for every 30 genes if it has more.
    shortest : float, default 0.03
        The shortest jump, as a share of the gene's range. Lengths are log-uniform from there to 2,
        and clipped at the bounds.

    Returns
    -------
    tuple
        The individual, when called on one.

    Raises
    ------
    InputError
        If an option is out of range, or the genes are not numbers with bounds.

    Examples
    --------
    >>> from functools import partial
    >>> from deap_ess import optimize, problems, variants
    >>> variant = variants.NSGA2.replace(mutate=partial(mutate_novel, genes_each=3))
    >>> optimize(problems.zdt(1), variant, seed=1, generations=2).evaluations
    300
    """
    if "seen" not in run.memory:
        run.memory["seen"] = np.zeros(_SLOTS, np.uint64)
        if run.population is not None:
            _note_all(run.population.genes, run.memory["seen"])
    seen = run.memory["seen"]
    if run.screened is not None:  # most of these children will never be evaluated
        if run.last_selection:
            _note_all(run.last_selection[0].genes, seen)
        seen = seen.copy()
    age = maturity(run.generation, run.progress)
    each = genes_each * max(len(run.lower) / _USUAL_GENES, 1.0) * (1 - run.progress) ** 1.5
    settings = (
        each,
        _CONVERGED_RATE * (1 - run.progress**4) / max(age, 1.0) if genes_each and len(genes) > 1 else 0.0,
        _JUMPS / max(each, 1.0) if age >= _JUMPS_FROM else 0.0,
        shortest,
    )
    _mutate(run.stream, genes, run.lower, run.upper, run.integer, run.categorical, seen, settings)


mutate_novel.knows_choices = True


@kernel
def _mutate(
    stream: Stream,
    genes: Floats,
    lower: Floats,
    upper: Floats,
    integer: Flags,
    categorical: Flags,
    seen: Hashes,
    settings: tuple[float, float, float, float],
) -> None:
    each, converged_rate, jumps, shortest = settings
    size, width = genes.shape
    for row in range(size):
        # Rounded by chance, not Poisson: a second mutation usually spoils what the first gained.
        pending, j = int(min(each, 1e6) + uniform(stream)), below(stream, width)
        free = categorical[j] or lower[j] < genes[row, j] < upper[j]
        if pending == 0 and uniform(stream) < converged_rate and free:
            pending = 1
            for _ in range(_WITNESSES):
                other = (row + 1 + below(stream, size - 1)) % size
                pending &= abs(genes[row, j] - genes[other, j]) < _CONVERGED * (upper[j] - lower[j])
        for _ in range(_TRIES):
            for _ in range(pending):
                gene, low, high, bits = genes[row, j], lower[j], upper[j], draw(stream)
                if categorical[j]:  # any other choice
                    moved = (np.rint(gene) + 1 + np.floor(unit(bits) * high)) % (high + 1)
                elif uniform(stream) < jumps:
                    length = (high - low) * _LONGEST * power(shortest / _LONGEST, unit(bits))
                    moved = clip(gene + (length if coin(bits) else -length), low, high)
                else:
                    moved = polynomial_step(gene, low, high, unit(bits), _ETA)
                genes[row, j] = _whole_step(gene, moved, low, high) if integer[j] else moved
                j = below(stream, width)
            if _note(genes, row, seen):
                break
            pending = 1


@inlined
def _whole_step(gene: float, moved: float, low: float, high: float) -> float:
    """A whole number, and another one if the bounds allow."""
    gene, rounded = np.rint(gene), np.rint(moved)
    if rounded == gene:
        rounded += 1 if gene <= low or (moved > gene and gene < high) else -1
    return clip(rounded, low, high)


@kernel
def _note_all(genes: Floats, seen: Hashes) -> None:
    for row in range(len(genes)):
        _note(genes, row, seen)


@inlined
def _note(genes: Floats, row: int, seen: Hashes) -> bool:
    """Enter a genome's hash in the table, and say whether it is new. A full table forgets an older one."""
    key = np.uint64(0)
    for j in range(genes.shape[1]):
        key += bits_at(np.float64(genes[at(row), j] + 0.0).view(np.uint64), j)  # adding 0 turns -0 into 0
    slot = home = key >> np.uint64(8)
    for probe in range(_PROBES + 1):
        slot = (home + np.uint64(probe % _PROBES)) & np.uint64(_SLOTS - 1)
        if seen[slot] == key or seen[slot] == 0:
            break
    new: bool = seen[slot] != key
    seen[slot] = key
    return new

"""Variation by several kinds of move, each used as much as it has lately helped."""

import math
from dataclasses import dataclass

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import kernel
from deap_ess.evolution.kernels.fastmath import larger
from deap_ess.evolution.kernels.ranking import by_objective
from deap_ess.evolution.kernels.rng import Stream, uniform
from deap_ess.evolution.kernels.scaling import inverse_ranges
from deap_ess.evolution.kernels.schedule import maturity
from deap_ess.evolution.operator import operator
from deap_ess.evolution.operators.crowding import select_crowding
from deap_ess.evolution.operators.differential import SNAPSHOTS, remember
from deap_ess.evolution.operators.moves import MOMENTUM, MOVES, SBX, make_children
from deap_ess.evolution.operators.tournament import select_tournament
from deap_ess.evolution.population import Population
from deap_ess.evolution.run import Run

# By kind of move: its weight before anything is known, and the share that it keeps however badly it does.
_PRIOR = np.array([1.3, 1.0, 1.0, 0.6, 0.4, 1.0])
_FLOOR = np.array([0.025, 0.1, 0.13, 0.025, 0.015, 0.12])
_USUAL_MOMENTUM = 0.25
_DECAY = 0.9  # of the record of gains, each generation
_SBX_UNTIL, _SOFT_BOUNDS_UNTIL = 0.12, 0.24  # in maturity
_RELAXED_UNTIL = 0.5  # in shares of the budget


@dataclass(slots=True, eq=False)
class _Memory:
    """`record` has each move's gains and uses. `moves` and `origins` are those of the last children."""

    past_genes: Floats
    past_objectives: Floats
    record: Floats
    moves: Integers
    origins: Floats
    matings: int = 0
    relaxed: Population | None = None


@operator("mate", scale=(0, 1e6))
def mate_adaptive(
    run: Run,
    population: Population,
    parents: Integers,
    *,
    scale: float = 0.7,
    momentum: float = _USUAL_MOMENTUM,
    sticky: float = 0.7,
    relaxed: float = 0.6,
) -> Floats:
    """SBX and five kinds of differential move, each as often as its children have lately improved.

    A run starts with SBX alone, and the dominated share of the population keeps to it. Where there are
    constraints, some parents come from a second population that ignores them, so that the search can cross
    infeasible regions.

    Parameters
    ----------
    scale : float, default 0.7
        The mean length of a move, in differences between two neighbours on the front.
    momentum : float, default 0.25
        The weight of the move that carries on the way the front has lately gone. At 0 it is never made.
    sticky : float, default 0.7
        The share of differential moves that leave alone any gene that is on a bound.
    relaxed : float, default 0.6
        The largest share of parents from the population that ignores constraints. It falls to 0 halfway
        through the budget. At 0, far fewer infeasible genomes are evaluated.

    Returns
    -------
    tuple
        The two children, when called on two individuals.

    Raises
    ------
    InputError
        If an option is out of range, or the genes are not numbers with bounds.

    Examples
    --------
    >>> from functools import partial
    >>> from deap_ess import optimize, problems, variants
    >>> variant = variants.NSGA2.replace(mate=partial(mate_adaptive, momentum=0))
    >>> optimize(problems.zdt(1), variant, seed=1, generations=2).evaluations
    300
    """
    genes, objectives, violation = population.genes, population.objectives, population.violation
    memory: _Memory | None = run.memory.get("adaptive")
    if memory is None or memory.past_genes.shape[1:] != genes.shape or len(memory.moves) != len(parents):
        memory = run.memory["adaptive"] = _new_memory(population, len(parents))
    elif run.last_selection:
        merged, rows = run.last_selection
        made = memory.origins, memory.moves
        tried = made if run.screened is None else (made[0][run.screened], made[1][run.screened])
        constrained = _credit(
            merged.objectives, merged.violation, len(population), rows, *tried, memory.record
        )
        if relaxed and run.progress < _RELAXED_UNTIL and (constrained or memory.relaxed):
            memory.relaxed = _relaxed_survivors(run, memory.relaxed, merged, len(population))
        else:
            memory.relaxed = None

    age = maturity(run.generation, run.progress)
    settings = run.crossover_rate, scale, sticky, float(age < _SOFT_BOUNDS_UNTIL)
    unsettled = 1.0 if age < _SBX_UNTIL else 1 - population.settled() ** 2

    _draw_moves(run.stream, memory.record, unsettled, momentum if memory.matings else 0.0, memory.moves)
    children, order = _breed(run, memory, population, parents, settings)
    _note_origins(objectives, violation, parents, memory.origins)
    if memory.matings % 4 == 0:
        remember(genes, order, memory.past_genes, memory.matings)
        remember(objectives, order, memory.past_objectives, memory.matings)
    memory.matings += 1

    if memory.relaxed:
        # Where the constraints bind on few of its members, it would only repeat the population's work.
        need = min(2 * float(np.mean(memory.relaxed.violation > 0)), 1.0)
        count = 2 * int(len(parents) / 2 * relaxed * need * (1 - run.progress / _RELAXED_UNTIL))
        source = _ignoring_constraints(memory.relaxed)
        rows = select_tournament.whole(run, source, count)
        _draw_moves(run.stream, memory.record, unsettled, 0.0, memory.moves[:count])
        children[:count] = _breed(run, memory, source, rows, settings)[0]
        memory.moves[:count] = -1
    return children


def _breed(
    run: Run, memory: _Memory, source: Population, rows: Integers, settings: tuple[float, float, float, float]
) -> tuple[Floats, Integers]:
    """A child of each of `rows` by the moves last drawn, and the source's order by its first objective."""
    order = by_objective(source.objectives, source.violation, 0)
    members = source.genes, source.objectives, source.violation, order
    past = memory.past_genes, memory.past_objectives
    return make_children(
        run.stream, *members, rows, memory.moves, *past, run.lower, run.upper, settings
    ), order


def _new_memory(population: Population, children: int) -> _Memory:
    return _Memory(
        np.empty((SNAPSHOTS, *population.genes.shape)),
        np.empty((SNAPSHOTS, *population.objectives.shape)),
        np.zeros((2, MOVES)),
        np.zeros(children, np.int64),
        np.empty((children, population.objectives.shape[1] + 1)),
    )


def _relaxed_survivors(run: Run, relaxed: Population | None, merged: Population, size: int) -> Population:
    """The best of the relaxed population and the latest children, by their objectives alone."""
    if relaxed:
        merged = Population.of(
            np.concatenate((relaxed.genes, merged.genes[size:])),
            np.concatenate((relaxed.objectives, merged.objectives[size:])),
            np.concatenate((relaxed.violation, merged.violation[size:])),
        )
    return merged.take(select_crowding.whole(run, _ignoring_constraints(merged), size))


def _ignoring_constraints(population: Population) -> Population:
    """An infinite violation stays, since it marks objectives that are not numbers."""
    broken = np.where(np.isinf(population.violation), np.inf, 0.0)
    return Population.of(population.genes, population.objectives, broken)


@kernel
def _note_origins(objectives: Floats, violation: Floats, parents: Integers, origins: Floats) -> None:
    for i in range(len(parents)):
        for m in range(objectives.shape[1]):
            origins[i, m] = objectives[parents[i], m]
        origins[i, -1] = violation[parents[i]]


@kernel
def _credit(
    objectives: Floats,
    violation: Floats,
    born: int,
    rows: Integers,
    origins: Floats,
    moves: Integers,
    record: Floats,
) -> bool:
    """Share one unit among the moves whose children survived, and say whether any child broke a constraint.

    A child earns the root of what it gained on its parent: in scaled objectives, or in relative violation.
    """
    scales = inverse_ranges(objectives, violation, born)
    gains, total = np.zeros(MOVES), 1e-300
    for row in rows:
        i = row - born
        if 0 <= i < len(moves) and moves[i] >= 0:
            gain = 0.0
            if origins[i, -1] > 0:
                gain = 1 - violation[row] / origins[i, -1]
            elif violation[row] <= 0:
                for m in range(len(scales)):
                    gain += (origins[i, m] - objectives[row, m]) * scales[m]
            earned = math.sqrt(gain) if 0 < gain < np.inf else 0.0
            gains[moves[i]] += earned
            total += earned
    for move in range(MOVES):
        record[0, move] = _DECAY * record[0, move] + gains[move] / total
        record[1, move] *= _DECAY
    for move in moves:
        record[1, move] += move >= 0
    constrained = False
    for breach in violation:
        constrained |= 0 < breach < np.inf
    return constrained


@kernel
def _draw_moves(stream: Stream, record: Floats, unsettled: float, momentum: float, moves: Integers) -> None:
    """A move for each pair: above its floor, its chance goes as the square of its gain for each use."""
    weights, merit, floors = np.empty(MOVES), 1e-300, 0.0
    for move in range(MOVES):
        weights[move] = _PRIOR[move] * ((record[0, move] + 1e-4) / (record[1, move] + 1)) ** 2
        merit += weights[move]
        floors += _FLOOR[move]
    total = 0.0
    for move in range(MOVES):
        weight = _FLOOR[move] + (1 - floors) * weights[move] / merit
        total += weight * (momentum / _USUAL_MOMENTUM if move == MOMENTUM else 1.0)
        weights[move] = total
    for i in range(0, len(moves), 2):
        variate = (uniform(stream) - unsettled) / larger(1 - unsettled, 1e-9) * total
        chosen = SBX
        for move in range(MOVES - 1):
            chosen += variate >= weights[move]
        moves[i] = moves[min(i + 1, len(moves) - 1)] = chosen

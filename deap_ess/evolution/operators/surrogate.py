"""A screen that picks the children which a model of the evaluated ones expects most of."""

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.evolution.kernels.ranking import first_front
from deap_ess.evolution.kernels.rbf import Interpolation, ranks
from deap_ess.evolution.kernels.rng import uniforms
from deap_ess.evolution.operator import operator
from deap_ess.evolution.population import Population
from deap_ess.evolution.run import Run

_LOG_OFFSET = 0.3  # in units of the median's distance from the best
_REFERENCE = 1.4  # where the front so far spans 0 to 1
_DIRECTIONS = 128
_TOO_NEAR = 0.1  # of the children's median distance from the nearest evaluated point


@operator("screen", points=(10, 1000))
def screen_surrogate(
    run: Run, evaluated: Population, children: Floats, count: int, *, points: int = 200
) -> Integers:
    """The children that a cubic radial basis function expects to be feasible and to add most hypervolume.

    Each objective has a model, of itself or of its logarithm, whichever ranks left-out points better. Another
    tells feasible points from infeasible and failed ones. With one objective, the best predictions win. A
    child that repeats, or lies very near, a point that is evaluated or already picked comes last.

    Parameters
    ----------
    points : int, default 200
        The most evaluations that the models are fitted to: the population's and the latest. The time that a
        generation takes grows with its cube, and not with the length of the run.

    Returns
    -------
    ndarray
        The rows of the picked children. Only a run knows what has been evaluated, so only it can call this.

    Raises
    ------
    InputError
        If an option is out of range, the genes are not numbers, or it is called outside a run's own loop.

    Examples
    --------
    >>> from deap_ess import optimize, problems, variants
    >>> frugal = variants.NSGA2.replace(screen=screen_surrogate, population=20, offspring=5)
    >>> optimize(problems.zdt(1, 10), frugal, seed=1, generations=2).evaluations
    30
    """
    known, seen = evaluated.take(slice(points)), {genes.tobytes() for genes in evaluated.genes + 0.0}
    old, new = _features(known.genes, children, run.categorical)
    model, measured = Interpolation(old, new), np.isfinite(known.violation)
    nearest = model.nearest * [genes.tobytes() not in seen for genes in children + 0.0]

    doubt = np.zeros(len(children))
    if (infeasible := known.violation > 0).any():
        labels = np.full((len(old), 1), -1.0)
        labels[infeasible] = 1 - ranks(-known.violation[infeasible, None]) / infeasible.sum()
        # A failure teaches the other models nothing, so the more there are, the wider a berth they get.
        doubt = np.maximum(model.predict(labels)[0][:, 0] + (~measured).mean(), 0.0)
    if infeasible.all():  # where all look as bad, the remotest win
        return _pick(nearest[:, None], np.zeros(1), 1, doubt.round(9), new, nearest, count)

    values = known.objectives[measured]
    expected = _expected(model if measured.all() else Interpolation(old[measured], new), values)
    front = evaluated.objectives[first_front(evaluated.objectives, evaluated.violation)]
    low, objectives = front.min(axis=0), values.shape[1]
    span = _positive(np.maximum(np.ptp(front, axis=0), 0.1 * (np.median(values, axis=0) - low)))
    directions = 1e-9 - np.log1p(-uniforms(run.stream, _DIRECTIONS * objectives)).reshape(objectives, -1)
    directions /= np.linalg.norm(directions, axis=0)
    covered = _reach((front - low) / span, directions).max(axis=0)
    # No model is believed further beyond the front than its own width; with one objective there is none.
    scaled = np.maximum((expected - low) / span, -1.0 if objectives > 1 else -np.inf)
    return _pick(_reach(scaled, directions), covered, objectives, doubt, new, nearest, count)


def _features(known: Floats, children: Floats, categorical: Flags) -> tuple[Floats, Floats]:
    """Genes scaled by how far the known points spread. A choice has a column for each of its values."""
    genes, count = np.vstack((known, children)), len(known)
    choices = np.flatnonzero(categorical)
    ordered = np.delete(genes, choices, axis=1)
    ordered /= _positive(ordered[:count].std(axis=0) + 0.05 * ordered.std(axis=0))
    columns = np.hstack([ordered, *(1.5 * (genes[:, [j]] == np.unique(genes[:, j])) for j in choices)])
    columns -= columns[:count].mean(axis=0)
    columns /= np.linalg.norm(columns[:count]) / np.sqrt(count) or 1.0
    return columns[:count], columns[count:]


def _expected(model: Interpolation, values: Floats) -> Floats:
    low = values.min(axis=0)
    unit = np.median(values, axis=0) - low
    unit = np.where(unit > 0, unit, _positive(np.ptp(values, axis=0)))
    plain = np.minimum((values - low) / unit, 1e9)
    (direct, left_out), (logs, logs_left_out) = (
        model.predict(plain),
        model.predict(np.log(plain + _LOG_OFFSET)),
    )
    errors = [np.abs(ranks(each) - ranks(plain)).sum(axis=0) for each in (left_out, logs_left_out)]
    expected: Floats = np.where(errors[1] < errors[0], np.exp(np.minimum(logs, 30)) - _LOG_OFFSET, direct)
    return np.asarray(low + unit * expected)


def _reach(points: Floats, directions: Floats) -> Floats:
    """How far from the reference point each point dominates, along each direction.

    Hypervolume is proportional to the mean, over directions, of the longest reach to the power of the number
    of objectives (Deng and Zhang, 2019).
    """
    reach = np.full((len(points), directions.shape[1]), np.inf)
    for room, parts in zip(_REFERENCE - points.T, directions, strict=True):
        np.minimum(reach, room[:, None] / parts, out=reach)
    return reach


def _pick(
    reach: Floats, covered: Floats, power: int, doubt: Floats, new: Floats, nearest: Floats, count: int
) -> Integers:
    """One at a time, the child that adds most to what is covered, or else falls least short of it."""
    volume, picks, least = np.maximum(reach, 0.0) ** power, [], _TOO_NEAR * np.median(nearest)
    for _ in range(count):
        gain = np.maximum(volume - covered**power, 0.0).sum(axis=1)
        merit = np.where(gain > 0, gain, (reach - covered).max(axis=1))
        picks.append(pick := np.lexsort((-merit, doubt, nearest < least, nearest <= 0, nearest < 0))[0])
        covered = covered if doubt[pick] > 0 else np.maximum(covered, reach[pick])
        nearest = np.minimum(nearest, np.linalg.norm(new - new[pick], axis=1))
        nearest[pick] = -1.0
    return np.array(picks, np.int64)


def _positive(scales: Floats) -> Floats:
    return np.where(scales > 0, scales, 1.0)


screen_surrogate.needs_bounds = False

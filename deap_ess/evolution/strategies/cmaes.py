"""Active CMA-ES with IPOP restarts. Equation numbers are those of Hansen's tutorial (arXiv:1604.00772).

The covariance is factored by Cholesky's method, not into eigenvectors, as in Krause et al. (2016).
"""

import math
from collections import deque

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import inlined, kernel
from deap_ess.evolution.kernels.fastmath import clip
from deap_ess.evolution.kernels.rng import Stream, bits_at, normal, reserve
from deap_ess.evolution.strategies.search import Search

MEAN, SCALE, PATH, STEP_PATH, LEAST, MOST = range(6)  # the rows of a distribution's `vectors`
_MARGIN = 0.05  # the share of a range, at each end, over which samples are bent back from the bound
_DRAWS = 10
_LARGEST_GROWTH = 512


def restart_cmaes(
    search: Search, start: Floats, size: int | None, sigma: float, growth: float, active: bool
) -> None:
    """Descend from `start`, and then from random points with ever larger populations."""
    size, factor = size or 4 + int(3 * math.log(len(start))), 1.0  # eq. 48
    while True:
        descend(search, start, round(size * factor), sigma, active)
        start, factor = search.uniform(1)[0], min(factor * growth, _LARGEST_GROWTH)


def descend(search: Search, start: Floats, size: int, sigma: float, active: bool) -> None:
    """One run of CMA-ES, until it converges or stagnates. `sigma` is a share of each gene's range."""
    lower, upper, stream = search.lower, search.upper, search.run.stream
    free = np.flatnonzero(upper > lower) if (upper > lower).any() else np.arange(1)
    n, span = len(free), (upper - lower)[free]
    weights, rates = _constants(n, size, active)
    # A whole gene keeps enough spread to reach its neighbours.
    least = search.run.integer[free] * min(0.2, rates[0] / n)
    vectors = np.array([start[free], span, np.zeros(n), np.zeros(n), least, np.maximum(span / 3, least)])
    covariance, factor, z, y = np.eye(n), np.eye(n), np.empty((size, n)), np.empty((size, n))
    lag = max(int(0.5 / (n * (rates[3] + rates[4]))), 1)
    progress, generation = _Progress(search, n, size), 0
    while sigma > 0:
        generation += 1
        values, violation = search.evaluate(_sample(stream, vectors, factor, sigma, free, lower, upper, z, y))
        order = np.lexsort((values, violation))
        sigma = _update(vectors, covariance, sigma, z, y, order, weights, rates, generation)
        if progress.ends(values[order[0]], violation[order[0]]):
            return
        if generation % lag == 0 and not _cholesky(covariance, factor):
            return


class _Progress:
    """Says when to restart, by tests that do not depend on the objective's unit."""

    def __init__(self, search: Search, n: int, size: int) -> None:
        self._window, self._patience = 10 + 30 * n // size, 100 + int(100 * n**1.5 / size)
        self._recent: deque[tuple[float, float]] = deque(maxlen=self._window)
        self._earlier = float(search.record[0]) if search.record[1] <= 0 else math.inf
        self._best, self._generation, self._improved = (math.inf, math.inf), 0, 0

    def ends(self, value: float, violation: float) -> bool:
        self._generation += 1
        self._recent.append(leader := (float(violation), float(value)))
        if leader < self._best:
            self._best, self._improved = leader, self._generation
        if self._generation % 5 or self._generation < self._window:
            return False
        violations, values = zip(*self._recent, strict=True)
        low, high = min(values), max(values)
        # A descent that is settling far above an earlier one's value is not worth finishing.
        flat = low == high or high - low <= max(1e-13 * abs(low), 1e-3 * (low - self._earlier))
        settled = min(violations) >= (1 - 1e-9) * max(violations)
        return (flat and settled) or self._generation - self._improved > self._patience


def _constants(n: int, size: int, active: bool) -> tuple[Floats, Floats]:
    """The weights by rank, and mu_eff, c_sigma, d_sigma, c_1, c_mu and c_c (eq. 49-58)."""
    raw = math.log((size + 1) / 2) - np.log(np.arange(1, size + 1))
    good, bad = raw[: size // 2], raw[size // 2 :]
    mu_eff, mu_bad = good.sum() ** 2 / (good @ good), bad.sum() ** 2 / (bad @ bad)
    c_sigma = (mu_eff + 2) / (n + mu_eff + 3)
    d_sigma = 1 + 2 * max(0, math.sqrt((mu_eff - 1) / (n + 1)) - 1) + c_sigma
    c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)
    c_1 = 2 / ((n + 1.3) ** 2 + mu_eff)
    c_mu = min(1 - c_1, 2 * (0.25 + mu_eff + 1 / mu_eff - 2) / ((n + 2) ** 2 + mu_eff))
    negative = min(1 + c_1 / c_mu, 1 + 2 * mu_bad / (mu_eff + 2), (1 - c_1 - c_mu) / (n * c_mu))
    weights = np.concatenate((good / good.sum(), -active * negative * bad / bad.sum()))
    return weights, np.array([mu_eff, c_sigma, d_sigma, c_1, c_mu, c_c])


@kernel
def _sample(
    stream: Stream,
    vectors: Floats,
    factor: Floats,
    sigma: float,
    free: Integers,
    lower: Floats,
    upper: Floats,
    z: Floats,
    y: Floats,
) -> Floats:
    """Fill `z` and `y` (eq. 38, 39), and return the points (eq. 40), bent into the box.

    A point that would be mirrored is drawn again a few times, since mirror images blur a narrow valley.
    """
    size, n = z.shape
    points = np.empty((size, len(lower)))
    for row in range(size):
        for j in range(len(lower)):
            points[row, j] = lower[j]
        for _ in range(_DRAWS):
            block, inside = reserve(stream, n), True
            for i in range(n):
                z[row, i] = normal(bits_at(block, i))
            for i in range(n):
                step = 0.0
                for j in range(i + 1):
                    step += factor[i, j] * z[row, j]
                x, low, high = (
                    vectors[MEAN, i] + sigma * vectors[SCALE, i] * step,
                    lower[free[i]],
                    upper[free[i]],
                )
                y[row, i], points[row, free[i]] = step, _bent(x, low, high)
                inside &= abs(x - (low + high) / 2) <= (0.5 + _MARGIN) * (high - low)
            if inside:
                break
    return points


@inlined
def _bent(x: float, low: float, high: float) -> float:
    """Mirror into the range, along a parabola near each end, so that an optimum on a bound is smooth."""
    margin = _MARGIN * (high - low)
    start, width = low - margin, high - low + 2 * margin
    if not start <= x <= start + width:
        x = start + width - abs((x - start) % (2 * width) - width)
    if x < low + margin:
        x = low + (x - start) * ((x - start) / (4 * margin))
    elif x > high - margin:
        x = high - (start + width - x) * ((start + width - x) / (4 * margin))
    return clip(x, low, high)


@kernel
def _update(
    vectors: Floats,
    covariance: Floats,
    sigma: float,
    z: Floats,
    y: Floats,
    order: Integers,
    weights: Floats,
    rates: Floats,
    generation: int,
) -> float:
    """Move the mean, the paths and the covariance's lower triangle. Return the new sigma, or 0 if done."""
    mu_eff, c_sigma, d_sigma, c_1, c_mu, c_c = rates
    (size, n), length = z.shape, 0.0
    shift, path, step_path = np.zeros(n), vectors[PATH], vectors[STEP_PATH]
    for i in range(n):
        whitened = 0.0
        for k in range(size // 2):
            shift[i] += weights[k] * y[order[k], i]  # eq. 41
            whitened += weights[k] * z[order[k], i]
        vectors[MEAN, i] += sigma * vectors[SCALE, i] * shift[i]  # eq. 42
        step_path[i] += (
            math.sqrt(c_sigma * (2 - c_sigma) * mu_eff) * whitened - c_sigma * step_path[i]
        )  # eq. 43
        length += step_path[i] ** 2
    length = math.sqrt(length / n) / (1 - 1 / (4 * n) + 1 / (21 * n * n))
    sigma *= math.exp(min(c_sigma / d_sigma * (length - 1), 1.0))  # eq. 44
    steady = length < (1.4 + 2 / (n + 1)) * math.sqrt(1 - (1 - c_sigma) ** (2.0 * generation))
    kept = 1 + c_1 * (not steady) * c_c * (2 - c_c) - c_1 - c_mu * weights.sum()
    for i in range(n):
        path[i] += steady * math.sqrt(c_c * (2 - c_c) * mu_eff) * shift[i] - c_c * path[i]  # eq. 45
        for j in range(i + 1):
            covariance[i, j] = kept * covariance[i, j] + c_1 * path[i] * path[j]  # eq. 47
    for k in range(size):
        row, squares = order[k], 0.0
        for i in range(n):
            squares += z[row, i] ** 2
        weight = c_mu * weights[k] * (n / squares if weights[k] < 0 else 1.0)  # eq. 46
        for i in range(n):
            for j in range(i + 1):
                covariance[i, j] += weight * y[row, i] * y[row, j]
    moving = False
    for i in range(n):
        deviation = sigma * math.sqrt(covariance[i, i])
        spread = clip(deviation * vectors[SCALE, i], vectors[LEAST, i], vectors[MOST, i])
        vectors[SCALE, i] = spread / deviation
        moving |= spread > 1e-15 * abs(vectors[MEAN, i]) + 1e-20 * vectors[MOST, i]
    return sigma if moving and 1e-100 < sigma < 1e100 else 0.0


@kernel
def _cholesky(covariance: Floats, factor: Floats) -> bool:
    """False if the covariance is singular to working precision."""
    for i in range(len(covariance)):
        for j in range(i + 1):
            rest = covariance[i, j]
            for k in range(j):
                rest -= factor[i, k] * factor[j, k]
            if i == j and not rest > 1e-15 * covariance[i, i] > 0:
                return False
            factor[i, j] = math.sqrt(rest) if i == j else rest / factor[j, j]
    return True

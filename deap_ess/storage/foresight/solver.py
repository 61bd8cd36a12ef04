"""A sparse quadratic programme with a weight on its square term, solved by PIQP."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import piqp
from scipy import sparse

from deap_ess.arrays import Floats

Matrix = Any
# A year takes 30 to 200 iterations.
MAX_ITERATIONS = 400
# Ties among the cheapest designs are broken by a tiny weight, which only a tiny duality gap can resolve.
# Where rounding stops the solver short of that, it starts again with more care and then with less ambition.
_ATTEMPTS = ((1e-10, False), (1e-9, True), (1e-7, True))


class NotSolvedError(RuntimeError):
    """The solver stopped without an optimum."""


@dataclass(frozen=True, eq=False)
class Rows:
    """`matrix @ x + offset`."""

    matrix: Matrix
    offset: Floats

    @staticmethod
    def stacked(*parts: tuple[Matrix, Floats | float]) -> "Rows":
        offsets = [np.broadcast_to(offset, matrix.shape[0]) for matrix, offset in parts]
        return Rows(sparse.vstack([matrix for matrix, _ in parts]).tocsc(), np.concatenate(offsets))


class Quadratic:
    """Minimise `cost @ x + weight * |squared|^2`, with `zero` = 0, `negative` <= 0 and x within its bounds.

    Variables with equal bounds are taken out, since an interior-point method needs room around each.
    """

    def __init__(
        self, cost: Floats, squared: Rows, zero: Rows, negative: Rows, lower: Floats, upper: Floats
    ) -> None:
        self._free = lower < upper
        self._fixed = np.where(self._free, 0.0, lower)
        self._cost, self._lower, self._upper = cost[self._free], lower[self._free], upper[self._free]
        squared, self._zero, self._negative = map(self._on_free, (squared, zero, negative))
        self._square = _canonical(2 * squared.matrix.T @ squared.matrix)
        self._cross = 2 * squared.matrix.T @ squared.offset

    def _on_free(self, rows: Rows) -> Rows:
        return Rows(_canonical(rows.matrix[:, self._free]), rows.offset + rows.matrix @ self._fixed)

    def solve(self, weight: float) -> Floats:
        for tolerance, refine in _ATTEMPTS:
            solver = self._solver(weight, tolerance, refine)
            status = solver.solve()
            if status == piqp.PIQP_SOLVED:
                found = self._fixed.copy()
                found[self._free] = np.clip(solver.result.x, self._lower, self._upper)
                return found
        raise NotSolvedError(
            f"The solver did not converge ({status.name}), so there is no result. Look for prices, sizes or "
            "meter values that are off by orders of magnitude, and for limits that can only just be met."
        )

    def _solver(self, weight: float, tolerance: float, refine: bool) -> Any:
        solver = piqp.SparseSolver()
        settings = solver.settings
        settings.max_iter = MAX_ITERATIONS
        settings.eps_abs = settings.eps_duality_gap_abs = 10 * tolerance
        settings.eps_rel = settings.eps_duality_gap_rel = tolerance
        settings.iterative_refinement_always_enabled = refine
        shrink = 1 / max(1.0, weight)
        solver.setup(
            P=self._square * (weight * shrink),
            c=(self._cost + weight * self._cross) * shrink,
            A=self._zero.matrix,
            b=-self._zero.offset,
            G=self._negative.matrix,
            h_l=np.full(len(self._negative.offset), -np.inf),
            h_u=-self._negative.offset,
            x_l=self._lower,
            x_u=self._upper,
        )
        return solver


def _canonical(matrix: Matrix) -> Matrix:
    """PIQP takes sorted columns for granted, and diverges without a word on others."""
    columns = sparse.csc_matrix(matrix)
    columns.sum_duplicates()
    columns.eliminate_zeros()
    return columns

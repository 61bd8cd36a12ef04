"""A sparse quadratic programme with a weight on its square term, solved by PIQP or else Clarabel."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import piqp
from scipy import sparse

from deap_ess.arrays import Floats

Matrix = Any
# A year takes 20 to 150 iterations.
MAX_ITERATIONS = 250
# Ties among the cheapest designs are broken by a tiny weight, which only a tiny duality gap can resolve.
EXACT = 1e-10
# Enough for any other point. It spares the last iterations, which are those that stall.
CLOSE = 1e-7


class NotSolvedError(RuntimeError):
    """No solver reached an optimum."""

    def __init__(self, message: str = "") -> None:
        super().__init__(
            message
            or "The solver did not converge, so there is no result. Look for prices, sizes or meter "
            "values that are off by orders of magnitude, and for limits that can only just be met."
        )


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

    def solve(self, weight: float, tolerance: float) -> Floats:
        """PIQP is the faster. Clarabel copes better where the optimum is degenerate or hardly feasible."""
        shrink = 1 / max(1.0, weight)
        square, cost = self._square * (weight * shrink), (self._cost + weight * self._cross) * shrink
        for attempt in (self._by_piqp, self._by_clarabel, partial(self._by_piqp, careful=True)):
            if (free := attempt(square, cost, tolerance)) is not None:
                found = self._fixed.copy()
                found[self._free] = np.clip(free, self._lower, self._upper)
                return found
        raise NotSolvedError

    def _by_piqp(
        self, square: Matrix, cost: Floats, tolerance: float, *, careful: bool = False
    ) -> Floats | None:
        tolerance = CLOSE if careful else tolerance
        solver = piqp.SparseSolver()
        settings = solver.settings
        settings.max_iter = MAX_ITERATIONS
        settings.eps_abs = settings.eps_duality_gap_abs = 10 * tolerance
        settings.eps_rel = settings.eps_duality_gap_rel = tolerance
        settings.iterative_refinement_always_enabled = settings.preconditioner_scale_cost = careful
        if not careful:
            settings.preconditioner_iter = 0  # The programme comes scaled, and better than this would.
        solver.setup(
            P=square,
            c=cost,
            A=self._zero.matrix,
            b=-self._zero.offset,
            G=self._negative.matrix,
            h_l=np.full(len(self._negative.offset), -np.inf),
            h_u=-self._negative.offset,
            x_l=self._lower,
            x_u=self._upper,
        )
        return np.array(solver.result.x) if solver.solve() == piqp.PIQP_SOLVED else None

    def _by_clarabel(self, square: Matrix, cost: Floats, tolerance: float) -> Floats | None:
        import clarabel

        each = sparse.identity(len(cost), format="csr")
        low, high = np.isfinite(self._lower), np.isfinite(self._upper)
        rows = Rows.stacked(
            (self._zero.matrix, self._zero.offset),
            (self._negative.matrix, self._negative.offset),
            (-each[low], self._lower[low]),
            (each[high], -self._upper[high]),
        )
        equations = len(self._zero.offset)
        cones = [clarabel.ZeroConeT(equations), clarabel.NonnegativeConeT(len(rows.offset) - equations)]
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_iter, settings.max_threads = False, MAX_ITERATIONS, 1
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
        # Where rounding stops it short of that, this much will do.
        settings.reduced_tol_feas = settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = CLOSE
        upper = sparse.triu(square, format="csc")
        found = clarabel.DefaultSolver(upper, cost, rows.matrix, -rows.offset, cones, settings).solve()
        solved = found.status in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved)
        return np.array(found.x) if solved else None


def _canonical(matrix: Matrix) -> Matrix:
    """PIQP takes sorted columns for granted, and diverges without a word on others."""
    columns = sparse.csc_matrix(matrix)
    columns.sum_duplicates()
    columns.eliminate_zeros()
    return columns

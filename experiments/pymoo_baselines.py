"""pymoo's MOEA/D and SMS-EMOA, each with the published extension that lets it run on every benchmark."""

import numba
import numpy as np
from pymoo.algorithms.moo.moead import ParallelMOEAD
from pymoo.algorithms.moo.sms import SMSEMOA, LeastHypervolumeContributionSurvival
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting
from pymoo.util.ref_dirs import get_reference_directions

from deap_ess import variants

# Divisions of each layer of weight vectors, for a population near 100.
LAYERS = {2: [99], 3: [13], 5: [4, 3], 10: [2, 2]}


class ConstrainedMOEAD(ParallelMOEAD):
    """pymoo's generational MOEA/D, which refuses constraints. As in C-MOEA/D, the smaller violation wins."""

    def _setup(self, problem, **options):
        constraints, problem.n_ieq_constr = problem.n_ieq_constr, 0
        super()._setup(problem, **options)
        problem.n_ieq_constr = constraints

    def _infill(self):
        """pymoo's offers most children to another subproblem than their parents', which costs it quality."""
        size, rng = len(self.pop), self.random_state
        self.indices = rng.permutation(size)
        near = self.neighbors[self.indices]
        parents = self.selection.do(self.problem, self.pop, size, 2, neighbors=near, random_state=rng)
        pairs = self.mating.crossover.do(self.problem, parents, random_state=rng)
        children = pairs[np.arange(size) + size * rng.integers(2, size=size)]
        return self.mating.mutation.do(self.problem, children, random_state=rng)

    def _advance(self, infills=None, **_):
        self.ideal = np.vstack([self.ideal, infills.get("F")]).min(axis=0)
        held, violation = self._scalarised(self.pop.get("F"), self.ref_dirs), self.pop.get("CV")[:, 0]
        near = self.neighbors[self.indices]
        offers = self._scalarised(infills.get("F").repeat(near.shape[1], axis=0), self.ref_dirs[near.ravel()])
        for child, rows, offer in zip(infills, near, offers.reshape(near.shape), strict=True):
            wins = np.where(violation[rows] == child.CV[0], offer < held[rows], child.CV[0] < violation[rows])
            self.pop[rows[wins]], held[rows[wins]], violation[rows[wins]] = child, offer[wins], child.CV[0]

    def _scalarised(self, objectives, weights):
        return self.decomposition.do(objectives, weights=weights, ideal_point=self.ideal, _type="one_to_one")


class ApproximateSurvival(LeastHypervolumeContributionSurvival):
    """Hypervolume contributions approximated along 100 rays from each point, as in R2HCA-EMOA."""

    def _do(self, problem, pop, *, n_survive, random_state=None, **_):
        points = pop.get("F")
        *better, last = NonDominatedSorting().do(points, n_stop_if_ranked=n_survive)
        kept = [row for front in better for row in front]
        scaled = (points[last] - points[last].min(axis=0)) / (np.ptp(points[last], axis=0) + 1e-12)
        rays = np.abs(random_state.standard_normal((problem.n_obj, 100))) + 1e-9
        rays /= np.linalg.norm(rays, axis=0)
        corner = 1 + 1 / LAYERS[problem.n_obj][0]
        alive = thinned(scaled.astype("f4"), (1 / rays).astype("f4"), corner, n_survive - len(kept))
        return pop[[*kept, *last[alive]]]


@numba.njit(fastmath=True)
def thinned(points, inverse_rays, corner, count):
    """Drop the least contributor until `count` are left. A ray ends where it meets another point's box."""
    size, objectives = points.shape
    meets = np.zeros((size, size, inverse_rays.shape[1]), np.float32)
    for i in range(size):
        meets[i, i] = 1e30
        for m in range(objectives):
            for ray, inverse in enumerate(inverse_rays[m]):
                meets[i, i, ray] = min(meets[i, i, ray], (corner - points[i, m]) * inverse)
            for j in range(size):
                gap = points[j, m] - points[i, m]
                for ray in range(inverse_rays.shape[1] if gap > 0 else 0):
                    meets[i, j, ray] = max(meets[i, j, ray], gap * inverse_rays[m, ray])
    alive, contribution = np.ones(size, np.bool_), np.zeros(size)
    stale = alive.copy()
    while alive.sum() > count:
        # Contributions only grow as points go, so a stale one needs working out only when it is the least.
        least = np.where(alive, contribution, np.inf).argmin()
        if stale[least]:
            lengths = meets[least, least].copy()
            for j in np.flatnonzero(alive):
                np.minimum(lengths, meets[least, j], lengths)
            contribution[least], stale[least] = (lengths.astype(np.float64) ** objectives).sum(), False
        else:
            alive[least], stale[:] = False, True
    return alive


def moead(objectives):
    layers = [
        get_reference_directions("das-dennis", objectives, n_partitions=divisions, scaling=0.5**layer)
        for layer, divisions in enumerate(LAYERS[objectives])
    ]
    return ConstrainedMOEAD(np.vstack(layers))


def sms_emoa(objectives):
    """Exact contributions cost too much beyond three objectives."""
    return SMSEMOA() if objectives <= 3 else SMSEMOA(survival=ApproximateSurvival())


MOEA_D = variants.from_pymoo(moead, "MOEA/D")
SMS_EMOA = variants.from_pymoo(sms_emoa)

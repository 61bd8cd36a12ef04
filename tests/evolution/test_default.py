"""A floor under the quality of the variant that we recommend."""

import moocore
import numpy as np

from deap_ess import optimize, problems, variants
from deap_ess.evolution.fronts import spacing
from tests.support import DATA


def test_default_nearly_reaches_the_true_front_of_the_papers_day():
    true = np.loadtxt(DATA / "paper_day_front.csv", delimiter=",", skiprows=1)[:, :2]

    def hypervolume(points):
        return moocore.hypervolume((points - true.min(axis=0)) / np.ptp(true, axis=0), ref=[1.1, 1.1])

    fronts = [optimize(problems.paper_day(), variants.DEFAULT, seed=seed).objectives for seed in range(30)]
    ratios = [hypervolume(front) / hypervolume(true) for front in fronts]
    assert np.median(ratios) >= 0.992
    assert min(ratios) >= 0.98
    assert np.median([spacing(front, normalized=True) for front in fronts]) <= 0.15

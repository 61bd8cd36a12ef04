"""Users' own random generators are found wherever they keep them, and follow a seed."""

import logging
import os
import random
import weakref
from copy import deepcopy
from functools import partial

import numpy as np
import pytest
from deap import base, creator
from scipy import stats

from deap_ess import Problem, optimize, variants
from deap_ess.evolution.reach.generators import Generators

MAKERS = {
    "Generator": np.random.default_rng,
    "Philox": lambda: np.random.Generator(np.random.Philox()),
    "RandomState": np.random.RandomState,
    "RandomState on PCG64": lambda: np.random.RandomState(np.random.PCG64()),
    "Random": random.Random,
}
GLOBAL_RNG = np.random.default_rng()


def draws(rng):
    """An odd count of normal deviates leaves a spare one in the generator."""
    return [rng.random(), rng.gauss() if isinstance(rng, random.Random) else rng.normal()]


class Slotted:
    __slots__ = ("rng",)

    def __init__(self, rng):
        self.rng = rng


def in_toolbox(rng):
    toolbox = base.Toolbox()
    toolbox.register("attribute", rng.random)
    return toolbox


def in_distribution(rng):
    frozen = stats.norm(0, 1)
    frozen.random_state = rng
    return frozen.rvs


HOLDERS = {
    "closure": lambda rng: lambda: rng.random(),
    "default": lambda rng: lambda own=rng: own.random(),
    "partial": lambda rng: partial(draws, rng=rng),
    "slot": Slotted,
    "class": lambda rng: type("Model", (), {"rng": rng, "__module__": __name__})(),
    "created class": lambda rng: creator.MetaCreator("Drawing", list, {"rng": rng}),
    "containers": lambda rng: {"streams": [(1.0, np.array([rng], object))]},
    "toolbox": in_toolbox,
    "distribution": in_distribution,
}


@pytest.mark.parametrize("holder", HOLDERS)
def test_a_generator_is_found_wherever_it_is_held(holder):
    rng = np.random.default_rng()
    assert Generators([HOLDERS[holder](rng)]).found == [rng]


def test_a_global_is_found_by_its_name_and_only_if_it_is_named():
    assert Generators([lambda: GLOBAL_RNG.random()]).names == ["GLOBAL_RNG"]
    dead, log = weakref.proxy(in_toolbox(GLOBAL_RNG)), logging.getLogger()
    others = [random.gauss, np.random.rand, random.SystemRandom(), stats.norm, lambda: (dead, log, np.random)]
    assert not Generators(others)


@pytest.mark.parametrize("kind", MAKERS)
def test_a_seed_gives_each_generator_a_stream_of_its_own_and_its_state_comes_back(kind):
    first, second = MAKERS[kind](), MAKERS[kind]()
    generators = Generators([first, second])
    draws(first)
    before = generators.get_states()
    expected = draws(first)

    def streams(*seed):
        generators.seed(*seed)
        return tuple(draws(first)), tuple(draws(second))

    assert streams(1) == streams(1)
    assert len({*streams(1), *streams(2), *streams(1, 1)}) == 6
    generators.set_states(before)
    assert draws(first) == expected


def test_spawned_generators_follow_the_seed():
    rng = np.random.default_rng()
    generators, spawned = Generators([rng]), []
    for seed in (1, 1, 2):
        generators.seed(seed)
        spawned.append(rng.spawn(1)[0].random())
    assert spawned[0] == spawned[1] != spawned[2]


@pytest.mark.parametrize("kind", MAKERS)
def test_optimize_seeds_them_for_the_run_and_each_evaluation_and_restores_them(kind):
    def front(seed, **options):
        rng = MAKERS[kind]()

        def mutate(individual):
            individual[0] = rng.random()
            return (individual,)

        problem = Problem("noisy", [0], [1], lambda x: (x[0], rng.random() - x[0]), noise_samples=0)
        twin, variant = deepcopy(rng), variants.NSGA2.replace(population=4, mutate=mutate)
        result = optimize(problem, variant, seed=seed, evaluations=20, **options)
        assert draws(rng) == draws(twin)
        return result.objectives.tolist()

    assert front(1) == front(1, workers=2 if hasattr(os, "fork") else 1) != front(2)

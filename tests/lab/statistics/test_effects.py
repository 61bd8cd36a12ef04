from itertools import product

import numpy as np
import pytest

from deap_ess.lab.statistics.effects import effect, interval, terms
from deap_ess.lab.statistics.samples import Sample

CUBE = {
    "".join(map(str, bits)): {factor: ("off", "on")[bit] for factor, bit in zip("abc", bits, strict=True)}
    for bits in product((0, 1), repeat=3)
}


def effects(design, mean, seeds=30, noise=0.0, larger=True, rng=None):
    rng = rng or np.random.default_rng(0)
    samples = {
        name: Sample(tuple(range(seeds)), mean(name) + rng.normal(0, noise, seeds), 0, larger)
        for name in design
    }
    return {term.name: effect(term, samples) for term in terms(design)}


def planted(name):
    a, b, _ = map(int, name)
    return 5 + 2 * a - 3 * b + 1 * a * b


def test_estimates_are_differences_of_means():
    found = {name: row["estimate"] for name, row in effects(CUBE, planted).items()}
    # Each main effect is averaged over the other factor, so it takes half the interaction.
    assert found == pytest.approx({"a": 2.5, "b": -2.5, "c": 0, "a:b": 1, "a:c": 0, "b:c": 0, "a:b:c": 0})


@pytest.mark.parametrize(("larger", "up", "down"), [(True, "helps", "harms"), (False, "harms", "helps")])
def test_a_planted_effect_is_found_with_its_sign(larger, up, down):
    found = effects(CUBE, planted, noise=1.0, larger=larger)
    assert [found[name]["verdict"] for name in ("a", "b", "a:b")] == [up, down, up]
    # A main effect's standard error is sqrt(2 / (4 * 30)) = 0.129.
    assert found["a"]["high"] - found["a"]["low"] == pytest.approx(2 * 2.045 * 0.129, rel=0.3)
    assert found["a"]["estimate"] == pytest.approx(2.5, abs=3 * 0.129)


@pytest.mark.parametrize("seeds", [6, 30])
def test_false_alarms_stay_near_the_nominal_rate(seeds):
    rng = np.random.default_rng(seeds)
    rows = [row for _ in range(70) for row in effects(CUBE, lambda _: 0, seeds, 1.0, rng=rng).values()]
    assert 0.025 < np.mean([row["verdict"] != "no clear effect" for row in rows]) < 0.09


def test_intervals_repeat():
    values = np.random.default_rng(0).normal(size=12)
    assert interval(values) == interval(values.copy())


def test_a_sweep_sets_each_level_against_the_first():
    design = {str(eta): {"mate.eta": eta} for eta in (20, 5, 40)}
    found = {name: row["estimate"] for name, row in effects(design, float).items()}
    assert found == pytest.approx({"mate.eta=5 vs 20": -15, "mate.eta=40 vs 20": 20})


def test_bystanders_and_other_designs_do_not_enter():
    design = {**CUBE, "900": {}, "800": {"p": 1}, "700": {"p": 2}}
    found = effects(design, planted)
    assert found["a"]["estimate"] == pytest.approx(2.5)
    assert found["p=2 vs 1"]["estimate"] == pytest.approx(-2)
    assert len(found) == 8


def test_a_missing_corner_leaves_only_like_for_like_differences():
    design = {name: CUBE[name] for name in ("000", "100", "010")}
    found = {name: row["estimate"] for name, row in effects(design, planted).items()}
    assert found == pytest.approx({"a": 2, "b": -3})


@pytest.mark.parametrize(
    ("on", "failed", "verdict"),
    [
        ([2, 3, 4, 5], 0, "too few seeds"),
        ([1] * 6, 0, "all ties"),
        ([np.nan, 2, 3, 4, 5, 6], 1, "failed runs"),
        ([np.nan, 2, 3, 4, 5, 6], 0, "no values"),
    ],
)
def test_what_cannot_be_judged_is_said_and_has_no_interval(on, failed, verdict):
    seeds = tuple(range(len(on)))
    samples = {
        "000": Sample(seeds, np.ones(len(on))),
        "100": Sample(seeds, np.array(on, dtype=float), failed),
    }
    (term,) = terms({name: CUBE[name] for name in samples})
    row = effect(term, samples)
    assert row["verdict"] == verdict
    assert "low" not in row

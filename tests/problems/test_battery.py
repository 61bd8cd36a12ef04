"""The battery problem on any site, against the plain statement of the model."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from deap_ess import InputError, problems
from deap_ess.problems.battery import BatteryProblem
from deap_ess.problems.paper import BATTERIES, on_paper_tariff, paper_site
from tests import schedule_check as plain
from tests.problems.batteries import awkward_genes, random_battery, random_site

both_ends = pytest.mark.parametrize("end", ["free", "cyclic"])
every_encoding = pytest.mark.parametrize("encoding", ["decoded", "levels", "literal"])
BATTERY = BATTERIES["computed"]


def random_cases(encoding, end):
    """Problem, schedule, objectives and violation of 11 genomes on each of 60 random problems."""
    for seed in range(60):
        rng = np.random.default_rng(seed)
        problem = BatteryProblem(f"seed {seed}", random_site(rng), random_battery(rng), encoding, end)
        genes = awkward_genes(rng, problem, 11)
        for genome, objectives, violation in zip(genes, *problem.measure(genes), strict=True):
            yield problem, problem.decode(genome), objectives, violation


def evenly_stepped(step_minutes, load_kw, pv_kw):
    clock = np.datetime64("2024-06-01T00:00:00") + np.arange(len(load_kw)) * np.timedelta64(step_minutes, "m")
    return on_paper_tariff(clock, step_minutes / 60, load_kw, pv_kw)


@both_ends
@pytest.mark.parametrize("encoding", ["decoded", "levels"])
def test_every_decoded_schedule_keeps_to_equations_4_to_10(encoding, end):
    for problem, schedule, _, violation in random_cases(encoding, end):
        assert plain.faults(problem.site, problem.battery, schedule, end) == [], problem
        assert violation == 0


@both_ends
def test_a_literal_genomes_violation_is_the_sum_of_its_breaches(end):
    feasible = []
    for problem, schedule, _, violation in random_cases("literal", end):
        breaches = plain.breaches(problem.site, problem.battery, schedule, end)
        assert violation == pytest.approx(sum(max(amount, 0) for _, amount in breaches), abs=1e-6), problem
        feasible.append(violation == 0)
    assert 0 < sum(feasible) < len(feasible)


@both_ends
@every_encoding
def test_objectives_follow_equations_1_to_3(encoding, end):
    for problem, schedule, objectives, _ in random_cases(encoding, end):
        expected = (
            plain.cost(problem.site, problem.battery, schedule),
            plain.fluctuation(problem.site, schedule),
        )
        assert objectives == pytest.approx(expected, rel=1e-9, abs=1e-4), problem


@both_ends
@every_encoding
def test_a_description_agrees_with_the_objectives_and_balances(encoding, end):
    problem = problems.paper_day(encoding, end)
    genes = awkward_genes(np.random.default_rng(0), problem, 8)
    for genome, objectives in zip(genes, problem.measure(genes)[0], strict=True):
        design, schedule = problem.describe(genome), problem.decode(genome)
        grid = plain.grid_power(problem.site, schedule)
        assert design.objectives == pytest.approx(tuple(objectives))
        assert design.schedule["grid_kw"] == pytest.approx(grid)
        assert design.figures["peak_valley_kw"] == pytest.approx(max(grid) - min(grid))
        assert design.figures["operating_cost"] == pytest.approx(plain.daily_bill(problem.site, schedule))
        assert design.figures["investment"] == pytest.approx(500 * genome[0] + 1500 * genome[1])


def test_literal_genes_are_the_size_then_every_charge_then_every_discharge():
    genome = np.concatenate(([90, 400], np.arange(24), np.arange(24, 48)))
    schedule = problems.paper_day("literal").decode(genome)
    assert (schedule.power_kw, schedule.energy_kwh, schedule.start_kwh) == (90, 400, 120)
    assert [*schedule.charge_kw, *schedule.discharge_kw] == list(range(48))


def test_decoding_clips_only_what_the_battery_cannot_do():
    schedule = problems.paper_day().decode(np.array([50, 100, 0.5, 1, 1, -0.2, -1, -1, -1] + [0] * 17))
    assert schedule.stored_kwh[:7] == pytest.approx([54, 100, 100, 100 - 10 / 0.96, 100 - 60 / 0.96, 10, 10])


@both_ends
@pytest.mark.parametrize("parts", [2, 4, 12])
def test_resampling_finer_changes_neither_objective(end, parts):
    day = paper_site()
    finer = evenly_stepped(60 // parts, np.repeat(day.load_kw, parts), np.repeat(day.pv_kw, parts))
    coarse, fine = (BatteryProblem("day", site, BATTERY, "literal", end) for site in (day, finer))
    # A decoded schedule closes its cycle, so written out literally it is the same at any step.
    decoded = problems.paper_day(end=end)
    for genome in awkward_genes(np.random.default_rng(parts), decoded, 6):
        schedule, expected = decoded.decode(genome), decoded.evaluate(genome)
        powers = np.concatenate((schedule.charge_kw, schedule.discharge_kw))
        for problem, count in ((coarse, 1), (fine, parts)):
            literal = np.concatenate((genome[:2], np.repeat(powers, count), genome[26:]))
            objectives, violation = problem.measure(literal[None])
            assert objectives[0] == pytest.approx(expected)
            assert violation[0] == pytest.approx(0, abs=1e-8)


def test_repeating_a_day_changes_neither_objective():
    day, one = paper_site(), problems.paper_day(end="cyclic")
    week = BatteryProblem("week", evenly_stepped(60, np.tile(day.load_kw, 7), np.tile(day.pv_kw, 7)), BATTERY)
    for genome in awkward_genes(np.random.default_rng(0), one, 9)[2:]:
        schedule = one.decode(genome)
        shares = (schedule.charge_kw - schedule.discharge_kw) / (schedule.power_kw or 1)
        repeated = np.concatenate((genome[:2], np.tile(shares, 7), genome[-1:]))
        assert week.evaluate(repeated) == pytest.approx(one.evaluate(genome))


def test_fluctuation_is_measured_from_each_days_own_mean():
    site = evenly_stepped(60, np.repeat([10.0, 90.0], 24), np.zeros(48))
    assert BatteryProblem("two flat days", site, BATTERY).evaluate(np.zeros(51))[1] == pytest.approx(0)


def test_a_problem_can_be_sent_to_a_worker():
    problem = problems.paper_day("literal")
    assert pickle.loads(pickle.dumps(problem)).evaluate(problem.upper) == pytest.approx(
        problem.evaluate(problem.upper)
    )


@pytest.mark.parametrize("term", ["self_discharge_per_hour", "cycle_life", "module_kwh"])
def test_terms_that_the_papers_model_lacks_are_refused_and_not_ignored(term):
    battery = replace(BATTERY, **{term: 0.01 if term.startswith("self") else 50})
    with pytest.raises(InputError, match=term):
        BatteryProblem("day", paper_site(), battery)


@pytest.mark.parametrize("option", ["encoding", "end", "parameters"])
def test_unknown_choices_are_refused(option):
    with pytest.raises(InputError, match=f"{option} must be .*'other'"):
        problems.paper_day(**{option: "other"})


@pytest.mark.parametrize("step_minutes", [1, 15, 60])
def test_levels_do_not_grow_with_the_steps_and_hold_the_grid_at_their_targets(step_minutes):
    steps = 24 * 60 // step_minutes
    site = evenly_stepped(step_minutes, np.resize([40.0, 60.0, 50.0], steps), np.zeros(steps))
    problem = BatteryProblem("day", site, BATTERY, "levels", "free")
    targets_kw = np.resize([55.0, 45.0], 12)
    schedule = problem.decode([100, 500, *(0.8 * (targets_kw - 50) / 10)])
    # The price changes at 15:00, where the target of 16:00 therefore starts.
    hours = [2] * 7 + [1, 3] + [2] * 3
    expected = np.repeat(targets_kw, np.array(hours) * 60 // step_minutes)
    assert plain.grid_power(site, schedule) == pytest.approx(expected)
    assert len(BatteryProblem("day", site, BATTERY, "levels", "cyclic").lower) == 15


def test_a_level_on_its_bound_asks_for_full_power_even_under_a_flat_load():
    problem = BatteryProblem(
        "day", evenly_stepped(60, np.full(24, 30.0), np.zeros(24)), BATTERY, "levels", "free"
    )
    schedule = problem.decode([10, 500, 1, -1, *[0] * 10])
    assert schedule.charge_kw - schedule.discharge_kw == pytest.approx([10, 10, -10, -10] + [0] * 20)

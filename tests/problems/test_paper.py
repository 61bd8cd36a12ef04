"""The paper's case against its published figures and an independently solved front."""

import numpy as np
import pytest

from deap_ess import optimize, problems, variants
from deap_ess.problems.paper import BATTERIES
from tests import schedule_check as plain
from tests.support import DATA

# Table 5: total cost, power, energy and operating cost of each algorithm's compromise.
TABLE_5 = [
    (1454.281051, 76.37465986, 330.7682624, 1255.377951),
    (1463.387826, 83.77220307, 359.7537734, 1246.923426),
    (1463.3218, 83.533313, 395.80336, 1226.7732),
    (1463.408145, 80.358713, 406.78791, 1221.317045),
]


def daily_capital(parameters, power_kw, energy_kwh):
    """What an idle battery adds to the cost."""
    evaluate = problems.paper_day(parameters=parameters).evaluate
    return evaluate(np.array([power_kw, energy_kwh] + [0] * 24))[0] - evaluate(np.zeros(26))[0]


def test_no_battery_gives_the_published_figures():
    """The reconstruction was fitted to these, so they check the equations and not the day."""
    design = problems.paper_day().baselines()["no battery"]
    assert round(design.objectives[0], 1) == 1467.5
    assert round(design.objectives[1]) == 57312
    assert round(design.figures["peak_valley_kw"], 2) == 159.01
    assert round(design.figures["self_consumption"], 3) == 0.875


@pytest.mark.parametrize(("total", "power_kw", "energy_kwh", "operating_cost"), TABLE_5)
def test_table_5_follows_from_the_computed_prices_alone(total, power_kw, energy_kwh, operating_cost):
    capital = total - operating_cost
    assert daily_capital("computed", power_kw, energy_kwh) == pytest.approx(capital, abs=1e-3)
    assert daily_capital("printed", power_kw, energy_kwh) < 0.87 * capital
    assert BATTERIES["printed"].power_kw[1] < power_kw < BATTERIES["computed"].power_kw[1]


@pytest.mark.parametrize(
    ("options", "genes", "upper"),
    [
        ({}, 26, [100, 500]),
        ({"end": "cyclic"}, 27, [100, 500]),
        ({"encoding": "literal"}, 50, [100, 500]),
        ({"parameters": "printed"}, 26, [50, 500]),
    ],
)
def test_genes_and_ranges(options, genes, upper):
    problem = problems.paper_day(**options)
    assert (len(problem.lower), problem.lower[:2].tolist(), problem.upper[:2].tolist()) == (
        genes,
        [0, 0],
        upper,
    )
    assert "reconstruction" in problem.note


@pytest.mark.parametrize("encoding", ["decoded", "literal"])
@pytest.mark.parametrize("variant", ["NSGA2", "NSGA3", "SPEA2", "INSGA2", "DEFAULT"])
def test_fronts_are_feasible_and_never_beat_the_exact_front(variant, encoding):
    problem = problems.paper_day(encoding)
    result = optimize(problem, getattr(variants, variant), seed=0)
    assert len(result.objectives) > 10
    for genome in result.genes:
        schedule = problem.decode(genome)
        assert (
            plain.faults(problem.site, problem.battery, schedule, "free", both_at_once=encoding == "literal")
            == []
        )

    exact = np.loadtxt(DATA / "paper_day_front.csv", delimiter=",", skiprows=1, usecols=(0, 1))
    rounding = 1e-3
    assert result.objectives[:, 0].min() > exact[0, 0] - rounding
    assert not (result.objectives[:, None] < exact - rounding).all(axis=2).any()


@pytest.mark.parametrize(
    ("options", "cost", "fluctuation"),
    [({}, 1397.08, 36560), ({"parameters": "printed"}, 1355.05, 36407), ({"end": "cyclic"}, 1463.70, 40076)],
)
def test_the_cheapest_true_points_match_another_solvers(options, cost, fluctuation):
    cheapest = problems.paper_day(**options).true_front().objectives[0]
    assert cheapest[0] == pytest.approx(cost, abs=0.01)
    assert cheapest[1] == pytest.approx(fluctuation, rel=0.01)

"""The financial figures, against cash flows that are written out year by year."""

import numpy as np
import pytest

from deap_ess.storage.battery import Battery
from deap_ess.storage.finance import Investment, cash_flow, irr, payback_years


def cash_flows(battery, price, saving):
    growth = (1 - battery.fade_per_year) * (1 + battery.price_growth)
    later = saving * growth ** np.arange(battery.years) - battery.upkeep_per_year * price
    return np.append(-(1 - battery.subsidy) * price, later)


def worth(flows, rate):
    return flows @ (1 + rate) ** -np.arange(len(flows), dtype=float)


@pytest.mark.parametrize("seed", range(20))
def test_every_figure_follows_from_the_cash_flows(seed):
    rng = np.random.default_rng(seed)
    tops = {"discount_rate": 0.1, "upkeep_per_year": 0.02, "subsidy": 0.5, "fade_per_year": 0.04}
    terms = {key: rng.uniform(0, top) for key, top in (tops | {"price_growth": 0.06}).items()}
    battery, saving = Battery(0, 100, 5, 10, years=int(rng.integers(8, 20)), **terms), rng.uniform(180, 400)
    flows, found = (
        cash_flows(battery, 1000, saving),
        Investment.in_battery(battery, 1000, saving, battery.years),
    )
    assert found.npv == pytest.approx(worth(flows, battery.discount_rate))
    assert worth(flows, irr(found)) == pytest.approx(0, abs=1e-6)
    assert cash_flow(found)[:, :2].sum(axis=1) == pytest.approx(flows)
    assert cash_flow(found)[:, 2].sum() == pytest.approx(found.npv)
    paid_back = np.interp(0, np.cumsum(flows), np.arange(len(flows)))
    assert payback_years(found) == pytest.approx(paid_back, abs=0.01)
    # The yearly cost that the searches minimise must turn to a gain just where the NPV does.
    just_enough = 365 * battery.daily_share() * 1000
    assert worth(cash_flows(battery, 1000, just_enough), battery.discount_rate) == pytest.approx(0, abs=1e-6)
    even = Investment.in_battery(battery, 1000, just_enough, battery.years)
    assert (even.break_even_years, even.net_saving) == pytest.approx((battery.years, 0), abs=1e-6)


def test_the_irr_is_the_higher_zero_where_upkeep_outlasts_the_saving():
    flows = np.append(-1000, 900 * 0.7 ** np.arange(15) - 50)
    zeros = np.roots(flows)
    rates = np.sort(zeros[(abs(zeros.imag) < 1e-9) & (zeros.real > 0)].real - 1)
    assert len(rates) == 2
    assert irr(Investment(1000, 900, 15, 0.05, 0.05, growth=-0.3)) == pytest.approx(rates[1])


def test_a_saving_that_fades_too_fast_never_pays_back():
    """All the savings there will ever be add up to 100 / 0.2 = 500."""
    assert payback_years(Investment(1000, 100, 10, 0.0, growth=-0.2)) is None


def test_a_saving_under_the_upkeep_has_no_irr():
    found = Investment(1000, 10, 10, 0.0, 0.02)
    assert (found.npv, payback_years(found), irr(found)) == (pytest.approx(-1100), None, None)


def test_two_investments_are_each_counted_over_their_own_life():
    both = Investment(1000, 100, 20, 0.05), Investment(600, 150, 5, 0.05)
    flows = np.array([-1600] + [250] * 5 + [100] * 15)
    assert cash_flow(*both)[:, :2].sum(axis=1) == pytest.approx(flows)
    assert payback_years(*both) == pytest.approx(5 + 350 / 100)
    assert worth(flows, irr(*both)) == pytest.approx(0, abs=1e-6)

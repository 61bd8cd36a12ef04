"""A yearly demand charge or a ratchet is not proven by two lucky days."""

from dataclasses import replace

import numpy as np
import pytest

from deap_ess.sizing.search.record_peaks import UnseenRun, billed_monthly, luck
from deap_ess.sizing.search.trial import Trial
from deap_ess.storage.charges import Charges, DemandCharge
from deap_ess.storage.objectives import no_battery
from deap_ess.storage.site import Site

PEAKS_KW = [100, 95, 92, 50]


def run(charge, shaved_kw, monthly_kw, start="2023-01"):
    """Four months of 20 kW, each with one high day. The battery has 10 kW."""
    clock = np.arange(start, np.datetime64(start) + np.timedelta64(4, "M"), dtype="datetime64[D]")
    firsts = clock == clock.astype("datetime64[M]")

    def on_firsts(values, otherwise=0.0):
        series = np.full(len(clock), otherwise)
        series[firsts] = values
        return series

    series = on_firsts(PEAKS_KW, 20.0), *np.zeros((3, len(clock)))
    site = Site(clock.astype("datetime64[s]"), 24.0, *series, charges=Charges(demand=(charge,)))
    schedules = (
        replace(no_battery(site), power_kw=10.0, discharge_kw=on_firsts(kw)) for kw in (shaved_kw, monthly_kw)
    )
    return UnseenRun(site, *schedules)


@pytest.mark.parametrize(
    ("charge", "per_kw"),
    [
        (DemandCharge(365.0, "year"), 120),  # 120 days of the year
        (DemandCharge(10.0, ratchet=0.8), 10 + 0.8 * 10),  # January itself, and April through the ratchet
    ],
)
def test_a_record_is_worth_what_the_months_near_it_usually_give(charge, per_kw):
    """The record loses 8 kW, but the three months within 10 kW of it lose 8, 2 and 5."""
    gained, error = luck([run(charge, [8, 4, 2, 0], [8, 2, 5, 10])])
    assert (gained, error) == pytest.approx((per_kw * (8 - 5), per_kw * 3))


def test_each_calendar_year_has_a_record_of_its_own():
    """2022 has 61 days with the peaks of 100 and 95, and 2023 has 59 with those of 92 and 50."""
    gained, error = luck([run(DemandCharge(365.0, "year"), [8, 4, 6, 0], [8, 2, 5, 10], "2022-11")])
    assert (gained, error) == pytest.approx((61 * (8 - 5) + 59 * (6 - 5), np.hypot(61, 59) * 3))


def test_a_battery_that_shaves_every_month_alike_has_no_luck():
    assert luck([run(DemandCharge(365.0, "year"), [8] * 4, [8] * 4)] * 2) == pytest.approx((0, 0))


def test_a_year_s_price_is_shared_among_its_months():
    site = billed_monthly(run(DemandCharge(120.0, "year"), 0, 0).site)
    assert site.tariff.bill(site.net_kw).total == pytest.approx(10 * sum(PEAKS_KW))


@pytest.mark.parametrize(("gained", "saving"), [(30.0, 70), (-30.0, 100)])
def test_good_luck_is_taken_off_and_bad_luck_is_not_made_up_for(gained, saving):
    trial = Trial(np.full((2, 1), 50.0), np.full((2, 1), 182.5), 0.0).less_luck(gained, 40.0)
    assert (trial.yearly_saving, trial.standard_error) == pytest.approx((saving, 40))

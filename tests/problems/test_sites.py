"""The shipped site-year, and a problem from a day of it or of a user's file."""

import datetime
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from deap_ess.errors import InputError
from deap_ess.meters.read import read_meters
from deap_ess.meters.series import MeterSeries
from deap_ess.problems.sites import meter_day, shipped_site, site_day
from deap_ess.storage.battery import Battery
from tests.support import MEASURED, needs_measured

PAPER_BUY = [0.88] * 2 + [0.551] * 8 + [0.88] * 5 + [1.21] * 9


@pytest.fixture(scope="module")
def year():
    return shipped_site()


def series_of(stamps):
    """Load counts the steps, so that a test can tell which were taken."""
    clock = stamps.tz_localize(None).to_numpy().astype("datetime64[s]")
    step_minutes = (stamps[1] - stamps[0]).total_seconds() / 60
    return MeterSeries(clock, np.arange(len(clock), dtype=float), np.zeros(len(clock)), step_minutes)


def hours(start, stop, zone=None):
    return pd.date_range(start, stop, freq="h", tz=zone, inclusive="left")


@pytest.fixture
def frame():
    stamps = pd.date_range("2024-05-01", periods=3 * 48, freq="30min")
    daylight = np.maximum(np.sin((stamps.hour + stamps.minute / 60 - 6) * np.pi / 12), 0)
    return pd.DataFrame(
        {"timestamp": stamps, "load_kw": 10.0 * stamps.day + stamps.hour, "pv_kw": 40 * daylight}
    )


def test_the_shipped_year_is_every_quarter_hour_on_the_berlin_clock(year):
    berlin = pd.date_range("2016-01-01", "2017-01-01", freq="15min", tz="Europe/Berlin", inclusive="left")
    np.testing.assert_array_equal(year.clock, berlin.tz_localize(None).to_numpy())
    assert year.step_minutes == 15


def test_the_shipped_year_has_the_size_of_the_papers_site_and_no_sun_at_night(year):
    assert year.load_kw.max() == round(17.328 + 25.989 + 24.61 + 31.25 + 38.58)
    assert year.pv_kw.max() == 10 + 15 + 20 + 20 + 25
    assert year.load_kw.min() > 0
    assert year.pv_kw.min() == 0
    assert not year.pv_kw[np.isin(pd.DatetimeIndex(year.clock).hour, [22, 23, 0, 1, 2, 3])].any()


def test_a_shipped_day_carries_its_credit_and_needs_no_pandas():
    code = (
        "from deap_ess.problems.sites import *; import sys; print(site_day('2016-07-13').note, *sys.modules)"
    )
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "Open Database License" in printed
    assert "pandas" not in printed.split()


def test_a_day_is_cyclic_on_the_papers_tariff_and_battery(year):
    problem = site_day("2016-01-13")
    assert (problem.name, problem.end, len(problem.lower)) == ("site 2016-01-13", "cyclic", 2 + 96 + 1)
    assert (problem.battery.cost_per_kw, problem.battery.cost_per_kwh) == (500, 1500)
    assert problem.site.buy.tolist() == np.repeat(PAPER_BUY, 4).tolist()
    assert set(problem.site.sell) == {0.4}
    assert problem.site.load_kw.tolist() == year.load_kw[12 * 96 : 13 * 96].tolist()


@pytest.mark.parametrize(
    ("date", "buy"),
    [("2016-03-27", PAPER_BUY[:2] + PAPER_BUY[3:]), ("2016-10-30", PAPER_BUY[:3] + PAPER_BUY[2:])],
)
def test_prices_follow_the_wall_clock_on_the_days_that_it_changes(year, date, buy):
    assert meter_day(year, date, step_minutes=60).site.buy == pytest.approx(buy)


@pytest.mark.parametrize(
    "date",
    [
        " 2016-07-13",
        datetime.date(2016, 7, 13),
        datetime.datetime(2016, 7, 13, 18),
        np.datetime64("2016-07-13"),
        np.datetime64("2016-07-13T05:00", "ns"),
        pd.Timestamp("2016-07-13 00:30", tz="Asia/Shanghai"),
    ],
)
def test_any_form_of_date_names_the_same_day(year, date):
    assert meter_day(year, date).site.clock[0] == np.datetime64("2016-07-13T00:00")


def test_longer_steps_average_the_powers_and_the_prices():
    site = meter_day(series_of(hours("2024-05-01", "2024-05-02")), "2024-05-01", step_minutes=240).site
    assert (site.step_hours, site.days) == (4, 1)
    assert site.load_kw.tolist() == [1.5, 5.5, 9.5, 13.5, 17.5, 21.5]
    assert site.buy[:2] == pytest.approx([(0.88 + 0.551) / 2, 0.551])
    assert pd.DatetimeIndex(site.clock).hour.tolist() == [0, 4, 8, 12, 16, 20]


def test_a_file_and_a_date_make_a_problem(frame, tmp_path):
    frame.to_csv(tmp_path / "bakery.csv", index=False)
    problem = meter_day(tmp_path / "bakery.csv", "2024-05-02")
    assert problem.name == "bakery 2024-05-02"
    assert problem.site.load_kw.tolist() == [20 + hour for hour in range(24) for _ in range(2)]
    assert problem.site.pv_kw[24] == pytest.approx(40)


def test_own_prices_and_battery_set_the_cost(frame):
    battery = Battery(cost_per_kw=0, cost_per_kwh=365, power_kw=5, energy_kwh=(0, 20), discount_rate=0)
    prices = {"buy": [0.1] * 12 + [0.3] * 12, "sell": 0, "currency": "EUR"}
    problem = meter_day(frame.assign(load_kw=10.0, pv_kw=0.0), "2024-05-02", battery=battery, **prices)
    idle = np.array([[5, 20] + [0.0] * 49])
    assert problem.measure(idle)[0][0] == pytest.approx([20 * 365 / 10 / 365 + 120 * 0.1 + 120 * 0.3, 0])
    assert problem.labels[0] == "Cost (EUR/day)"


def test_default_names_tell_the_choices_apart(year):
    problem = meter_day(year, "2016-07-13", encoding="literal", end="free", parameters="printed")
    assert problem.name == "site 2016-07-13 (literal, free, printed)"
    assert (len(problem.lower), problem.battery.cost_per_kwh) == (2 + 2 * 96, 1270)


@pytest.mark.parametrize(
    ("zone", "date", "steps"),
    [
        ("America/Santiago", "2024-09-08", 23),
        ("America/Santiago", "2024-04-06", 25),
        ("America/Nuuk", "2024-03-30", 23),
    ],
)
def test_a_clock_change_at_midnight_leaves_the_day_whole(zone, date, steps):
    assert meter_day(series_of(hours("2024-01-01", "2025-01-01", zone)), date).site.steps == steps


@pytest.mark.parametrize(
    ("date", "message"),
    [
        ("2024-05-01", "only 01:00 to 24:00 of 2024-05-01"),
        ("2024-05-03", "nothing for 2024-05-03: that day was left out"),
        ("2024-05-05", "only 00:00 to 23:00 of 2024-05-05"),
        ("2023-05-02", "nothing for 2023-05-02: they run from 2024-05-01 to 2024-05-05"),
        ("02/05/2024", "'02/05/2024' is not a date"),
        ("2024-02-30", "'2024-02-30' is not a date"),
        ("2024-05", "'2024-05' is not a date"),
        (None, "None is not a date"),
    ],
)
def test_missing_partial_and_unclear_dates_are_refused(date, message):
    stamps = hours("2024-05-01 01:00", "2024-05-05 23:00")
    series = series_of(stamps[stamps.day != 3])
    assert [meter_day(series, whole).site.steps for whole in ("2024-05-02", "2024-05-04")] == [24, 24]
    with pytest.raises(InputError, match=message):
        meter_day(series, date)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step_minutes": 20}, "step_minutes=20.*15, 30, 45, 60"),
        ({"step_minutes": 0}, "step_minutes=0"),
        ({"step_minutes": "60"}, "step_minutes='60'"),
        ({"buy": [0.1, 0.2], "sell": 0}, r"buy=\[0.1, 0.2\].*24"),
        ({"buy": "cheap", "sell": 0}, "buy='cheap'"),
        ({"sell": float("nan")}, "sell=nan"),
        ({"buy": 0.3}, "give sell too"),
        ({"battery": "printed"}, "Battery.*'printed'"),
        ({"parameters": "guessed"}, "'guessed'"),
        ({"parameters": "printed", "battery": Battery(1, 1, 1, 1)}, "give only one"),
        ({"encoding": "cp1252"}, "'cp1252'.*read_meters"),
        ({"end": "open"}, "'open'"),
        ({"name": ""}, "name"),
        ({"step": 60}, "step: no such option.*step_minutes"),
    ],
)
def test_bad_options_are_refused(year, options, message):
    with pytest.raises(InputError, match=message):
        meter_day(year, "2016-07-13", **options)


def test_the_readers_guesses_are_told_and_its_options_passed_on(frame, tmp_path, caplog):
    frame.drop(index=60).to_csv(tmp_path / "gap.csv", index=False)
    assert meter_day(tmp_path / "gap.csv", "2024-05-02").site.steps == 48
    assert caplog.messages == list(read_meters(tmp_path / "gap.csv").notes) != []
    in_watts = frame.rename(columns={"load_kw": "load", "pv_kw": "pv"})
    assert meter_day(in_watts, "2024-05-02", unit="W").site.load_kw[0] == pytest.approx(0.02)


@needs_measured
def test_a_day_of_a_measured_year():
    rows = pd.read_csv(MEASURED / "site_aew_b.csv").iloc[190 * 96 : 191 * 96]
    site = meter_day(MEASURED / "site_aew_b.csv", "2019-07-10").site
    assert site.load_kw == pytest.approx(rows["load_kw"].to_numpy())
    assert site.pv_kw == pytest.approx(rows["pv_kw"].to_numpy())

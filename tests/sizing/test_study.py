"""Study files: what they mean, and what is said of a wrong one."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from deap_ess.errors import InputError
from deap_ess.meters.series import MeterSeries
from deap_ess.sizing.case import read_case
from deap_ess.storage.finance import returns
from tests.sizing.sites import STUDY, hours, steady_frame, two_prices

BATTERY = {"cost_per_kw": 100, "cost_per_kwh": 300}


def prices(tariff, clock, minutes=60):
    series = MeterSeries(clock, np.ones(len(clock)), np.zeros(len(clock)), minutes)
    site = read_case(series, {"tariff": tariff, "battery": BATTERY}).site
    return site.buy.tolist(), site.sell.tolist()


def test_periods_follow_hours_days_and_months_and_later_ones_win():
    periods = [
        {"hours": "22:00-06:00", "buy": 2},
        {"days": "sat-sun", "hours": "05:00-08:00", "buy": 3},
        {"months": "apr-sep", "sell": 0.5},
    ]
    # Friday 31 March and Saturday 1 April.
    buy, sell = prices({"buy": 1, "sell": 0.1, "period": periods}, hours(48, "2023-03-31"))
    assert buy == [2] * 6 + [1] * 16 + [2] * 7 + [3] * 3 + [1] * 14 + [2] * 2
    assert sell == [0.1] * 24 + [0.5] * 24


def test_a_step_across_a_change_of_price_pays_the_mean():
    buy, _ = prices({"buy": 1, "period": [{"hours": "07:45-09:00", "buy": 5}]}, hours(24))
    assert buy[6:10] == [1, 2, 5, 1]


@pytest.mark.parametrize(("day", "dear_utc_hours"), [("2023-03-25", [7, 30]), ("2023-10-28", [6, 31])])
def test_tariff_hours_follow_the_local_clock_across_a_change(day, dear_utc_hours):
    stamps = pd.date_range(day, periods=48, freq="h", tz="UTC")
    frame = pd.DataFrame({"timestamp": stamps, "load_kw": 1.0, "pv_kw": 0.0})
    tariff = {"buy": 1, "period": [{"hours": "08:00-09:00", "buy": 2}]}
    site = read_case(frame, {"timezone": "Europe/Zurich", "tariff": tariff, "battery": BATTERY}).site
    assert np.flatnonzero(site.buy == 2).tolist() == dear_utc_hours


def test_a_price_file_is_found_beside_the_study_and_must_cover_the_data(tmp_path):
    listed = pd.DataFrame({"timestamp": hours(48), "buy": np.arange(48) / 100})
    listed.to_csv(tmp_path / "spot.csv", index=False)
    study = tmp_path / "study.toml"
    study.write_text(STUDY.replace("buy = 0.1", 'prices = "spot.csv"'))
    assert read_case(steady_frame(2), study).site.buy[[11, 12, 24]] == pytest.approx([0.11, 0.4, 0.24])
    with pytest.raises(InputError, match=r"spot\.csv"):
        read_case(steady_frame(3), study)


def test_a_long_series_of_fine_steps_is_averaged_with_a_notice():
    clock = hours(30 * 1440 + 7, "2023-01-01T23:53", minutes=1)
    load = np.arange(len(clock)) % 15 * 1.0
    case = read_case(MeterSeries(clock, load, 0 * load, 1), tomllib.loads(STUDY))
    assert (case.site.steps, str(case.site.clock[0])) == (30 * 96, "2023-01-02T00:00:00")
    assert np.all(case.site.load_kw == 7)
    assert "averaged to 15 min" in case.notes[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_by_windows_reads_the_same(tmp_path, encoding):
    path = tmp_path / "study.toml"
    path.write_text(STUDY.replace("EUR", "€"), encoding=encoding, newline="\r\n")
    assert read_case(steady_frame(), path).site.currency == "€"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("cost_per_kwh", "cost_per_kWh", r"\[battery\]: there is no key `cost_per_kWh`.*`cost_per_kwh`"),
        ("[battery]", "[batery]", "did you mean `battery`"),
        ("hours =", "huors =", r"period\]\] number 1: .*did you mean `hours`"),
        ("years = 1", "years = 1\nimport_limit_kw = 5", r"move it under \[grid\]"),
        ("years = 1", 'years = 1\ntimezone = "UTC"', "top of the file"),
        ("\ncharge_efficiency = 1", "\ncharge_efficiency = 96", "write 0.96"),
        ("buy = 0.1\n", "", "no buy price for 00:00-12:00 on Monday 2023-01-02"),
        ("buy = 0.1", "buy = 0,1", "line 4.*buy = 0,1"),
        ("buy = 0.1", 'buy = "0.1 EUR"', "not a number"),
        ("buy = 0.1", "buy = nan", "not a number"),
        ("buy = 0.4", "", "it has no price"),
        ("12:00-24:00", "12:00-25:00", "no range of hours"),
        ("12:00-24:00", "12:00-12:00", "ends as it starts"),
        ('hours = "12:00-24:00"', 'days = "mo-fr"', "names no days"),
        ('hours = "12:00-24:00"', "months = [0]", "names no months"),
        ("cost_per_kwh = 36.5", "", "`cost_per_kwh` is missing"),
        ("sell = 0.0", "demand_charge = -1", "negative"),
        ('currency = "EUR"', "format = 2\nnew_key = 1", "newer than this release"),
        ("discount_rate = 0", "[grid]\nimport_limit_kw = 9", "import_limit_kw = 9 cannot be met"),
    ],
)
def test_a_wrong_study_gets_one_message_with_its_file(tmp_path, old, new, message):
    path = tmp_path / "study.toml"
    path.write_text(STUDY.replace(old, new))
    with pytest.raises(InputError, match=rf"study\.toml: .*{message}"):
        read_case(steady_frame(), path)


@pytest.mark.parametrize(
    "change",
    [{"load_kw": np.full(24, np.nan)}, {"buy": np.ones(23)}, {"export_limit_kw": -1}, {"step_hours": 0}],
)
def test_a_site_refuses_what_cannot_be_accounted_for(change):
    with pytest.raises(InputError):
        two_prices(**change)


@pytest.mark.parametrize("income", [20, 125, 300, 5000])
def test_returns_agree_with_the_cash_flows(income):
    def worth(rate):
        return sum(income / (1 + rate) ** year for year in range(1, 9)) - 1000

    found = returns(1000, income, 8, 0.06)
    assert (found.npv, worth(found.irr)) == pytest.approx((worth(0.06), 0), abs=1e-4)

"""Study files: what they mean, and what is said of a wrong one."""

import re
import tomllib
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from deap_ess.errors import InputError
from deap_ess.meters.series import MeterSeries
from deap_ess.problems.sites import shipped_site
from deap_ess.sizing.case import read_case
from deap_ess.sizing.study import read_study
from deap_ess.sizing.study.periods import minutes_of, months_of, times_of, weekdays_of
from deap_ess.sizing.study.schema import KEYS
from deap_ess.storage.finance import Investment, irr
from tests.sizing.sites import STUDY, constant_frame, hours, two_prices

BATTERY = {"cost_per_kw": 100, "cost_per_kwh": 300}
OFFER = "[[offer]]\nname = 'a'\npower_kw = 5\nenergy_kwh = 10\nprice = 4000\n"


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


def test_additions_are_summed_on_whichever_price_holds_and_then_multiplied():
    periods = [{"hours": "1-3", "buy_add": 1}, {"hours": "2-4", "buy": 10, "buy_add": 2, "sell_add": 1}]
    tariff = {"buy": 4, "sell": 1, "buy_add": 0.5, "buy_factor": 2, "sell_factor": 3, "period": periods}
    buy, sell = prices(tariff, hours(24))
    assert (buy[:5], sell[:5]) == ([9, 11, 27, 25, 9], [3, 3, 6, 6, 3])


@pytest.mark.parametrize("holiday", [date(2023, 1, 3), "2023-01-03"])
def test_a_holiday_is_a_sunday_for_prices_and_for_peaks(holiday):
    demand = {"price": 1, "span": "day", "days": "mon-sat"}
    tariff = {"buy": 1, "holidays": [holiday], "period": {"days": "sun", "buy": 0}, "demand": demand}
    site = read_case(constant_frame(3), {"tariff": tariff, "battery": BATTERY}).site
    assert site.tariff.bill(site.net_kw).total == pytest.approx(2 * 240 + 2 * 10)


def test_a_study_file_of_the_first_release_gives_that_release_s_bills():
    site = read_case(shipped_site(), Path(__file__).parent / "released/0.1.0/study.toml").site
    released = [
        7928.63,
        7064.03,
        6756.51,
        5821.95,
        5819.22,
        8075.32,
        7749.02,
        7728.16,
        8347.22,
        7290.04,
        7796.43,
        8394.76,
    ]
    assert site.tariff.bill(site.net_kw).monthly == pytest.approx(released, abs=0.005)


def test_the_manual_has_every_key():
    manual = (Path(__file__).parents[2] / "docs" / "study-file.md").read_text(encoding="utf-8")
    tables = {"pv", "backup", "tariff", "battery", "offer", "grid", "meters", "period", "tier", "demand"}
    assert [
        key for keys in KEYS.values() for key in keys if key not in tables and f"`{key}`" not in manual
    ] == []


def test_offers_need_no_price_per_kw_and_kwh_but_one_needs_the_other():
    study = tomllib.loads("[tariff]\nbuy = 1\n" + OFFER)
    assert not read_study(study).priced
    assert read_case(constant_frame(), study).battery.investment(5, 10) == 4000
    with pytest.raises(InputError, match="`cost_per_kwh` is missing"):
        read_study(study | {"battery": {"cost_per_kw": 1}})


SPOT = pd.DataFrame({"timestamp": hours(48), "buy": np.arange(48) / 100, "sell": np.arange(48) / 200})


@pytest.mark.parametrize(
    ("tariff", "said"),
    [
        ({"prices": SPOT, "period": {"hours": "7-9", "buy": 0.3}}, "write `buy_add`"),
        ({"prices": SPOT, "period": {"hours": "7-9", "sell": 0.3}}, "write `sell_add`"),
        ({"prices": SPOT, "period": {"hours": "7-9", "buy_add": 0.3}}, None),
        ({"prices": SPOT, "netting": "month"}, "little is netted"),
        (
            {"buy": 1, "sell": 0, "period": {"hours": "7-9", "sell": 0.3}, "netting": "month"},
            "mean over time",
        ),
        ({"buy": 1, "netting": "year"}, "January to December"),
        ({"buy": 1, "buy_factor": 0.19}, "write 1.19"),
        ({"buy": 1, "demand": {"price": 1, "window_minutes": 30}}, "windows of 30 min, but .* 60 min"),
        ({"buy": 1, "demand": {"price": 1, "window_minutes": 60}}, None),
        ({"buy": 1, "demand_charge": 1}, None),
        ({"buy": 1, "demand": {"price": 1, "months": "jul"}}, "bills nothing"),
        ({"buy": 1, "demand": {"price": 1, "ratchet": 0.5}}, "less than a year"),
        ({"buy": 1, "demand": {"price": 1, "span": "year"}}, "whole year's peak"),
    ],
)
def test_a_bill_that_may_not_be_the_one_meant_gets_a_caution(tariff, said):
    frame = constant_frame().assign(pv_kw=np.tile(np.repeat([0.0, 15, 0], [9, 6, 9]), 2))
    cautions = read_case(frame, {"tariff": tariff, "battery": BATTERY}).cautions
    assert [bool(re.search(said, caution)) for caution in cautions] == [True] * bool(said)


def test_utc_timestamps_get_a_caution_under_local_hours_only():
    frame = constant_frame().assign(timestamp=pd.date_range("2023-01-02", periods=48, freq="h", tz="UTC"))
    for extra, count in (({"hours": "7-9"}, 1), ({"months": "jan"}, 0)):
        tariff = {"buy": 1, "demand": {"price": 1, **extra}}
        cautions = read_case(frame, {"tariff": tariff, "battery": BATTERY}).cautions
        assert sum("UTC" in caution for caution in cautions) == count


@pytest.mark.parametrize(("window", "step_minutes", "peak_kw"), [(None, 15, 7), (5, 5, 12), (20, 10, 8.25)])
def test_averaging_a_long_series_keeps_the_demand_windows(window, step_minutes, peak_kw):
    clock = hours(31 * 1440, "2023-01-01", minutes=1)
    load = np.arange(len(clock)) % 15 * 1.0
    tariff = {"buy": 0, "demand": {"price": 1, "window_minutes": window}}
    site = read_case(MeterSeries(clock, load, 0 * load, 1), {"tariff": tariff, "battery": BATTERY}).site
    assert (60 * site.step_hours, site.tariff.bill(site.net_kw).total) == pytest.approx(
        (step_minutes, peak_kw)
    )


def test_a_step_across_a_change_of_price_pays_the_mean():
    buy, _ = prices({"buy": 1, "period": [{"hours": "07:45-09:00", "buy": 5}]}, hours(24))
    assert buy[6:10] == [1, 2, 5, 1]


@pytest.mark.parametrize(("day", "peak_utc_hours"), [("2023-03-25", [7, 30]), ("2023-10-28", [6, 31])])
def test_tariff_hours_follow_the_local_clock_across_a_change(day, peak_utc_hours):
    stamps = pd.date_range(day, periods=48, freq="h", tz="UTC")
    frame = pd.DataFrame({"timestamp": stamps, "load_kw": 1.0, "pv_kw": 0.0})
    tariff = {"buy": 1, "period": [{"hours": "08:00-09:00", "buy": 2}]}
    site = read_case(frame, {"timezone": "Europe/Zurich", "tariff": tariff, "battery": BATTERY}).site
    assert np.flatnonzero(site.buy == 2).tolist() == peak_utc_hours


def test_a_price_file_is_found_beside_the_study_and_must_cover_the_data(tmp_path):
    listed = pd.DataFrame({"timestamp": hours(48), "buy": np.arange(48) / 100})
    listed.to_csv(tmp_path / "spot.csv", index=False)
    study = tmp_path / "study.toml"
    study.write_text(STUDY.replace("buy = 0.1", 'prices = "spot.csv"'))
    assert read_case(constant_frame(2), study).site.buy[[11, 12, 24]] == pytest.approx([0.11, 0.4, 0.24])
    with pytest.raises(InputError, match=r"spot\.csv"):
        read_case(constant_frame(3), study)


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
    assert read_case(constant_frame(), path).site.currency == "€"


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
        ("buy = 0.4", "demand_charge = 9", r"no key `demand_charge` here; .*\[\[tariff.demand\]\]"),
        ("buy = 0.4", "price = 0.4", "the price per kWh is `buy`"),
        ("buy = 0.4", "buy = 0.4\nratchet = 0.8", r"move it under \[\[tariff.demand\]\]"),
        ("years = 1", "soc_max = 0.9", "no key `soc_max`; the keys here are"),
        ("years = 1", "cost_per_year = 9", "the keys here are"),
        ("years = 1", "backup = 9", "did you mean `backup_kwh`"),
        ("years = 1", "import_limt_kw = 9", r"`import_limit_kw`\? Then move it under \[grid\]"),
        ("years = 1", "subsidy = 30", "write 0.3"),
        ("years = 1", "price_growth = 3", "write 0.03"),
        ("years = 1", 'grid_export = "no"', "must be true or false"),
        ("years = 1", "backup_kwh = 1001", "takes a battery of 1001 kWh"),
        ("sell = 0.0", "buy_factor = 19", "write 1.19"),
        ("sell = 0.0", 'netting = "monthly"', '"month" or "year"'),
        ("sell = 0.0", "netting = [1]", '"month" or "year"'),
        ("sell = 0.0", 'holidays = ["25.12."]', "is no date"),
        ("sell = 0.0", 'urdb = "rate.json"', "leave out `buy`"),
        ("sell = 0.0", "tier = [{above_kwh = 5}]", r"tier\]\] number 1: `buy_add` is missing"),
        ("sell = 0.0", "tier = [{above_kwh = 5, buy = 1}]", "give `buy_add`"),
        ("sell = 0.0", "demand = 8", "must be a table"),
        ("sell = 0.0", "demand = [{span = 'day'}]", "`price` is missing"),
        ("sell = 0.0", "demand = [{price = 1, above_kwh = 5}]", "did you mean `above_kw`"),
        ("sell = 0.0", "demand = [{price = 1, span = 'week'}]", "is not known"),
        ("sell = 0.0", "demand = [{price = 1, ratchet = 80}]", "write 0.8"),
        ("sell = 0.0", "demand = [{price = 1, ratchet = 0.8, span = 'year'}]", "looks back over months"),
        ("sell = 0.0", "demand = [{price = 1, peaks = 2.5}]", "whole number"),
        ("sell = 0.0", "demand = [{price = 1, peaks = 3, span = 'day'}]", "leave it out"),
        ("sell = 0.0", "demand = [{price = 1, window_minutes = 7}]", "does not divide a day"),
        ("discount_rate = 0", "[grid]\ncurtail = 1", "must be true or false"),
        ("discount_rate = 0", OFFER + OFFER, "number 2: an earlier offer is also named 'a'"),
        ("discount_rate = 0", OFFER.replace("= 5", "= 0"), "a size of 0"),
        ("discount_rate = 0", OFFER.replace("price", "#"), "`price` is missing"),
        ("discount_rate = 0", "backup_kwh = 11\n" + OFFER, r"offer\]\] number 1: backup_kwh"),
        pytest.param("buy = 0.1", "buy = " + "[" * 5000 + "]" * 5000, "nested too deep", id="lists"),
        pytest.param("buy = 0.1", "buy = " + "[" * 100 + "]" * 100, "nested too deep", id="fewer lists"),
        pytest.param("buy = 0.1", "buy" + ".a" * 1200 + " = 1", "nested too deep", id="dotted keys"),
        pytest.param("buy = 0.1", "buy = " + "9" * 400, "hundreds of digits", id="long number"),
        ("discount_rate = 0", "[grid]\nimport_limit_kw = 9", "import_limit_kw = 9 cannot be met"),
    ],
)
def test_a_wrong_study_gets_one_message_with_its_file(tmp_path, old, new, message):
    path = tmp_path / "study.toml"
    path.write_text(STUDY.replace(old, new))
    with pytest.raises(InputError, match=rf"study\.toml: .*{message}"):
        read_case(constant_frame(), path)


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

    found = Investment(1000, income, 8, 0.06)
    assert (found.npv, worth(irr(found))) == pytest.approx((worth(0.06), 0), abs=1e-4)


def test_times_are_read_as_people_write_them():
    assert (minutes_of("23:58-00:01"), len(minutes_of("7-9, 17:30-23:59"))) == ((1438, 1439, 0), 510)
    assert (weekdays_of("Fri-Mon"), weekdays_of(["weekend", "wed"])) == ((4, 5, 6, 0), (5, 6, 2))
    assert (months_of("nov-feb"), months_of([6, 7])) == ((10, 11, 0, 1), (5, 6))
    assert times_of({"hours": "17-19", "months": ["jun", "jul"]}).text == "17-19, jun and jul"

"""Dates, clocks, steps and gaps."""

import numpy as np
import pandas as pd
import pytest

from deap_ess.errors import InputError
from deap_ess.meters.inspection import inspect_meters
from deap_ess.meters.read import read_meters
from tests.meters.made_up import assert_reads, clean, noted, rows, save, site

HEAD, VALUES = "time,load_kw,pv_kw\n", ",{load:.3f},{pv:.3f}"


def stamped(tmp_path, truth, stamp):
    return save(tmp_path, HEAD + rows(truth, stamp + VALUES))


@pytest.mark.parametrize(
    "stamp", ["{start:%d/%m/%Y %H:%M}", "{start:%m/%d/%Y %H:%M}", "{start:%y-%m-%d %H:%M}"]
)
def test_days_that_follow_each_other_settle_the_order(tmp_path, stamp):
    truth = site("2023-06-02")
    assert_reads(read_meters(stamped(tmp_path, truth, stamp)), truth)


def test_one_ambiguous_day_is_asked_about(tmp_path):
    truth = site("2023-06-02", days=1)
    path = stamped(tmp_path, truth, "{start:%m/%d/%Y %H:%M}")
    with pytest.raises(InputError, match=r"line 2: '06/02/2023 00:00'.*--date-order"):
        read_meters(path)
    assert_reads(read_meters(path, date_order="mdy"), truth)


def test_the_first_of_each_month_is_not_taken_for_twelve_days(tmp_path):
    truth = pd.concat([site(f"2023-{month:02}-01", days=1, minutes=60) for month in range(1, 13)])
    with pytest.raises(InputError, match="--date-order"):
        read_meters(stamped(tmp_path, truth, "{start:%m/%d/%Y %H:%M}"))


@pytest.mark.parametrize("decimals", [5, 10])
def test_excel_serials(tmp_path, decimals):
    truth = site()
    truth["serial"] = 45089 + truth.index / 96
    assert_reads(read_meters(stamped(tmp_path, truth, f"{{serial:.{decimals}f}}")), truth)


@pytest.mark.parametrize("midnight", ["24:00", "00:00"])
def test_a_day_that_ends_under_its_own_date(tmp_path, midnight):
    text = HEAD + rows(site(), "{start:%Y-%m-%d} {end:%H:%M}" + VALUES).replace(" 00:00", f" {midnight}")
    assert_reads(read_meters(save(tmp_path, text)), site())


@pytest.mark.slow
@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/Lisbon", "America/Chicago", "Australia/Sydney"])
@pytest.mark.parametrize("order", ["as written", "sorted", "newest first"])
def test_a_year_on_the_wall_clock(zone, order):
    truth = site("2023-01-01", days=365, minutes=60, zone=zone)
    frame = pd.DataFrame(
        {"time": truth["start"].dt.tz_localize(None), "load_kw": truth["load"], "pv_kw": truth["pv"]}
    )
    frame = {
        "as written": frame,
        "sorted": frame.sort_values("time", kind="stable"),
        "newest first": frame[::-1],
    }[order]
    assert_reads(read_meters(frame), truth)
    assert_reads(read_meters(frame, timezone=zone), truth)


def test_winter_time_all_year_is_moved_to_the_site_clock(tmp_path):
    truth = site("2023-03-25")
    truth["winter"] = truth["start"].dt.tz_convert("Etc/GMT-1")
    path = stamped(tmp_path, truth, "{winter:%Y-%m-%d %H:%M}")
    series = read_meters(path, timezone="Europe/Zurich")
    assert_reads(series, truth)
    assert noted(series, "winter time")
    assert (np.diff(read_meters(path).clock) == np.timedelta64(15, "m")).all()
    with pytest.raises(InputError, match=r"no 2023-03-26 02:00.*UTC\+01:00"):
        read_meters(path, file_timezone="Europe/Zurich")


@pytest.mark.parametrize("zone", ["Asia/Kolkata", "America/Los_Angeles"])
def test_utc_is_converted(tmp_path, zone):
    truth = site(minutes=60, zone=zone)
    assert_reads(read_meters(stamped(tmp_path, truth, "{utc:%Y-%m-%dT%H:%MZ}"), timezone=zone), truth)
    path = stamped(tmp_path, truth, "{utc:%Y-%m-%d %H:%M}")
    assert_reads(read_meters(path, timezone=zone, file_timezone="UTC"), truth)


def test_pv_that_peaks_at_night_gets_a_warning(tmp_path):
    assert noted(
        read_meters(stamped(tmp_path, site(zone="Australia/Sydney"), "{utc:%Y-%m-%d %H:%M}")),
        "peaks at night",
    )
    assert not noted(read_meters(save(tmp_path, clean(site()))), "Warning")


def test_a_logger_that_is_a_few_seconds_off(tmp_path):
    truth = site("2023-10-28")
    truth["off"] = truth["start"] + pd.to_timedelta(
        np.random.default_rng(1).integers(-9, 20, len(truth)), "s"
    )
    assert_reads(read_meters(stamped(tmp_path, truth, "{off:%Y-%m-%d %H:%M:%S}")), truth)


def test_samples_every_ten_seconds_are_averaged_over_minutes():
    power = np.random.default_rng(2).uniform(1, 2, 8640)
    series = read_meters(
        pd.DataFrame({"load_kw": power}, pd.date_range("2023-06-12", periods=8640, freq="10s"))
    )
    np.testing.assert_allclose(series.load_kw, power.reshape(-1, 6).mean(axis=1))


def test_uneven_samples_keep_their_energy():
    rng = np.random.default_rng(3)
    seconds, power = rng.integers(120, 480, 600), rng.uniform(1, 2, 600)
    stamps = pd.Timestamp("2023-06-12") + pd.to_timedelta(np.cumsum(seconds) - seconds[0], "s")
    series = read_meters(pd.DataFrame({"load_kw": power}, stamps))
    assert series.load_kw.sum() * series.step_minutes / 60 == pytest.approx(
        power[:-1] @ seconds[1:] / 3600, rel=0.005
    )


@pytest.mark.parametrize("stamp", ["{start}", "{end}"])
@pytest.mark.parametrize("steps", [(60, 15), (10, 30), (30, 15)])
def test_a_meter_that_changed_its_step(tmp_path, steps, stamp):
    truth = pd.concat([site(days=4, minutes=steps[0]), site("2023-06-16", days=1, minutes=steps[1])])
    series = read_meters(save(tmp_path, "time,load_kwh\n" + rows(truth, stamp + ",{load_kwh:.3f}")))
    daily = pd.Series(series.load_kw * series.step_minutes / 60, series.clock).resample("D").sum()
    np.testing.assert_allclose(daily, truth.groupby(truth["start"].dt.day)["load_kwh"].sum())


def test_a_short_gap_is_filled_and_a_long_one_costs_its_day(tmp_path):
    truth = site()
    path = save(tmp_path, clean(truth.drop([10, 11, *range(130, 150)])))
    series = read_meters(path)
    assert series.load_kw[9:13] == pytest.approx(np.linspace(truth["load"][9], truth["load"][12], 4))
    assert set(pd.DatetimeIndex(series.clock).day) == {12, 14}
    assert noted(series, "1 gap, 2 steps")
    assert noted(series, "1 of 3 (2023-06-13)")
    assert len(read_meters(path, max_gap_minutes=300).clock) == 288
    found = inspect_meters(path)
    assert found["steps"] == 266
    assert found["load_kwh"] == pytest.approx(truth["load_kwh"].drop([10, 11, *range(130, 150)]).sum())


@pytest.mark.parametrize("blank", ["", "-", "n/a", "#N/A", "#DIV/0!", "NaN", "null", "-9999"])
def test_ways_of_writing_no_value(tmp_path, blank):
    lines = clean(site()).split("\n")
    lines[5] = f"2023-06-12 01:00,{blank},0"
    assert read_meters(save(tmp_path, "\n".join(lines))).load_kw[4] == pytest.approx(
        site()["load"][[3, 5]].mean()
    )


def test_exact_duplicates_are_dropped_even_across_a_clock_change(tmp_path):
    truth = site("2023-10-28")
    series = read_meters(save(tmp_path, clean(pd.concat([truth[:150], truth[90:]]))))
    assert_reads(series, truth)
    assert noted(series, "60 rows")


def test_conflicting_duplicates_are_named(tmp_path):
    with pytest.raises(InputError, match=r"lines 6 and 290 .* 2023-06-12 01:00"):
        read_meters(save(tmp_path, clean(site()) + "2023-06-12 01:00,9,0\n"))

"""Files that cannot be read for certain get a caution or a question, and their plain twins get none."""

import numpy as np
import pandas as pd
import pytest

from deap_ess import InputError, read_meters
from deap_ess.cli import main
from tests.meters.made_up import site


def indexed(**options):
    frame = site(**options)
    return frame.set_index(frame["start"].dt.tz_localize(None))


TRUTH = indexed(days=7, minutes=60)


def cautioned(series, text):
    return any(text in caution for caution in series.cautions)


@pytest.mark.parametrize("at", ["0min", "1410min", "1439min", "86399s"])
@pytest.mark.parametrize("error", [1.0, 1.05])
def test_daily_subtotals_are_skipped_though_they_are_not_exact(at, error):
    kwh = TRUTH["load_kwh"]
    totals = error * kwh.resample("D").sum().shift(freq=at)
    series = read_meters(pd.concat([kwh, totals]).sort_index(kind="stable"))
    np.testing.assert_allclose(series.load_kw, TRUTH["load"])
    assert cautioned(series, "subtotals") == (error != 1)


def test_one_total_at_the_last_midnight_is_skipped():
    kwh = TRUTH["load_kwh"].copy()
    kwh[kwh.index[-1] + pd.Timedelta("1h")] = kwh.sum()
    np.testing.assert_allclose(read_meters(kwh).load_kw, TRUTH["load"])


def test_a_car_that_charges_at_the_last_midnight_is_no_subtotal():
    kwh = TRUTH["load_kwh"].shift(freq="1h")
    kwh.iloc[[23, -1]] = 22.0
    series = read_meters(kwh)
    np.testing.assert_allclose(series.load_kw, kwh)
    assert not series.cautions


def test_a_day_s_last_step_that_ends_at_23_59_is_no_subtotal():
    kwh = TRUTH["load_kwh"].shift(freq="1h")
    kwh.index -= pd.to_timedelta(1 * (kwh.index.hour == 0), unit="min")
    series = read_meters(kwh, stamps="end")
    np.testing.assert_allclose(series.load_kw, TRUTH["load"])
    assert not series.cautions


@pytest.mark.parametrize("name", ["Community share (kW)", "Part collective (kW)"])
def test_load_minus_import_may_be_a_community_s_share(name):
    load, drawn = TRUTH["load"], TRUTH["imp"]
    frame = pd.DataFrame({"Consumption (kW)": load, "Import (kW)": drawn, name: load - drawn})
    series = read_meters(frame)
    np.testing.assert_allclose(series.pv_kw, load - drawn)
    assert cautioned(series, "energy community")
    answered = read_meters(frame, ignore_column=["Import (kW)", name])
    np.testing.assert_allclose([answered.load_kw, answered.pv_kw], [load, 0 * load])
    assert not answered.cautions


def test_an_import_register_beside_its_differences_makes_no_pv():
    series = read_meters(
        pd.DataFrame({"Import register (kWh)": TRUTH["load_total"], "Usage (kWh)": TRUTH["load_kwh"]})
    )
    np.testing.assert_allclose([series.load_kw, series.pv_kw], [TRUTH["load"], 0 * TRUTH["load"]])
    assert not series.cautions


@pytest.mark.parametrize(("minutes", "is_doubtful"), [(60, False), (15, True)])
def test_numbered_files_are_surely_different_meters_only_if_they_have_one_form(
    tmp_path, minutes, is_doubtful
):
    paths = [tmp_path / "usage 1.csv", tmp_path / "usage 2.csv"]
    TRUTH["load_kwh"].to_csv(paths[0])
    (2 * indexed(days=7, minutes=minutes, seed=1)["load_kwh"]).to_csv(paths[1])
    assert cautioned(read_meters(paths), "is summed") == is_doubtful


def grid_with_battery(energy_kwh):
    """It stores all surplus, and serves all load."""
    stored, grid = 0.0, []
    for net in TRUTH["load"] - TRUTH["pv"]:
        output = np.clip(net, stored - energy_kwh, stored)
        stored -= output
        grid.append(net - output)
    grid = pd.Series(grid, TRUTH.index)
    return pd.DataFrame({"import_kw": grid.clip(lower=0), "export_kw": (-grid).clip(lower=0)})


@pytest.mark.parametrize("energy_kwh", [0, 14])
def test_a_battery_that_no_column_names_shows_in_the_evening(energy_kwh):
    assert cautioned(read_meters(grid_with_battery(energy_kwh)), "battery") == (energy_kwh > 0)


def test_a_state_of_charge_shows_a_battery():
    frame = grid_with_battery(2).assign(load_kw=TRUTH["load"], SoC=np.arange(len(TRUTH)) % 90)
    assert cautioned(read_meters(frame), "suggests a battery")


@pytest.mark.parametrize(("first", "is_doubtful"), [("2023-01-09", False), ("2023-06-12", True)])
def test_cet_in_summer_alone_may_be_winter_time(first, is_doubtful):
    load = indexed(first=first)["load_kwh"].rename_axis("Time (CET)")
    assert cautioned(read_meters(load), "summer time") == is_doubtful
    assert not read_meters(load, file_timezone="Europe/Berlin").cautions


@pytest.mark.parametrize(
    ("frame", "flag"),
    [
        (pd.DataFrame({"import_kw": TRUTH["imp"], "pv_kw": TRUTH["pv"]}), "--export-column"),
        (grid_with_battery(2).assign(battery_kw=TRUTH["load"] - 1), "--discharge-column"),
    ],
)
def test_inspect_asks_what_sizing_would_ask(tmp_path, capsys, frame, flag):
    frame.to_csv(tmp_path / "meter.csv")
    with pytest.raises(InputError, match=flag):
        read_meters(tmp_path / "meter.csv")
    assert main(["inspect", str(tmp_path / "meter.csv")]) == 2
    assert flag in capsys.readouterr().err

"""Files that make one site together."""

import numpy as np
import pandas as pd
import pytest

from deap_ess.errors import InputError
from deap_ess.meters.inspection import inspect_meters
from deap_ess.meters.read import read_meters
from tests.meters.made_up import assert_reads, clean, noted, rows, save, site


def one(folder, truth, name, head, value, stamp="{start:%Y-%m-%d %H:%M}"):
    return save(folder, f"time,{head}\n" + rows(truth, f"{stamp},{value}"), name)


def load_file(folder, truth, name="load.csv", **stamp):
    return one(folder, truth, name, "Consumption (kWh)", "{load_kwh:.3f}", **stamp)


@pytest.fixture(scope="module")
def model_year():
    return site("2019-01-01", days=365, minutes=60, zone="Etc/GMT-1", seed=5)


def laid(model, truth):
    """The model's PV at each step's month, day and hour of winter time."""
    by_hour = dict(zip(model["start"].dt.strftime("%m-%d %H"), model["pv"], strict=True))
    keys = truth["start"].dt.tz_convert("Etc/GMT-1").dt.strftime("%m-%d %H").str.replace("02-29", "02-28")
    return truth.assign(pv=keys.map(by_hour))


@pytest.mark.parametrize("minutes", [5, 10, 60])
def test_pv_at_another_step(tmp_path, minutes):
    truth, solar = site(), site(minutes=minutes, seed=1)
    series = read_meters([load_file(tmp_path, truth), one(tmp_path, solar, "pv.csv", "PV (W)", "{pv_w:.0f}")])
    assert_reads(
        series, truth.assign(pv=np.repeat(solar["pv"].to_numpy(), minutes).reshape(-1, 15).mean(axis=1))
    )


@pytest.mark.parametrize("first", ["2023-06-12", "2023-10-28", "2023-03-25"])
def test_an_inverter_that_logs_only_by_day(tmp_path, first):
    truth = site(first)
    solar = one(tmp_path, truth[truth["pv"] > 0], "pv.csv", "Yield (kWh)", "{pv_kwh:.3f}")
    assert_reads(read_meters([load_file(tmp_path, truth), solar]), truth)


def test_a_day_on_which_the_inverter_logged_nothing_is_left_out(tmp_path):
    truth = site(days=7)
    solar = one(
        tmp_path, truth[(truth["pv"] > 0) & (truth["start"].dt.day != 15)], "pv.csv", "PV (kW)", "{pv:.3f}"
    )
    days = set(pd.DatetimeIndex(read_meters([load_file(tmp_path, truth), solar]).clock).day)
    assert days == {12, 13, 14, 16, 17, 18}


@pytest.mark.parametrize("first", ["2024-02-27", "2023-12-30", "2024-03-30"])
def test_a_typical_year_with_no_year_is_laid_on_the_load(tmp_path, model_year, first):
    head = (
        '"PVWatts Hourly PV Performance Data"\n"Requested Location","Anytown"\n'
        '"DC System Size (kW)","4"\n""\n'
        "Month,Day,Hour,Beam Irradiance (W/m2),Ambient Temperature (C),"
        "DC Array Output (W),AC System Output (W)\n"
    )
    body = rows(model_year, "{start.month},{start.day},{start.hour},800,20,9999,{pv_w:.0f}")
    solar = save(tmp_path, head + body + "Totals, , ,1,2,3,4\n", "pv.csv")
    truth = site(first, days=4)
    assert_reads(read_meters([load_file(tmp_path, truth), solar]), laid(model_year, truth))
    assert inspect_meters(solar)["pv_kwh"] == pytest.approx(model_year["pv_kwh"].sum())


@pytest.mark.parametrize(
    ("first", "stamp", "options"),
    [
        ("2023-06-12", "{start}", {}),
        ("2023-06-12", "{start:%Y-%m-%d %H:%M}", {"timezone": "Europe/Berlin"}),
        ("2023-10-28", "{start:%Y-%m-%d %H:%M}", {}),
        ("2023-12-30", "{start:%Y-%m-%d %H:%M}", {}),
    ],
)
def test_a_model_year_in_utc_is_laid_on_the_load(tmp_path, model_year, first, stamp, options):
    body = rows(model_year, "{utc:%Y%m%d:%H}10,{pv_w:.1f},500.0")
    text = f"Radiation database:\tPVGIS-X\ntime,P,G(i)\n{body}\nP: PV system power (W)\n"
    truth = site(first)
    series = read_meters([load_file(tmp_path, truth, stamp=stamp), save(tmp_path, text, "pv.csv")], **options)
    assert_reads(series, laid(model_year, truth))


def test_five_users_are_summed(tmp_path):
    users = [site(seed=seed) for seed in range(5)]
    paths = [save(tmp_path, clean(user), f"user{n}.csv") for n, user in enumerate(users[:2])]
    paths += [load_file(tmp_path, user, f"user{n}.csv") for n, user in enumerate(users[2:], 2)]
    total = users[0].assign(load=sum(user["load"] for user in users), pv=users[0]["pv"] + users[1]["pv"])
    assert_reads(read_meters(paths), total)
    assert inspect_meters(paths)["load_kwh"] == pytest.approx(total["load"].sum() / 4)


@pytest.mark.parametrize("stamp", ["{start}", "{start:%Y-%m-%d %H:%M}"])
def test_parts_of_one_record_are_joined_in_any_order(tmp_path, stamp):
    truth = site("2023-10-27", days=5)
    parts = [truth[388:], truth[:100], truth[96:388]]
    paths = [load_file(tmp_path, part, f"{n}.csv", stamp=stamp) for n, part in enumerate(parts)]
    assert_reads(read_meters(paths), truth, pv=None)
    assert inspect_meters(paths)["load_kwh"] == pytest.approx(truth["load_kwh"].sum())


def test_a_copy_counts_once_unless_told(tmp_path):
    paths = [load_file(tmp_path, site(), name) for name in ("a.csv", "b.csv")]
    assert_reads(read_meters(paths), site(), pv=None)
    np.testing.assert_allclose(read_meters(paths, combine="sum").load_kw, 2 * site()["load"])


def test_one_meter_at_two_steps_is_not_counted_twice(tmp_path):
    truth = site()
    hourly = truth[::4].assign(load_kwh=truth["load_kwh"].to_numpy().reshape(-1, 4).sum(axis=1))
    paths = [load_file(tmp_path, truth), load_file(tmp_path, hourly, "hourly.csv")]
    assert_reads(read_meters(paths), truth, pv=None)
    assert_reads(read_meters(paths[::-1]), truth, pv=None)


def test_the_grid_meter_and_the_inverter_give_the_load(tmp_path):
    truth = site()
    grid = one(tmp_path, truth, "grid.csv", "Import (kW),Export (kW)", "{imp:.3f},{exp:.3f}")
    assert_reads(read_meters([grid, one(tmp_path, truth, "pv.csv", "PV (kW)", "{pv:.3f}")]), truth)
    alone = read_meters(grid)
    np.testing.assert_allclose(alone.load_kw - alone.pv_kw, truth["load"] - truth["pv"], atol=1e-9)
    assert noted(alone, "import stands for the load")
    with pytest.raises(InputError, match="count one site twice"):
        read_meters([grid, save(tmp_path, clean(truth))])


def test_an_export_headed_as_consumption_is_asked_about(tmp_path):
    truth = site()
    paths = [
        one(tmp_path, truth, f"{flow}.csv", "Consumption (kW)", f"{{{flow}:.3f}}") for flow in ("imp", "exp")
    ]
    with pytest.raises(InputError, match=r"--quantity exp\.csv=export"):
        read_meters(paths)
    assert_reads(read_meters(paths, quantity={"exp.csv": "export"}), truth, "imp", "exp")


def test_import_and_pv_without_export_cannot_give_the_load(tmp_path):
    with pytest.raises(InputError, match="without the export"):
        read_meters(one(tmp_path, site(), "m.csv", "Import (kW),PV (kW)", "{imp:.3f},{pv:.3f}"))


def test_a_unit_for_all_files_leaves_stated_units_alone(tmp_path):
    truth = site()
    paths = [
        one(tmp_path, truth, "load.csv", "Load", "{load_kwh:.3f}"),
        one(tmp_path, truth, "pv.csv", "PV (W)", "{pv_w:.0f}"),
    ]
    assert_reads(read_meters(paths, unit="kWh"), truth)
    np.testing.assert_allclose(
        read_meters(paths, unit={"*": "kWh", "pv.csv": "kW"}).pv_kw, 1000 * truth["pv"]
    )


def test_files_that_share_no_time(tmp_path):
    with pytest.raises(
        InputError, match=r"load\.csv ends at 2023-06-15 00:00, and pv\.csv starts at 2023-07-01"
    ):
        read_meters(
            [load_file(tmp_path, site()), one(tmp_path, site("2023-07-01"), "pv.csv", "PV (kW)", "{pv:.3f}")]
        )

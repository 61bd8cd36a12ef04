"""Tables that are stacked, turned or split by day, and rarer ways of saying when."""

import numpy as np
import pandas as pd
import pytest

from deap_ess.meters.inspection import inspect_meters
from deap_ess.meters.read import read_meters
from deap_ess.meters.text import read_text
from tests.meters.made_up import assert_reads, rows, save, site

STAMP = "{start:%Y-%m-%d %H:%M}"
TRUTH = site(minutes=60)
DAYS = [day for _, day in TRUTH.groupby(TRUTH.start.dt.date)]


def across(values) -> str:
    return ",".join(f"{value:.3f}" for value in values)


def test_a_second_header_with_other_columns(tmp_path):
    text = "Time,Load (kW),PV (kW)\n" + rows(TRUTH[:24], STAMP + ",{load:.3f},{pv:.3f}")
    text += "Time,PV (W),Load (W)\n" + rows(TRUTH[24:], STAMP + ",{pv_w:.0f},{load_w:.0f}")
    assert_reads(read_meters(save(tmp_path, text)), TRUTH)


@pytest.mark.parametrize("head", ["{}\nTime,kW\n", "For 24 hours\nTime,Usage {} (kW)\n"])
def test_a_table_for_each_direction_and_day(tmp_path, head):
    text = "".join(
        head.format(name) + rows(day, STAMP + cell) + "\n"
        for day in DAYS
        for name, cell in (("Delivered", ",{imp:.3f}"), ("Received", ",{exp:.3f}"))
    )
    assert_reads(read_meters(save(tmp_path, text)), TRUTH, "imp", "exp")


def test_a_row_per_sensor_and_a_column_per_stamp(tmp_path):
    text = f"entity_id,type,unit,{','.join(stamp.isoformat() for stamp in TRUTH.start)}\n"
    for name, key in [
        ("sensor.a,grid_consumption,kWh", "imp"),
        ("sensor.b,grid_consumption_cost,EUR", "load"),
        ("sensor.c,grid_return,kWh", "exp"),
        ("sensor.d,solar_production,kWh", "pv"),
    ]:
        text += f"{name},{across(TRUTH[key])}\n"
    assert_reads(read_meters(save(tmp_path, text)), TRUTH)


def test_a_typical_day_on_its_side(tmp_path):
    day = DAYS[0]
    text = f"Hour,{','.join(map(str, range(1, 25)))}\nLoad (kW),{across(day.load)}\nPV (kW),{across(day.pv)}"
    assert_reads(read_meters(save(tmp_path, text)), day, dated=False)


@pytest.mark.parametrize("name", ["{} kWh {:02}:00", "{}_kWh_{}"])
def test_a_day_of_import_and_a_day_of_export_in_one_row(tmp_path, name):
    names = [name.format(side, hour) for side in ("Import", "Export") for hour in range(24)]
    lines = [f"{day.start.iloc[0].date()},{across([*day.imp, *day.exp])}" for day in DAYS]
    path = save(tmp_path, "\n".join([",".join(["Date", *names]), *lines]))
    assert_reads(read_meters(path), TRUTH, "imp", "exp")


def test_a_day_s_total_gives_the_unit_of_its_steps(tmp_path):
    lines = [f"{day.start.iloc[0].date()},{across([day.load.sum(), *day.load])}" for day in DAYS]
    head = "Date,Total kWh," + ",".join(f"H{hour}" for hour in range(1, 25))
    assert_reads(read_meters(save(tmp_path, "\n".join([head, *lines]))), TRUTH, pv=None)


@pytest.mark.parametrize(("name", "title"), [("day_{:%Y_%m_%d}.csv", ""), ("{:%j}.csv", "Tag;{:%d.%m.%Y}\n")])
def test_files_of_one_day_are_joined_and_not_summed(tmp_path, name, title):
    paths = [
        save(
            tmp_path,
            f"{title.format(day.start.iloc[0])}Zeit;Last kW\n{rows(day, '{start:%H:%M};{load:.4f}')}",
            name.format(day.start.iloc[0]),
        )
        for day in DAYS
    ]
    assert_reads(read_meters(paths), TRUTH, pv=None)


@pytest.mark.parametrize(
    ("head", "when"),
    [
        ("time", "{start:%a %b %d %H:%M:%S %Z %Y}"),
        ("time", "{start:%d/%m/%Y} às {start:%H:%M}"),
        ("time", "{start:%Y-%m-%d (%a) %H:%M}"),
        ("time", "{start:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M} (CET/CEST)"),
        ("date,time", "{start:%Y%m%d,%H%M%S}"),
        ("date,time,AM/PM", "{start:%m/%d/%Y,%I:%M,%p}"),
        ("year,doy,hour,minute", "{start:%Y,%j,%H,%M}"),
        ("date,hour,quarter", "{start:%Y-%m-%d},{hour},{quarter}"),
        ("# Units: time in UTC, local_time in Europe/Berlin\ntime", "{utc:%Y-%m-%d %H:%M}"),
    ],
)
def test_ways_of_saying_when(tmp_path, head, when):
    truth = site(days=2)
    truth["hour"], truth["quarter"] = truth.start.dt.hour + 1, truth.start.dt.minute // 15 + 1
    path = save(tmp_path, f"{head},load_kw,pv_kw\n" + rows(truth, when + ",{load:.3f},{pv:.3f}"))
    assert_reads(read_meters(path, timezone="Europe/Berlin"), truth)


def test_sensors_that_log_at_their_own_pace_and_only_changes():
    rng, parts = np.random.default_rng(0), []
    for name, key, pace in (("grid_import", "imp", 40), ("grid_export", "exp", 40), ("pv_power", "pv", 400)):
        seconds = np.cumsum(rng.uniform(0.5, 1.5, 4 * 86_400 // pace) * pace).astype(int)
        seconds = seconds[seconds < 3 * 86_400]
        kw = TRUTH[key].to_numpy()[seconds // 3600]
        stamps = TRUTH.start[0] + pd.to_timedelta(seconds, "s")
        part = pd.DataFrame({"entity_id": f"sensor.{name}", "state": kw, "last_changed": stamps})
        parts.append(part[np.diff(kw != 0, prepend=True) | (kw != 0)])
    found = inspect_meters(pd.concat(parts, ignore_index=True), unit="kW")
    for name, key in (("import", "imp"), ("export", "exp"), ("pv", "pv")):
        assert found[f"{name}_kwh"] == pytest.approx(TRUTH[f"{key}_kwh"].sum(), rel=0.02)
    assert found["usable_steps"] * found["step_minutes"] > 2.9 * 1440


def test_a_stray_byte_does_not_garble_the_rest_of_the_text(tmp_path):
    (tmp_path / "text").write_bytes("用电负荷 €".encode() + " café".encode("cp1252"))
    assert read_text(tmp_path / "text") == "用电负荷 € café"

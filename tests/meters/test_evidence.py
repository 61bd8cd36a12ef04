"""Files that say two things about a unit, a role or a row, or too little."""

import numpy as np
import pandas as pd
import pytest

from deap_ess import InputError, read_meters
from deap_ess.meters.inspection import inspect_meters
from tests.meters.made_up import assert_reads, noted, rows, save, site

TRUTH = site(minutes=60)
FRAME = TRUTH.set_index(TRUTH["start"].dt.tz_localize(None))
WHEN, UNTIL = "{start:%Y-%m-%d %H:%M}", "{end:%Y-%m-%d %H:%M}"


@pytest.mark.parametrize("name", ["Status", "Kz"])
def test_a_lone_w_is_a_unit_only_under_a_name_that_says_so(tmp_path, name):
    body = f"time,Wert,{name}\n" + rows(TRUTH, WHEN + ",{load:.3f},W")
    assert_reads(read_meters(save(tmp_path, ",kW,\n\n" + body)), TRUTH, pv=None)
    with pytest.raises(InputError, match="is not stated"):
        read_meters(save(tmp_path, body))


def test_of_two_stated_units_the_values_rule_one_out_or_the_user_does(tmp_path):
    head = "Unit,kW\n\ntime,Load (W)\n"
    assert_reads(read_meters(save(tmp_path, head + rows(TRUTH, WHEN + ",{load:.4f}"))), TRUTH, pv=None)
    with pytest.raises(InputError, match="both W and kW"):
        read_meters(save(tmp_path, head + rows(TRUTH, WHEN + ",{load_w:.0f}")))


def test_the_answer_about_one_column_s_unit_leaves_the_others_alone():
    frame = pd.DataFrame({"Home": FRAME["load"], "PV (W)": 1000 * FRAME["pv"]})
    assert_reads(read_meters(frame, unit="kW"), TRUTH)


def devices(mains, pv):
    named = [("mains", "Total Usage", mains), ("solar", "Solar", -pv)]
    named += [
        (f"d{name}", name, FRAME["load"] / 9)
        for name in ("Dryer", "Oven", "Lamp", "Fan", "Pump", "Hob", "TV")
    ]
    return pd.concat(pd.DataFrame({"Device": key, "Name": name, "kWh": own}) for key, name, own in named)


@pytest.mark.parametrize("mains", [FRAME["load"], FRAME["load"] - FRAME["pv"]], ids=["load", "grid"])
def test_values_decide_between_mains_and_usage(mains):
    assert_reads(read_meters(devices(mains, FRAME["pv"])), TRUTH)


def test_mains_and_usage_are_asked_about_where_the_pv_is_too_small_to_tell():
    with pytest.raises(InputError, match=r"--load-column 'mains'.*--net-column 'mains'"):
        read_meters(devices(FRAME["load"], FRAME["pv"] / 10))


def test_a_grid_flow_that_ignores_the_sun_gets_a_caution():
    series = read_meters(pd.DataFrame({"Mains (kW)": FRAME["load"], "PV (kW)": FRAME["pv"]}))
    assert "may be the load" in " ".join(series.cautions)


def test_consumption_that_is_labelled_as_export_and_flows_by_day():
    found = inspect_meters(pd.DataFrame({"Art": "Lieferung", "Verbrauch (kWh)": FRAME["exp"]}))
    assert found["export_kwh"] == pytest.approx(FRAME["exp"].sum())


def test_a_few_readings_of_two_counters():
    clock = pd.date_range("2024-05-06 12:00", periods=5, freq="15min")
    frame = pd.DataFrame({"Import kWh": 41.5, "Export kWh": [0.2, 0.3, 0.3, 0.5, 0.6]}, clock)
    with pytest.raises(InputError, match="--readings cumulative"):
        read_meters(frame)
    found = inspect_meters(frame, readings="cumulative")
    assert [found["import_kwh"], found["export_kwh"]] == pytest.approx([0, 0.4])


@pytest.mark.parametrize(
    "name", ["Important load", "Radiator load", "Costco load", "baseload", "Hausverbrauch"]
)
def test_words_are_matched_and_not_their_parts(name):
    found = inspect_meters(pd.DataFrame({f"{name} (kW)": FRAME["load"], "Download": FRAME["pv"]}), unit="kW")
    assert {key for key in found if key.endswith("_kwh")} == {"load_kwh"}
    assert found["load_kwh"] == pytest.approx(FRAME["load"].sum())


def test_unnamed_registers_beside_the_export_are_the_import():
    flows = {"": ("imp_day", "imp_night"), " Returned": ("exp_day", "exp_night")}
    columns = {
        f"Register {n}{way} (Dutch)": FRAME[key] for way in flows for n, key in enumerate(flows[way], 1)
    }
    assert_reads(read_meters(pd.DataFrame(columns), unit="kWh"), TRUTH, "imp", "exp")


def test_a_number_is_no_load_and_what_is_left_out_is_named():
    frame = FRAME[["load", "pv"]].assign(
        **{"Consumption point": 6400000001, "PV to battery": FRAME["pv"] / 2}
    )
    series = read_meters(frame, unit="kW")
    assert_reads(series, TRUTH)
    assert noted(series, "Not used: 'Consumption point', 'PV to battery'")


@pytest.mark.parametrize(
    "when", [f"{WHEN},{UNTIL}", f"{WHEN} to {UNTIL},", "{start:%Y-%m-%d %H:%M}-{end:%Y-%m-%d %H:%M},"]
)
def test_a_row_has_the_length_of_its_own_start_and_end(tmp_path, when):
    """Three hours come as one row each, one of them beside its quarters, and a week as one row."""
    fine = site()
    hours = fine[40:52:4].assign(load_kwh=fine["load_kwh"][40:52].to_numpy().reshape(3, 4).sum(axis=1))
    hours["end"] += pd.Timedelta("45min")
    week = fine[:1].assign(start=fine["start"][0] - pd.Timedelta("7D"), end=fine["start"][0], load_kwh=99.0)
    table = pd.concat([week, fine[:44], hours, fine[52:]])
    series = read_meters(save(tmp_path, "from,to,Load (kWh)\n" + rows(table, when + ",{load_kwh:.3f}")))
    fine.loc[44:51, "load"] = np.repeat(hours["load_kwh"][1:].to_numpy(), 4)
    assert_reads(series, fine, pv=None)


def test_samples_within_a_second_hold_for_their_own_time():
    """Each second has 1 kW for a quarter of it, and 5 kW for the rest."""
    seconds = (np.arange(600)[:, None] + [0, 0.25]).ravel()
    kw = pd.Series(
        [1.0, 5.0] * 600, pd.Timestamp("2024-05-06") + pd.to_timedelta(seconds, "s"), name="load_kw"
    )
    np.testing.assert_allclose(read_meters(kw).load_kw, 4, rtol=1e-3)


@pytest.mark.parametrize("codes", [("elin", "elux"), (11, 12)])
@pytest.mark.parametrize("count", [1, 6])
def test_a_code_is_a_key_however_short_its_series(codes, count):
    parts = zip(codes, (FRAME["load"], 0 * FRAME["load"][:count]), strict=True)
    frame = pd.concat(pd.DataFrame({"code": code, "value (kWh)": own}) for code, own in parts)
    assert_reads(read_meters(frame), TRUTH, pv=None)


def test_a_column_that_labels_summer_time_is_no_key(tmp_path):
    truth = site("2023-10-28")
    path = save(tmp_path, "time,season,load_kw\n" + rows(truth, WHEN + ",{start:%Z},{load:.3f}"))
    assert_reads(read_meters(path), truth, pv=None)


def test_blocks_under_one_header_are_offered_by_number(tmp_path):
    path = save(tmp_path, "".join("time,Usage (kWh)\n" + rows(TRUTH, WHEN + c) for c in (",{exp}", ",{imp}")))
    with pytest.raises(InputError, match=r"--import-column 'Usage \(kWh\) table 2' --export-column"):
        read_meters(path)
    assert_reads(read_meters(path, import_column="table 2", export_column="table 1"), TRUTH, "imp", "exp")


def daily_files(folder, head, cells, overlap=0):
    truth = site("2023-06-02", minutes=60)
    days = [rows(truth[n : n + 24 + overlap], "{start:%d/%m/%Y %H:%M}" + cells) for n in (0, 24, 48)]
    return [save(folder, f"time,{head}\n{day}", f"day{n}.csv") for n, day in enumerate(days)], truth


@pytest.mark.parametrize("overlap", [0, 3])
def test_daily_files_settle_their_dates_together_and_lose_no_step_of_a_counter(tmp_path, overlap):
    paths, truth = daily_files(tmp_path, "Load (kWh)", ",{load_total:.3f}", overlap)
    np.testing.assert_allclose(read_meters(paths[::-1]).load_kw, truth["load"][1:], atol=1e-6)


def test_a_bad_cell_among_joined_files_is_named_by_file_and_line(tmp_path):
    paths, _ = daily_files(tmp_path, "Load (kW)", ",{load:.3f}")
    paths[1].write_text(paths[1].read_text().replace("03:00,", "03:00,1x"))
    with pytest.raises(InputError, match=r"line 5 of day1\.csv: '1x"):
        read_meters(paths)


@pytest.mark.parametrize("line", ["# Exported: 2025-10-14", "Generated,14.10.2025"])
def test_the_day_of_the_download_names_no_quantity(tmp_path, line):
    path = save(tmp_path, f"{line}\n\ntime,kW\n" + rows(TRUTH, WHEN + ",{load:.3f}"))
    assert_reads(read_meters(path), TRUTH, pv=None)


def test_a_column_of_units_is_not_for_a_column_that_states_its_own():
    named = {"Import": FRAME["imp"], "Export": FRAME["exp"]}
    frame = pd.concat(
        pd.DataFrame({"Register": name, "Volume": kwh, "Unit": "kWh", "Power (W)": 1000 * kwh})
        for name, kwh in named.items()
    )
    assert_reads(read_meters(frame), TRUTH, "imp", "exp")


def test_uneven_readings_of_a_counter_are_no_daily_means():
    total = FRAME["load_total"].copy()
    total.index -= pd.to_timedelta(7 * (total.index.hour == 0), "min")
    assert not noted(read_meters(total.rename("Load (kWh)")), "means")


@pytest.mark.parametrize("at", ["0min", "12h", "1439min", "24h"])
@pytest.mark.parametrize("order", [1, -1])
def test_timestamped_daily_means_are_skipped(at, order):
    parts = FRAME["load_kwh"], FRAME["load_kwh"].resample("D").mean().round(2).shift(freq=at)
    assert_reads(read_meters(pd.concat(parts[::order]).sort_index(kind="stable")), TRUTH, pv=None)

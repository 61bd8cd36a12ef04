"""A row per day, running totals, NEM12, typical days and years, workbooks and data frames."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from deap_ess.errors import InputError
from deap_ess.meters.inspection import inspect_meters
from deap_ess.meters.read import read_meters
from tests.meters.made_up import assert_reads, clean, noted, rows, save, site, wall


def day_rows(truth, column="load_kwh", before="{day:%d/%m/%Y}", after=""):
    lines = []
    for day, steps in truth.groupby(truth["start"].dt.date):
        values = ";".join(f"{value:.3f}" for value in steps[column])
        lines.append(f"{before.format(day=day)};{values}{after}")
    return "\n".join(lines) + "\n"


def labels(minutes, form):
    moments = [datetime.datetime(2023, 1, 1) + datetime.timedelta(minutes=m) for m in range(0, 1441, minutes)]
    return ";".join(
        form.format(start=moments[i], end=moments[i + 1], n=i + 1, z=i) for i in range(len(moments) - 1)
    )


@pytest.mark.parametrize("minutes", [15, 30, 60])
@pytest.mark.parametrize(
    "form",
    [
        "{start:%H:%M}",
        "{end:%H:%M}",
        "{start:%H:%M}-{end:%H:%M}",
        "{start:%I:%M %p}",
        "{n}",
        "{z}",
        "H{n:02}",
        "kWh_{n}",
    ],
)
def test_a_row_per_day(tmp_path, minutes, form):
    truth = site(minutes=minutes)
    text = f"Date;{labels(minutes, form)};Total\n" + day_rows(truth, after=";99.9")
    assert_reads(read_meters(save(tmp_path, text), unit="kWh"), truth, pv=None)


@pytest.mark.parametrize("first", ["2023-03-25", "2023-10-28"])
@pytest.mark.parametrize("form", ["{n}", "{start:%H:%M}-{end:%H:%M}"])
def test_day_rows_that_are_short_or_long_at_a_clock_change(tmp_path, first, form):
    truth = site(first)
    series = read_meters(save(tmp_path, f"Giorno;{labels(15, form)}\n" + day_rows(truth)), unit="kWh")
    assert_reads(series, truth, pv=None)


def test_day_rows_for_each_register(tmp_path):
    truth = site(minutes=30)
    text = f"Meter;Date;Flow;Unit;{labels(30, '{start:%H:%M}')}\n"
    text += day_rows(truth, "imp_kwh", "77;{day};Consumption;kWh") + day_rows(
        truth, "exp_kwh", "77;{day};Feed-in;kWh"
    )
    assert_reads(read_meters(save(tmp_path, text)), truth, "imp", "exp")


def test_a_column_per_day(tmp_path):
    truth = site(minutes=60)
    table = truth.pivot_table(
        "load", truth["start"].dt.strftime("%H:%M").rename("Load (kW)"), truth["start"].dt.date.rename(None)
    )
    assert_reads(read_meters(save(tmp_path, table.to_csv())), truth, pv=None)


def test_many_users_are_not_taken_for_the_hours_of_a_day(tmp_path):
    truth = site(minutes=60)
    text = (
        "time,"
        + ",".join(f"user{n}_kw" for n in range(1, 25))
        + "\n"
        + rows(truth, "{start}" + ",{load:.3f}" * 24)
    )
    np.testing.assert_allclose(read_meters(save(tmp_path, text)).load_kw, 24 * truth["load"])


def counters(truth, template="{end:%Y-%m-%d %H:%M},{imp_total:.3f},{exp_total:.3f}"):
    return [
        "time,Import kWh,Export kWh",
        f"{truth['start'][0]:%Y-%m-%d %H:%M},4321,4321",
        *rows(truth, template).split("\n"),
    ]


@pytest.mark.parametrize("first", ["2023-06-12", "2023-03-25", "2023-10-28"])
def test_running_totals(tmp_path, first):
    truth = site(first)
    assert_reads(read_meters(save(tmp_path, "\n".join(counters(truth)))), truth, "imp", "exp")


@pytest.mark.parametrize("fault", ["{},0,0", "{},,", "{},99999,99999", ""])
def test_a_bad_reading_of_a_running_total_loses_no_energy(tmp_path, fault):
    truth, lines = site(), counters(site())
    lines[10] = fault.format(lines[10].split(",")[0])
    path = save(tmp_path, "\n".join(lines))
    assert inspect_meters(path)["import_kwh"] == pytest.approx(truth["imp_kwh"].sum())
    assert read_meters(path).load_kw[8:10] == pytest.approx(truth["imp"][8:10].mean())


def test_a_total_that_stands_still_is_no_energy(tmp_path):
    lines = counters(site(), "{end:%Y-%m-%d %H:%M},{imp_total:.3f},4321")
    assert inspect_meters(save(tmp_path, "\n".join(lines)))["export_kwh"] == 0


def test_a_replaced_meter_leaves_a_gap_of_one_step(tmp_path):
    truth = site()
    truth.loc[100:, "imp_total"] -= 4000
    series = read_meters(save(tmp_path, "\n".join(counters(truth))))
    np.testing.assert_allclose(np.delete(series.load_kw, 100), truth["imp"].drop(100), atol=1e-6)
    assert noted(series, "falls back")


def test_a_total_that_starts_anew_each_day(tmp_path):
    truth = site()
    truth["today"] = truth.groupby(truth["start"].dt.date)["pv_kwh"].cumsum()
    body = rows(truth, "{end:%Y-%m-%d %H:%M},{load:.3f},{today:.3f}")
    assert_reads(read_meters(save(tmp_path, "time,Load (kW),Daily yield (kWh)\n" + body)), truth)
    with pytest.raises(InputError, match="--readings cumulative"):
        read_meters(save(tmp_path, "time,Load (kW),PV (kWh)\n" + body))


def test_a_dial_is_multiplied_by_the_transformer_ratio(tmp_path):
    truth = site()
    text = "时间,正向有功总示数(kWh),倍率\n2023-06-12 00:00,4321,80\n" + rows(
        truth, "{end:%Y-%m-%d %H:%M},{load_total:.3f},80"
    )
    np.testing.assert_allclose(read_meters(save(tmp_path, text)).load_kw, 80 * truth["load"])


def nem12_block(truth, suffix, column, unit="kWh"):
    minutes = (truth["end"][0] - truth["start"][0]).seconds // 60
    days = day_rows(truth, column, "300;{day:%Y%m%d}", ";A;;;20230701000000;")
    return f"200,NMI0000001,E1B1Q1,1,{suffix},N1,M1,{unit},{minutes},\n" + days.replace(";", ",")


def test_nem12_sums_registers_and_leaves_out_reactive_energy(tmp_path):
    truth = site(minutes=30, zone="Australia/Brisbane")
    blocks = [("B1", "exp_kwh"), ("E1", "imp_kwh"), ("E2", "load_kwh"), ("Q1", "pv_kwh", "kVArh")]
    text = "100,NEM12,202307010000,A,B\n" + "".join(nem12_block(truth, *block) for block in blocks) + "900\n"
    truth["both"] = truth["imp"] + truth["load"]
    assert_reads(read_meters(save(tmp_path, text)), truth, "both", "exp")


def test_nem12_with_a_changed_interval_and_null_steps(tmp_path):
    before, after = site(days=2, minutes=30), site("2023-06-14", days=1, minutes=5)
    text = nem12_block(before, "E1", "load_kwh") + "400,1,2,N,,\n" + nem12_block(after, "E1", "load_kwh")
    found = inspect_meters(save(tmp_path, text))
    assert found["import_kwh"] == pytest.approx(
        before["load_kwh"].drop([48, 49]).sum() + after["load_kwh"].sum()
    )
    assert found["usable_steps"] * found["step_minutes"] == 3 * 1440


@pytest.mark.parametrize(
    "hour", ["{start.hour}", "{n}", "{start:%H:%M}", "{n}:00", "{start:%H:%M}-{end:%H:%M}", "{start:%I %p}"]
)
def test_a_typical_day(tmp_path, hour):
    truth = site(days=1, minutes=60)
    series = read_meters(save(tmp_path, "Hour,load_kw,pv_kw\n" + rows(truth, hour + ",{load:.3f},{pv:.3f}")))
    assert_reads(series, truth, dated=False)
    assert list(pd.DatetimeIndex(series.clock).hour) == list(range(24))


def test_a_year_of_numbered_hours():
    truth = site("2018-01-01", days=365, minutes=60, zone="UTC")
    frame = pd.DataFrame({"hour": range(1, 8761), "load_kw": truth["load"], "pv_kw": truth["pv"]})
    assert_reads(read_meters(frame), truth)


def workbook(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    book.save(path)
    return path


def cells(truth):
    return [["time", "load_kw", "pv_kw"], *zip(wall(truth).tolist(), truth["load"], truth["pv"], strict=True)]


def test_a_workbook_with_a_cover_and_a_sheet_for_each_part(tmp_path):
    truth = site()
    daily = [["day", "load_kwh"], *([datetime.date(2023, 6, day), 30.0] for day in (12, 13, 14))]
    sheets = {
        "Cover": [["Report"], ["Total", 90]],
        "Days": daily,
        "Empty": [],
        "A": cells(truth[:96]),
        "B": cells(truth[96:]),
    }
    series = read_meters(workbook(tmp_path / "m.xlsx", sheets))
    assert_reads(series, truth)
    assert noted(series, "sheet 'Days'")
    assert_reads(read_meters(tmp_path / "m.xlsx", sheet="b"), truth[96:])


def test_a_workbook_with_dates_on_first_rows_only_and_typed_times(tmp_path):
    truth = site()
    lines = [[], [None, "Date", "Time", "Load (W)"]]
    for step in truth.itertuples():
        since = step.end - step.start.normalize()
        lines.append(
            [
                None,
                step.start.date() if step.Index % 96 == 0 else None,
                since.to_pytimedelta(),
                step.load * 1000,
            ]
        )
    assert_reads(read_meters(workbook(tmp_path / "m.xlsx", {"S": lines})), truth, pv=None)


def test_a_workbook_that_holds_lines_of_csv(tmp_path):
    lines = [[line] for line in clean(site()).split("\n")]
    assert_reads(read_meters(workbook(tmp_path / "m.xlsx", {"S": lines})), site())


def test_dates_that_a_spreadsheet_half_converted(tmp_path):
    truth = site("2023-06-09", days=6, minutes=60)
    lines = cells(truth)
    lines[1:] = [
        [t.replace(month=t.day, day=t.month) if t.day <= 12 else f"{t:%d/%m/%Y %H:%M}", *rest]
        for t, *rest in lines[1:]
    ]
    assert_reads(read_meters(workbook(tmp_path / "m.xlsx", {"S": lines})), truth)


@pytest.mark.parametrize("form", ["column", "index", "naive index", "text", "objects"])
def test_a_data_frame(form):
    truth = site("2023-10-28")
    frame = pd.DataFrame({"when": truth["start"], "load_kw": truth["load"], "PV (W)": truth["pv"] * 1000})
    indexed = frame.set_index("when").rename_axis(None)
    frame = {
        "column": frame,
        "index": indexed,
        "naive index": indexed.tz_localize(None),
        "text": frame.astype(str),
        "objects": frame.astype(object),
    }[form]
    before = frame.copy()
    assert_reads(read_meters(frame), truth)
    pd.testing.assert_frame_equal(frame, before)

"""Files in which the wrong quantity, hour or rows lie close at hand."""

import numpy as np
import pandas as pd
import pytest

from deap_ess.errors import InputError
from deap_ess.meters.inspection import inspect_meters
from deap_ess.meters.read import read_meters
from deap_ess.meters.text import read_text
from tests.meters.made_up import assert_reads, noted, rows, save, site
from tests.meters.test_layouts import nem12_block

WHEN = "{start:%Y-%m-%d %H:%M}"
TRUTH = site(minutes=30)
HOURS = site(minutes=60)


def frame(truth=TRUTH, **columns):
    return pd.DataFrame({"time": truth["start"], **columns})


def cautioned(series, text):
    return any(text in caution for caution in series.cautions)


@pytest.mark.parametrize("name", ["Netzleistung (kW)", "Puissance réseau (kW)", "Grid power (kW)"])
@pytest.mark.parametrize("with_yield", [True, False])
def test_an_inverter_s_grid_power_is_its_output(name, with_yield):
    columns = {name: TRUTH.pv - 0.002} | ({"Yield (kWh)": TRUTH.pv_kwh} if with_yield else {})
    found = inspect_meters(frame(**columns))
    assert {key for key in found if key.endswith("_kwh")} == {"pv_kwh"}
    assert found["pv_kwh"] == pytest.approx(TRUTH.pv_kwh.sum(), rel=0.002)


CHARGE, DISCHARGE = TRUTH.exp / 2, TRUTH.imp / 3
GRID = {"Import (kW)": TRUTH.imp - DISCHARGE, "Export (kW)": TRUTH.exp - CHARGE}


@pytest.mark.parametrize(
    "names",
    [
        ("Batterieladung", "Batterieentladung"),
        ("Charge batterie", "Décharge batterie"),
        ("Charge", "Discharge"),
        ("To battery", "From battery"),
        ("Carica batteria", "Scarica batteria"),
        ("电池充电", "电池放电"),
    ],
)
@pytest.mark.parametrize("known", ["load", "pv"])
def test_a_battery_s_work_is_taken_out(names, known):
    battery = {f"{names[0]} (kW)": CHARGE, f"{names[1]} (kW)": DISCHARGE, f"{known} (kW)": TRUTH[known]}
    series = read_meters(frame(**GRID, **battery))
    assert_reads(series, TRUTH)
    assert cautioned(series, "has a battery")


def test_a_battery_with_one_signed_column_in_the_inverter_s_file():
    files = [frame(**GRID), frame(**{"PV (kW)": TRUTH.pv, "Battery (kW)": CHARGE - DISCHARGE})]
    with pytest.raises(InputError, match=r"--charge-column 'data frame 2'='Battery \(kW\)'"):
        read_meters(files)
    assert_reads(read_meters(files, charge_column={"data frame 2": "Battery (kW)"}), TRUTH)
    assert cautioned(read_meters(files, ignore_column="Battery (kW)"), "battery")
    assert_reads(read_meters([frame(load_kw=TRUTH.load), files[1]]), TRUTH)


@pytest.mark.parametrize(
    "labels", [("Electricity", "Gas"), ("Strom", "Erdgas"), ("Electric usage", "Natural gas usage")]
)
@pytest.mark.parametrize("value", ["Consumption (kWh)", "kWh"])
@pytest.mark.parametrize("gas_at", ["{start:%Y-%m-%d %H:%M}", "{start:%Y-%m-%d %H}:07"])
@pytest.mark.parametrize("every", [2, 48])
def test_rows_of_gas_are_left_out(tmp_path, labels, value, gas_at, every):
    text = f"Type,Time,{value}\n" + rows(TRUTH, f"{labels[0]},{WHEN},{{load_kwh:.3f}}")
    text += rows(TRUTH[::every], f"{labels[1]},{gas_at},{{load:.3f}}")
    assert_reads(read_meters(save(tmp_path, text)), TRUTH, pv=None)


def test_a_file_of_gas_is_left_out_with_a_caution(tmp_path):
    paths = [
        save(tmp_path, "time,Consumption (kWh)\n" + rows(site(seed=seed), WHEN + ",{load_kwh:.3f}"), name)
        for seed, name in enumerate(["electricity.csv", "gas.csv"])
    ]
    series = read_meters(paths)
    assert_reads(series, site(), pv=None)
    assert cautioned(series, "gas.csv")


@pytest.mark.parametrize("before", [0.0, 1.0])
def test_import_outlives_an_export_that_turns_blank(before):
    truth = site(days=6)
    export = (truth.exp * before).where(truth.index < 192)
    drawn = truth.load.where(export.isna() | (before == 0), truth.imp)
    series = read_meters(frame(truth, import_kw=drawn, export_kw=export))
    np.testing.assert_allclose([series.load_kw, series.pv_kw], [drawn, export.fillna(0)])
    assert bool(series.cautions) == bool(before)


def test_many_lost_days_are_a_caution():
    assert cautioned(
        read_meters(frame(load_kw=TRUTH.load, pv_kw=TRUTH.pv.where(TRUTH.index < 96))), "left out"
    )


def test_four_quantities_that_do_not_balance_get_a_caution():
    columns = {"pv_kw": TRUTH.pv, "import_kw": TRUTH.imp, "export_kw": TRUTH.exp}
    assert not read_meters(frame(load_kw=TRUTH.load, **columns)).cautions
    assert cautioned(read_meters(frame(load_kw=2 * TRUTH.load, **columns)), "off the load")


def test_pv_at_night_gets_a_caution():
    assert cautioned(read_meters(frame(load_kw=TRUTH.load, pv_kw=TRUTH.pv + 1)), "at night too")


@pytest.mark.parametrize(
    ("total", "is_first"),
    [
        ("{day},,{kwh}", False),
        ("{day},Dagssumma,{kwh}", True),
        (",,{kwh}", False),
        ("{day},24:00,{kwh}", False),
        ("{day},00:00,{kwh}", False),
        ("{day},23:59:59,{kwh}", False),
    ],
)
def test_a_day_s_subtotal_is_no_step(tmp_path, total, is_first):
    text = "Date,Time,Load (kWh)\n"
    for day, steps in TRUTH.groupby(TRUTH.start.dt.date):
        lines = [rows(steps, "{start:%Y-%m-%d,%H:%M},{load_kwh:.3f}")]
        lines.insert(not is_first, total.format(day=day, kwh=f"{steps.load_kwh.sum():.2f}") + "\n")
        text += "".join(lines)
    assert_reads(read_meters(save(tmp_path, text)), TRUTH, pv=None)


def test_a_column_of_daily_totals_is_not_added():
    daily = TRUTH.groupby(TRUTH.start.dt.date).load_kwh.transform("sum").where(TRUTH.index % 48 == 0)
    assert_reads(read_meters(frame(load_kwh=TRUTH.load_kwh, daily_load_kwh=daily)), TRUTH, pv=None)


@pytest.mark.parametrize(
    "labels",
    [
        ("02:00A", "02:00B"),
        ("02:00", "02:00*"),
        ("2A:00", "2B:00"),
        ("02:00 CEST", "02:00 CET"),
        ("02:00 a", "02:00 b"),
        ("02:00", "02:00 (DST)"),
    ],
)
def test_a_labelled_repeated_hour(tmp_path, labels):
    truth = site("2023-10-28", minutes=60)
    text = "Datum;Zeit;Last (kW)\n" + rows(truth, "{start:%d.%m.%Y;%H:%M};{load:.4f}")
    for label in labels:
        text = text.replace("29.10.2023;02:00;", f"29.10.2023; {label};", 1)
    assert_reads(read_meters(save(tmp_path, text)), truth, pv=None)


def test_numbered_hours_with_a_column_for_each_pass(tmp_path):
    truth = site("2023-10-28", minutes=60)
    text = "Day," + ",".join(f"Hour {n}" for n in [1, 2, "3A", "3B", *range(4, 25)]) + "\n"
    for day, steps in truth.groupby(truth.start.dt.date):
        cells = [f"{kw:.3f}" for kw in steps.load]
        text += ",".join([str(day), *cells[:3], *[""] * (25 - len(cells)), *cells[3:]]) + "\n"
    assert_reads(read_meters(save(tmp_path, text), unit="kWh"), truth, pv=None)


@pytest.mark.parametrize(
    ("head", "line", "steps"),
    [
        ("", "{kw:.3f}", 8760),
        ("Last [kW]\n", "{comma}", 8760),
        ("", "{comma}", 8784),
        ("Load,\n", "{kw:.3f},", 8760),
        (",Electric load (kW)\n", "{n},{kw:.3f}", 8760),
        ("Load (kW),PV (kW)\n", "{kw:.3f},0", 17_520),
    ],
)
def test_a_year_of_bare_values(tmp_path, head, line, steps):
    kw = np.random.default_rng(0).uniform(0.1, 9, steps).round(3)
    lines = [line.format(n=n, kw=v, comma=f"{v:.3f}".replace(".", ",")) for n, v in enumerate(kw)]
    series = read_meters(save(tmp_path, head + "\n".join(lines)), unit="kW")
    np.testing.assert_allclose(series.load_kw, kw)
    assert (str(series.clock[0])[5:], str(series.clock[-1])[5:13]) == ("01-01T00:00:00", "12-31T23")
    assert noted(series, "--year")


@pytest.mark.parametrize("blank", ["", "n/a"])
def test_a_missing_bare_value_keeps_its_place(tmp_path, blank):
    kw = np.arange(8760) % 24 + 1.5
    series = read_meters(save(tmp_path, "\n".join(["load_kw", "1.5", blank, *map(str, kw[2:])])))
    np.testing.assert_allclose(series.load_kw, kw)


def test_bare_values_that_make_no_year_need_their_step():
    with pytest.raises(InputError, match="--step-minutes"):
        read_meters(TRUTH.load.rename("load_kw"))
    assert_reads(read_meters(TRUTH.load.rename("load_kw"), step_minutes=30), TRUTH, pv=None, dated=False)


@pytest.mark.parametrize(
    "head",
    ["Zeit,Last (kW),,Datum,PV (kW)", "Time,Load (kW),Time,PV (kW)", "Load time,Load (kW),PV time,PV (kW)"],
)
def test_tables_side_by_side_keep_their_own_timestamps(tmp_path, head):
    left, right = rows(TRUTH, WHEN + ",{load:.3f}").split("\n"), rows(HOURS, WHEN + ",{pv:.3f}").split("\n")
    gap = ",," if ",," in head else ","
    lines = [a + gap + b for a, b in zip(left[:-1], right + [","] * len(left), strict=False)]
    path, truth = (
        save(tmp_path, "\n".join([head, *lines])),
        TRUTH.assign(pv=np.repeat(HOURS.pv.to_numpy(), 2)),
    )
    assert_reads(read_meters(path), truth)
    assert_reads(read_meters(path, pv_column="PV (kW)"), truth)


@pytest.mark.parametrize("encoding", ["mac_roman", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "Zähler;Rückspeisung",
        "Énergie soutirée",
        "Energía;Año",
        "Produção",
        "Prix\xa0(€/MWh)",
        "9,1\xa0€\n" * 9,
    ],
)
def test_western_code_pages_are_told_apart(tmp_path, text, encoding):
    assert read_text(save(tmp_path, text, encoding=encoding)) == text


def test_one_nmi_is_chosen_among_many(tmp_path):
    sites = {f"NMI000000{n}": site(minutes=30, zone="Australia/Brisbane", seed=n) for n in range(3)}
    blocks = [nem12_block(truth, "E1", "load_kwh").replace("NMI0000001", nmi) for nmi, truth in sites.items()]
    path = save(tmp_path, "".join(blocks))
    assert_reads(read_meters(path, meter="NMI0000002"), sites["NMI0000002"], pv=None)
    together = read_meters(path)
    np.testing.assert_allclose(together.load_kw, sum(truth.load for truth in sites.values()))
    assert cautioned(together, "--meter")
    with pytest.raises(InputError, match="--meter one of 'NMI0000000', 'NMI0000001'"):
        read_meters(path, meter="7")


def test_nem12_check_meters_stand_in_and_other_suffixes_are_named(tmp_path):
    truth = site(minutes=30, zone="Australia/Brisbane")
    blocks = [("E1", "imp_kwh"), ("F1", "imp_kwh"), ("C1", "exp_kwh"), ("K1", "pv_kwh", "kVArh")]
    path = save(tmp_path, "".join(nem12_block(truth, *block) for block in blocks))
    assert_reads(read_meters(path), truth, "imp", "exp")
    assert {"F1", "K1"} <= {name[:2] for name in inspect_meters(path)["files"][0]["unused_columns"]}

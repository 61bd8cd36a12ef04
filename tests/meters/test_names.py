"""Column names that are loose, or that mean something else beside their neighbours."""

import numpy as np
import pytest

from deap_ess.meters.inspection import inspect_meters
from deap_ess.meters.read import read_meters
from tests.meters.made_up import assert_reads, noted, rows, save, site

TRUTH = site(days=2, minutes=30)


def written(folder, head, values, name="meter.csv", truth=TRUTH):
    """`values` names a column of the made-up site for each name in `head`."""
    cells = "".join(f";{{{value}:.6f}}" for value in values.split())
    return save(folder, f"time;{head}\n" + rows(truth, "{start:%Y-%m-%d %H:%M}" + cells), name)


@pytest.mark.parametrize(
    "names",
    [
        "Del;Rec",
        "Received;Delivered",
        "Received from grid;Delivered to grid",
        "Inflow;Outflow",
        "Consumption;Generation",
        "Delivered;Generated",
        "Channel 1;Channel 2",
        "E1;B1",
        "Bezug;Lieferung",
        "Entnahme;Rückspeisung",
        "Achat;Vente",
        "Van het net;Naar het net",
        "Verbruik van net;Levering aan net",
        "Activa entrante;Activa saliente",
        "Dalla rete;Alla rete",
        "Energia fornecida;Energia recebida",
        "Grid A;Grid B",
        "用网电量;并网电量",
    ],
)
def test_the_two_directions_of_a_meter(tmp_path, names):
    found = inspect_meters(written(tmp_path, names.replace(";", " kWh;") + " kWh", "imp_kwh exp_kwh"))
    totals = {key: value for key, value in found.items() if key.endswith("_kwh")}
    assert totals == pytest.approx({"import_kwh": TRUTH.imp_kwh.sum(), "export_kwh": TRUTH.exp_kwh.sum()})


@pytest.mark.parametrize(
    ("head", "values"),
    [
        ("负荷/kW;光伏出力/kW", "load pv"),
        ("Estimated load (kW);Estimated PV (kWac)", "load pv"),
        ("Production hall consumption (kW);PV energy delivered (kWh)", "load pv_kwh"),
        ("Cold storage load (kW);Net generation (kW)", "load pv"),
        ("Load (kW);PV DC power (kW)", "load pv"),
        ("PLocalLoad(kW);Ppv1(kW);Ppv(kW);Pac(kW);PacToUser(kW)", "load pv_third pv_w pv imp"),
        ("Average demand (kW);Peak demand (kW);PV (kW)", "load load_w pv"),
        ("Site load (kW);Heat pump consumption (kW);Heat consumption (kW);PV (kW)", "load load_third pv pv"),
        ("HT (kW);NT (kW);PV east (kW);PV west (kW)", "load_day load_night pv_third pv_rest"),
        ("用户1(kW);用户2(kW);光伏(kW)", "load_third load_rest pv"),
        ("Wirkleistung [kW];Wirkarbeit [kWh];PV [kW]", "load load_kwh pv"),
        ("Home-Mains_A (kW);Home-Mains_B (kW);Home-Dryer (kW);PV (kW)", "load_third load_rest load_night pv"),
        ("load_kw;pv_kw;buy;sell;export tariff (per kWh)", "load pv load load load"),
        ("Achat (kW);Vente (kW);Production (kW)", "imp exp pv"),
    ],
)
def test_load_and_pv_among_other_columns(tmp_path, head, values):
    assert_reads(read_meters(written(tmp_path, head, values)), TRUTH)


def test_day_and_night_registers_are_not_pv_and_load(tmp_path):
    path = written(tmp_path, "Day (kW);Night (kW)", "load_day load_night")
    assert_reads(read_meters(path), TRUTH, pv=None)


def test_a_utility_s_generation_is_not_added_to_the_inverter_s(tmp_path):
    utility = written(tmp_path, "Consumption (kW);Generation (kW)", "imp exp")
    assert_reads(read_meters([utility, written(tmp_path, "Power (W)", "pv_w", "roof.csv")]), TRUTH)


def test_the_user_s_word_stands_against_the_data(tmp_path):
    path = written(tmp_path, "Delivered (kW);Received (kW)", "exp imp")
    assert_reads(read_meters(path, import_column="Delivered (kW)"), TRUTH, "exp", "imp")


def test_a_site_that_never_exports_received_its_load(tmp_path):
    path = written(tmp_path, "Received (kW);Delivered (kW)", "load none", truth=TRUTH.assign(none=0.0))
    assert_reads(read_meters(path), TRUTH, pv=None)


def test_plain_names_that_the_data_contradicts_get_a_warning(tmp_path):
    series = read_meters(written(tmp_path, "Import (kW);Export (kW)", "exp imp"))
    assert noted(series, "may be swapped")
    assert_reads(series, TRUTH, "exp", "imp")


def test_the_idle_direction_may_be_blank(tmp_path):
    path = written(tmp_path, "Import (kW);Export (kW)", "imp exp")
    path.write_text(path.read_text().replace(";0.000000", ";"))
    assert_reads(read_meters(path), TRUTH, "imp", "exp")


@pytest.mark.parametrize(
    ("head", "values"),
    [
        ("Net meter reading (kWh)", "net_total"),
        ("Import (kWh);Export (kWh)", "imp_total out_total"),
        ("Import today (kWh);Export today (kWh)", "imp_today exp_today"),
    ],
)
def test_totals_that_run_backwards_or_start_anew(tmp_path, head, values):
    truth = TRUTH.assign(net_total=900 + TRUTH.imp_total - TRUTH.exp_total, out_total=-TRUTH.exp_total)
    series = read_meters(written(tmp_path, head, values, truth=truth))
    # The first reading only opens the count.
    np.testing.assert_allclose(series.load_kw - series.pv_kw, (truth.imp - truth.exp)[1:], atol=1e-4)


def test_a_total_headed_as_power_gets_a_warning(tmp_path):
    assert noted(read_meters(written(tmp_path, "Import (kW)", "load_total")), "only rises")

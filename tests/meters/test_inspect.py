"""The `inspect` command, and the flags that override the reader's guesses."""

import json

import numpy as np
import pytest
from PIL import Image

from deap_ess.cli import main
from deap_ess.report.readings import readings_figure
from tests.meters.made_up import clean, rows, save, site, wall

TRUTH = site(days=2)
LOAD, PV = TRUTH.load_kwh.sum(), TRUTH.pv_kwh.sum()


def inspected(capsys, *arguments) -> dict:
    assert main(["inspect", "--json", *map(str, arguments)]) == 0
    return json.loads(capsys.readouterr().out)


def test_totals_are_as_read_before_a_gap_is_filled(tmp_path, capsys):
    found = inspected(capsys, save(tmp_path, clean(TRUTH.drop(50))))
    assert (found["steps"], found["usable_steps"], found["step_minutes"]) == (191, 192, 15)
    assert (found["start"], found["end"]) == ("2023-06-12T00:00:00", "2023-06-14T00:00:00")
    assert found["load_kwh"] == pytest.approx(LOAD - TRUTH.load_kwh[50])
    assert any("1 gap, 1 step" in note for note in found["notes"])


def test_the_text_names_what_each_column_ended_as(tmp_path, capsys):
    text = "Zeit;Verbrauch (kW);Einspeisung (kW);Volt\n" + rows(TRUTH, "{start};{imp:.4f};{exp:.4f};230")
    assert main(["inspect", str(save(tmp_path, text))]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    for part in ("import 'Verbrauch (kW)' in kW", "not used 'Volt'", "192 of 15 min", "(--load-column)"):
        assert part in shown
    assert f"import {TRUTH.imp_kwh.sum():.3f} kWh" in shown


def test_a_question_exits_with_2_and_speaks_of_flags_only(tmp_path, capsys):
    assert main(["inspect", str(save(tmp_path, clean(TRUTH).replace("_kw", "")))]) == 2
    printed = capsys.readouterr()
    assert not printed.out
    assert "Give --unit" in printed.err
    assert "Python" not in printed.err


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--unit W", {"load_kwh": LOAD / 1000}),
        ("--unit meter.csv=kWh", {"load_kwh": LOAD * 4}),
        ("--load-column pv_kw --pv-column load_kw", {"load_kwh": PV, "pv_kwh": LOAD}),
        ("--import-column load_kw --export-column pv_kw", {"import_kwh": LOAD, "export_kwh": PV}),
        ("--ignore-column pv_kw --quantity export", {"export_kwh": LOAD, "pv_kwh": None}),
        ("--net-column load_kw --net-sign export", {"export_kwh": LOAD, "import_kwh": 0}),
        ("--stamps end", {"start": "2023-06-11T23:45:00"}),
        ("--file-timezone UTC --timezone Asia/Shanghai", {"start": "2023-06-12T08:00:00"}),
        ("--separator , --encoding gbk --header-line 1 --time-column timestamp", {"load_kwh": LOAD}),
    ],
)
def test_a_flag_overrides_the_guess(tmp_path, capsys, flags, expected):
    found = inspected(capsys, save(tmp_path, clean(TRUTH)), *flags.split())
    assert {key: found.get(key) for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize(("mark", "kwh"), [("point", 24 * 1.25e-3), ("comma", 24 * 1.25)])
def test_a_mark_that_may_part_thousands_is_asked_about(tmp_path, capsys, mark, kwh):
    path = save(tmp_path, "hour;load (Wh)\n" + "".join(f"{hour};1.250\n" for hour in range(24)))
    assert main(["inspect", str(path)]) == 2
    assert "--decimal" in capsys.readouterr().err
    assert inspected(capsys, path, "--decimal", mark)["load_kwh"] == pytest.approx(kwh)


def test_a_study_s_table_answers_and_the_plot_has_a_row_for_its_prices(tmp_path, capsys):
    meter = save(tmp_path, clean(TRUTH).replace("_kw", ""))
    save(tmp_path, "time,buy\n" + rows(TRUTH, "{start:%Y-%m-%d %H:%M},{load:.3f}"), "prices.csv")
    text = '[meters]\nunit = "kW"\n[tariff]\nprices = "prices.csv"\n'
    text += "[battery]\ncost_per_kw = 1\ncost_per_kwh = 1\n"
    found = inspected(capsys, meter, "--config", save(tmp_path, text, "s.toml"), "--plot", tmp_path / "3.png")
    assert found["load_kwh"] == pytest.approx(LOAD)
    inspected(capsys, meter, "--unit", "kW", "--ignore-column", "load", "--plot", tmp_path / "1.png")
    with Image.open(tmp_path / "3.png") as three, Image.open(tmp_path / "1.png") as one:
        assert three.height > 2 * one.height


def test_the_heat_map_puts_each_value_at_its_day_and_hour():
    figure = readings_figure(wall(TRUTH), TRUTH.load.to_numpy(), TRUTH.pv.to_numpy())
    images = [axes.images[0].get_array() for axes in figure.axes if axes.images]
    np.testing.assert_allclose(images, [TRUTH[name].to_numpy().reshape(2, 96).T for name in ("load", "pv")])

"""A known series, written in a random combination of forms, is read back."""

import csv
import io
import random

import openpyxl
import pandas as pd
import pytest

from deap_ess.meters.read import read_meters
from tests.meters.made_up import assert_reads, seeds, site

# Date, time, load, PV, import, export, total; and an encoding that the language's spreadsheets use.
LANGUAGES = [
    ("Date", "Time", "Consumption", "Solar generation", "Import", "Export", "Total", "utf-8-sig"),
    ("Datum", "Uhrzeit", "Verbrauch", "PV-Erzeugung", "Netzbezug", "Einspeisung", "Summe", "cp1252"),
    (
        "Date",
        "Heure",
        "Consommation",
        "Production photovoltaïque",
        "Énergie soutirée",
        "Injection",
        "Total",
        "cp1252",
    ),
    ("Datum", "Tijd", "Verbruik", "Opwekking", "Afname", "Teruglevering", "Totaal", "cp1252"),
    (
        "Fecha",
        "Hora",
        "Consumo",
        "Generación fotovoltaica",
        "Importación",
        "Energía vertida",
        "Suma",
        "cp1252",
    ),
    ("Data", "Ora", "Consumi", "Produzione", "Prelievo", "Immissione", "Totale", "cp1252"),
    ("Data", "Hora", "Consumo", "Produção", "Importação", "Injeção", "Soma", "cp1252"),
    ("日期", "时间", "用电负荷", "光伏发电", "下网", "上网", "合计", "gbk"),
]
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y", "%Y/%m/%d", "%d %b %Y", "%b %d, %Y"]
TIMES = ["%H:%M", "%H:%M:%S", "%I:%M %p"]
PERIODS = [
    ("2023-06-02", "Asia/Shanghai"),
    ("2023-12-30", "Europe/Paris"),
    ("2024-02-28", "Europe/Paris"),
    ("2023-03-25", "Europe/Madrid"),
    ("2023-10-28", "Europe/Berlin"),
    ("2023-10-28", "Europe/London"),
    ("2023-03-11", "America/New_York"),
    ("2023-11-04", "America/Denver"),
    ("2023-04-01", "Australia/Sydney"),
]
PER_KILO = {"W": 1000, "kW": 1, "MW": 0.001}


def stamp_columns(pick, stamps, words):
    form = pick(["together", "apart", "offset", "serial"])
    if form == "offset":
        return {words[0]: [stamp.isoformat() for stamp in stamps]}
    if form == "serial":
        days = (stamps.dt.tz_localize(None) - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
        return {words[0]: list(days)}
    dates, times = stamps.dt.strftime(pick(DATES)), stamps.dt.strftime(pick(TIMES))
    return (
        {words[0]: list(dates + " " + times)}
        if form == "together"
        else {words[0]: list(dates), words[1]: list(times)}
    )


def table(pick, truth, words):
    """The rows, header first, and the columns of `truth` that should come back as load and PV."""
    keys, expected = pick(
        [
            (["load", "pv"], ("load", "pv")),
            (["pv", "imp", "exp"], ("load", "pv")),
            (["exp", "imp"], ("imp", "exp")),
        ]
    )
    names = dict(zip(["load", "pv", "imp", "exp"], words[2:6], strict=True))
    prefix, kind = pick(list(PER_KILO)), pick(["", "_kwh", "_total"])
    unit = prefix + ("h" if kind else "")
    stamps = truth["end" if kind == "_total" else pick(["start", "end"])]
    values = truth[[key + kind for key in keys]]
    if kind == "_total":
        stamps = pd.concat([truth["start"][:1], stamps])
        values = pd.concat([values[:1] * 0 + 4321, values])
    when = stamp_columns(pick, stamps, words)
    steps = list(
        zip(zip(*when.values(), strict=True), (values * PER_KILO[prefix]).to_numpy().tolist(), strict=True)
    )
    steps = steps[:: pick([1, 1, -1])]
    if pick([False, False, True]):
        body = [
            [*stamp, names[key], value, unit]
            for stamp, row in steps
            for key, value in zip(keys, row, strict=True)
        ]
        return [[*when, "Register", "Value", "Unit"], *body], expected
    form = pick(["{} ({})", "{} [{}]", "{}_{}", "{} in {}"])
    case = pick([str, str.upper, str.lower])
    return [
        [*when, *(case(form.format(names[key], unit)) for key in keys)],
        *([*stamp, *row] for stamp, row in steps),
    ], expected


def with_clutter(pick, lines, words):
    preamble = pick([[], [["Report"], []], [["Customer", "A. N. Other"], ["Printed", "2024-05-17"], []]])
    total = [words[6], *(9999.5 if isinstance(cell, float) else "" for cell in lines[1][1:])]
    footer = pick([[], [total], [[], ["End of report"]]])
    return [*preamble, *lines[:20], *pick([[], [[]], [lines[19]]]), *lines[20:], *footer]


def write(pick, folder, lines, words):
    if pick([True, False, False, False, False, False]):
        book = openpyxl.Workbook()
        for line in lines:
            book.active.append(line)
        book.save(folder / "meter.xlsx")
        return folder / "meter.xlsx"
    marks = str.maketrans(*pick([(".,", ".,"), (".,", ",."), (".,", ", "), (".,", ".'")]))
    number = pick(["{:.7f}", "{:,.7f}"])
    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=pick(",;\t|"),
        quoting=pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator=pick(["\n", "\r\n"]),
    )
    writer.writerows(
        [number.format(cell).translate(marks) if isinstance(cell, float) else cell for cell in line]
        for line in lines
    )
    (folder / "meter.csv").write_bytes(
        text.getvalue().encode(pick(["utf-8", "utf-16", "utf-16-le", words[7]]))
    )
    return folder / "meter.csv"


@pytest.mark.parametrize("seed", seeds(30, 150))
def test_a_series_is_read_back(tmp_path, seed):
    pick = random.Random(seed).choice
    (first, zone), words = pick(PERIODS), pick(LANGUAGES)
    truth = site(first, minutes=pick([15, 30, 60]), zone=zone, seed=seed)
    lines, expected = table(pick, truth, words)
    series = read_meters(
        write(pick, tmp_path, with_clutter(pick, lines, words), words), timezone=pick([None, zone])
    )
    assert_reads(series, truth, *expected)

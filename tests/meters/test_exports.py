"""Exports laid out as utilities, inverters and loggers lay them out, with made-up values."""

# A line of a file stays on one line here.
# ruff: noqa: E501

from dataclasses import dataclass, field

import pytest

from deap_ess.meters.read import read_meters
from tests.meters.made_up import assert_reads, rows, save, site

BOTH, GRID, LOAD, IMPORT = ("load", "pv"), ("imp", "exp"), ("load", None), ("imp", None)


@dataclass
class Export:
    head: str
    row: str
    expected: tuple = BOTH
    minutes: int = 15
    zone: str = "Europe/Berlin"
    comma: bool = False
    foot: str = ""
    encoding: str = "utf-8"
    options: dict = field(default_factory=dict)


EXPORTS = {
    "inverter portal with a row of units": Export(
        "Datum und Uhrzeit,Direkt verbraucht,Energie | Symo 8.2-3-M (1),Energie pro kWp | Symo 8.2-3-M (1),"
        "Energie ins Netz eingespeist,Energie vom Netz bezogen,PV Produktion,Verbrauch\n"
        "[dd.MM.yyyy HH:mm],[Wh],[Wh],[kWh/kWp],[Wh],[Wh],[Wh],[Wh]",
        "{start:%d.%m.%Y %H:%M},7,{pv_wh:.0f},0.01,{exp_wh:.0f},{imp_wh:.0f},{pv_wh:.0f},{load_wh:.0f}",
        minutes=5,
    ),
    "energy balance with guarded cells": Export(
        'sep=;\nVersion CSV1|Tool SE|Linebreaks CR/LF\n\n ;Direct consumption / Mean values [W];'
        "Grid consumption / Mean values [W];Total consumption / Mean values [W];Grid feed-in / Mean values [W];"
        "PV power generation / Mean values [W];Battery charging / Mean values [W]",
        '"=""{start:%d.%m.%Y %H:%M}""";5;{imp_w:,.0f};{load_w:,.0f};{exp_w:,.0f};{pv_w:,.0f};0',
        comma=True,
    ),
    "monitoring chart with quoted thousands": Export(
        "Time,Consumption (W),Production (W),Self Consumption (W),Export (W),Import (W)",
        '{start:%m/%d/%Y %I:%M %p},"{load_w:,.0f}","{pv_w:,.0f}","12","{exp_w:,.0f}","{imp_w:,.0f}"',
        zone="America/Denver",
    ),
    "plant report": Export(
        "Plant report_Roof,,,,,,\nStatistical Period,Global Irradiation (kWh/㎡),Theoretical Yield (kWh),PV Yield (kWh),"
        "Inverter Yield (kWh),Export (kWh),Import (kWh),Consumption (kWh),Self-consumption Rate (%),Revenue (€)",
        "{start:%Y-%m-%d %H:%M:%S},0.1,3,{pv_kwh:.3f},{pv_kwh:.3f},{exp_kwh:.3f},{imp_kwh:.3f},{load_kwh:.3f},50,0.1",
        minutes=60,
    ),
    "British supplier with values first": Export(
        "Consumption (kWh), Estimated Cost Inc. Tax (p), Start, End",
        "{load_kwh:.3f}, 3.21, {start:%Y-%m-%dT%H:%M:%S%z}, {end:%Y-%m-%dT%H:%M:%S%z}",
        LOAD, 30, "Europe/London",
    ),
    "British settlement periods": Export(
        "MPAN,Settlement Date,Settlement Period,Active Import kWh,Reactive Import kVArh",
        "1200000000001,{start:%d-%b-%y},{n},{imp_kwh:.3f},0.2",
        IMPORT, 30,
    ),
    "Irish network with a read type": Export(
        "MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time",
        "10000000001,000000000024,{imp:.3f},Active Import Interval (kW),{end:%d-%m-%Y %H:%M}\n"
        "10000000001,000000000024,{exp:.3f},Active Export Interval (kW),{end:%d-%m-%Y %H:%M}",
        GRID, 30, "Europe/Dublin",
    ),
    "Spanish distributor counting hours": Export(
        "CUPS;Fecha;Hora;AE_kWh;AS_KWh;AE_AUTOCONS_kWh;REAL/ESTIMADO",
        "ES0000000000000000AA0F;{start:%d/%m/%Y};{n};{imp_kwh:.3f};{exp_kwh:.3f};0,000;R",
        GRID, 60, comma=True,
    ),
    "Spanish data hub": Export(
        '"cups";"fecha";"hora";"consumo_kWh";"metodoObtencion";"energiaVertida_kWh";"energiaGenerada_kWh"',
        '"ES00";"{start:%Y/%m/%d}";"{n:02}:00";"{imp_kwh:.3f}";"Real";"{exp_kwh:.3f}";""',
        GRID, 60, comma=True,
    ),
    "French start and end": Export(
        "debut;fin;kW",
        "{start:%d/%m/%Y %H:%M:%S};{end:%d/%m/%Y %H:%M:%S};{load:.3f}",
        LOAD, 30, comma=True,
    ),
    "French rows that name their quantity": Export(
        "Identifiant PRM;Date de début;Date de fin;Grandeur physique;Grandeur métier;Etape métier;Unité;Horodate;Valeur;Nature;Pas",
        "01234567890123;2023-01-01 00:00:00;2024-01-01 00:00:00;PA;CONS;BRUT;W;{end:%Y-%m-%d %H:%M:%S};{load_w:.0f};B;PT30M",
        LOAD, 30, encoding="cp1252",
    ),
    "French hours with an h": Export(
        "Date;Heure;Puissance soutirée (kW);Puissance injectée (kW)",
        "{start:%d/%m/%Y};{start:%Hh%M};{imp:.3f};{exp:.3f}",
        GRID, 10, comma=True, encoding="cp1252",
    ),
    "German load profile with OBIS codes": Export(
        "Zählpunkt;DE0001234567890000000000000000001\nZeitraum;01.01.2023;31.12.2023\n\n"
        "Datum;von;bis;1-1:1.29.0 [kWh];Status;1-1:2.29.0 [kWh];Status;1-1:3.29.0 [kvarh]",
        "{start:%d.%m.%Y};{start:%H:%M};{end:%H:%M};{imp_kwh:.3f};W;{exp_kwh:.3f};W;0,1",
        GRID, comma=True, foot="Summe;;;1.234,5;;99,0;;1\n", encoding="cp1252",
    ),
    "German rows by OBIS code": Export(
        "Zeitstempel von;OBIS;Wert;Einheit;Status",
        "{start:%d.%m.%Y %H:%M};1-1:1.29.0;{imp_kwh:.3f};kWh;Wahrer Wert\n"
        "{start:%d.%m.%Y %H:%M};1-1:2.29.0;{exp_kwh:.3f};kWh;Wahrer Wert\n"
        "{start:%d.%m.%Y %H:%M};1-1:5.29.0;0,5;kvarh;Wahrer Wert",
        GRID, comma=True,
    ),
    "Austrian network": Export(
        "Messzeitpunkt;Gemessener Verbrauch (kWh);Ersatzwert;",
        "{end:%d.%m.%Y %H:%M};{load_kwh:.6f};;",
        LOAD, comma=True, encoding="utf-8-sig",
    ),
    "Dutch supplier": Export(
        "datum_tijd;levering_normaal [kWh];teruglevering_normaal [kWh];gas [m3];temperatuur",
        "{start:%d-%m-%Y %H:%M:%S %z};{imp_kwh:.3f};{exp_kwh:.3f};0,1;12,5",
        GRID, comma=True,
    ),
    "Belgian network in Dutch": Export(
        "Van (datum);Van (tijdstip);Tot (datum);Tot (tijdstip);EAN-code;Meter;Register;Volume;Eenheid;Validatiestatus",
        '{start:%d-%m-%Y};{start:%H:%M:%S};{end:%d-%m-%Y};{end:%H:%M:%S};="5414";1SAG1;Afname Dag;{imp_kwh:.3f};kWh;Uitgelezen\n'
        '{start:%d-%m-%Y};{start:%H:%M:%S};{end:%d-%m-%Y};{end:%H:%M:%S};="5414";1SAG1;Injectie Dag;{exp_kwh:.3f};kWh;Geschat',
        GRID, comma=True,
    ),
    "Italian with dotted times": Export(
        "Data;Ora;Energia prelevata (kWh);Energia immessa (kWh);Energia prodotta (kWh)",
        "{start:%d/%m/%Y};{start:%H.%M};{imp_kwh:.3f};{exp_kwh:.3f};{pv_kwh:.3f}",
        comma=True,
    ),
    "Portuguese": Export(
        "Data;Hora;Consumo registado (kW);Injeção registada (kW);Estado",
        "{end:%Y/%m/%d};{end:%H:%M};{imp:.3f};{exp:.3f};Real",
        GRID, zone="Europe/Lisbon", comma=True, encoding="cp1252",
    ),
    "Chinese site": Export(
        "某园区负荷数据\n序号,时间,用电负荷（千瓦）,光伏发电功率(kW),无功功率(kvar)",
        "{n},{start:%Y}年{start.month}月{start.day}日 {start:%H:%M},{load:.3f},{pv:.3f},0.3",
        zone="Asia/Shanghai", encoding="gbk", foot="合计,,999,999,9\n",
    ),
    "Chinese meter": Export(
        "户号,数据时间,正向有功电量(kWh),反向有功电量(kWh),A相电压,功率因数",
        "3100000001,{start:%Y/%m/%d %H:%M},{imp_kwh:.3f},{exp_kwh:.3f},231.1,0.98",
        GRID, zone="Asia/Shanghai", encoding="gbk",
    ),
    "home battery app": Export(
        "Date time,Home (kW),Solar (kW),Powerwall (kW),Grid (kW),Energy Remaining (%)",
        "{start:%Y-%m-%dT%H:%M:%S%z},{load:.3f},{pv:.3f},0,{net:.3f},50",
        minutes=5, zone="America/Los_Angeles",
    ),
    "clamp meter in Unix time": Export(
        "timestamp,a_total_act_energy_wh,a_total_act_ret_energy_wh,a_lag_react_energy,a_max_act_power,a_avg_voltage",
        "{unix},{imp_wh:.1f},{exp_wh:.1f},1,900,230.1",
        GRID, 1, options={"timezone": "Europe/Berlin"},
    ),
    "clamp meter in UTC": Export(
        "Date/time UTC,Active energy Wh (A),Returned energy Wh (A),Min V,Max V",
        "{utc:%Y-%m-%d %H:%M},{imp_wh:.0f},{exp_wh:.0f},229.0,233.1",
        GRID, 10, options={"timezone": "Europe/Berlin"},
    ),
    "American utility with one net column": Export(
        "Name,SAM SAMPLE\nAddress,12 W SOLAR ST\n\nTYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES",
        "Electric usage,{start.month}/{start.day}/{start:%y},{start.hour}:00,{start.hour}:59,{net:.3f},kWh,($0.10),",
        GRID, 60, "America/New_York",
    ),
    "American utility with periods": Export(
        'Energy Usage Information\n"For location: 1 MAIN ST"\n\nEnergy consumption time period,Delivered (kWh),Received (kWh)',
        '"{start:%Y-%m-%d %H:%M:%S}\xa0to {end:%Y-%m-%d %H:%M:%S}","{imp_kwh:.3f}","{exp_kwh:.3f}"',
        GRID, zone="America/Los_Angeles",
    ),
    "Texan portal": Export(
        "ESIID,USAGE_DATE,REVISION_DATE,USAGE_START_TIME,USAGE_END_TIME,USAGE_KWH,ESTIMATED_ACTUAL,CONSUMPTION_SURPLUSGENERATION",
        "'1000001,{start:%m/%d/%Y},{end:%m/%d/%Y} 07:{start.day:02}:11,{start:%H:%M},{end:%H:%M},{imp_kwh:.3f},A,Consumption\n"
        "'1000001,{start:%m/%d/%Y},{end:%m/%d/%Y} 07:{start.day:02}:11,{start:%H:%M},{end:%H:%M},{exp_kwh:.3f},A,Surplus Generation",
        GRID, zone="America/Chicago",
    ),
    "Californian utility with a duration": Export(
        "Name,SAM SAMPLE\nReading Start,6/1/2023 00:00\nTotal Usage,310.2\nUOM,kWh\n"
        "Meter Number,Date,Start Time,Duration,Consumption,Generation,Net",
        '"0512","{start.month}/{start.day}/{start:%Y}","{start:%I:%M %p}","15","{imp_kwh:.3f}","{exp_kwh:.3f}","0.1"',
        GRID, zone="America/Los_Angeles",
    ),
    "Australian retailer": Export(
        "AccountNumber,NMI,DeviceNumber,RegisterCode,RateTypeDescription,StartDate,EndDate,ProfileReadValue (kWh),QualityFlag",
        "70001,4100001,7001,7001#E1,Generalusage,{start:%d/%m/%Y %I:%M:%S %p},{start:%d/%m/%Y %I}:59:59 AM,{imp_kwh:.3f},A\n"
        "70001,4100001,7001,7001#B1,Solar,{start:%d/%m/%Y %I:%M:%S %p},{start:%d/%m/%Y %I}:59:59 AM,{exp_kwh:.3f},A",
        GRID, 30, "Australia/Sydney",
    ),
    "home automation history": Export(
        "entity_id,state,unit,last_changed",
        "sensor.house_load,{load_w:.0f},W,{utc:%Y-%m-%dT%H:%M:%S}.000Z\nsensor.pv_power,{pv:.3f},kW,{utc:%Y-%m-%dT%H:%M:%S}.000Z",
        options={"timezone": "Europe/Berlin"},
    ),
    "dashboard with units in the cells": Export(
        '"Time","Load","Solar"', "{start:%Y-%m-%d %H:%M:%S},{load_w:.0f} W,{pv:.3f} kW"
    ),
    "names over units": Export(
        ";Haus;PV-Anlage\n;Verbrauch;Erzeugung\nZeit;kW;W", "{start:%a, %d. %b %Y %H:%M} Uhr;{load:.3f};{pv_w:.0f}", comma=True
    ),
    "a range in one cell": Export(
        "MTU (CET/CEST)\tLoad [MW]\tSolar [kW]",
        "{start:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M}\t{load_w:.0f}e-6\t{pv:.3f}",
    ),
    "parts of the date apart": Export(
        "Year,Month,Day,Hour,Minute,LoadkW,PVkW",
        "{start.year},{start.month},{start.day},{start.hour},{start.minute},{load:.3f},{pv:.3f}",
    ),
    "digits only": Export("date|time|load_kw|pv_kw", "{start:%Y%m%d}|{start:%H%M}|{load:.3f}|{pv:.3f}"),
    "lined up with spaces": Export("timestamp  load (kW)  pv (kW)", "{start:%Y-%m-%d %H:%M}  {load:8.3f}  {pv:8.3f}"),
    "parted by one space": Export("date time load_kw pv_kw", "{start:%Y-%m-%d %H:%M} {load:.3f} {pv:.3f}"),
    "written by R": Export('"","time","load.kw","pv.kw"', '"{unix}",{start:%Y-%m-%d %H:%M:%S},{load:.3f},{pv:.3f}'),
    "whole lines in quotes": Export('"time;load_kw;pv_kw"', '"{start:%Y-%m-%d %H:%M};{load:.3f};{pv:.3f}"'),
    "no header": Export("", "{start:%Y-%m-%d %H:%M},{load:.3f},{pv:.3f}", options={"unit": "kW"}),
    "generation written as negative": Export("time,Usage [kW],Generation [kW]", "{start:%b %d %Y %H:%M},{load:.3f},-{pv:.3f}"),
    "grid and inverter": Export("Zeit;Netz (kW);PV (kW)", "{start:%d.%m.%y %H:%M};{net:.3f};{pv:.3f}", comma=True),
    "phases beside their total": Export(
        "time,Load L1 (kW),Load L2 (kW),Load total (kW),PV (kW)", "{start:%Y-%m-%d %H:%M},{load:.3f},0,{load:.3f},{pv:.3f}"
    ),
    "power beside a counter": Export(
        "time,Load (W),Total consumption (kWh),PV power (W),Total yield (kWh)",
        "{end:%Y-%m-%d %H:%M},{load_w:.0f},{load_total:.3f},{pv_w:.0f},{pv_total:.3f}",
    ),
}  # fmt: skip


@pytest.mark.parametrize(
    "first",
    ["2023-10-28", *(pytest.param(day, marks=pytest.mark.slow) for day in ("2023-06-12", "2023-03-25"))],
)
@pytest.mark.parametrize("name", EXPORTS)
def test_export_is_read_as_written(tmp_path, name, first):
    export = EXPORTS[name]
    truth = site(first, days=2, minutes=export.minutes, zone=export.zone)
    text = f"{export.head}\n{rows(truth, export.row, export.comma)}{export.foot}"
    series = read_meters(save(tmp_path, text, encoding=export.encoding), **export.options)
    assert series.step_minutes == export.minutes
    assert_reads(series, truth, *export.expected)

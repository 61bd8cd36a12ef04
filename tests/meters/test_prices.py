"""Price files on the steps of a series."""

import itertools

import numpy as np
import pandas as pd
import pytest

from deap_ess.errors import InputError
from deap_ess.meters.inputs import read_inputs
from deap_ess.meters.options import checked_table
from deap_ess.meters.prices import read_prices
from deap_ess.meters.read import read_meters
from tests.meters.made_up import clean, rows, save, site


def series_of(tmp_path, first="2023-06-12", minutes=15, **options):
    return read_meters(save(tmp_path, clean(site(first, minutes=minutes))), **options)


@pytest.mark.parametrize("first", ["2023-06-12", "2023-03-25", "2023-10-28"])
@pytest.mark.parametrize("stamp", ["{start:%Y-%m-%d %H:%M}", "{start}", "{utc}", "{end:%d.%m.%Y %H:%M}"])
def test_hourly_prices_follow_the_clock(tmp_path, first, stamp):
    hours = site(first, minutes=60)
    path = save(tmp_path, "timestamp,buy,sell\n" + rows(hours, stamp + ",{load:.3f},-{pv:.3f}"), "prices.csv")
    buy, sell, _ = read_prices(path, series_of(tmp_path, first, timezone="Europe/Berlin"))
    np.testing.assert_allclose(buy, np.repeat(hours["load"], 4))
    np.testing.assert_allclose(sell, -np.repeat(hours["pv"], 4))


@pytest.mark.parametrize(
    ("head", "factor"), [("Day-ahead Price [EUR/MWh]", 1e-3), ("Preis (ct/kWh)", 0.01), ("price", 1)]
)
def test_one_price_column_in_its_unit(tmp_path, head, factor):
    quarters = site()
    path = save(tmp_path, f"Zeit;{head}\n" + rows(quarters, "{start};{load:.3f}", comma=True), "prices.csv")
    buy, sell, _ = read_prices(path, series_of(tmp_path, minutes=60))
    np.testing.assert_allclose(buy, factor * quarters["load"].to_numpy().reshape(-1, 4).mean(axis=1))
    assert sell is None


@pytest.mark.parametrize(
    ("head", "cells", "factor"),
    [
        ("time,price,unit", "{load:.3f},EUR/MWh", 1e-3),
        ("time,price,unit", "{load:.3f},ct/kWh", 0.01),
        ("Prices in ct/kWh\ntime,price", "{load:.3f}", 0.01),
        ("time,prijs (eurocent/kWh)", "{load:.3f}", 0.01),
        ("time,import_kwh,export_kwh,price", "{imp:.3f},{exp:.3f},{load:.3f}", 1),
    ],
)
def test_the_price_and_its_unit_are_found(tmp_path, head, cells, factor):
    quarters = site()
    path = save(tmp_path, f"{head}\n" + rows(quarters, "{start}," + cells), "prices.csv")
    np.testing.assert_allclose(read_prices(path, series_of(tmp_path))[0], factor * quarters["load"])


@pytest.mark.parametrize(
    ("head", "currency"), [("price", ""), ("SpotPriceEUR", "x"), ("Preis pro kWh", "CHF")]
)
def test_a_large_price_is_asked_about(tmp_path, head, currency):
    path = save(tmp_path, f"time,{head}\n" + rows(site(), "{start},{load_w:.0f}"), "prices.csv")
    with pytest.raises(InputError, match=r"--price-unit prices\.csv=MWh.*price_unit = 'MWh'"):
        read_prices(path, series_of(tmp_path), currency)
    for unit, factor in (("MWh", 1), ("cents", 10), ("kWh", 1000)):
        buy = read_prices(path, series_of(tmp_path), currency, price_unit=unit)[0]
        np.testing.assert_allclose(buy, factor * site()["load"])


def test_a_large_price_in_a_small_currency_gets_a_caution(tmp_path):
    path = save(tmp_path, "time,price\n" + rows(site(), "{start},{load_w:.0f}"), "prices.csv")
    found = read_inputs(series_of(tmp_path), prices=path, currency="IDR")
    np.testing.assert_allclose(found.buy, 1000 * site()["load"])
    assert any("per MWh" in caution for caution in found.cautions)


@pytest.mark.parametrize(
    "zone",
    [
        "Europe/Lisbon",
        *(pytest.param(z, marks=pytest.mark.slow) for z in ("Europe/Berlin", "America/Chicago")),
    ],
)
@pytest.mark.parametrize("first", ["2023-03-25", "2023-04-03", "2023-03-06"])
def test_prices_on_any_clock_are_right_or_not_silent(zone, first):
    """Prices from before summer time until into it, and three days of a meter."""
    hours, truth = site("2023-03-01", 40, 60, zone), site(first, 3, 60, zone)
    right = hours.set_index("start")["load"][truth["start"]].to_numpy()
    clocks = {
        "time": lambda frame: frame["start"].dt.tz_localize(None),
        "time with offset": lambda frame: frame["start"].astype(str),
        "UTC": lambda frame: frame["start"].dt.tz_convert("UTC").dt.tz_localize(None),
        "MTU (CET/CEST)": lambda frame: frame["start"].dt.tz_convert("Europe/Berlin").dt.tz_localize(None),
    }
    for own, theirs, given in itertools.product(
        list(clocks)[:3], list(clocks)[: 3 + ("Eu" in zone)], [zone, None]
    ):
        meter = pd.DataFrame({own: clocks[own](truth), "load_kw": truth["load"]})
        prices = pd.DataFrame({theirs: clocks[theirs](hours), "buy": hours["load"]})
        try:
            found, question = read_inputs(meter, prices=prices, timezone=given), ""
        except InputError as error:
            question = str(error)
        if question:
            assert "--timezone" in question
            assert not given
        elif not any("--stamps" in text or not given for text in found.cautions):
            np.testing.assert_allclose(found.buy, right, err_msg=f"{own}, {theirs}, {given}")


def test_a_study_s_table_and_the_flags_reach_the_right_file(tmp_path):
    truth = site(minutes=60)
    meter = save(tmp_path, "time,load\n" + rows(truth, "{start:%Y-%m-%d %H:%M},{load_w:.0f}"))
    text = "time,NO1,NO2\n" + rows(truth, "{utc:%Y-%m-%d %H:%M},{pv_w:.0f},{load_w:.0f}")
    prices = save(tmp_path, text, "prices.csv")
    table = checked_table(
        {"unit": "W", "timezone": "Europe/Oslo", "buy_column": "NO2", "prices.csv": {"file_timezone": "UTC"}}
    )
    found = read_inputs(meter, prices=prices, table=table, price_unit="MWh")
    np.testing.assert_allclose([found.series.load_kw, found.buy], [truth["load"]] * 2)
    found = read_inputs(
        meter, prices=prices, table=table, unit={"*": "kW", "prices.csv": "MWh"}, buy_column="NO1"
    )
    np.testing.assert_allclose([found.series.load_kw, found.buy], [1000 * truth["load"], truth["pv"]])


@pytest.mark.parametrize(
    ("table", "fix"),
    [
        ({"units": "W"}, "Did you mean 'unit'"),
        ({"unit": "kVA"}, "Choose from"),
        ({"roof": {"csv": {"unit": "W"}}}, r'meters\."roof\.csv"'),
        ({"roof.csv": {"combine": "sum"}}, "all the files"),
    ],
)
def test_a_mistake_in_the_table_is_named(table, fix):
    with pytest.raises(InputError, match=fix):
        checked_table(table)


def test_daily_prices_and_a_typical_day(tmp_path):
    series = series_of(tmp_path)
    daily = pd.DataFrame({"timestamp": ["2023-06-12", "2023-06-13", "2023-06-14"], "buy": [0.1, 0.2, 0.3]})
    assert list(read_prices(daily, series)[0]) == [0.1] * 96 + [0.2] * 96 + [0.3] * 96
    bands = pd.DataFrame({"from": ["07:00", "22:00"], "buy": [0.3, 0.1]})
    assert list(read_prices(bands, series)[0]) == ([0.1] * 28 + [0.3] * 60 + [0.1] * 8) * 3


@pytest.mark.parametrize(
    ("dropped", "first"), [([71], "2023-06-14 23:00"), ([0], "2023-06-12 00:00"), ([30], "2023-06-13 06:00")]
)
def test_prices_must_cover_every_step(tmp_path, dropped, first):
    path = save(
        tmp_path, "timestamp,buy\n" + rows(site(minutes=60).drop(dropped), "{start},{load:.3f}"), "prices.csv"
    )
    with pytest.raises(InputError, match=f"prices.csv: the prices do not cover.*4 steps.*{first}"):
        read_prices(path, series_of(tmp_path))


def test_utc_prices_need_the_zone_of_the_site(tmp_path):
    path = save(tmp_path, "timestamp,buy\n" + rows(site(minutes=60), "{utc},{load:.3f}"), "prices.csv")
    with pytest.raises(InputError, match="timezone"):
        read_prices(path, series_of(tmp_path))


def test_a_question_gives_the_flag_and_the_key_for_the_price_file(tmp_path):
    text = "timestamp,buy\n" + rows(site("2023-06-02", days=1), "{start:%d/%m/%Y %H:%M},0.2")
    with pytest.raises(InputError, match=r"--date-order prices\.csv=dmy.*date_order = 'dmy' under"):
        read_prices(save(tmp_path, text, "prices.csv"), series_of(tmp_path))

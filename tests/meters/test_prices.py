"""Price files on the steps of a series."""

import numpy as np
import pandas as pd
import pytest

from deap_ess.errors import InputError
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


def test_a_large_price_with_no_unit_gets_a_warning(tmp_path):
    path = save(tmp_path, "time,price\n" + rows(site(), "{start},{load_w:.0f}"), "prices.csv")
    assert any("Warning" in note and "per MWh" in note for note in read_prices(path, series_of(tmp_path))[2])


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


def test_an_error_names_no_flag_that_is_for_meter_files(tmp_path):
    text = "timestamp,buy\n" + rows(site("2023-06-02", days=1), "{start:%d/%m/%Y %H:%M},0.2")
    with pytest.raises(InputError, match="day or the month first") as refusal:
        read_prices(save(tmp_path, text, "prices.csv"), series_of(tmp_path))
    assert "--" not in str(refusal.value)

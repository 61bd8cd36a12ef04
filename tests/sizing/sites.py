"""Small sites whose best battery can be worked out by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd

from deap_ess.problems.paper import on_paper_tariff
from deap_ess.problems.sites import shipped_site
from deap_ess.storage.battery import Battery
from deap_ess.storage.site import Site

# Over one year at no interest, a kWh of capacity costs 0.1 a day and a kW of power 0.01.
IDEAL = Battery(3.65, 36.5, (0, 100), (0, 1000), 1, 1, soc_min=0, years=1, discount_rate=0)
# Lossless, and over ten years at no interest a tenth of its price a year.
CELLS = {"charge_efficiency": 1, "discharge_efficiency": 1, "soc_min": 0, "discount_rate": 0}
STUDY = """
currency = "EUR"
[tariff]
buy = 0.1
sell = 0.0
[[tariff.period]]
hours = "12:00-24:00"
buy = 0.4
[battery]
cost_per_kw = 3.65
cost_per_kwh = 36.5
power_kw = [0, 100]
energy_kwh = [0, 1000]
charge_efficiency = 1
discharge_efficiency = 1
soc_min = 0
years = 1
discount_rate = 0
"""


def hours(count, start="2023-01-02", minutes=60):
    return np.datetime64(start, "s") + np.arange(count) * np.timedelta64(minutes, "m")


def two_prices(**changes):
    """10 kW all day, at 0.1 until noon and 0.4 after. IDEAL shifts all 120 kWh at 10 kW, for 36.1 a day."""
    site = Site(hours(24), 1.0, np.full(24, 10.0), np.zeros(24), np.repeat([0.1, 0.4], 12), np.zeros(24))
    return replace(site, **changes)


def constant_frame(days=2, minutes=60):
    """The load of `two_prices`, as a user would bring it."""
    stamps = hours(days * 1440 // minutes, minutes=minutes)
    return pd.DataFrame({"timestamp": stamps, "load_kw": 10.0, "pv_kw": 0.0})


def real_days(first, count):
    """Days of the shipped site, with three times its PV so that it exports, on the paper's tariff."""
    series, steps = shipped_site(), slice(96 * first, 96 * (first + count))
    return on_paper_tariff(series.clock[steps], 0.25, series.load_kw[steps], 3 * series.pv_kw[steps])


def frame_of(days, load, pv=lambda clock: 0):
    """Hours from Monday 1 January 2018. `load` and `pv` give kW from the timestamps."""
    clock = pd.date_range("2018-01-01", periods=24 * days, freq="h")
    zeros = np.zeros(len(clock))
    return pd.DataFrame({"timestamp": clock, "load_kw": zeros + load(clock), "pv_kw": zeros + pv(clock)})


def offer(power_kw, energy_kwh, price, name="Q", **terms):
    return {"name": name, "power_kw": power_kw, "energy_kwh": energy_kwh, "price": price, **terms}


def pvgis_csv(utc, watts, kwp):
    """In the layout of PVGIS's hourly download, for a place at 13 degrees east."""
    head = (
        "Latitude (decimal degrees):\t52.000\nLongitude (decimal degrees):\t13.000\n\n\n"
        f"Nominal power of the PV system (c-Si) (kWp):\t{kwp:.1f}\nSystem losses (%):\t14.0\n"
    )
    rows = pd.DataFrame({"time": utc.strftime("%Y%m%d:%H10"), "P": watts, "G(i)": 0.0}).to_csv(index=False)
    return f"{head}{rows}\nP: PV system power (W)\n\nPVGIS"

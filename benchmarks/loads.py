"""Years of commercial load for the controller's benchmark: made-up buildings, and SimBench's profiles."""

from importlib.metadata import distribution
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from deap_ess.arrays import Floats
from deap_ess.meters.series import MeterSeries
from deap_ess.problems.data.derive_site import SCENARIO

PEAK_KW = 200.0


class Building(NamedTuple):
    """Powers are shares of the occupied load. A spell is its first hour, its last and its power."""

    step_minutes: int
    base: float
    spells: tuple[tuple[float, float, float], ...]
    weekend: tuple[float, float]  # Saturday's and Sunday's occupancy
    mean_celsius: float
    cooling: float  # per kelvin above 16 °C
    heating: float  # per kelvin under 12 °C
    noise: float
    bursts: float = 0.0  # the power of machines that start at random
    closed_days: tuple[tuple[int, int], ...] = ()
    pv: float = 0.0  # a share of the peak load


BUILDINGS = {
    "office": Building(60, 0.3, ((7, 18, 0.6), (9, 16, 0.1)), (0.3, 0), 13, 0.035, 0.03, 0.015),
    "hotel": Building(60, 0.45, ((6, 9.5, 0.4), (18, 23, 0.5), (9, 18, 0.1)), (1.1, 1), 17, 0.03, 0, 0.03),
    "shop": Building(15, 0.35, ((8, 21, 0.6), (5, 8, 0.2)), (1.1, 0.7), 19, 0.03, 0.005, 0.04, pv=0.4),
    "school": Building(
        *(15, 0.2, ((7.5, 15.5, 0.6), (10.5, 13, 0.25), (15.5, 21, 0.15)), (0.1, 0), 14, 0.04, 0.01, 0.05),
        closed_days=((0, 6), (88, 102), (180, 230), (355, 365)),
    ),
    "hospital": Building(60, 0.7, ((6.5, 17.5, 0.3), (17.5, 21, 0.1)), (0.5, 0.35), 12, 0.02, 0, 0.012),
    "workshop": Building(
        *(15, 0.12, ((6, 12, 0.6), (12.7, 17, 0.55)), (0.25, 0), 9, 0.005, 0.01, 0.1),
        bursts=0.35,
        closed_days=((208, 222),),
    ),
    "restaurant": Building(
        15, 0.3, ((10, 23, 0.25), (11.5, 14, 0.35), (18, 21, 0.45)), (1.2, 1), 21, 0.03, 0, 0.06, bursts=0.1
    ),
    "warehouse": Building(60, 0.2, ((7, 17, 0.7),), (0.4, 0), 10, 0.02, 0.02, 0.05, pv=0.6),
}


def made_up(name: str, draw: int = 0, pv: float | None = None, *, hourly: bool = False) -> MeterSeries:
    """A building's 2018: occupancy that varies by the day, weather with heat waves and clouds, and noise.

    Each `draw` is another year of the same building. `pv` replaces its PV, as a share of the peak load.
    """
    building, rng = BUILDINGS[name], np.random.default_rng([*name.encode(), *[draw] * bool(draw)])
    hours = np.arange(365 * 96) / 4
    day, hour = (hours // 24).astype(int), hours % 24

    def drift(lasting_hours: float) -> Floats:
        kept = np.exp(-0.25 / lasting_hours)
        return lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.normal(size=len(hours)))

    summer = -np.cos(2 * np.pi * (hours / 24 - 15) / 365)
    clear = np.clip(0.65 + 0.1 * summer + 0.3 * drift(30) + 0.15 * drift(1), 0.08, 1)
    sun = clear * np.maximum(0.25 * np.roll(summer, -25 * 96) + 0.7 * np.cos((hour - 12.5) * np.pi / 12), 0)
    outside = building.mean_celsius + 10 * summer + 3.5 * drift(70) + 5 * np.cos((hour - 15) * np.pi / 12)
    felt = lfilter([0.15], [1, -0.85], outside + 5 * sun, zi=[0.85 * outside[0]])[0]

    busy = np.array([1] * 5 + [*building.weekend])[np.arange(365) % 7] * rng.normal(1, building.noise, 365)
    for first, last in building.closed_days:
        busy[first:last] *= 0.15
    busy[[0, 147, 184, 245, 325, 358]] *= building.weekend[1]  # public holidays
    late = rng.normal(0, 0.2, 365)[day]
    use = busy[day] * sum(
        power * np.clip(np.minimum(hour - late - first, last - hour + late) + 0.5, 0, 1)
        for first, last, power in building.spells
    )
    climate = building.cooling * np.maximum(felt - 16, 0) + building.heating * np.maximum(12 - felt, 0)
    machines = building.bursts * use * np.maximum(drift(0.4) - 0.8, 0) * 2
    load = building.base + use + climate * (building.base + use) + machines
    load *= 1 + building.noise * (drift(0.3) + drift(4)) / np.sqrt(2)

    count = 4 if hourly else building.step_minutes // 15
    sun *= PEAK_KW * (building.pv if pv is None else pv)
    load_kw, pv_kw = (each.reshape(-1, count).mean(axis=1) for each in (load, sun))
    clock = np.datetime64("2018-01-01T00:00:00") + np.arange(len(load_kw)) * np.timedelta64(15 * count, "m")
    return MeterSeries(clock, PEAK_KW * load_kw / load_kw.max(), pv_kw, step_minutes=15.0 * count, notes=())


def simbench(name: str) -> MeterSeries:
    """A profile such as G1-A, in quarter hours of 2016. It needs `pip install --no-deps simbench`."""
    path = distribution("simbench").locate_file(f"{SCENARIO}/LoadProfile.csv")
    table = pd.read_csv(str(path), sep=";", usecols=["time", f"{name}_pload"])
    clock = pd.to_datetime(table["time"], format="%d.%m.%Y %H:%M").to_numpy("datetime64[s]")
    load = table[f"{name}_pload"].to_numpy()
    return MeterSeries(clock, PEAK_KW * load / load.max(), 0 * load, step_minutes=15.0, notes=())

"""What the shape of a day says about a series: PV is zero at night and peaks at noon."""

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.meters.cells.timestamps import DAY, HOUR


def hourly_means(wall: Integers, kw: Floats) -> Floats:
    """The mean at each hour of the day, NaN for an hour with no value."""
    known = np.isfinite(kw)
    hours = wall[known] % DAY // HOUR
    counts = np.bincount(hours, minlength=24)
    return np.bincount(hours, kw[known], 24) / np.where(counts > 0, counts, np.nan)


def looks_solar(wall: Integers, kw: Floats) -> bool:
    """Whether the series is next to nothing for five hours on end, around the opposite of its peak."""
    if np.count_nonzero(np.isfinite(kw)) < 8 or np.ptp(wall) < 12 * HOUR:
        return False
    means = np.nan_to_num(hourly_means(wall, np.abs(kw)))
    night = (int(peak_hour(wall, np.abs(kw))) + 12 + np.arange(-2, 3)) % 24
    return bool(means[night].max() < 0.005 * means.max())


def runs_by_day(wall: Integers, kw: Floats) -> bool:
    """Whether it looks solar and peaks by day. An import is next to nothing for hours too, but at noon."""
    return looks_solar(wall, kw) and 4 < peak_hour(wall, np.abs(kw)) < 20


def peak_hour(wall: Integers, kw: Floats) -> float:
    """The hour of the day on which the energy is centred. `wall` is the middle of each step."""
    known = np.isfinite(kw)
    by_minute = np.bincount(wall[known] % DAY // 60, kw[known], 1440)
    centre = by_minute @ np.exp(2j * np.pi * np.arange(1440) / 1440)
    return float(np.angle(centre) * 24 / (2 * np.pi) % 24)


def vanishes_in_sun(demand: Floats, pv: Floats) -> bool:
    """Whether the demand falls to nothing when the PV is strong, as an import does and a load does not."""
    sunny = np.isfinite(demand) & (pv > 0.5 * np.nanmax(pv, initial=0))
    return bool(sunny.any() and np.median(demand[sunny]) < 0.03 * np.nanmean(demand))


def ignores_sun(demand: Floats, pv: Floats) -> bool:
    """Whether the demand keeps up under PV of twice its size, as a load does and the grid's flow does not."""
    return bool(np.nanmax(pv, initial=0) > 2 * np.nanmean(demand)) and not vanishes_in_sun(demand, pv)

"""The case of Li et al. (2021): its day, its tariff and its two sets of battery parameters."""

from dataclasses import replace
from importlib.resources import files

import numpy as np

from deap_ess.arrays import Floats, Timestamps
from deap_ess.storage.battery import Battery
from deap_ess.storage.site import Site

_COMPUTED = Battery(cost_per_kw=500, cost_per_kwh=1500, power_kw=(0, 100), energy_kwh=(0, 500))
BATTERIES = {
    "computed": _COMPUTED,
    "printed": replace(_COMPUTED, cost_per_kw=515, cost_per_kwh=1270, power_kw=(0, 50)),
}

_BUY_BY_HOUR = np.array([0.88] * 2 + [0.551] * 8 + [0.88] * 5 + [1.21] * 9)
_SELL = 0.4


def on_paper_tariff(clock: Timestamps, step_hours: float, load_kw: Floats, pv_kw: Floats) -> Site:
    """A site that buys and sells at the paper's prices."""
    hours = clock.astype("datetime64[h]").astype(np.int64) % 24
    return Site(clock, step_hours, load_kw, pv_kw, _BUY_BY_HOUR[hours], np.full(len(clock), _SELL))


def paper_site() -> Site:
    """The paper's day. Its curves are a reconstruction, not the authors' measurement; the date is nominal."""
    lines = (files("deap_ess.problems") / "data" / "paper_day.csv").read_text("utf-8").splitlines()
    _, load_kw, pv_kw = np.loadtxt(lines, delimiter=",", skiprows=1).T.copy()
    clock = np.datetime64("2020-07-01T00:00:00") + np.arange(24) * np.timedelta64(1, "h")
    return on_paper_tariff(clock, 1.0, load_kw, pv_kw)

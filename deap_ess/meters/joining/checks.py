"""The checks that any real site passes. Every series goes through them, whatever it was read from."""

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.meters.cells.timestamps import DAY, HOUR
from deap_ess.meters.diagnostics import caution, counted, note, rounded
from deap_ess.meters.joining.records import Meter
from deap_ess.meters.quantities.comparison import mismatch
from deap_ess.meters.quantities.daylight import (
    hourly_means,
    ignores_sun,
    peak_hour,
    runs_by_day,
    vanishes_in_sun,
)
from deap_ess.meters.quantities.recording import Recording
from deap_ess.meters.questions import Answer, Question
from deap_ess.meters.units import is_possible

_BATTERY_FLAGS = "--charge-column, --discharge-column"


def check_site(load: Floats, pv: Floats, meters: list[Meter], middles: Integers) -> None:
    """`middles` is the middle of each step, on the wall clock."""
    have = {quantity for meter in meters for quantity in meter.kw}
    batteries = [recording for meter in meters for recording in meter.recordings if recording.has_battery]
    has_load_and_grid = any(meter.kw.keys() >= {"load", "import", "export"} for meter in meters)
    if not (pv > 0).any():
        note("There is no PV in the data, so it is taken as zero")
    elif np.ptp(middles) >= 20 * HOUR:
        _pv_follows_sun(pv, middles, "pv" in have or has_load_and_grid)
    if "pv" in have and not any(np.nansum(meter.kw.get("export", 0)) for meter in meters):
        _load_is_not_import(load, pv, meters, have)
    if mismatch(load, pv) < 0.1 or (not (pv > 0).any() and runs_by_day(middles, load)):
        caution("The load is nothing at night and peaks by day, as PV does", "--quantity, --load-column")
    if not batteries:
        _energy_balances(meters)
    elif "import" in have and "battery" not in have and not have >= {"load", "pv"}:
        _battery_is_left_in(batteries)
    if "export" in have and "load" not in have and not batteries:
        _load_runs_at_night(load, middles)
    if not is_possible(peak := np.nan_to_num([load, pv]).max()):
        caution(f"It peaks at {rounded(peak)} kW, as no site does. Check the unit and the columns", "--unit")
    _values_are_possible("load", load, pv)
    _values_are_possible("PV", pv, load)


def _pv_follows_sun(pv: Floats, middles: Integers, is_measured: bool) -> None:
    """An export stands in for the PV only loosely, so it gets more room."""
    peak, means = peak_hour(middles, pv), np.nan_to_num(hourly_means(middles, pv))
    if not (9.5 <= peak <= 15.5 if is_measured else 7 <= peak <= 18):
        caution(
            f"The PV peaks {'far from noon' if 7 <= peak <= 18 else 'at night'}, around {int(peak):02}:00. "
            "The timestamps may be in another zone, or the columns swapped",
            "--timezone, --file-timezone, --pv-column",
        )
    elif is_measured and means[[23, 0, 1]].mean() > 0.05 * means.max():
        caution("The PV flows at night too, so it may be something else or include a battery", "--pv-column")


def _load_is_not_import(load: Floats, pv: Floats, meters: list[Meter], have: set[str]) -> None:
    drawn = sum(meter.kw.get("import", 0) for meter in meters) + 0 * pv
    if vanishes_in_sun(load, pv):
        text = "The load falls to nothing when the PV is strong, so it is probably the import"
        caution(f"{text}. Add the export, or name it if that PV is the export", "--export-column")
    elif "load" not in have and vanishes_in_sun(drawn, pv):
        text = "The import falls to nothing when the PV is strong, yet nothing is exported"
        caution(f"{text}. Unless the inverter holds back, the load comes out too high", "--export-column")
    elif "load" not in have and "export" in have and ignores_sun(drawn, pv):
        caution("The import keeps up in strong sun, so it may be the load itself", "--load-column")


def _load_runs_at_night(load: Floats, middles: Integers) -> None:
    """A battery that no column names still shows, as evenings in which the site seems to use nothing."""
    late = (middles % DAY >= 21 * HOUR) & np.isfinite(load)
    evenings = np.unique(middles[late] // DAY, return_inverse=True)[1]
    means = np.bincount(evenings, load[late]) / np.bincount(evenings)
    if len(means) and (idle := np.sum(means < 0.03 * np.nanmean(load))) > max(2, 0.15 * len(means)):
        text = f"Nothing is drawn from 21:00 to midnight on {counted(idle, 'day')}, as with a battery"
        caution(f"{text}. If the site has one, add its charge and discharge, or the load", _BATTERY_FLAGS)


def _battery_is_left_in(batteries: list[Recording]) -> None:
    if own := next((recording for recording in batteries if recording.unsigned), None):
        answers = [
            Answer({"discharge_column": own.unsigned[:1]}, "if it is positive when it gives", own.files),
            Answer({"charge_column": own.unsigned[:1]}, "if it is positive when it takes", own.files),
            Answer({"ignore_column": own.unsigned}, "to size a battery beside that one", own.files),
        ]
        raise Question(f"{own.name} shows a battery, whose work is in the grid's flow.", answers)
    caution(f"{batteries[0].name} suggests a battery, whose work stays in the grid's flow", _BATTERY_FLAGS)


def _energy_balances(meters: list[Meter]) -> None:
    for meter in (meter for meter in meters if meter.kw.keys() >= {"load", "pv", "import", "export"}):
        kw = meter.kw
        if 0.15 < (off := mismatch(kw["import"] - kw["export"] + kw["pv"], kw["load"])) < np.inf:
            text = f"In {meter.name}, import minus export plus PV is {off:.0%} off the load"
            caution(f"{text}. Check that load and PV are the right columns", "--load-column, --pv-column")


def _values_are_possible(name: str, kw: Floats, other: Floats) -> None:
    if -kw[kw < 0].sum() > 0.01 * kw[kw > 0].sum():
        text = f"The {name} is below zero in {counted(np.sum(kw < 0), 'step')}"
        caution(f"{text}. Check the files' site, units and clock", "--unit, --file-timezone")
    usual = np.quantile(kw[kw > 0], 0.95) if (kw > 0).any() else np.inf
    if (peak := np.nan_to_num(kw).max()) > max(30 * usual, 3 * np.nan_to_num(other).max()):
        caution(f"The {name} reaches {rounded(peak)} kW, far above its usual peaks. Check for a wrong value")

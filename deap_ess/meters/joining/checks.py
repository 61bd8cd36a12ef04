"""The checks that any real site passes. Every series goes through them, whatever it was read from."""

from collections.abc import Iterator

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.errors import InputError
from deap_ess.meters.cells.timestamps import DAY, HOUR
from deap_ess.meters.diagnostics import Diagnostic, caution, note
from deap_ess.meters.formatting import counted
from deap_ess.meters.joining.records import Meter
from deap_ess.meters.options import for_file, paste
from deap_ess.meters.quantities.comparison import mismatch
from deap_ess.meters.quantities.daylight import hourly_means, peak_hour, runs_by_day, vanishes_in_sun


def check_site(load: Floats, pv: Floats, meters: list[Meter], middles: Integers) -> Iterator[Diagnostic]:
    """`middles` is the middle of each step, on the wall clock."""
    have = {quantity for meter in meters for quantity in meter.kw}
    has_load_and_grid = any(meter.kw.keys() >= {"load", "import", "export"} for meter in meters)
    if not (pv > 0).any():
        yield note("There is no PV in the data, so it is taken as zero")
    elif np.ptp(middles) >= 20 * HOUR:
        yield from _pv_follows_sun(pv, middles, "pv" in have or has_load_and_grid)
    if "pv" in have:
        yield from _load_is_not_import(load, pv, meters)
    if mismatch(load, pv) < 0.1 or (not (pv > 0).any() and runs_by_day(middles, load)):
        yield caution(
            "The load is nothing at night and peaks by day, as PV does", "--quantity, --load-column"
        )
    yield from _energy_balances(meters, have)
    if (
        "export" in have
        and "load" not in have
        and not any(r.has_battery for m in meters for r in m.recordings)
    ):
        yield from _load_runs_at_night(load, middles)
    yield from _values_are_possible("load", load, pv)
    yield from _values_are_possible("PV", pv, load)


def _pv_follows_sun(pv: Floats, middles: Integers, is_measured: bool) -> Iterator[Diagnostic]:
    """An export stands in for the PV only loosely, so it gets more room."""
    peak, means = peak_hour(middles, pv), np.nan_to_num(hourly_means(middles, pv))
    if not (9.5 <= peak <= 15.5 if is_measured else 7 <= peak <= 18):
        yield caution(
            f"The PV peaks {'far from noon' if 7 <= peak <= 18 else 'at night'}, around {int(peak):02}:00. "
            "The timestamps may be in another zone, or the columns swapped",
            "--timezone, --file-timezone, --pv-column",
        )
    elif is_measured and means[[23, 0, 1]].mean() > 0.05 * means.max():
        yield caution(
            "The PV flows at night too, so it may be another quantity or include a battery", "--pv-column"
        )


def _load_is_not_import(load: Floats, pv: Floats, meters: list[Meter]) -> Iterator[Diagnostic]:
    flows = {q: sum(m.kw[q] for m in meters if q in m.kw) + 0 * pv for q in ("import", "export")}
    if np.nansum(flows["export"]):
        return
    if vanishes_in_sun(load, pv):
        yield caution(
            "The load falls to nothing when the PV is strong, so it is probably the import. Add the export, "
            "or name it if that PV is the export",
            "--export-column",
        )
    elif vanishes_in_sun(flows["import"], pv) and not any("load" in meter.kw for meter in meters):
        yield caution(
            "The import falls to nothing when the PV is strong, yet nothing is exported. Unless the "
            "inverter holds back, the export is missing and the load comes out too high",
            "--export-column",
        )


def _load_runs_at_night(load: Floats, middles: Integers) -> Iterator[Diagnostic]:
    """A battery that no column names still shows, as evenings in which the site seems to use nothing."""
    late = (middles % DAY >= 21 * HOUR) & np.isfinite(load)
    evenings = np.unique(middles[late] // DAY, return_inverse=True)[1]
    means = np.bincount(evenings, load[late]) / np.bincount(evenings)
    if len(means) and (idle := np.sum(means < 0.03 * np.nanmean(load))) > max(2, 0.15 * len(means)):
        yield caution(
            f"Nothing is drawn from 21:00 to midnight on {counted(idle, 'day')}, as when a battery serves "
            "the load. If the site has one, add its charge and discharge, or the load",
            "--charge-column, --discharge-column",
        )


def _energy_balances(meters: list[Meter], have: set[str]) -> Iterator[Diagnostic]:
    if batteries := [r for meter in meters for r in meter.recordings if r.has_battery]:
        if "import" not in have or "battery" in have or have >= {"load", "pv"}:
            return
        if own := next((recording for recording in batteries if recording.unsigned), None):
            flags = (
                f"{paste('discharge_column', own.unsigned[0])} if it is positive when the battery gives "
                f"power, {paste('charge_column', own.unsigned[0])} if it is positive when it takes power, "
                f"or {paste('ignore_column', *own.unsigned)} to size a battery beside that one"
            )
            raise InputError(
                f"{own.name} shows a battery, whose work has to be taken out of the grid's flow. "
                f"Give {for_file(flags, own.file)}."
            )
        text = f"{batteries[0].name} suggests a battery, whose work stays in the import and export"
        yield caution(text, "--charge-column, --discharge-column")
        return
    for meter in (meter for meter in meters if meter.kw.keys() >= {"load", "pv", "import", "export"}):
        kw = meter.kw
        if 0.15 < (off := mismatch(kw["import"] - kw["export"] + kw["pv"], kw["load"])) < np.inf:
            yield caution(
                f"In {meter.name}, import minus export plus PV is {off:.0%} off the load. Load and PV are "
                "used as read: check that they are the right columns",
                "--load-column, --pv-column",
            )


def _values_are_possible(name: str, kw: Floats, other: Floats) -> Iterator[Diagnostic]:
    if -kw[kw < 0].sum() > 0.01 * kw[kw > 0].sum():
        yield caution(
            f"The {name} is below zero in {counted(np.sum(kw < 0), 'step')}. "
            "Check that the files are of one site, in the right units and on one clock",
            "--unit, --file-timezone",
        )
    if (kw > 0).any() and np.nanmax(kw) > max(30 * np.quantile(kw[kw > 0], 0.95), 3 * np.nanmax(other)):
        yield caution(
            f"The {name} reaches {np.nanmax(kw):,.4g} kW, far above its usual peaks. Check for a wrong value"
        )

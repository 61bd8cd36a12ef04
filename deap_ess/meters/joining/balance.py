"""The site's load and PV from whichever quantities its meters have: load = import - export + PV."""

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.errors import InputError
from deap_ess.meters.joining.meters import Meter
from deap_ess.meters.phrases import counted
from deap_ess.meters.quantities.daylight import peak_hour, runs_by_day, vanishes_in_sun


def load_and_pv(
    meters: list[Meter], wall: Integers, combine: str | None, notes: list[str]
) -> tuple[Floats, Floats]:
    """`wall` is the middle of each step."""
    _refuse_double_counting(meters, wall, combine)
    # A meter that has the load needs nothing from the others. The rest make one balance together.
    whole = [meter for meter in meters if "load" in meter.kw and len(meter.kw) > 1]
    pool: dict[str, Floats] = {}
    for meter in meters:
        for quantity, kw in meter.kw.items() if meter not in whole else ():
            pool[quantity] = pool[quantity] + kw if quantity in pool else kw
    for quantity in ("load", "import", "pv"):
        if len(names := [meter.name for meter in meters if quantity in meter.kw]) > 1:
            notes.append(
                f"The {quantity} of {', '.join(names)} is summed, as that of different meters (--combine)."
            )
    if not whole and not pool.keys() & {"load", "import"}:
        raise InputError(
            f"{meters[0].name} holds only {' and '.join(pool)}. Add a file with the site's load or import, "
            "or give --quantity load if that is what it holds."
        )
    parts = [_own_balance(meter.kw, notes) for meter in whole] + (
        [_pooled_balance(pool, notes)] if pool else []
    )
    load, pv = (np.sum([part[side] for part in parts], axis=0) for side in (0, 1))
    _check(load, pv, wall, notes)
    # Only load minus PV reaches the grid, so what is below zero in one moves to the other.
    return np.maximum(load, 0) - np.minimum(pv, 0), np.maximum(pv, 0) - np.minimum(load, 0)


def _own_balance(kw: dict[str, Floats], notes: list[str]) -> tuple[Floats, Floats]:
    if "pv" in kw:
        if "export" not in kw:
            _check_behind_meter(kw["load"], kw["pv"], notes)
        return kw["load"], kw["pv"]
    if "import" in kw:
        notes.append("There is no PV column, so PV is worked out as load minus import plus export.")
    return kw["load"], kw["load"] - kw.get("import", kw["load"]) + kw.get("export", 0)


def _pooled_balance(pool: dict[str, Floats], notes: list[str]) -> tuple[Floats, Floats]:
    nothing = np.zeros(len(next(iter(pool.values()))))
    demand = pool.get("load", nothing) + pool.get("import", nothing)
    if "export" not in pool:
        if "import" in pool:
            notes.append("There is no export, so the import is taken as the load.")
        elif "load" in pool and "pv" in pool:
            _check_behind_meter(demand, pool["pv"], notes)
        if "import" in pool and "pv" in pool and vanishes_in_sun(demand, pool["pv"]):
            raise InputError(
                "The import falls to nothing when the PV is strong, so the load cannot be told without the "
                "export. Add the export or the load, or give --export-column if that PV is the export."
            )
        return demand, pool.get("pv", nothing)
    if "pv" in pool:
        notes.append("The load is worked out as import minus export plus PV.")
        return demand - pool["export"] + pool["pv"], pool["pv"]
    notes.append(
        "With no record of the PV itself, import stands for the load and export for the PV. "
        "The grid's flow, the bill and the battery come out right. "
        "Load, PV and self-consumption lack the PV that is used on the spot."
    )
    return demand, pool["export"]


def _check_behind_meter(load: Floats, pv: Floats, notes: list[str]) -> None:
    if vanishes_in_sun(load, pv):
        notes.append(
            "Warning: the load falls to nothing when the PV is strong, so it is probably the import. "
            "Add the export, or give --export-column if that PV is the export."
        )


def _refuse_double_counting(meters: list[Meter], wall: Integers, combine: str | None) -> None:
    if combine == "sum":
        return
    loads = [meter for meter in meters if "load" in meter.kw]
    for meter in loads if len(loads) > 1 else ():
        if runs_by_day(wall, meter.kw["load"]) and not all(
            runs_by_day(wall, other.kw["load"]) for other in loads
        ):
            raise InputError(
                f"{meter.name} is headed as consumption, but is zero at night, as export or PV is. "
                f"Give --quantity {meter.names[0]}=export or =pv, or --combine sum if it is a load."
            )
    inverters = [meter for meter in loads if "pv" in meter.kw]
    utilities = [
        meter for meter in meters if "load" not in meter.kw and meter.kw.keys() & {"import", "export"}
    ]
    if inverters and utilities:
        raise InputError(
            f"{inverters[0].name} has load and PV, and {utilities[0].name} has the grid's flow, so together "
            "they may count one site twice. Leave one out, or give --combine sum if they are different users."
        )


def _check(load: Floats, pv: Floats, wall: Integers, notes: list[str]) -> None:
    if not (pv > 0).any():
        notes.append("There is no PV in the data, so it is taken as zero.")
    elif np.ptp(wall) >= 20 * 3600 and not 7 <= (peak := peak_hour(wall, pv)) <= 18:
        notes.append(
            f"Warning: the PV peaks at night, around {int(peak):02}:00. The stamps may be in another zone "
            "(--timezone, --file-timezone), or the columns swapped (--pv-column)."
        )
    for name, kw, other in (("load", load, pv), ("PV", pv, load)):
        if (below := -kw[kw < 0].sum()) > 0.01 * kw[kw > 0].sum() and below > 0:
            notes.append(
                f"Warning: the {name} is below zero in {counted(np.sum(kw < 0), 'step')}. "
                "Check that the files are of one site, in the right units and on one clock."
            )
        if (
            (kw > 0).any()
            and np.nanmax(kw) > 30 * np.quantile(kw[kw > 0], 0.95) > 0
            and np.nanmax(kw) > 3 * np.nanmax(other)
        ):
            notes.append(
                f"Warning: the {name} reaches {np.nanmax(kw):,.4g} kW, far above its usual peaks. "
                "Check for a wrong value."
            )

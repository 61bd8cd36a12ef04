"""The site's load and PV from whichever quantities its meters have: load = import - export + PV + battery."""

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.meters.diagnostics import caution, note
from deap_ess.meters.joining.records import Meter
from deap_ess.meters.quantities.daylight import vanishes_in_sun
from deap_ess.meters.questions import Answer, IncompleteError, Question


def load_and_pv(meters: list[Meter]) -> tuple[Floats, Floats]:
    """A meter that has the load needs nothing from the others. The rest make one balance together."""
    whole = [meter.kw for meter in meters if "load" in meter.kw and len(meter.kw) > 1]
    pool: dict[str, Floats] = {}
    for kw in (meter.kw for meter in meters if not any(meter.kw is own for own in whole)):
        pool |= {quantity: pool.get(quantity, 0.0) + values for quantity, values in kw.items()}
    if not whole and not pool.keys() & {"load", "import"}:
        raise IncompleteError(
            f"{meters[0].name} holds only {' and '.join(pool)}. Add a file with the site's load or import, "
            "or give --quantity load if that is what it holds."
        )
    if len(whole) == 1 and "pv" not in whole[0] and pool.keys().isdisjoint({"load", "import", *whole[0]}):
        # The PV that would be worked out is the one that another file has.
        whole, pool = [whole[0] | pool], {}
    parts = [*map(_own_balance, whole), *([_pooled_balance(pool, meters)] if pool else [])]
    if any(kw.keys() >= {"battery", "import"} and not kw.keys() >= {"load", "pv"} for kw in (*whole, pool)):
        text = "The site has a battery. Its work is taken out, so the answer is for the site without it"
        caution(text, "--ignore-column")
    load, pv = np.sum(parts, axis=0)
    return load, pv


def _own_balance(kw: dict[str, Floats]) -> tuple[Floats, Floats]:
    if "pv" in kw:
        return kw["load"], kw["pv"]
    if "import" not in kw:
        return kw["load"], kw.get("export", 0 * kw["load"])
    pv = kw["load"] - kw["import"] + kw.get("export", 0) - kw.get("battery", 0)
    if np.nansum(kw.get("export", 0)):
        note("There is no PV column, so PV is worked out as load minus import plus export")
    elif abs(np.nansum(pv)) <= 0.01 * np.nansum(kw["load"]) and "battery" not in kw:
        note("The import comes to the same as the load, so it is not used")
        return kw["load"], 0 * kw["load"]
    else:
        caution(
            "With no PV column and no export, PV is worked out as load minus import. If that is a share "
            "from an energy community, and not the site's own PV, leave the import and the share unread",
            "--ignore-column",
        )
    return kw["load"], pv


def _pooled_balance(pool: dict[str, Floats], meters: list[Meter]) -> tuple[Floats, Floats]:
    nothing = np.zeros(len(next(iter(pool.values()))))
    demand = pool.get("load", nothing) + pool.get("import", nothing)
    battery = pool.get("battery", nothing) if "import" in pool else nothing
    if "export" in pool and "pv" in pool:
        note("The load is worked out as import minus export plus PV")
        return demand - pool["export"] + pool["pv"] + battery, pool["pv"]
    if "export" in pool:
        note(
            "With no record of the PV itself, import stands for the load and export for the PV. "
            "The grid's flow, the bill and the battery come out right. "
            "Load, PV and self-consumption lack the PV that is used on the spot"
        )
        return demand + np.maximum(battery, 0), pool["export"] - np.minimum(battery, 0)
    if "import" in pool and "pv" in pool and vanishes_in_sun(demand, pool["pv"]):
        own = next(recording for meter in meters for recording in meter.recordings if "pv" in recording.kw)
        names = [use.name for use in own.columns if use.quantity == "pv"]
        cause = "The import vanishes when the PV is strong, so the load cannot be told without the export."
        answer = Answer({"export_column": names}, "if that is the export", own.files)
        raise Question(cause, [answer], "Otherwise add a file of the export or the load.")
    if "import" in pool:
        note("There is no export, so the import is taken as the load")
    return demand + battery, pool.get("pv", nothing)

"""Other signs and labels than ours: negative PV, one column for both ways, "consumption" for import."""

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.errors import InputError
from deap_ess.meters.options import Options
from deap_ess.meters.quantities.daylight import night_and_noon, vanishes_in_sun


def settle_signs(
    kw: dict[str, Floats],
    kwh: dict[str, float],
    wall: Integers,
    step_hours: float,
    is_local: bool,
    options: Options,
    notes: list[str],
) -> None:
    """Change `kw` and `kwh` in place, so that they hold positive load, PV, import and export only."""
    for quantity in [quantity for quantity in kw if quantity != "net"]:
        above, below = _sides(kw[quantity])
        if below > 0 and above < 0.02 * below:
            kw[quantity], kwh[quantity] = 0.0 - kw[quantity], -kwh[quantity]
            notes.append(f"The {quantity} is written as negative numbers, so its sign is turned.")
        elif below > 0.02 * above and _may_flow_both_ways(quantity, kw, options):
            kw["net"], _ = kw.pop(quantity) * (-1 if quantity == "export" else 1), kwh.pop(quantity)
            notes.append(
                f"The {quantity} goes below zero, so it is taken as the flow both ways (--load-column)."
            )
    if "net" in kw:
        net, _ = kw.pop("net"), kwh.pop("net", None)
        # A PV model's "grid" column is its own output again.
        is_output = kw.keys() == {"pv"} and np.allclose(net, kw["pv"], rtol=0.1, equal_nan=True)
        if not kw.keys() >= {"import", "export"} and not is_output:
            net = net * _import_sign(net, kw, wall, is_local, options, notes)
            for quantity, flow in (("import", net), ("export", -net)):
                kw[quantity] = np.maximum(flow, 0.0)
                kwh[quantity] = float(np.nansum(kw[quantity])) * step_hours
    if "load" in kw and "export" in kw and "import" not in kw and not options.load_column and _is_import(kw):
        kw["import"], kwh["import"] = kw.pop("load"), kwh.pop("load")
        notes.append(
            "Consumption beside export is what came from the grid, so it is taken as import (--load-column)."
        )
    if (
        kw.keys() == {"import", "export", "pv"}
        and not kwh["export"]
        and vanishes_in_sun(kw["import"], kw["pv"])
    ):
        notes.append(
            "Warning: the import falls to nothing when the PV is strong, yet nothing is exported. Unless the "
            "inverter holds back, the export is missing and the load comes out too high."
        )
    if kw.keys() >= {"import", "export"}:
        _zero_idle_direction(kw, notes)


def _may_flow_both_ways(quantity: str, kw: dict[str, Floats], options: Options) -> bool:
    is_given_load = quantity == "load" and bool(options.load_column or options.quantity)
    return kw.keys() - {"pv"} == {quantity} and not is_given_load


def _zero_idle_direction(kw: dict[str, Floats], notes: list[str]) -> None:
    """Some meters write nothing, and never a zero, for the direction in which nothing flows."""
    if (kw["import"] == 0).any() or (kw["export"] == 0).any():
        return
    for quantity, other in (("import", "export"), ("export", "import")):
        if (idle := np.isnan(kw[quantity]) & (kw[other] > 0)).any():
            notes.append(
                f"Steps with an {other} and no {quantity} value are taken as no {quantity}: {idle.sum():,}."
            )
            kw[quantity] = np.where(idle, 0.0, kw[quantity])


def _sides(kw: Floats) -> tuple[float, float]:
    return float(kw[kw > 0].sum()), float(-kw[kw < 0].sum())


def _import_sign(
    net: Floats, kw: dict[str, Floats], wall: Integers, is_local: bool, options: Options, notes: list[str]
) -> int:
    """A site draws from the grid in the dark."""
    if options.net_sign:
        return 1 if options.net_sign == "import" else -1
    in_dark = float(np.nansum(net[kw["pv"] <= 0])) if "pv" in kw else 0.0
    above, below = _sides(net)
    if not in_dark and above and below:
        in_dark = night_and_noon(wall, net)[0]
        if not is_local and in_dark < 0:
            raise InputError(
                "nothing says which way a positive grid value flows. "
                "Give --net-sign import or --net-sign export."
            )
    sign = -1 if (in_dark or above - below) < 0 else 1
    notes.append(
        f"A positive grid value is taken as {'import' if sign > 0 else 'export'}, from the flow at night "
        "(--net-sign)."
    )
    return sign


def _is_import(kw: dict[str, Floats]) -> bool:
    """A site's load takes up the PV that is not exported. Its import falls to nothing then."""
    if "pv" not in kw:
        return True
    exporting = kw["export"] > 0
    kept = np.nansum((kw["pv"] - kw["export"])[exporting])
    return bool(np.nansum(kw["load"][exporting]) < 0.3 * kept)

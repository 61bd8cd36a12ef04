"""Other signs and labels than ours: negative PV, one column for both ways, "consumption" for import."""

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.errors import InputError
from deap_ess.meters.diagnostics import Diagnosed, note
from deap_ess.meters.options import Options
from deap_ess.meters.quantities.daylight import hourly_means


def settle_signs(
    kw: dict[str, Floats],
    kwh: dict[str, float],
    wall: Integers,
    step_hours: float,
    is_local: bool,
    options: Options,
) -> Diagnosed[None]:
    """Change `kw` and `kwh` in place, so that they hold positive load, PV, import and export only."""
    for quantity in [quantity for quantity in kw if quantity != "net"]:
        above, below = _sides(kw[quantity])
        if below > 0 and above < 0.02 * below:
            kw[quantity], kwh[quantity] = 0.0 - kw[quantity], -kwh[quantity]
            yield note(f"The {quantity} is written as negative numbers, so its sign is turned")
        elif below > 0.02 * above and _may_flow_both_ways(quantity, kw, options):
            kw["net"], _ = kw.pop(quantity) * (-1 if quantity == "export" else 1), kwh.pop(quantity)
            yield note(
                f"The {quantity} goes below zero, so it is taken as the flow both ways", "--load-column"
            )
    if "net" in kw:
        net, _ = kw.pop("net"), kwh.pop("net", None)
        if not kw.keys() >= {"import", "export"}:
            net = net * (yield from _import_sign(net, kw, wall, is_local, options))
            for quantity, flow in (("import", net), ("export", -net)):
                kw[quantity] = np.maximum(flow, 0.0)
                kwh[quantity] = float(np.nansum(kw[quantity])) * step_hours
    if "load" in kw and "export" in kw and "import" not in kw and not options.load_column and _is_import(kw):
        kw["import"], kwh["import"] = kw.pop("load"), kwh.pop("load")
        yield note(
            "Consumption beside export is what came from the grid, so it is taken as import", "--load-column"
        )


def _may_flow_both_ways(quantity: str, kw: dict[str, Floats], options: Options) -> bool:
    is_given_load = quantity == "load" and bool(options.load_column or options.quantity)
    return kw.keys() - {"pv"} == {quantity} and not is_given_load


def _sides(kw: Floats) -> tuple[float, float]:
    return float(kw[kw > 0].sum()), float(-kw[kw < 0].sum())


def _import_sign(
    net: Floats, kw: dict[str, Floats], wall: Integers, is_local: bool, options: Options
) -> Diagnosed[int]:
    """A site draws from the grid in the dark."""
    if options.net_sign:
        return 1 if options.net_sign == "import" else -1
    in_dark = float(np.nansum(net[kw["pv"] <= 0])) if "pv" in kw else 0.0
    above, below = _sides(net)
    if not in_dark and above and below:
        in_dark = float(np.nansum(hourly_means(wall, net)[[22, 23, 0, 1, 2, 3]]))
        if not is_local and in_dark < 0:
            raise InputError(
                "nothing says which way a positive grid value flows. "
                "Give --net-sign import or --net-sign export."
            )
    sign = -1 if (in_dark or above - below) < 0 else 1
    yield note(
        f"A positive grid value is taken as {'import' if sign > 0 else 'export'}, from the flow at night",
        "--net-sign",
    )
    return sign


def _is_import(kw: dict[str, Floats]) -> bool:
    """A site's load takes up the PV that is not exported. Its import falls to nothing then."""
    if "pv" not in kw:
        return True
    exporting = kw["export"] > 0
    kept = np.nansum((kw["pv"] - kw["export"])[exporting])
    return bool(np.nansum(kw["load"][exporting]) < 0.3 * kept)

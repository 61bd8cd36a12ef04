"""What a flow is when its name does not say, or says it loosely."""

from dataclasses import replace

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.errors import InputError
from deap_ess.meters import synonyms
from deap_ess.meters.diagnostics import Diagnosed, caution, note
from deap_ess.meters.formatting import listed
from deap_ess.meters.options import Options
from deap_ess.meters.quantities.comparison import is_within, mismatch
from deap_ess.meters.quantities.daylight import looks_solar, runs_by_day, vanishes_in_sun
from deap_ess.meters.quantities.resampling import Flow

_SAID = "the text around the table says so"


def name_unknowns(
    flows: list[Flow], wall: Integers, about: list[list[str]], options: Options
) -> Diagnosed[list[Flow]]:
    """Flows whose names do not say what they hold stand in for a missing quantity, or are dropped."""
    flows = flows if options.net_column else _without_false_nets(flows, wall)
    known = [flow for flow in flows if flow.quantity]
    unknown = [flow for flow in flows if not flow.quantity]
    if options.quantity and len({flow.quantity for flow in known}) > 1:
        raise InputError(
            "it holds several quantities, so --quantity does not fit. "
            "Write --quantity FILE=VALUE for another file, or name the columns."
        )
    if options.quantity:
        return [replace(flow, quantity=options.quantity) for flow in known or unknown]
    around = {synonyms.quantity_of(cell) for row in about for cell in row} if not known else set()
    groups: dict[tuple[str, str] | None, list[Flow]] = {}
    for flow in unknown:
        if flow.kwh or not any(other.kwh for other in flows):
            groups.setdefault(_guess(flow, flows, wall, around), []).append(flow)
    left_out = groups.pop(None, [])
    for guess, group in groups.items():
        quantity, why = guess or ("", "")
        if not quantity:
            raise InputError(
                f"the text around {_names(group)} speaks of PV or export, but it flows at night. "
                "Give --quantity load, --quantity import, --quantity export or --quantity pv."
            )
        yield note(f"Taken as {quantity}, since {why}: {_names(group)}", "--quantity")
        known += [replace(flow, quantity=quantity, guessed=True) for flow in group]
    if missed := [f for f in left_out if not any(is_within(f.kw, 1.1 * other.kw) for other in known)]:
        yield caution(f"Not used, as nothing says what it is: {_names(missed)}", "--load-column, --pv-column")
    return known


def _without_false_nets(flows: list[Flow], wall: Integers) -> list[Flow]:
    """A column that mentions the grid and never changes sign is one direction, or an inverter's output."""
    pvs = [np.abs(flow.kw) for flow in flows if flow.quantity == "pv"]
    grid = [flow for flow in flows if flow.quantity in ("net", "import")]
    again = [flow for flow in grid if any(mismatch(np.abs(flow.kw), pv) < 0.15 for pv in pvs)]
    nets = [flow for flow in grid if flow.quantity == "net" or flow in again]
    one_way = all(abs(np.nansum(flow.kw)) >= 0.96 * np.nansum(np.abs(flow.kw)) for flow in nets)
    have = {flow.quantity for flow in flows}
    if one_way and have >= {"export", "net"} and "import" not in have and not again:
        return [replace(flow, quantity="import") if flow in nets else flow for flow in flows]
    if one_way and (again or any(runs_by_day(wall, flow.kw) for flow in nets)):
        return [replace(flow, quantity=None) if flow in nets else flow for flow in flows]
    return flows


def _guess(flow: Flow, flows: list[Flow], wall: Integers, around: set[str | None]) -> tuple[str, str] | None:
    """A quantity and the reason for it. The quantity is empty if shape and surrounding text disagree."""
    have = {other.quantity for other in flows}
    has_demand = bool(have & {"load", "import", "net"})
    if any(other.quantity == "pv" and mismatch(np.abs(flow.kw), other.kw) < 0.15 for other in flows):
        return None
    if has_demand and (synonyms.SHARE.found_in(flow.name) or _is_rest_of_load(flow, flows)):
        return None
    if "export" in have:
        return None if has_demand else ("import", "it stands beside the export")
    by_day = runs_by_day(wall, flow.kw) or ((has_demand or "pv" in around) and looks_solar(wall, flow.kw))
    # The day tariff's register is zero at night too.
    bands = [f for f in flows if synonyms.BAND.found_in(f.name) and not runs_by_day(wall, f.kw)]
    if by_day and not (bands and synonyms.BAND.found_in(flow.name)):
        demands = [f for f in flows if f.quantity in (None, "load", "import") and f.kwh and f is not flow]
        if any(vanishes_in_sun(f.kw, flow.kw) and not runs_by_day(wall, f.kw) for f in demands):
            return "export", "it flows by day, when nothing is drawn"
        said = next((quantity for quantity in ("export", "pv", "load") if quantity in around), None)
        return None if "pv" in have else (said, _SAID) if said else ("pv", "it is zero at night")
    if has_demand:
        return None
    for quantity in ("import", "load"):
        if quantity in around:
            return quantity, _SAID
    return ("", "") if around & {"pv", "export"} else ("load", "it does not follow the sun")


def _is_rest_of_load(flow: Flow, flows: list[Flow]) -> bool:
    loads, imports = ([f.kw for f in flows if f.quantity == quantity] for quantity in ("load", "import"))
    return any(mismatch(load - drawn, flow.kw) < 0.03 for load in loads for drawn in imports)


def correct_names(
    parts: dict[str, list[Flow]], wall: Integers, is_local: bool, options: Options
) -> Diagnosed[None]:
    """Move flows, in place, to the quantity that the data shows them to be. The user's word stands."""
    if options.quantity or any(map(options.columns, parts)):
        return
    kw = {quantity: np.nansum([flow.kw for flow in group], axis=0) for quantity, group in parts.items()}
    if parts.keys() in ({"load", "pv"}, {"import", "pv"}) and _is_export(parts, kw):
        parts["export"] = parts.pop("pv")
        yield note(
            f"Taken as export, since nothing is drawn while it flows: {_names(parts['export'])}",
            "--pv-column",
        )
    elif is_local and parts.keys() >= {"import", "export"} and _are_swapped(kw, wall):
        if all(synonyms.is_vague(flow.name) for flow in parts["import"] + parts["export"]):
            parts["import"], parts["export"] = parts["export"], parts["import"]
            yield note(
                f"Taken as import, since it flows at night: {_names(parts['import'])}", "--import-column"
            )
        else:
            yield caution(
                "The site exports at night and imports only by day. The columns may be swapped",
                "--import-column, --export-column",
            )


def _names(flows: list[Flow]) -> str:
    return listed(flow.name for flow in flows)


def _is_export(parts: dict[str, list[Flow]], kw: dict[str, Floats]) -> bool:
    """Utilities call the export "generation", though their meter cannot see the panels."""
    demand, pv = kw["load" if "load" in kw else "import"], kw["pv"]
    if not vanishes_in_sun(demand, pv):
        return False
    take_turns = np.mean(demand[pv > 0] > 0) < 0.02
    is_loose = "load" in kw and not any(synonyms.PANELS.found_in(flow.name) for flow in parts["pv"])
    return bool(take_turns or is_loose)


def _are_swapped(kw: dict[str, Floats], wall: Integers) -> bool:
    drawn, fed = np.abs(kw["import"]), np.abs(kw["export"])
    never_at_night = runs_by_day(wall, drawn) or not drawn.any()
    return bool(never_at_night and fed.any() and not runs_by_day(wall, fed))

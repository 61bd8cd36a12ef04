"""What a flow is and which way it runs, where its names do not say, say it loosely, or disagree."""

from dataclasses import replace

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.errors import InputError
from deap_ess.meters import synonyms
from deap_ess.meters.cells.timestamps import HOUR
from deap_ess.meters.diagnostics import caution, listed, note
from deap_ess.meters.options import Options
from deap_ess.meters.quantities.comparison import is_within, mismatch
from deap_ess.meters.quantities.daylight import (
    hourly_means,
    ignores_sun,
    looks_solar,
    runs_by_day,
    vanishes_in_sun,
)
from deap_ess.meters.quantities.flows import Flow, names_of
from deap_ess.meters.questions import Answer, Question, choices

_SAID = "the text around the table says so"


def with_roles(flows: list[Flow], wall: Integers, about: list[list[str]], options: Options) -> list[Flow]:
    """Flows whose names do not say what they hold stand in for a missing quantity, or are dropped."""
    flows = [flow if options.columns(flow.quantity or "") else _weighed(flow, flows, wall) for flow in flows]
    flows = flows if options.net_column else _without_false_nets(flows, wall)
    known = [flow for flow in flows if flow.quantity]
    if options.quantity and len({flow.quantity for flow in known}) > 1:
        raise InputError("it holds several quantities. Write --quantity FILE=VALUE, or name the columns.")
    if options.quantity:
        return [replace(flow, quantity=options.quantity) for flow in known or flows]
    around = set(synonyms.quantities_in([] if known else about))
    groups: dict[tuple[str, str] | None, list[Flow]] = {}
    for flow in flows:
        if not flow.quantity and (flow.kwh or not any(other.kwh for other in flows)):
            groups.setdefault(_guess(flow, flows, wall, around), []).append(flow)
    for guess, group in groups.items():
        if guess:
            note(f"Taken as {guess[0]}, since {guess[1]}: {listed(names_of(*group))}", "--quantity")
            known += [replace(flow, quantity=guess[0], guessed=True) for flow in group]
    left_out = groups.get(None, [])
    if missed := [f.name for f in left_out if not any(is_within(f.kw, 1.1 * other.kw) for other in known)]:
        caution(f"Not used, as nothing says what it is: {listed(missed)}", "--load-column, --pv-column")
    return known


def _weighed(flow: Flow, flows: list[Flow], wall: Integers) -> Flow:
    """A flow whose names give different quantities is the one that its values show, or is asked about."""
    claims, shown = set(map(synonyms.quantity_of, flow.names)), flow.quantity
    if shown in ("load", "import") and claims & {"pv", "export"} and runs_by_day(wall, flow.kw):
        shown = "export" if "export" in claims else "pv"
    elif shown == "net" and "load" in claims and np.nanmin(flow.kw, initial=0) == 0:
        pv = np.nansum([0 * flow.kw, *(np.abs(f.kw) for f in flows if f.quantity == "pv")], axis=0)
        if pv.sum() < 0.01 * np.nansum(flow.kw) or ignores_sun(flow.kw, pv):
            shown = "load"
        elif not vanishes_in_sun(flow.kw, pv):
            answers = [Answer({option: [flow.name]}) for option in ("load_column", "net_column")]
            raise Question(f"{flow.name!r} is called both the grid's flow and the load.", answers)
    if shown != flow.quantity:
        note(f"The names of {flow.name!r} disagree, and its values show the {shown}", "--quantity")
    return replace(flow, quantity=shown)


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
    """A quantity and the reason for it. `around` are those that the text around the table names."""
    have = {other.quantity for other in flows}
    has_demand = bool(have & {"load", "import", "net"})
    loads, imports, pvs = ([f.kw for f in flows if f.quantity == q] for q in ("load", "import", "pv"))
    is_rest = any(mismatch(load - drawn, flow.kw) < 0.03 for load in loads for drawn in imports)
    is_share = is_rest or (has_demand and synonyms.SHARE.found_in(flow.name))
    if is_share or any(mismatch(np.abs(flow.kw), pv) < 0.15 for pv in pvs):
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
    if around & {"import", "load"}:
        return "import" if "import" in around else "load", _SAID
    if around & {"pv", "export"}:
        cause = f"the text around {flow.name!r} speaks of PV or export, but it flows at night."
        raise Question(cause, choices("quantity", "load", "import", "export", "pv"))
    return "load", "it does not follow the sun"


def correct_names(flows: dict[str, Flow], wall: Integers, is_local: bool) -> None:
    """Move flows, in place, to the quantity that the data shows them to be."""
    demand, pv = flows.get("load") or flows.get("import"), flows.get("pv")
    if demand and pv and len(flows) == 2 and vanishes_in_sun(demand.kw, pv.kw):
        # Utilities call the export "generation", though their meter cannot see the panels.
        is_loose = "load" in flows and not any(map(synonyms.PANELS.found_in, names_of(pv)))
        if is_loose or np.mean(demand.kw[pv.kw > 0] > 0) < 0.02:
            flows["export"] = replace(flows.pop("pv"), quantity="export")
            note(f"Taken as export, since nothing is drawn while it flows: {pv.name!r}", "--pv-column")
    elif is_local and (drawn := flows.get("import")) and (fed := flows.get("export")):
        if not fed.kwh or runs_by_day(wall, fed.kw) or (drawn.kwh and not runs_by_day(wall, drawn.kw)):
            return
        if all(map(synonyms.is_vague, names_of(drawn, fed))):
            flows.update({way: replace(f, quantity=way) for way, f in (("import", fed), ("export", drawn))})
            note(f"Taken as import, since it flows at night: {listed(names_of(fed))}", "--import-column")
        else:
            text = "The site exports at night and imports only by day. The columns may be swapped"
            caution(text, "--import-column, --export-column")


def settle_signs(flows: dict[str, Flow], wall: Integers, step: int, is_local: bool, options: Options) -> None:
    """Change the flows in place, so that they are positive load, PV, import and export only."""
    for quantity, flow in [item for item in flows.items() if item[0] != "net"]:
        above, below = flow.kw[flow.kw > 0].sum(), -flow.kw[flow.kw < 0].sum()
        is_given_load = quantity == "load" and (options.load_column or options.quantity)
        if below > 0 and above < 0.02 * below:
            flows[quantity] = replace(flow, kw=0.0 - flow.kw, kwh=-flow.kwh)
            note(f"The {quantity} is written as negative numbers, so its sign is turned")
        elif below > 0.02 * above and flows.keys() - {"pv"} == {quantity} and not is_given_load:
            flows["net"] = replace(flows.pop(quantity), kw=-flow.kw if quantity == "export" else flow.kw)
            note(f"The {quantity} goes below zero, so it is taken as the flow both ways", "--load-column")
    if (net := flows.pop("net", None)) and not flows.keys() >= {"import", "export"}:
        positive = options.net_sign or _positive_way(net.kw, flows.get("pv"), wall, is_local)
        for quantity in ("import", "export"):
            kw = np.maximum(net.kw if quantity == positive else -net.kw, 0.0)
            flows[quantity] = replace(net, quantity="net", kw=kw, kwh=float(np.nansum(kw)) * step / HOUR)
    if flows.keys() - {"pv"} == {"load", "export"} and not options.load_column:
        # A site's load takes up the PV that is not exported. Its import falls to nothing then.
        load, fed, pv = flows["load"].kw, flows["export"].kw, flows.get("pv")
        if not pv or np.nansum(load[fed > 0]) < 0.3 * np.nansum((pv.kw - fed)[fed > 0]):
            flows["import"] = replace(flows.pop("load"), quantity="import")
            note("Consumption beside export came from the grid, so it is taken as import", "--load-column")


def _positive_way(net: Floats, pv: Flow | None, wall: Integers, is_local: bool) -> str:
    """A site draws from the grid in the dark."""
    in_dark = np.nansum(net[pv.kw <= 0]) if pv else 0.0
    if not in_dark and (net > 0).any() and (net < 0).any():
        in_dark = np.nansum(hourly_means(wall, net)[[22, 23, 0, 1, 2, 3]])
        if not is_local and in_dark < 0:
            cause = "nothing says which way a positive grid value flows."
            raise Question(cause, choices("net_sign", "import", "export"))
    way = "export" if (in_dark or np.nansum(net)) < 0 else "import"
    note(f"A positive grid value is taken as {way}, from the flow at night", "--net-sign")
    return way

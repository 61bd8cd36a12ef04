"""What a trace holds when its name does not say, or says it loosely."""

from dataclasses import replace

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.errors import InputError
from deap_ess.meters import words
from deap_ess.meters.options import Options
from deap_ess.meters.phrases import listed
from deap_ess.meters.quantities.daylight import looks_solar, runs_by_day, vanishes_in_sun
from deap_ess.meters.quantities.merging import is_one_thing
from deap_ess.meters.quantities.traces import Trace

_SAID = "the text around the table says so"


def name_unknowns(
    traces: list[Trace], wall: Integers, about: list[list[str]], options: Options, notes: list[str]
) -> list[Trace]:
    """Traces whose names do not say what they hold stand in for a missing quantity, or are dropped."""
    traces = traces if options.net_column else _without_false_nets(traces, wall)
    known = [trace for trace in traces if trace.quantity]
    unknown = [trace for trace in traces if not trace.quantity]
    have = {trace.quantity for trace in known}
    if options.quantity and len(have) > 1:
        raise InputError(
            "it holds several quantities, so --quantity does not fit. "
            "Write --quantity FILE=VALUE for another file, or name the columns."
        )
    if options.quantity:
        return [replace(trace, quantity=options.quantity) for trace in known or unknown]
    around = {words.quantity_of(cell) for row in about for cell in row} if not known else set()
    groups: dict[tuple[str, str], list[Trace]] = {}
    for trace in unknown:
        is_idle = not trace.kwh and any(other.kwh for other in traces)
        if not is_idle and (guess := _guess(trace, traces, wall, around)):
            groups.setdefault(guess, []).append(trace)
    for (quantity, why), group in groups.items():
        names = listed(trace.name for trace in group)
        if not quantity or not is_one_thing(quantity, group):
            raise InputError(
                f"nothing says for certain what is in {names}. Give --quantity if it is all load, pv, "
                "import, export or net, or name columns with --load-column and --pv-column."
            )
        notes.append(f"Taken as {quantity}, since {why}: {names} (--quantity).")
        known += [replace(trace, quantity=quantity) for trace in group]
    return known


def _without_false_nets(traces: list[Trace], wall: Integers) -> list[Trace]:
    """Two columns that mention the grid and never go below zero may be its two directions."""
    nets = [trace for trace in traces if trace.quantity == "net"]
    if any((trace.kw < 0).any() for trace in nets) or len({runs_by_day(wall, t.kw) for t in nets}) < 2:
        return traces
    return [replace(trace, quantity=None) if trace in nets else trace for trace in traces]


def _guess(
    trace: Trace, traces: list[Trace], wall: Integers, around: set[str | None]
) -> tuple[str, str] | None:
    """A quantity and the reason for it. The quantity is empty if shape and surrounding text disagree."""
    have = {other.quantity for other in traces}
    has_demand = bool(have & {"load", "import", "net"})
    if "export" in have:
        return None if has_demand else ("import", "it stands beside the export")
    by_day = runs_by_day(wall, trace.kw) or ((has_demand or "pv" in around) and looks_solar(wall, trace.kw))
    # The day tariff's register is zero at night too.
    bands = [t for t in traces if words.says(words.BAND, t.name) and not runs_by_day(wall, t.kw)]
    if by_day and not (bands and words.says(words.BAND, trace.name)):
        demands = [t for t in traces if t.quantity in (None, "load", "import") and t.kwh and t is not trace]
        if any(vanishes_in_sun(t.kw, trace.kw) and not runs_by_day(wall, t.kw) for t in demands):
            return "export", "it flows by day, when nothing is drawn"
        said = next((quantity for quantity in ("export", "pv", "load") if quantity in around), None)
        return None if "pv" in have else (said, _SAID) if said else ("pv", "it is zero at night")
    if has_demand:
        return None
    for quantity in ("import", "load"):
        if quantity in around:
            return quantity, _SAID
    return ("", "") if around & {"pv", "export"} else ("load", "it does not follow the sun")


def correct_names(
    parts: dict[str, list[Trace]], wall: Integers, is_local: bool, options: Options, notes: list[str]
) -> None:
    """Move traces, in place, to the quantity that the data shows them to be. The user's word stands."""
    if options.quantity or any(map(options.columns, parts)):
        return
    kw = {quantity: np.nansum([trace.kw for trace in group], axis=0) for quantity, group in parts.items()}
    if parts.keys() in ({"load", "pv"}, {"import", "pv"}) and _is_export(parts, kw):
        parts["export"] = parts.pop("pv")
        notes.append(
            f"Taken as export, since nothing is drawn while it flows: {_names(parts['export'])} "
            "(--pv-column)."
        )
    elif is_local and parts.keys() >= {"import", "export"} and _are_swapped(kw, wall):
        if all(words.is_vague(trace.name) for trace in parts["import"] + parts["export"]):
            parts["import"], parts["export"] = parts["export"], parts["import"]
            notes.append(
                f"Taken as import, since it flows at night: {_names(parts['import'])} (--import-column)."
            )
        else:
            notes.append(
                "Warning: the site exports at night and imports only by day. The columns may be swapped "
                "(--import-column, --export-column)."
            )


def _names(traces: list[Trace]) -> str:
    return listed(trace.name for trace in traces)


def _is_export(parts: dict[str, list[Trace]], kw: dict[str, Floats]) -> bool:
    """Utilities call the export "generation", though their meter cannot see the panels."""
    demand, pv = kw["load" if "load" in kw else "import"], kw["pv"]
    if not vanishes_in_sun(demand, pv):
        return False
    take_turns = np.mean(demand[pv > 0] > 0) < 0.02
    is_loose = "load" in kw and not any(words.says(words.PANELS, trace.name) for trace in parts["pv"])
    return bool(take_turns or is_loose)


def _are_swapped(kw: dict[str, Floats], wall: Integers) -> bool:
    drawn, fed = np.abs(kw["import"]), np.abs(kw["export"])
    never_at_night = runs_by_day(wall, drawn) or not drawn.any()
    return bool(never_at_night and fed.any() and not runs_by_day(wall, fed))

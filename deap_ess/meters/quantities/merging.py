"""From the traces of a file to one series for each quantity."""

import re
from dataclasses import replace

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.errors import InputError
from deap_ess.meters import words
from deap_ess.meters.options import Options
from deap_ess.meters.phrases import listed
from deap_ess.meters.quantities.daylight import looks_solar, runs_by_day
from deap_ess.meters.quantities.traces import Trace
from deap_ess.meters.units import is_energy

_SAID = "the text around the table says so"


def name_unknowns(
    traces: list[Trace], wall: Integers, about: list[list[str]], options: Options, notes: list[str]
) -> list[Trace]:
    """Traces whose names do not say what they hold stand in for a quantity that is missing, or are dropped."""
    known = [trace for trace in traces if trace.quantity]
    unknown = [trace for trace in traces if not trace.quantity]
    have = {trace.quantity for trace in known}
    if options.quantity and len(have) > 1:
        raise InputError(
            "it holds several quantities, so --quantity does not fit. Write --quantity FILE=VALUE for another file, or name the columns."
        )
    if options.quantity:
        return [replace(trace, quantity=options.quantity) for trace in known or unknown]
    around = {words.quantity_of(cell) for row in about for cell in row} if not known else set()
    groups: dict[tuple[str, str], list[Trace]] = {}
    for trace in unknown:
        if guess := _guess(trace, wall, have, around):
            groups.setdefault(guess, []).append(trace)
    for (quantity, why), group in groups.items():
        names = listed(trace.name for trace in group)
        if not quantity or len({_stem(t.name) for t in group if not words.says(words.TOTAL, t.name)}) > 1:
            raise InputError(
                f"nothing says for certain what is in {names}. Give --quantity if it is all load, pv, import, "
                "export or net, or name columns with --load-column and --pv-column."
            )
        notes.append(f"Taken as {quantity}, since {why}: {names} (--quantity).")
        known += [replace(trace, quantity=quantity) for trace in group]
    return known


def _guess(
    trace: Trace, wall: Integers, have: set[str | None], around: set[str | None]
) -> tuple[str, str] | None:
    """A quantity and the reason for it. The quantity is empty if the shape and the text around the table disagree."""
    has_demand = bool(have & {"load", "import", "net"})
    if "export" in have:
        return None if has_demand else ("import", "it stands beside the export")
    if runs_by_day(wall, trace.kw) or ((has_demand or "pv" in around) and looks_solar(wall, trace.kw)):
        said = next((quantity for quantity in ("export", "pv", "load") if quantity in around), None)
        return None if "pv" in have else (said, _SAID) if said else ("pv", "it is zero at night")
    if has_demand:
        return None
    if said := next((quantity for quantity in ("import", "load") if quantity in around), None):
        return said, _SAID
    return ("", "") if around & {"pv", "export"} else ("load", "it is not zero at night")


def _stem(name: str) -> str:
    """What is left of a name without the number or letter of its meter, phase or tariff."""
    return " ".join(word for word in words.plain(name).split() if not re.fullmatch(r"\d+|[a-gl]|[hn]t", word))


def parts_of(quantity: str, traces: list[Trace], chosen: bool, notes: list[str]) -> list[Trace]:
    """The traces that add up to a quantity. Others say the same in another form, or are shares of one of them."""
    if chosen or len(traces) == 1:
        return traces
    forms = {}
    for form in ((True, False), (False, False), (True, True)):
        if group := [trace for trace in traces if (is_energy(trace.unit), trace.running) == form]:
            forms[form] = _without_shares(quantity, group)
    parts = next(iter(forms.values()))
    # Power that is sampled, not averaged, misses energy that a running total has.
    counted = forms.get((True, True), parts)
    if not is_energy(parts[0].unit) and not np.isclose(_kwh(parts), _kwh(counted), rtol=0.05):
        parts = counted
    if len(parts) > 1:
        notes.append(
            f"{listed(trace.name for trace in parts)} are summed as {quantity} (--{quantity}-column)."
        )
    if len(parts) < len(traces):
        skipped = listed(trace.name for trace in traces if trace not in parts)
        notes.append(f"{skipped} would count {quantity} twice, and is not used (--{quantity}-column).")
    return parts


def _kwh(traces: list[Trace]) -> float:
    return sum(trace.kwh for trace in traces)


def _without_shares(quantity: str, traces: list[Trace]) -> list[Trace]:
    whole = max(traces, key=lambda trace: abs(trace.kwh))
    rest = [trace for trace in traces if trace is not whole]
    siblings = all(_stem(trace.name) == _stem(whole.name) and re.search(r"\d", whole.name) for trace in rest)
    if not rest or (
        siblings and len({trace.unit for trace in traces}) == 1 and not re.search(r"\d\.\d\.0", whole.name)
    ):
        return traces
    size, margin = np.nan_to_num(np.abs(whole.kw)), 0.02 * np.nanmax(np.abs(whole.kw), initial=0)
    shares = [np.nan_to_num(np.abs(trace.kw)) for trace in rest]
    if np.mean(np.abs(size - sum(shares)) <= margin) > 0.98:
        return [whole]
    words_of = set(words.plain(whole.name).split())
    is_plainest = all(words_of < set(words.plain(trace.name).split()) for trace in rest)
    is_total = words.says(words.TOTAL, whole.name) and not all(
        words.says(words.TOTAL, trace.name) for trace in rest
    )
    if (is_plainest or is_total) and all(np.mean(share <= size + margin) > 0.98 for share in shares):
        return [whole]
    alike = [
        trace
        for trace, share in zip(rest, shares, strict=True)
        if np.abs(size - share).sum() < 0.15 * size.sum()
    ]
    if alike and all(trace.running for trace in traces):
        return [whole]
    if alike or is_total:
        raise InputError(
            f"{listed(trace.name for trace in traces)} may be one {quantity} given twice, or parts of it. "
            f"Name the one to use with --{quantity}-column, or name each to have them summed."
        )
    return traces


def summed(parts: list[Floats]) -> Floats:
    """Registers for day and night take turns, so a step is missing only if it has fewer values than most."""
    if len(parts) == 1:
        return parts[0]
    counts = np.sum([np.isfinite(part) for part in parts], axis=0)
    usual = np.bincount(counts[counts > 0], minlength=2).argmax() or 1
    return np.where(counts >= usual, np.nansum(parts, axis=0), np.nan)

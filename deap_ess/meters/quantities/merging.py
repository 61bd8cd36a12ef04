"""From the traces of a file to one series for each quantity."""

import re
from dataclasses import replace

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.errors import InputError
from deap_ess.meters import words
from deap_ess.meters.options import Options
from deap_ess.meters.quantities.daylight import looks_solar
from deap_ess.meters.quantities.traces import Trace
from deap_ess.meters.tables.table import listed
from deap_ess.meters.units import is_energy


def name_unknowns(
    traces: list[Trace], wall: Integers, about: list[list[str]], options: Options, notes: list[str]
) -> list[Trace]:
    """Traces whose names do not say what they hold stand in for a quantity that is missing, or are dropped."""
    known = [trace for trace in traces if trace.quantity]
    unknown = [trace for trace in traces if not trace.quantity]
    if options.quantity:
        if len({trace.quantity for trace in known}) > 1:
            raise InputError(
                "it holds several quantities, so --quantity does not fit. Write --quantity FILE=VALUE for another file, or name the columns."
            )
        return [replace(trace, quantity=options.quantity) for trace in known or unknown]
    have = {trace.quantity for trace in known}
    around = {words.quantity_of(cell) for row in about for cell in row} if not known else set()
    solar = [trace for trace in unknown if looks_solar(wall, trace.kw)]
    by_day = "export" if "export" in around else "load" if "load" in around and "pv" not in around else "pv"
    guesses = {
        by_day: solar if by_day not in have and "export" not in have and not options.columns("pv") else [],
        "import" if "import" in around or "export" in have else "load ": [
            t for t in unknown if t not in solar
        ]
        if not have & {"load", "import", "net"}
        else [],
    }
    for quantity, group in guesses.items():
        if not group:
            continue
        quantity = quantity.strip()
        if len({_stem(trace.name) for trace in group if not words.says(words.TOTAL, trace.name)}) > 1 or (
            quantity == "load" and around & {"pv", "export"} and "load" not in around
        ):
            raise InputError(
                f"nothing says what {listed(trace.name for trace in group)} holds. Give --quantity if it is all load, "
                "pv, import, export or net, or name columns with --load-column and --pv-column."
            )
        why = (
            "the text around the table says so"
            if quantity in around
            else f"it is {'' if group is solar else 'not '}zero at night"
        )
        notes.append(f"{listed(trace.name for trace in group)} is taken as {quantity}: {why} (--quantity).")
        known += [replace(trace, quantity=quantity) for trace in group]
    return known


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

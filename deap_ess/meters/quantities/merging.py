"""From the traces of a file to one series for each quantity."""

import re

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.meters import words
from deap_ess.meters.phrases import listed
from deap_ess.meters.quantities.traces import Trace
from deap_ess.meters.units import is_energy


def parts_of(quantity: str, traces: list[Trace], chosen: bool, notes: list[str]) -> list[Trace]:
    """The traces that add up to a quantity. Others say the same in another form, or are shares of it."""
    if chosen or len(traces) == 1:
        return traces
    forms = _forms(quantity, _foremost(traces))
    parts = forms[0]
    # Power that is sampled, not averaged, misses energy that a running total has.
    if not is_energy(parts[0].unit) and forms[-1][0].running and not _agree(parts, forms[-1], 0.05):
        parts = forms[-1]
    flag = f"(--{quantity}-column)"
    if len(parts) > 1:
        notes.append(f"{listed(trace.name for trace in parts)} are summed as {quantity} {flag}.")
    if len(parts) < len(traces):
        skipped = listed(trace.name for trace in traces if trace not in parts)
        notes.append(f"{skipped} would count {quantity} twice, and is not used {flag}.")
    if larger := [form for form in forms if abs(_kwh(form)) > 1.25 * abs(_kwh(parts))]:
        notes.append(
            f"Warning: {larger[0][0].name!r} gives more {quantity} than {parts[0].name!r}, "
            f"which is used {flag}."
        )
    return parts


def is_one_thing(quantity: str, traces: list[Trace]) -> bool:
    """Whether traces of no known meaning are numbered parts of one quantity, or the same in other forms."""
    forms = _forms(quantity, traces)
    return all(
        len({words.stem(trace.name) for trace in form}) == 1 and _agree(form, forms[0], 0.1) for form in forms
    )


def _foremost(traces: list[Trace]) -> list[Trace]:
    """Without estimates and DC readings if there is better, and without appliances that the rest includes."""
    traces = [trace for trace in traces if not words.says(words.SECOND_BEST, trace.name)] or traces
    site = [trace for trace in traces if not words.says(words.APPLIANCE, trace.name)]
    return [t for t in traces if t in site or not any(_is_within(t, whole) for whole in site)]


def _forms(quantity: str, traces: list[Trace]) -> list[list[Trace]]:
    """Energy per step, then power, then running totals, as far as there are any."""
    groups = (
        [trace for trace in traces if (is_energy(trace.unit), trace.running) == form]
        for form in ((True, False), (False, False), (True, True))
    )
    return [_without_shares(quantity, group) for group in groups if group]


def _kwh(traces: list[Trace]) -> float:
    return sum(trace.kwh for trace in traces)


def _agree(some: list[Trace], others: list[Trace], share: float) -> bool:
    return bool(np.isclose(_kwh(some), _kwh(others), rtol=share))


def _size(trace: Trace) -> Floats:
    return np.nan_to_num(np.abs(trace.kw))


def _is_within(share: Trace, whole: Trace) -> bool:
    size = _size(whole)
    return bool(np.mean(_size(share) <= size + 0.02 * size.max()) > 0.98)


def _without_shares(quantity: str, traces: list[Trace]) -> list[Trace]:
    whole = max(traces, key=lambda trace: abs(trace.kwh))
    rest = [trace for trace in traces if trace is not whole]
    if not rest or _are_siblings(whole, rest):
        return traces
    size = _size(whole)
    if np.mean(np.abs(size - sum(map(_size, rest))) <= 0.02 * size.max()) > 0.98:
        return [whole]
    words_of = set(words.plain(whole.name).split())
    is_plainest = all(words_of < set(words.plain(trace.name).split()) for trace in rest)
    is_total, is_site = (
        words.says(entry, whole.name) and not all(words.says(entry, trace.name) for trace in rest)
        for entry in (words.TOTAL, words.WHOLE_SITE)
    )
    if (is_plainest or is_total or is_site) and all(_is_within(trace, whole) for trace in rest):
        return [whole]
    alike = any(np.abs(size - _size(trace)).sum() < 0.15 * size.sum() for trace in rest)
    if alike and all(trace.running for trace in traces):
        return [whole]
    if alike or is_total:
        raise InputError(
            f"{listed(trace.name for trace in traces)} may be one {quantity} given twice, or parts of it. "
            f"Name the one to use with --{quantity}-column, or name each to have them summed."
        )
    return _without_circuits(traces)


def _are_siblings(whole: Trace, rest: list[Trace]) -> bool:
    """Whether all are marked as one of a kind, as phases are. Register 1.8.0 is the sum of 1.8.1 and on."""
    stem = words.stem(whole.name)
    return not re.search(r"\d\.\d\.0", whole.name) and all(
        words.plain(trace.name) != stem == words.stem(trace.name) and trace.unit == whole.unit
        for trace in (whole, *rest)
    )


def _without_circuits(traces: list[Trace]) -> list[Trace]:
    """A monitor with a clamp on each circuit has others on the mains, which carry all of them."""
    mains = [trace for trace in traces if "mains" in words.plain(trace.name).split()]
    return mains or traces


def summed(parts: list[Floats]) -> Floats:
    """Registers for day and night take turns, so a step is missing only if it has fewer values than most."""
    if len(parts) == 1:
        return parts[0]
    counts = np.sum([np.isfinite(part) for part in parts], axis=0)
    usual = np.bincount(counts[counts > 0], minlength=2).argmax() or 1
    return np.where(counts >= usual, np.nansum(parts, axis=0), np.nan)

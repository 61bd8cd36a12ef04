"""A channel in its own unit and at its own timestamps, turned into mean kW on the file's grid of steps."""

from dataclasses import dataclass, replace

import numpy as np

from deap_ess.arrays import Flags, Floats, Integers
from deap_ess.meters import synonyms
from deap_ess.meters.diagnostics import caution, counted, note
from deap_ess.meters.layouts.readings import Channel, Readings
from deap_ess.meters.options import Options
from deap_ess.meters.quantities.columns import identify
from deap_ess.meters.quantities.counters import increases, only_rises, running_totals
from deap_ess.meters.timing.steps import spread, usual_spacing
from deap_ess.meters.timing.timeline import Timeline
from deap_ess.meters.units import KILO, is_energy

# What loggers write for "no value".
_PLACEHOLDERS = (
    *(-99, -999, -9999, -99999, -999999, -999.9, -9999.9, -999.99, 99999, 999999),
    *(-32768, 32767, 65535, 2**31 - 1, 2**32 - 1),
)


@dataclass(frozen=True, eq=False)
class Flow:
    """A channel, or a sum of `parts`. `kwh` also counts what a running total gained across a gap.

    `step` is its own, in seconds. A `guessed` quantity comes from the data, as no name says.
    """

    names: tuple[str, ...]
    quantity: str | None
    unit: str
    running: bool
    kw: Floats
    kwh: float
    step: int
    guessed: bool = False
    parts: tuple["Flow", ...] = ()

    @property
    def name(self) -> str:
        return self.names[0]

    @property
    def columns(self) -> list["Flow"]:
        return list(self.parts or [self])

    @property
    def form(self) -> int:
        """Energy per step, power, or a running total: the order in which they are preferred."""
        return 2 if self.running else 0 if is_energy(self.unit) else 1


def names_of(*flows: Flow) -> list[str]:
    return [column.name for flow in flows for column in flow.columns]


def total(flows: list[Flow]) -> Flow:
    """Registers for day and night take turns, so a step is missing only if it has fewer values than most."""
    if len(flows) == 1:
        return flows[0]
    parts = tuple(column for flow in flows for column in flow.columns)
    kw = [part.kw for part in parts]
    # A register that is zero throughout is not missed where it is blank.
    counts = np.isfinite([own for own in kw if np.nansum(own)] or kw).sum(axis=0)
    usual = np.bincount(counts[counts > 0], minlength=2).argmax() or 1
    known = (counts >= usual) | (np.equal(kw, 0).any(axis=0) & (usual == 1))
    summed = np.where(known, np.nansum(kw, axis=0), np.nan)
    return replace(parts[0], kw=summed, kwh=sum(part.kwh for part in parts), parts=parts)


def flows_of(readings: Readings, timeline: Timeline, edges: Integers, options: Options) -> list[Flow]:
    values = dict(zip(readings.channels, timeline.values.T, strict=True))
    found = identify(readings, options)
    energy = {channel: values[channel] for channel, (_, unit) in found.items() if is_energy(unit)}
    counters = running_totals(energy, {channel: found[channel][0] for channel in energy}, options.readings)
    ratio = _transformer_ratio(values, bool(counters))
    flows = []
    for channel, (quantity, unit) in found.items():
        name, own = channel.name, values[channel] * KILO[unit]
        if channel in counters:
            power = _running_power(name, timeline, own * ratio, edges, options.max_gap_minutes * 60)
        else:
            known = np.isfinite(own) & ~_placeholders(name, values[channel])
            power = _interval_power(timeline, known, own[known], is_energy(unit), edges)
            if only_rises(own) >= 24:
                caution(f"{name!r} only rises, as a running total does, but is not read as one", "--unit")
        step = usual_spacing(timeline.instants[np.isfinite(own)]) if timeline.regular else 0
        flows.append(Flow(channel.names, quantity, unit, channel in counters, *power, step))
    return flows


def _transformer_ratio(values: dict[Channel, Floats], has_counters: bool) -> float:
    """A large meter counts a set fraction of the current, and its dial has to be multiplied up."""
    for channel, ratios in values.items():
        is_ratio = synonyms.MULTIPLIER.found_in(channel.name) and np.isfinite(ratios).any()
        if is_ratio and (ratio := float(np.nanmedian(ratios))) != 1:
            done = "Running totals are multiplied by" if has_counters else "The values are taken to include"
            (note if has_counters else caution)(
                f"{channel.name!r} is {ratio:g}. {done} it", "--ignore-column"
            )
            return ratio
    return 1.0


def _interval_power(
    timeline: Timeline, rows: Flags, values: Floats, are_kwh: bool, edges: Integers
) -> tuple[Floats, float]:
    starts, ends = timeline.spans(rows, values)
    hours = (ends - starts) / 3600
    if timeline.regular and len(minutes := np.unique(ends - starts) // 60) > 1:
        steps = ", ".join(map(str, minutes))
        note(f"The step changes ({steps} min), so all are brought to {timeline.step // 60} min")
    kw = values / (hours if are_kwh else 1)
    return spread(starts, ends, kw, edges), float(kw @ hours)


def _running_power(
    name: str, timeline: Timeline, totals_kwh: Floats, edges: Integers, max_gap: int
) -> tuple[Floats, float]:
    instants, kwh = increases(name, timeline.instants, totals_kwh)
    seconds, step = np.diff(instants), edges[1] - edges[0]
    # A total that stood still says all there is to say, however long the gap.
    bridged = (seconds <= max_gap + step) | (kwh == 0)
    if timeline.regular and (gaps := np.count_nonzero(bridged & (seconds > step) & (kwh > 0))):
        note(f"Short gaps in the running total {name!r} are filled by spreading its gain evenly: {gaps:,}")
    kw = np.where(bridged, kwh * 3600 / seconds, np.nan)
    return spread(instants[:-1], instants[1:], kw, edges), float(np.nansum(kwh))


def _placeholders(name: str, values: Floats) -> Flags:
    found = np.isin(values, _PLACEHOLDERS)
    others = values[~found & np.isfinite(values)]
    found &= len(others) > 0 and (values > 5 * np.abs(others).max()) | (values < min(0, 5 * others.min()))
    if found.any():
        note(f"{values[found][0]:g} in {name!r} is taken to mean 'no value': {counted(found.sum(), 'time')}")
    return found

"""One table, read to the end: mean kW of each quantity on a grid of equal steps."""

from dataclasses import dataclass

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.errors import InputError
from deap_ess.meters import words
from deap_ess.meters.cells.stamps import HOUR
from deap_ess.meters.layouts.reader import read_table
from deap_ess.meters.layouts.readings import Channel, Readings
from deap_ess.meters.options import QUANTITIES, Options, SiteOptions
from deap_ess.meters.phrases import listed
from deap_ess.meters.quantities.columns import identify, meter_subject
from deap_ess.meters.quantities.counters import is_running, never_falls
from deap_ess.meters.quantities.merging import parts_of, summed
from deap_ess.meters.quantities.naming import correct_names, name_unknowns
from deap_ess.meters.quantities.signs import settle_signs
from deap_ess.meters.quantities.traces import Trace, grid_edges, interval_power, running_power, spans
from deap_ess.meters.tables.table import NoReadingsError, Table
from deap_ess.meters.timing.clock import Clock
from deap_ess.meters.timing.stamp_checks import refuse_strays
from deap_ess.meters.timing.steps import spread
from deap_ess.meters.timing.timeline import Timeline, place
from deap_ess.meters.units import is_energy


@dataclass(frozen=True)
class ColumnUse:
    name: str
    quantity: str
    unit: str
    cumulative: bool


@dataclass(frozen=True, eq=False)
class Recording:
    """`kw[quantity][i]` is the mean from `edges[i]` to `edges[i + 1]`, or NaN.

    `steps` counts those that were read.
    `typical` is "day" or "year" if there are no real dates, and "model" for a simulation with dates.
    """

    name: str
    clock: Clock
    edges: Integers
    kw: dict[str, Floats]
    kwh: dict[str, float]
    steps: int
    typical: str
    time_columns: list[str]
    columns: list[ColumnUse]
    unused: list[str]
    about: list[list[str]]

    @property
    def step(self) -> int:
        return int(self.edges[1] - self.edges[0])


def record(name: str, table: Table, options: Options, site: SiteOptions, notes: list[str]) -> Recording:
    readings = read_table(table, meter_subject(options), options, notes)
    refuse_strays(readings.times)
    timeline = place(readings, options, site.timezone, notes)
    _check_step(timeline)
    edges = grid_edges(timeline, notes)
    middles = timeline.clock.wall(edges[:-1]) + (edges[1] - edges[0]) // 2
    traces = name_unknowns(
        _traces(readings, timeline, edges, options, site, notes), middles, readings.about, options, notes
    )
    parts = {
        quantity: parts_of(quantity, group, bool(options.columns(quantity)), notes)
        for quantity in QUANTITIES
        if (group := [trace for trace in traces if trace.quantity == quantity])
    }
    correct_names(parts, middles, not timeline.clock.is_utc, options, notes)
    used = [trace for group in parts.values() for trace in group]
    kw = {quantity: summed([trace.kw for trace in group]) for quantity, group in parts.items()}
    kwh = {quantity: sum(trace.kwh for trace in group) for quantity, group in parts.items()}
    settle_signs(kw, kwh, middles, (edges[1] - edges[0]) / HOUR, not timeline.clock.is_utc, options, notes)
    read = np.any([np.isfinite(values) for values in kw.values()], axis=0)
    if not all(trace.running for trace in used):
        read |= np.isfinite(
            spread(*spans(timeline, timeline.instants), np.zeros(len(timeline.instants)), edges)
        )
        if timeline.guess:
            notes.append(
                f"Stamps are taken to mark the {timeline.marks} of a step: {timeline.guess} (--stamps)."
            )
    if not read.any():
        raise NoReadingsError("it has too few readings to make one step. Export a day or more.")
    first, last = np.flatnonzero(read)[[0, -1]]
    unused = [*readings.unused, *(c.name for c in readings.channels if all(c.name != t.name for t in used))]
    if (
        "load" not in kw
        and "export" in kw
        and (stores := [name for name in unused if words.says(words.BATTERY, name)])
    ):
        notes.append(
            f"Warning: {listed(stores)} suggests a battery, whose work is then part of the import and export."
        )
    is_model = any(words.says(words.MODEL, cell) for row in readings.about for cell in row)
    return Recording(
        name=name,
        clock=timeline.clock,
        edges=edges[first : last + 2],
        kw={quantity: values[first : last + 1] for quantity, values in kw.items()},
        kwh=kwh,
        steps=int(read.sum()),
        typical=readings.times.typical or ("model" if is_model else ""),
        time_columns=readings.time_columns,
        columns=_uses(parts, kw),
        unused=unused,
        about=readings.about,
    )


def _uses(parts: dict[str, list[Trace]], kw: dict[str, Floats]) -> list[ColumnUse]:
    """Each column under the quantity that it ended as, once the signs were settled."""
    moved = {"load": "import" if "export" in parts else "net"} if "load" not in kw else {}
    return [
        ColumnUse(trace.name, moved.get(quantity, quantity), trace.unit, trace.running)
        for quantity, traces in parts.items()
        for trace in traces
    ]


def _check_step(timeline: Timeline) -> None:
    if timeline.step == 0:
        raise NoReadingsError(
            "all its rows have one stamp. Export a day or more, or name the times with --time-column."
        )
    if timeline.step > HOUR:
        raise NoReadingsError(
            f"its stamps are {timeline.step / HOUR:.3g} hours apart, and sizing needs a value at least every "
            "hour. Export finer data, or name the times of day with --time-column."
        )


def _traces(
    readings: Readings,
    timeline: Timeline,
    edges: Integers,
    options: Options,
    site: SiteOptions,
    notes: list[str],
) -> list[Trace]:
    values = dict(zip(readings.channels, timeline.values.T, strict=True))
    found = {
        c: meaning
        for c, meaning in identify(readings, options, notes).items()
        if np.isfinite(values[c]).any()
    }
    if not found:
        raise NoReadingsError(
            "its columns of load, PV, import and export are empty. Export the meter data again."
        )
    running = {
        channel: options.readings == "cumulative"
        if options.readings
        else is_running(channel.name, values[channel])
        for channel, (_, unit) in found.items()
        if is_energy(unit)
    }
    if options.readings == "cumulative" and not running:
        raise InputError(
            "running totals are energy, but its unit is one of power. Give --unit Wh, kWh or MWh."
        )
    # A total that never moves, such as export in winter, is known by the company that it keeps.
    counters = [
        c for c, verdict in running.items() if verdict or (verdict is None and True in running.values())
    ]
    if counters and not options.readings:
        notes.append(
            f"Values that only rise are read as running totals: {listed(c.name for c in counters)} "
            "(--readings)."
        )
    for channel in found:
        if channel not in running and not options.readings and never_falls(values[channel]):
            notes.append(
                f"Warning: {channel.name!r} only rises, as a running total of energy does, "
                "but is read as power (--unit)."
            )
    ratio = _transformer_ratio(values, bool(counters), notes)
    traces = []
    for channel, (quantity, unit) in found.items():
        if channel in counters:
            power = running_power(
                channel.name, timeline, values[channel] * ratio, unit, edges, site.max_gap_minutes * 60, notes
            )
        else:
            power = interval_power(channel.name, timeline, values[channel], unit, edges, notes)
        traces.append(Trace(channel.name, quantity, unit, channel in counters, *power))
    return traces


def _transformer_ratio(values: dict[Channel, Floats], has_counters: bool, notes: list[str]) -> float:
    """A large meter counts a set fraction of the current, and its dial has to be multiplied up."""
    for channel, ratios in values.items():
        if (
            words.says(words.MULTIPLIER, channel.name)
            and np.isfinite(ratios).any()
            and (ratio := float(np.nanmedian(ratios))) != 1
        ):
            done = (
                "Running totals are multiplied by it"
                if has_counters
                else "Warning: the values are taken to include it"
            )
            notes.append(f"{channel.name!r} is {ratio:g}. {done} (--ignore-column).")
            return ratio
    return 1.0

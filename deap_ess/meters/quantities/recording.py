"""One table, read to the end: mean kW of each quantity on a grid of equal steps."""

import re
from dataclasses import dataclass

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.errors import InputError
from deap_ess.meters import synonyms
from deap_ess.meters.cells.timestamps import HOUR
from deap_ess.meters.diagnostics import Diagnosed, caution, note
from deap_ess.meters.formatting import listed
from deap_ess.meters.layouts.reader import read_table
from deap_ess.meters.layouts.readings import Channel, Readings
from deap_ess.meters.options import BATTERY_FLOWS, QUANTITIES, Options, SiteOptions
from deap_ess.meters.quantities.columns import identify, meter_subject, unsigned_battery
from deap_ess.meters.quantities.counters import is_running, never_falls
from deap_ess.meters.quantities.merging import parts_of, summed, without_shares
from deap_ess.meters.quantities.naming import correct_names, name_unknowns
from deap_ess.meters.quantities.resampling import Flow, grid_edges, interval_power, running_power, spans
from deap_ess.meters.quantities.signs import settle_signs
from deap_ess.meters.tables.table import NoReadingsError, Table
from deap_ess.meters.timing.clock import Clock
from deap_ess.meters.timing.steps import spread, usual_spacing
from deap_ess.meters.timing.timeline import Timeline, place
from deap_ess.meters.timing.timestamp_checks import refuse_strays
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
    `names` has what the user may call each channel, and `meters` the meter numbers that the file gives.
    `unsigned` names the columns of a battery whose direction is not known.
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
    names: list[tuple[str, ...]]
    meters: frozenset[str]
    unsigned: list[str]

    @property
    def file(self) -> str:
        return re.sub(r" \((sheet|table)\b.*", "", self.name)

    @property
    def identity(self) -> tuple[frozenset[str], set[str]]:
        return self.meters, {use.name for use in self.columns}

    @property
    def is_net(self) -> bool:
        return any(use.quantity == "net" for use in self.columns)

    @property
    def is_gas(self) -> bool:
        titles = [self.name, *(" ".join(row) for row in self.about[-1:])]
        return any(synonyms.GAS.found_in(text) and not synonyms.ELECTRIC.found_in(text) for text in titles)

    @property
    def has_battery(self) -> bool:
        entries = synonyms.BATTERY, synonyms.STATE_OF_CHARGE
        return "battery" in self.kw or any(entry.found_in(name) for entry in entries for name in self.unused)

    @property
    def step(self) -> int:
        return int(self.edges[1] - self.edges[0])


def record(name: str, table: Table, options: Options, site: SiteOptions) -> Diagnosed[Recording]:
    readings = yield from read_table(table, meter_subject(options), options)
    # Rows of gas or reactive energy may have timestamps of their own.
    active = [c for c in readings.channels if synonyms.quantity_of(c.name) != "other"] or readings.channels
    own, any_value = (
        np.any([np.isfinite(c.values) for c in some], axis=0) for some in (active, readings.channels)
    )
    if len(active) < len(readings.channels) and not any(map(options.columns, QUANTITIES)) and own.any():
        readings = readings.take(own | ~any_value)
    refuse_strays(readings.times)
    timeline = yield from place(readings, options, site.timezone, site.combine == "last")
    _check_step(timeline)
    edges = yield from grid_edges(timeline)
    step, is_local = int(edges[1] - edges[0]), not timeline.clock.is_utc
    wall = timeline.clock.wall(edges[:-1])
    middles = wall + step // 2
    flows = yield from without_shares((yield from _flows(readings, timeline, edges, options, site)), options)
    battery = [flow for flow in flows if flow.quantity in BATTERY_FLOWS]
    flows = yield from name_unknowns([f for f in flows if f not in battery], middles, readings.about, options)
    parts = {}
    for quantity in (*QUANTITIES, *BATTERY_FLOWS):
        if group := [flow for flow in (*flows, *battery) if flow.quantity == quantity]:
            is_settled = options.columns(quantity) or len(group) == 1
            parts[quantity] = group if is_settled else (yield from parts_of(quantity, group, wall, step))
    if len(readings.meters) > 1 and not options.meter and any(len(group) > 1 for group in parts.values()):
        yield caution(f"All its meters are taken as one site: {listed(sorted(readings.meters))}", "--meter")
    stored = {quantity: parts.pop(quantity) for quantity in BATTERY_FLOWS if quantity in parts}
    yield from correct_names(parts, middles, is_local, options)
    kw = {quantity: summed([flow.kw for flow in group]) for quantity, group in parts.items()}
    kwh = {quantity: sum(flow.kwh for flow in group) for quantity, group in parts.items()}
    yield from settle_signs(kw, kwh, middles, step / HOUR, is_local, options)
    if stored:
        kw["battery"], kwh["battery"] = _battery_output(stored), 0.0
    read = np.any([np.isfinite(values) for values in kw.values()], axis=0)
    uses = _uses(parts | stored, kw)
    if not all(use.cumulative for use in uses):
        read |= np.isfinite(
            spread(*spans(timeline, timeline.instants), np.zeros(len(timeline.values)), edges)
        )
        if timeline.guess:
            yield note(
                f"Timestamps are taken to mark the {timeline.marks} of a step: {timeline.guess}", "--stamps"
            )
    if not kw or not read.any():
        raise NoReadingsError("it has too few readings to make one step. Export a day or more.")
    first, last = np.flatnonzero(read)[[0, -1]]
    return Recording(
        name=name,
        clock=timeline.clock,
        edges=edges[first : last + 2],
        kw={quantity: values[first : last + 1] for quantity, values in kw.items()},
        kwh=kwh,
        steps=int(read.sum()),
        typical=readings.times.typical or ("model" if readings.is_model else ""),
        time_columns=readings.time_columns,
        columns=uses,
        unused=[
            *readings.unused,
            *(c.name for c in readings.channels if all(c.name != u.name for u in uses)),
        ],
        about=readings.about,
        names=[channel.names for channel in readings.channels],
        meters=readings.meters,
        unsigned=unsigned_battery(readings, options),
    )


def _battery_output(stored: dict[str, list[Flow]]) -> Floats:
    """With a column for each direction, their signs say nothing. One column alone is signed."""
    signs = {"charge": -1, "discharge": 1}
    size = np.abs if len(stored) > 1 else np.asarray
    return summed([signs[way] * size(flow.kw) for way, flows in stored.items() for flow in flows])


def _uses(parts: dict[str, list[Flow]], kw: dict[str, Floats]) -> list[ColumnUse]:
    """Each column under the quantity that it ended as, once the signs were settled."""
    moved = {"load": "import" if "export" in parts else "net"} if "load" not in kw else {}
    return [
        ColumnUse(flow.name, moved.get(quantity, quantity), flow.unit, flow.running)
        for quantity, flows in parts.items()
        for flow in flows
    ]


def _check_step(timeline: Timeline) -> None:
    if timeline.step == 0:
        raise NoReadingsError(
            "all its rows have one timestamp. Export a day or more, or name the times with --time-column."
        )
    if timeline.step > HOUR:
        raise NoReadingsError(
            f"its timestamps are {timeline.step / HOUR:.3g} hours apart, and sizing needs a value "
            "every hour. Export finer data, or name the times of day with --time-column."
        )


def _flows(
    readings: Readings, timeline: Timeline, edges: Integers, options: Options, site: SiteOptions
) -> Diagnosed[list[Flow]]:
    values = dict(zip(readings.channels, timeline.values.T, strict=True))
    found = yield from identify(readings, options)
    counters = _running_totals(found, values, options.readings)
    if counters and not options.readings:
        names = listed(channel.name for channel in counters)
        yield note(f"Values that only rise are read as running totals: {names}", "--readings")
    ratio = yield from _transformer_ratio(values, bool(counters))
    flows = []
    for channel, (quantity, unit) in found.items():
        name, own = channel.name, values[channel]
        if channel in counters:
            power = yield from running_power(
                name, timeline, own * ratio, unit, edges, site.max_gap_minutes * 60
            )
        else:
            power = yield from interval_power(name, timeline, own, unit, edges)
            if never_falls(own):
                yield caution(
                    f"{name!r} only rises, as a running total does, but is not read as one", "--unit"
                )
        step = usual_spacing(timeline.instants[np.isfinite(own)]) if timeline.regular else 0
        flows.append(Flow(name, quantity, unit, channel in counters, *power, step))
    return flows


def _running_totals(
    found: dict[Channel, tuple[str | None, str]], values: dict[Channel, Floats], readings: str | None
) -> list[Channel]:
    energy = [channel for channel, (_, unit) in found.items() if is_energy(unit)]
    if readings == "cumulative" and not energy:
        raise InputError("running totals are energy, but its unit is one of power. Give --unit kWh or Wh.")
    if readings == "interval":
        return []
    running = {channel: is_running(channel.name, values[channel], bool(readings)) for channel in energy}
    # The flag is not meant for the differences that stand beside a register.
    if readings:
        with_register = {found[channel][0] for channel in energy if running[channel]}
        return [c for c in energy if running[c] is not False or found[c][0] not in with_register]
    # A total that never moves, such as export in winter, is known by the company that it keeps.
    return [c for c in energy if running[c] or (running[c] is None and True in running.values())]


def _transformer_ratio(values: dict[Channel, Floats], has_counters: bool) -> Diagnosed[float]:
    """A large meter counts a set fraction of the current, and its dial has to be multiplied up."""
    for channel, ratios in values.items():
        is_ratio = synonyms.MULTIPLIER.found_in(channel.name) and np.isfinite(ratios).any()
        if is_ratio and (ratio := float(np.nanmedian(ratios))) != 1:
            done = (
                "Running totals are multiplied by it"
                if has_counters
                else "The values are taken to include it"
            )
            yield (note if has_counters else caution)(
                f"{channel.name!r} is {ratio:g}. {done}", "--ignore-column"
            )
            return ratio
    return 1.0

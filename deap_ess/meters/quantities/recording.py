"""One table, read to the end: mean kW of each quantity on a grid of equal steps."""

from dataclasses import dataclass, replace

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.meters import synonyms
from deap_ess.meters.cells.timestamps import HOUR
from deap_ess.meters.diagnostics import caution, listed, note
from deap_ess.meters.layouts.reader import read_table
from deap_ess.meters.layouts.readings import Readings
from deap_ess.meters.options import BATTERY_FLOWS, QUANTITIES, Options
from deap_ess.meters.quantities.columns import pick_flows, unsigned_battery
from deap_ess.meters.quantities.flows import Flow, flows_of, total
from deap_ess.meters.quantities.merging import merged, without_shares
from deap_ess.meters.quantities.roles import correct_names, settle_signs, with_roles
from deap_ess.meters.tables.table import NoReadingsError, Table
from deap_ess.meters.timing.clock import Clock
from deap_ess.meters.timing.steps import spread
from deap_ess.meters.timing.timeline import Timeline, place
from deap_ess.meters.timing.timestamp_checks import refuse_strays


@dataclass(frozen=True, eq=False)
class Recording:
    """`kw[quantity][i]` is the mean from `edges[i]` to `edges[i + 1]`, or NaN. `steps` counts those read.

    `files` are those that an answer has to name, or none if it is of all the files.
    `unsigned` names the columns of a battery whose direction is not known.
    Once it is on the site's grid, `kw` is over the steps in `span`.
    """

    name: str
    files: tuple[str, ...]
    readings: Readings
    clock: Clock
    edges: Integers
    kw: dict[str, Floats]
    kwh: dict[str, float]
    steps: int
    columns: list[Flow]
    unused: list[str]
    unsigned: list[str]
    span: range = range(0)

    @property
    def typical(self) -> str:
        """It is "day" or "year" if there are no real dates, and "model" for a simulation with dates."""
        return self.readings.times.typical or ("model" if self.readings.is_model else "")

    @property
    def identity(self) -> tuple[frozenset[str], set[str]]:
        return self.readings.meters, {use.name for use in self.columns}

    @property
    def is_net(self) -> bool:
        return any(use.quantity == "net" for use in self.columns)

    @property
    def has_battery(self) -> bool:
        entries = synonyms.BATTERY, synonyms.STATE_OF_CHARGE
        return "battery" in self.kw or any(entry.found_in(name) for entry in entries for name in self.unused)

    @property
    def step(self) -> int:
        return int(self.edges[1] - self.edges[0])


def record(name: str, files: tuple[str, ...], table: Table, options: Options) -> Recording:
    readings = read_table(table, pick_flows, lambda text: synonyms.quantity_of(text) in QUANTITIES, options)
    # Rows of gas or reactive energy may have timestamps of their own.
    is_active = [synonyms.quantity_of(channel.name) != "other" for channel in readings.channels]
    if any(is_active) and not all(is_active) and not any(map(options.columns, QUANTITIES)):
        filled = np.isfinite(readings.values)
        own = filled[:, is_active].any(axis=1)
        readings = readings.take(np.asarray(own | ~filled.any(axis=1) | ~own.any()))
    refuse_strays(readings.times)
    timeline = place(readings, options)
    if not 0 < timeline.step <= HOUR:
        apart = f"{timeline.step / HOUR:.3g} hours apart" if timeline.step else "all the same"
        fix = "Export finer data, or name the times of day with --time-column."
        raise NoReadingsError(f"its timestamps are {apart}, and sizing needs a value every hour. {fix}")
    edges = timeline.edges()
    flows, stored = _by_quantity(readings, timeline, edges, options)
    kw, kwh = {q: flow.kw for q, flow in flows.items()}, {q: flow.kwh for q, flow in flows.items()}
    if stored:
        kw["battery"], kwh["battery"] = _battery_output(stored), 0.0
    uses = {c.name: replace(c, quantity=f.quantity) for f in (*flows.values(), *stored) for c in f.columns}
    read = np.isfinite(list(kw.values())).any(axis=0)
    if not all(use.running for use in uses.values()):
        read |= np.isfinite(spread(*timeline.spans(slice(None)), np.zeros(len(timeline.values)), edges))
        if timeline.guess:
            note(f"Timestamps are taken to mark the {timeline.marks} of a step: {timeline.guess}", "--stamps")
    if not read.any():
        raise NoReadingsError("it has too few readings to make one step. Export a day or more.")
    if unused := [*readings.unused, *(c.name for c in readings.channels if c.name not in uses)]:
        note(f"Not used: {listed(unused, 100)}", "--load-column, --pv-column")
    first, last = np.flatnonzero(read)[[0, -1]]
    edges, kw = edges[first : last + 2], {quantity: own[first : last + 1] for quantity, own in kw.items()}
    columns = list(uses.values()), unused, unsigned_battery(readings, options)
    return Recording(name, files, readings, timeline.clock, edges, kw, kwh, int(read.sum()), *columns)


def _by_quantity(
    readings: Readings, timeline: Timeline, edges: Integers, options: Options
) -> tuple[dict[str, Flow], list[Flow]]:
    """One flow for each of the site's quantities, and one for each direction of its battery."""
    wall, step = timeline.clock.wall(edges[:-1]), int(edges[1] - edges[0])
    middles, is_local = wall + step // 2, not timeline.clock.is_utc
    found = without_shares(flows_of(readings, timeline, edges, options), options)
    battery = [flow for flow in found if flow.quantity in BATTERY_FLOWS]
    found = battery + with_roles([f for f in found if f not in battery], middles, readings.about, options)
    flows = {}
    for quantity in (*QUANTITIES, *BATTERY_FLOWS):
        if group := [flow for flow in found if flow.quantity == quantity]:
            is_settled = options.columns(quantity) or len(group) == 1
            flows[quantity] = total(group) if is_settled else merged(quantity, group, wall, step)
    if len(readings.meters) > 1 and not options.meter and any(flow.parts for flow in flows.values()):
        caution(f"All its meters are taken as one site: {listed(sorted(readings.meters))}", "--meter")
    stored = [flows.pop(way) for way in BATTERY_FLOWS if way in flows]
    if not options.quantity and not any(map(options.columns, flows)):
        correct_names(flows, middles, is_local)
    settle_signs(flows, middles, step, is_local, options)
    return flows, stored


def _battery_output(stored: list[Flow]) -> Floats:
    """With a column for each direction, their signs say nothing. One column alone is signed."""
    size = np.abs if len(stored) > 1 else np.asarray
    columns = [column for flow in stored for column in flow.columns]
    return total([replace(c, kw=size(c.kw) * (-1 if c.quantity == "charge" else 1)) for c in columns]).kw

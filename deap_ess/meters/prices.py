"""Price files, read by the same steps as meter files and laid on the steps of a meter series."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.errors import InputError
from deap_ess.meters import words
from deap_ess.meters.cells.stamps import DAY, HOUR
from deap_ess.meters.joining.site_clock import on_site_clock
from deap_ess.meters.layouts.reader import Subject, read_table
from deap_ess.meters.layouts.readings import Channel, Readings
from deap_ess.meters.options import Options
from deap_ess.meters.phrases import counted, listed
from deap_ess.meters.read import name_of, naming
from deap_ess.meters.series import MeterSeries
from deap_ess.meters.tables.sources import Source, tables_in
from deap_ess.meters.tables.table import Column, NoReadingsError
from deap_ess.meters.timing.clock import Clock, stamp_text
from deap_ess.meters.timing.stamp_checks import refuse_strays
from deap_ess.meters.timing.steps import durations, spread
from deap_ess.meters.timing.timeline import Timeline, place
from deap_ess.meters.units import KILO, is_energy, unit_about, unit_in

_FORM = (
    "Write it with the columns timestamp, buy and sell, stamps like 2024-01-31 13:00 "
    "and prices per kWh like 0.25."
)
_CENTS = re.compile(
    r"\b(?:ct|cts|c|p|rp|rappen|ore|centimes?|centimos?)\b ?(?:[€$] )?(?:/|per|pro)? ?kwh"
    r"|(?:\b|euro)cents?\b|\bpence\b|分 / "
)


def read_prices(source: Source, series: MeterSeries) -> tuple[Floats, Floats | None, tuple[str, ...]]:
    """The buying price per kWh at each step of `series`, the selling price if there is one, and notes."""
    name, notes = name_of(source), list[str]()
    with naming(name):
        try:
            readings = _readings(source, notes)
            timeline = place(readings, Options(), _zone_name(series), notes)
        except InputError as error:
            raise InputError(_without_flags(str(error))) from None
        sides = _sides(readings.channels)
        prices = {
            side: _on_steps(
                timeline, timeline.values[:, readings.channels.index(channel)], readings, series, notes
            )
            * _per_kwh(channel, readings, notes)
            for side, channel in sides.items()
        }
    plain_notes = (re.sub(r" \(--[^)]*\)", "", note) for note in dict.fromkeys(notes))
    return prices["buy"], prices.get("sell"), tuple(f"{Path(name).name}: {note}" for note in plain_notes)


def _zone_name(series: MeterSeries) -> str | None:
    return series.zone.name if series.zone and series.zone.known and "/" in series.zone.name else None


def _without_flags(message: str) -> str:
    """The flags are for meter files, so a price file is mended by writing it plainly."""
    sentences = re.split(r"(?<=\.) (?=[A-Z])", message)
    kept = [sentence for sentence in sentences if "--" not in sentence]
    return message if kept == sentences else " ".join([*(kept or sentences), _FORM])


def _readings(source: Source, notes: list[str]) -> Readings:
    errors = []
    subject = Subject(_pick, _is_telling)
    for load in tables_in(source, Options(), notes).values():
        try:
            readings = read_table(load(), subject, Options(), notes)
        except NoReadingsError as error:
            errors.append(str(error))
            continue
        if len(readings.times.wall) > 60:
            refuse_strays(readings.times)
        return readings
    raise InputError(errors[0] if errors else "it has no visible sheet.")


def _is_telling(text: str) -> bool:
    return words.says(words.BUY, text) or words.says(words.SELL, text) or _is_rate(text)


def _pick(columns: list[Column]) -> list[Column]:
    sided = [c for c in columns if words.says(words.BUY, c.name) or words.says(words.SELL, c.name)]
    priced = [c for c in columns if words.says(words.PRICE, c.name) or words.says(words.RATE, c.name)]
    if priced:
        # Beside a price, "import_kwh" is energy.
        sided = [column for column in sided if column in priced or not unit_in(column.name)]
    if any(not words.says(words.SELL, column.name) for column in sided):
        return [column for column in sided if column in priced] if len(sided) > 2 else sided
    return [column for column in columns if column in sided or column in priced] or columns


def _sides(channels: list[Channel]) -> dict[str, Channel]:
    sell = [channel for channel in channels if words.says(words.SELL, channel.name)]
    buy = [channel for channel in channels if channel not in sell]
    if len(buy) != 1 or len(sell) > 1:
        raise InputError(
            "it needs one buying price, and at most one selling price, but has "
            f"{listed(c.name for c in channels)}. {_FORM}"
        )
    return dict(zip(("buy", "sell"), buy + sell, strict=False))


def _per_kwh(channel: Channel, readings: Readings, notes: list[str]) -> float:
    """The factor from the unit in the column's name, or else in the text around the table."""
    around = [] if channel.unit else [cell for row in readings.about for cell in row if _is_rate(cell)]
    texts = [*channel.names, *around[:1]]
    unit = channel.unit or unit_in(texts[-1]) or unit_about(channel.name, readings.about)
    cents = any(_CENTS.search(words.plain(text.replace("¢", " ct "))) for text in texts)
    factor = (0.01 if cents else 1.0) / (KILO[unit] if unit and is_energy(unit) else 1.0)
    if factor != 1:
        scale = "in hundredths per" if cents else "per"
        notes.append(f"{channel.name!r} is {scale} {unit or 'kWh'}, and is multiplied by {factor:g}.")
    elif not unit and np.isfinite(channel.values).any() and (usual := np.nanmedian(channel.values)) > 5:
        notes.append(
            f"Warning: {channel.name!r} is taken as per kWh, and is about {usual:.3g}. "
            "If it is in cents or per MWh, say so in its name, as in 'buy (EUR/MWh)'."
        )
    return factor


def _is_rate(text: str) -> bool:
    """Whether a text names a unit such as ct/kWh, and is not a figure in it."""
    return bool(re.search(r"(?:/|per|pro) [km]wh", words.plain(text))) and not re.search(r"\d[.,]\d", text)


def _on_steps(
    timeline: Timeline, prices: Floats, readings: Readings, series: MeterSeries, notes: list[str]
) -> Floats:
    site = series.zone or Clock.fixed(0, known=False)
    wall, step = series.clock.astype("datetime64[s]").astype(np.int64), round(series.step_minutes * 60)
    starts, ends = _spans(timeline, readings.times.typical == "day")
    if readings.times.typical == "day":
        wanted = starts[0] + (wall - starts[0]) % DAY
        notes.append("The prices have no dates, so they are repeated every day.")
    else:
        if timeline.clock.known and not site.known:
            site = _site_for(timeline.clock, site, notes)
        moved, standard = on_site_clock(timeline.clock, starts, np.isfinite(prices), site)
        if standard and timeline.step <= HOUR:
            notes.append(
                "The stamps run straight through a clock change, so they are taken as winter time all year."
            )
        elif not timeline.clock.known and not len(timeline.clock.changes):
            moved = site.instants(starts)
        # A price that ran up to the next one still does, even if the clocks changed between them.
        ends = np.where(np.append(ends[:-1] == starts[1:], False), np.roll(moved, -1), ends + moved - starts)
        starts = moved
        wanted = site.instants(wall, wall <= np.maximum.accumulate(np.append(wall[0] - 1, wall[:-1])))
    edges = np.arange(wanted.min(), wanted.max() + 2 * step, step)
    on_steps = spread(starts, ends, prices, edges)[(wanted - edges[0]) // step]
    if (missing := np.isnan(on_steps)).any():
        first, last = timeline.clock.wall(timeline.instants[[0, -1]])
        raise InputError(
            f"the prices do not cover the meter data: there is none for {counted(missing.sum(), 'step')}, "
            f"the first at {stamp_text(wall[missing.argmax()])}. The prices run from {stamp_text(first)} to "
            f"{stamp_text(last)}. Give one for all the time from {stamp_text(wall[0])} to "
            f"{stamp_text(wall[-1] + step)}."
        )
    # Averaging leaves noise in the last digits, and equal prices must stay equal.
    return np.asarray(on_steps.round(9), np.float64)


def _spans(timeline: Timeline, one_day: bool) -> tuple[Integers, Integers]:
    """Evenly spaced prices last a step each, so a missing row is a gap. Others last until the next one."""
    instants = timeline.instants
    spacings = np.diff(instants)
    if 0 < timeline.step <= HOUR and (spacings <= HOUR).mean() > 0.8:
        lengths = durations(instants, timeline.step, timeline.marks)
        return (instants, instants + lengths) if timeline.marks == "start" else (instants - lengths, instants)
    last = instants[0] + DAY if one_day else instants[-1] + spacings.max(initial=DAY)
    return instants, np.append(instants[1:], last)


def _site_for(prices: Clock, site: Clock, notes: list[str]) -> Clock:
    """The clock of meter data with no offsets, in the zone of prices that have them."""
    if site.name.startswith("Europe/"):
        return replace(site, known=True)
    if prices.is_utc:
        raise InputError(
            "its stamps are in UTC, and the meter's have no offset, so they cannot be matched. "
            "Give the site's timezone."
        )
    notes.append("The meter's stamps have no offset, so they are taken to be in the same zone as the prices.")
    if not len(site.changes):
        return prices
    shift = prices.standard - site.standard
    return Clock(site.name, site.changes - shift, site.offsets + shift)

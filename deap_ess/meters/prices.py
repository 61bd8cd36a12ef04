"""Price files, read by the same steps as meter files and laid on the steps of a meter series."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from deap_ess.arrays import Floats, Integers
from deap_ess.errors import InputError
from deap_ess.meters import synonyms
from deap_ess.meters.cells.timestamps import DAY, HOUR
from deap_ess.meters.diagnostics import caution, collecting, counted, listed, note, rounded
from deap_ess.meters.joining.site_clock import WINTER_TIME, on_site_clock, tie
from deap_ess.meters.layouts.reader import read_table
from deap_ess.meters.layouts.readings import Channel, Readings, T, called
from deap_ess.meters.options import OVERRIDES, PRICE_OPTIONS, Options, flag, options_for
from deap_ess.meters.questions import Answer, Question, asking, choices, keywords_for, scope
from deap_ess.meters.read import name_of
from deap_ess.meters.series import MeterSeries
from deap_ess.meters.tables.sources import Source, tables_in
from deap_ess.meters.tables.table import Column, NoReadingsError, Table
from deap_ess.meters.timing.clock import Clock, time_text
from deap_ess.meters.timing.steps import durations, spread
from deap_ess.meters.timing.timeline import Timeline, place
from deap_ess.meters.timing.timestamp_checks import refuse_strays
from deap_ess.meters.units import KILO, unit_about, unit_in

# In these, no kWh costs more than a few.
_LARGE_CURRENCY = synonyms.Synonyms("[€$£元] <(euro?|usd|gbp|chf|aud|nzd|cad|cny|rmb|pln|brl|dkk|nok|sek)>")
_CENTS = re.compile(
    r"\b(?:ct|cts|c|p|rp|rappen|ore|centimes?|centimos?)\b ?(?:[€$] )?(?:/|per|pro)? ?kwh"
    r"|(?:\b|euro)cents?\b|\bpence\b|分 / "
)


def read_prices(
    source: Source, series: MeterSeries, currency: str = "", **overrides: Any
) -> tuple[Floats, Floats | None, tuple[str, ...]]:
    """The buying price per kWh at each step of `series`, the selling price if there is one, and notes."""
    path = name_of(source)
    name = Path(path).name
    aim = () if isinstance(source, pd.DataFrame) else (name,)

    def read(given: Mapping[str, Any]) -> dict[str, Floats]:
        with scope(name, path, aim):
            return _prices(tables, series, currency, options_for([path], given)[0])

    try:
        with collecting() as notes:
            with scope(name, path):
                tables = tables_in(source, options_for([path], overrides)[0])
            prices = asking(read, overrides, _mean_price)
    except InputError as error:
        keys = [f"{key} = {value}" for key, value in keywords_for(error).items() if key in OVERRIDES]
        hint = (
            f' In the study file, that is a line such as {keys[0]} under [meters."{name}"].' if keys else ""
        )
        first, end, answers = str(error).partition("\n")
        raise InputError(first + hint + end + answers) from None
    # A plain flag would go to the meter files.
    shared = "|".join(flag(option) for option in OVERRIDES if option not in PRICE_OPTIONS)
    aimed = (re.sub(rf"\(({shared})\)\.$", lambda own: f"({own[1]} {name}=...).", text) for text in notes)
    return prices["buy"], prices.get("sell"), tuple(aimed)


def _mean_price(prices: dict[str, Floats]) -> tuple[str, bool]:
    return ", ".join(
        f"{side} at {rounded(own.mean())} per kWh on average" for side, own in prices.items()
    ), True


def _prices(
    tables: dict[str, Table], series: MeterSeries, currency: str, options: Options
) -> dict[str, Floats]:
    readings = _readings(tables, options)
    sides = _sides(readings.channels, options)
    readings = replace(readings, channels=list(sides.values()))
    if len(readings.times.wall) > 60:
        refuse_strays(readings.times)
    site = series.zone or Clock.fixed(0, known=False)
    zone = site.name if site.known and "/" in site.name else None
    timeline = place(readings, replace(options, timezone=zone))
    if timeline.guess and timeline.marks == "end":
        caution(f"Timestamps are taken to mark the end of a step: {timeline.guess}", "--stamps")
    rivals = [name for name in readings.unused if not synonyms.quantity_of(name) and not unit_in(name)]
    if rivals and not options.buy_column and not synonyms.BUY.found_in(sides["buy"].name):
        caution(f"The price is read from {sides['buy'].name!r}, and not {listed(rivals)}", "--buy-column")
    spans = _matched(timeline, readings.times.typical == "day", series, site)
    prices = {}
    for (side, channel), values in zip(sides.items(), timeline.values.T, strict=True):
        factor = _per_kwh(channel, readings, currency, options)
        prices[side] = factor * _on_steps(timeline, values, *spans, series)
    return prices


def _readings(tables: dict[str, Table], options: Options) -> Readings:
    """Those of the first table that has any."""
    errors = []
    for where, table in tables.items():
        try:
            readings = read_table(table, _pick, _is_telling, options)
        except NoReadingsError as error:
            errors.append(error)
            continue
        if len(tables) - len(errors) > 1:
            caution(f"It has {len(tables)} tables, and the prices are read from the {where}", "--sheet")
        return readings
    raise errors[0]


def _is_telling(text: str) -> bool:
    return synonyms.BUY.found_in(text) or synonyms.SELL.found_in(text) or _is_rate(text)


def _pick(columns: list[Column], options: Options) -> list[Column]:
    names = {column: (column.name,) for column in columns}
    ignored = [column for name in options.ignore_column for column in called(name, names)]
    given = [c for name in (*options.buy_column, *options.sell_column) for c in _called(name, names)]
    return list(dict.fromkeys(given + _likely([c for c in columns if c not in ignored] or columns)))


def _called(name: str, among: Mapping[T, Sequence[str]]) -> list[T]:
    """A bidding zone is enough for a column such as "DE-LU (EUR/MWh)"."""
    words = f" {synonyms.plain(name)} "
    near = [key for key, own in among.items() if words in f" {synonyms.plain(own[0])} "]
    return called(name, among) or near


def _likely(columns: list[Column]) -> list[Column]:
    sided = [c for c in columns if synonyms.BUY.found_in(c.name) or synonyms.SELL.found_in(c.name)]
    priced = [c for c in columns if synonyms.PRICE.found_in(c.name) or synonyms.RATE.found_in(c.name)]
    if priced:
        # Beside a price, "import_kwh" is energy.
        sided = [column for column in sided if column in priced or not unit_in(column.name)]
    if any(not synonyms.SELL.found_in(column.name) for column in sided):
        return [column for column in sided if column in priced] if len(sided) > 2 else sided
    return [column for column in columns if column in sided or column in priced] or columns


def _sides(channels: list[Channel], options: Options) -> dict[str, Channel]:
    names = {channel: channel.names for channel in channels if np.isfinite(channel.values).any()}
    sell = [c for name in options.sell_column for c in _called(name, names)]
    buy = [c for name in options.buy_column for c in _called(name, names)]
    if not options.sell_column:
        sell = [c for c in names if synonyms.SELL.found_in(c.name) and c not in buy]
    if not options.buy_column:
        buy = [channel for channel in names if channel not in sell]
    if len(buy) == 1 and len(sell) in ((1,) if options.sell_column else (0, 1)):
        return dict(zip(("buy", "sell"), buy + sell, strict=False))
    side, among = ("sell", sell) if len(buy) == 1 else ("buy", buy)
    found = [channel.name for channel in among or channels]
    raise Question(
        f"it needs one price to {side} at, the site's column or bidding zone, and has {listed(found, 60)}.",
        [Answer({f"{side}_column": [name]}) for name in found],
    )


def _per_kwh(channel: Channel, readings: Readings, currency: str, options: Options) -> float:
    """The factor from the unit in the column's name, or else in the text around the table."""
    around = [] if channel.unit else [cell for row in readings.about for cell in row if _is_rate(cell)]
    texts = [*channel.names, *around[:1]]
    unit = channel.unit or unit_in(texts[-1]) or unit_about(channel.name, readings.about)
    cents = any(_CENTS.search(synonyms.plain(text.replace("¢", " ct "))) for text in texts)
    if given := options.price_unit or options.unit:
        unit, cents = given.replace("cents", "kWh"), given == "cents" or (cents and not options.price_unit)
    factor = (0.01 if cents else 1.0) / KILO[unit or "kWh"]
    if factor != 1:
        scale = "in hundredths per" if cents else "per"
        note(f"{channel.name!r} is {scale} {unit or 'kWh'}, and is multiplied by {factor:g}", "--price-unit")
    usual = factor * float(np.nanmean(np.abs(channel.values)))
    if given or not (usual > 5 or 0 < usual < 0.002):
        return factor
    doubt = f"{channel.name!r} comes to about {usual:.3g} per kWh"
    in_large = any(map(_LARGE_CURRENCY.found_in, (currency, *texts)))
    if usual > 5 and (in_large or not (currency or unit or cents)):
        answers = choices("price_unit", "MWh", "cents", "kWh")
        raise Question(f"{doubt}, so it may be per MWh or in cents.", answers)
    caution(f"{doubt}. Check whether it is per kWh, per MWh or in cents", "--price-unit")
    return factor


def _is_rate(text: str) -> bool:
    """Whether a text names a unit such as ct/kWh, and is not a figure in it."""
    return bool(re.search(r"(?:/|per|pro) [km]wh", synonyms.plain(text))) and not re.search(r"\d[.,]\d", text)


def _matched(
    timeline: Timeline, one_day: bool, series: MeterSeries, site: Clock
) -> tuple[Integers, Integers, Integers]:
    """When each price starts and ends, and when each step of the series starts, all on one line of time."""
    wall, own = series.clock.astype("datetime64[s]").astype(np.int64), timeline.clock
    starts, ends = _spans(timeline, one_day)
    if one_day:
        tell = note if site.local else caution
        tell("The prices have no dates, so they are repeated every day, on the clock of the meter data")
        return starts, ends, starts[0] + (wall - starts[0]) % DAY
    is_second = wall <= np.maximum.accumulate(np.append(wall[0] - 1, wall[:-1]))
    steps = site.instants(wall, is_second)
    if own.known and not site.known and len(site.changes):
        # European prices are published in one zone for all, and the hour of the site's change gives its own.
        in_europe = site.name.startswith("Europe/") and 0 <= own.standard <= 2 * HOUR and not own.is_utc
        tied = replace(site, known=True) if in_europe else tie(site, own, starts)
        return starts, ends, (tied or _ask_zone(own, site)).instants(wall, is_second)
    if not site.known and not len(site.changes):
        if own.known:
            name = _ask_zone(own, site) if own.is_utc else own.name
            caution(
                f"The prices are in {name}. The meter's timestamps have no offset, so they are taken to be "
                "in that zone too",
                "--timezone",
            )
        return starts, ends, on_site_clock(site, wall, np.ones(len(wall), bool), own)[0]
    if own.known:
        return starts, ends, steps
    if len(own.changes) and not len(site.changes):
        moved = starts + own.standard - (tie(own, site, steps) or _ask_zone(own, site)).standard
    elif site.is_utc and not site.local:
        _ask_zone(own, site)
    else:
        moved, standard = on_site_clock(own, starts, np.isfinite(timeline.values[:, 0]), site)
        if standard and timeline.step <= HOUR:
            caution(f"{WINTER_TIME}. They may as well be in UTC", "--file-timezone")
        elif not len(own.changes):
            moved = site.instants(starts)
        elif not np.isin(own.changes + own.standard - site.standard, site.changes).any():
            caution(
                "Its clock changes at another hour than the site's, as in another zone", "--file-timezone"
            )
    # A price that ran up to the next one still does, even if the clocks changed between them.
    runs_on = np.append(ends[:-1] == starts[1:], False)
    return moved, np.where(runs_on, np.roll(moved, -1), ends + moved - starts), steps


def _ask_zone(prices: Clock, site: Clock) -> NoReturn:
    own, meter = (f"are in {clock.name}" if clock.known else "have no offset" for clock in (prices, site))
    raise Question(
        f"its timestamps {own}, and the meter's {meter}, so they cannot be matched.",
        [] if prices.known else [Answer({"file_timezone": "UTC"}, "if the prices are in UTC")],
        "The site's time zone settles it, as in --timezone Europe/London.",
    )


def _on_steps(
    timeline: Timeline,
    prices: Floats,
    starts: Integers,
    ends: Integers,
    wanted: Integers,
    series: MeterSeries,
) -> Floats:
    wall, step = series.clock.astype("datetime64[s]").astype(np.int64), round(series.step_minutes * 60)
    edges = np.arange(wanted.min(), wanted.max() + 2 * step, step)
    on_steps = spread(starts, ends, prices, edges)[(wanted - edges[0]) // step]
    if (missing := np.isnan(on_steps)).any():
        first, last = timeline.clock.wall(timeline.instants[[0, -1]])
        raise InputError(
            f"the prices do not cover the meter data: there is none for {counted(missing.sum(), 'step')}, "
            f"the first at {time_text(wall[missing.argmax()])}. The prices run from {time_text(first)} to "
            f"{time_text(last)}. Give one for all the time from {time_text(wall[0])} to "
            f"{time_text(wall[-1] + step)}."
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

"""Meter files in, one clean series out."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from deap_ess.errors import InputError
from deap_ess.meters.diagnostics import WARNING, caution, collecting, listed, rounded
from deap_ess.meters.joining.alignment import Alignment, align
from deap_ess.meters.layouts.readings import called
from deap_ess.meters.layouts.stacking import Part, aim_at, stack_parts
from deap_ess.meters.options import BATTERY_FLOWS, QUANTITIES, Options, flag, options_for
from deap_ess.meters.quantities.recording import Recording, record
from deap_ess.meters.questions import IncompleteError, asking, keywords_for, scope
from deap_ess.meters.series import MeterSeries
from deap_ess.meters.tables.sources import Source, note_skipped, tables_in
from deap_ess.meters.tables.table import NoReadingsError
from deap_ess.meters.timing.clock import zone_rules
from deap_ess.meters.units import is_possible

# What the files hold, their series, and whether that is enough to size a battery.
Reading = tuple[Alignment, MeterSeries, bool]


def read_meters(
    sources: Source | Iterable[Source],
    *,
    timezone: str | None = None,
    max_gap_minutes: int = Options.max_gap_minutes,
    combine: str | None = None,
    **overrides: Any,
) -> MeterSeries:
    """Read a site's load and PV from its meter files.

    Parameters
    ----------
    sources : path, pandas.DataFrame, or a list of either
        CSV, TSV, xlsx, NEM12 or Green Button XML files of one site, as they were exported.
    timezone : str, optional
        The site's clock, such as "Europe/Zurich". By default, that of the timestamps.
    max_gap_minutes : int
        Gaps up to this many minutes are filled, and a day with a longer one is left out.
    combine : {"sum", "join", "last"}, optional
        Files of one quantity are different meters, parts of one record, or revisions, the last counting.
    **overrides
        The flags of `deap-ess inspect`, with underscores: `unit="kWh"` for every file, or
        `unit={"roof.csv": "W"}` for one.

    Returns
    -------
    MeterSeries
        Mean load and PV in kW. Every guess is in its `notes`, and the risky ones in its `cautions` too.

    Raises
    ------
    InputError
        If a file cannot be read for certain. The message gives the options that settle it, each with the
        totals that it leads to.

    Examples
    --------
    >>> frame = pd.DataFrame({"hour": range(24), "Verbrauch (Wh)": [500, 700] * 12})
    >>> read_meters(frame).load_kw[:3].round(3).tolist()
    [0.5, 0.7, 0.5]
    """
    site = {"timezone": timezone, "max_gap_minutes": max_gap_minutes, "combine": combine}
    try:
        found, series, _ = read_site(sources, site | overrides)
    except InputError as error:
        # A traceback shows the note. The command prints the message alone.
        if keywords := [f"{name}={value} for {flag(name)}" for name, value in keywords_for(error).items()]:
            error.add_note(f"In Python, write {', '.join(keywords)}.")
        raise
    return replace(series, notes=(*map(_columns_note, found.recordings), *series.notes))


def read_site(sources: Any, options: Mapping[str, Any], allow_incomplete: bool = False) -> Reading:
    """Files that are too little to size a battery are an error, or with `allow_incomplete` a caution."""
    files = as_list(sources)
    paths = [name_of(source, index if len(files) > 1 else None) for index, source in enumerate(files, 1)]
    short = [Path(path).name for path in paths]
    names = short if len(set(short)) == len(set(paths)) else paths
    if options.get("timezone"):
        zone_rules(str(options["timezone"]))

    def read(given: Mapping[str, Any]) -> Reading:
        by_name = dict(zip(names, options_for(paths, given), strict=True))
        found = align(_recordings(parts, by_name), by_name[names[0]])
        try:
            return found, found.series(), True
        except IncompleteError as error:
            if not allow_incomplete:
                raise
            caution(f"Not enough to size a battery: {str(error).removesuffix('.')}")
            return found, found.as_read(), False

    parts = []
    with collecting() as notes:
        for source, path, name, own in zip(files, paths, names, options_for(paths, options), strict=True):
            with scope(name, path):
                tables = tables_in(source, own)
            for place, table in tables.items():
                titles = (f"{name} ({place})", f"{path}: {place}") if len(tables) > 1 else (name, path)
                parts.append(Part(*titles, (name,), table))
        found, series, is_complete = asking(read, options, _totals)
    cautions = tuple(text for text in notes if text.startswith(WARNING))
    return found, replace(series, notes=tuple(notes), cautions=cautions), is_complete


def _totals(reading: Reading) -> tuple[str, bool]:
    """What an owner can hold against a bill, and whether a site could have it."""
    found, series, is_complete = reading
    load, pv, hours = np.nan_to_num(series.load_kw), np.nan_to_num(series.pv_kw), series.step_minutes / 60
    main, has_pv = load if load.any() else pv, not {"load", "pv"}.isdisjoint(found.kwh)
    kwh, days, peak = map(rounded, (main.sum() * hours, len(load) * hours / 24, main.max()))
    text = f"{kwh} kWh in {days} day{'s' * (days != '1')}, peak {peak} kW"
    if load.any() and pv.any():
        drawn = f", from the grid {rounded(np.maximum(load - pv, 0).sum() * hours)} kWh"
        text += f"; {'PV' if has_pv else 'export'} {rounded(pv.sum() * hours)} kWh{drawn * has_pv}"
    return text + "; not enough to size a battery" * (not is_complete), is_possible(np.max([load, pv]))


def as_list(sources: Any) -> list[Source]:
    single = isinstance(sources, str | bytes | PathLike | pd.DataFrame | pd.Series | Mapping)
    given = [sources] if single or not isinstance(sources, Iterable) else sources
    files = [source.to_frame() if isinstance(source, pd.Series) else source for source in given]
    if not files or not all(isinstance(source, str | PathLike | pd.DataFrame) for source in files):
        raise InputError("Meter data is a path, a pandas data frame, or a list of one or more of those.")
    return files


def name_of(source: Source, number: int | None = None) -> str:
    if isinstance(source, pd.DataFrame):
        return f"data frame {number}" if number else "data frame"
    return fspath(source)


def _recordings(parts: list[Part], options: Mapping[str, Options]) -> list[Recording]:
    """One for each table that holds readings. Every file has to have one."""
    found, skipped = {}, {}
    for part in stack_parts(parts, options):
        aim, shared = (aim_at(files, list(options)) for files in (part.files, part.alike or part.files))
        try:
            with scope(part.name, part.title, shared, part.located):
                found[part] = record(part.name, aim, part.table, options[part.files[0]])
        except NoReadingsError as error:
            skipped[part] = error
            note_skipped(part.name)
    for file, own in options.items():
        if not (recordings := [found[part] for part in found if file in part.files]):
            raise max((skipped[part] for part in skipped if file in part.files), key=lambda e: len(str(e)))
        _check_named_columns(file, recordings, own)
    return list(found.values())


def _check_named_columns(file: str, recordings: list[Recording], options: Options) -> None:
    names = {channel.name: channel.names for r in recordings for channel in r.readings.channels}
    for quantity in (*QUANTITIES, *BATTERY_FLOWS):
        if missing := [name for name in options.columns(quantity) if not called(name, names)]:
            choices = listed(dict.fromkeys([*names, *(name for r in recordings for name in r.unused)]))
            raise InputError(
                f"{file}: it has no column of numbers called {missing[0]!r}. Give --{quantity}-column one of "
                f"{choices}, or write FILE=NAME if it is in another file."
            )


def _columns_note(recording: Recording) -> str:
    uses = ", ".join(f"{use.name!r} as {use.quantity} in {use.unit}" for use in recording.columns[:8])
    return f"{recording.name}: Read {uses}{' and more' if len(recording.columns) > 8 else ''}."

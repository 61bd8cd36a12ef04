"""Meter files in, one clean series out."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import pandas as pd

from deap_ess.errors import InputError
from deap_ess.meters.diagnostics import Diagnosed, collect, note, sentences
from deap_ess.meters.formatting import listed
from deap_ess.meters.joining.alignment import Alignment, align
from deap_ess.meters.joining.named_days import date_days
from deap_ess.meters.layouts.readings import called
from deap_ess.meters.options import (
    BATTERY_FLOWS,
    QUANTITIES,
    Options,
    SiteOptions,
    flag,
    for_file,
    keywords_in,
    options_for,
)
from deap_ess.meters.quantities.recording import Recording, record
from deap_ess.meters.series import MeterSeries
from deap_ess.meters.tables.sources import Source, tables_in
from deap_ess.meters.tables.table import NoReadingsError
from deap_ess.meters.timing.clock import zone_rules


def read_meters(
    sources: Source | Iterable[Source],
    *,
    timezone: str | None = None,
    max_gap_minutes: int = SiteOptions.max_gap_minutes,
    combine: str | None = None,
    **overrides: Any,
) -> MeterSeries:
    """Read a site's load and PV from its meter files.

    Parameters
    ----------
    sources : path, pandas.DataFrame, or a list of either
        CSV, TSV, xlsx or NEM12 files of one site, as they were exported.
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
        If a file cannot be read for certain. The message gives the option that settles it.

    Examples
    --------
    >>> frame = pd.DataFrame({"hour": range(24), "Verbrauch (Wh)": [500, 700] * 12})
    >>> read_meters(frame).load_kw[:3].round(3).tolist()
    [0.5, 0.7, 0.5]
    """
    site = {"timezone": timezone, "max_gap_minutes": max_gap_minutes, "combine": combine}
    try:
        found, first = collect(align_meters(sources, **site, **overrides))
        series, later = collect(found.series())
    except InputError as error:
        # A traceback shows the note. The command prints the message alone.
        if keywords := [
            f"{name}={value} for {flag(name)}" for name, value in keywords_in(str(error)).items()
        ]:
            error.add_note(f"In Python, write {', '.join(keywords)}.")
        raise
    notes = (*map(_columns_note, found.recordings), *sentences(first + later))
    return replace(series, notes=notes, cautions=sentences(first + later, "caution"))


def align_meters(sources: Source | Iterable[Source], **options: Any) -> Diagnosed[Alignment]:
    """What the files hold, before any gap is filled."""
    site, overrides = SiteOptions.split(options)
    if site.timezone:
        zone_rules(site.timezone)
    files = as_list(sources)
    paths = [name_of(source, index if len(files) > 1 else None) for index, source in enumerate(files, 1)]
    short = [Path(path).name for path in paths]
    names = short if len(set(short)) == len(set(paths)) else paths
    recordings = []
    options_by_file = options_for(paths, overrides)
    for source, path, name, own in zip(files, paths, names, options_by_file, strict=True):
        with naming(path, name if len(files) > 1 else None):
            found, diagnostics = collect(_recordings(source, name, own, site), name)
        recordings += found
        yield from diagnostics
    if site.combine != "sum":
        recordings = yield from date_days(recordings, options_by_file[0])
    return (yield from align(recordings, site))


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


@contextmanager
def naming(name: str, aim: str | None = None) -> Iterator[None]:
    """Begin any error's message with the name of the file or sheet, and `aim` its flags at one file."""
    try:
        yield
    except InputError as error:
        message = for_file(str(error), aim) if aim else error
        raise type(error)(f"{name}: {message}" if name else message) from None


def _recordings(source: Source, name: str, options: Options, site: SiteOptions) -> Diagnosed[list[Recording]]:
    """One recording, or one for each sheet or table of the file that holds readings."""
    tables = yield from tables_in(source, options)
    recordings, skipped = [], {}
    for place, table in tables.items():
        own_name = f"{name} ({place})" if len(tables) > 1 else name
        try:
            with naming(place if len(tables) > 1 else ""):
                if isinstance(table, NoReadingsError):
                    raise table
                recording, diagnostics = collect(record(own_name, table, options, site), own_name)
        except NoReadingsError as error:
            skipped[place] = str(error)
        else:
            recordings.append(recording)
            yield from diagnostics
    if not recordings:
        raise InputError(max(skipped.values(), key=len, default="it has no visible sheet. Give --sheet."))
    _check_named_columns(recordings, options)
    for place in skipped:
        option = "--sheet" if place.startswith("sheet") else "--header-line"
        yield note(f"The {place} holds no readings by the hour or finer, and is skipped", option)
    return recordings


def _check_named_columns(recordings: list[Recording], options: Options) -> None:
    names = {own[0]: own for recording in recordings for own in recording.names}
    for quantity in (*QUANTITIES, *BATTERY_FLOWS):
        if missing := [name for name in options.columns(quantity) if not called(name, names)]:
            choices = listed(dict.fromkeys([*names, *(name for r in recordings for name in r.unused)]))
            raise InputError(
                f"it has no column of numbers called {missing[0]!r}. Give --{quantity}-column one of "
                f"{choices}, or write FILE=NAME if it is in another file."
            )


def _columns_note(recording: Recording) -> str:
    uses = ", ".join(f"{use.name!r} as {use.quantity} in {use.unit}" for use in recording.columns[:8])
    return f"{recording.name}: Read {uses}{' and more' if len(recording.columns) > 8 else ''}."

"""Meter files in, one clean series out."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import pandas as pd

from deap_ess.errors import InputError
from deap_ess.meters.joining.named_days import date_days
from deap_ess.meters.joining.survey import Survey, survey
from deap_ess.meters.options import Options, SiteOptions, as_keywords, options_for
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
    """Read a site's load and PV from a path, a data frame, or several of either.

    `timezone` is the clock that the series follows, by default the stamps' own. `overrides` are the flags of
    `deap-ess inspect` with underscores: `unit="kWh"` for every file, or `unit={"roof.csv": "W"}` for one.
    Whatever cannot be read for certain raises InputError, and every guess is in the series' `notes`.

    >>> frame = pd.DataFrame({"hour": range(24), "Verbrauch (Wh)": [500, 700] * 12})
    >>> read_meters(frame).load_kw[:3].round(3).tolist()
    [0.5, 0.7, 0.5]
    """
    try:
        found = survey_meters(
            sources, timezone=timezone, max_gap_minutes=max_gap_minutes, combine=combine, **overrides
        )
        return found.series([*map(_columns_note, found.recordings), *found.notes])
    except InputError as error:
        # A traceback shows the note. The command prints the message alone.
        if keywords := as_keywords(str(error)):
            error.add_note(f"In Python, write {keywords}.")
        raise


def survey_meters(sources: Source | Iterable[Source], **options: Any) -> Survey:
    """What the files hold, before any gap is filled."""
    site, overrides = SiteOptions.split(options)
    if site.timezone:
        zone_rules(site.timezone)
    listed = _listed(sources)
    paths = [name_of(source, index if len(listed) > 1 else None) for index, source in enumerate(listed, 1)]
    short = [Path(path).name for path in paths]
    names = short if len(set(short)) == len(set(paths)) else paths
    notes: list[str] = []
    recordings = []
    options_by_file = options_for(paths, overrides)
    for source, path, name, own in zip(listed, paths, names, options_by_file, strict=True):
        with naming(path):
            recordings += _recordings(source, name, own, site, notes)
    if site.combine != "sum":
        recordings = date_days(recordings, options_by_file[0], notes)
    return survey(recordings, site, notes)


def _listed(sources: object) -> list[Source]:
    if isinstance(sources, pd.Series):
        return [sources.to_frame()]
    single = isinstance(sources, str | bytes | PathLike | pd.DataFrame | Mapping) or not isinstance(
        sources, Iterable
    )
    listed = [s.to_frame() if isinstance(s, pd.Series) else s for s in ([sources] if single else sources)]  # type: ignore[attr-defined]
    if not listed or not all(isinstance(source, str | PathLike | pd.DataFrame) for source in listed):
        raise InputError("Meter data is a path, a pandas data frame, or a list of one or more of those.")
    return listed


def name_of(source: Source, number: int | None = None) -> str:
    if isinstance(source, pd.DataFrame):
        return f"data frame {number}" if number else "data frame"
    return fspath(source)


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Begin any error's message with the name of the file or sheet."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _recordings(
    source: Source, name: str, options: Options, site: SiteOptions, notes: list[str]
) -> list[Recording]:
    """One recording, or one for each sheet or table of the file that holds readings."""
    file_notes: list[str] = []
    tables = tables_in(source, options, file_notes)
    recordings, skipped = [], []
    for sheet, load in tables.items():
        own_name, own_notes = f"{name} ({sheet})" if len(tables) > 1 else name, list(file_notes)
        try:
            recordings.append(record(own_name, load(), options, site, own_notes))
            notes += [f"{own_name}: {note}" for note in dict.fromkeys(own_notes)]
        except InputError as error:
            message = f"{sheet}: {error}" if len(tables) > 1 else str(error)
            if not isinstance(error, NoReadingsError):
                raise InputError(message) from None
            skipped.append((sheet, message))
    if not recordings:
        raise InputError(
            max(
                (message for _, message in skipped), key=len, default="it has no visible sheet. Give --sheet."
            )
        )
    notes += [
        f"{name}: The {sheet} holds no readings by the hour or finer, and is skipped "
        f"({'--sheet' if sheet.startswith('sheet') else '--header-line'})."
        for sheet, _ in skipped
    ]
    return recordings


def _columns_note(recording: Recording) -> str:
    uses = ", ".join(f"{use.name!r} as {use.quantity} in {use.unit}" for use in recording.columns[:8])
    return f"{recording.name}: Read {uses}{' and more' if len(recording.columns) > 8 else ''}."

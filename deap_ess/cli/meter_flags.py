"""The flags that override the meter reader's guesses, shared by `inspect` and `size`."""

import argparse
import re
from pathlib import Path
from typing import Any

from deap_ess.meters.options import COMBINE, EVERY_FILE, OVERRIDES, SITE_OPTIONS, flag


def add_meter_flags(parser: argparse.ArgumentParser) -> None:
    site = parser.add_argument_group("the site's series")
    site.add_argument(
        "--timezone",
        metavar="ZONE",
        help="the site's clock, such as Europe/Zurich (default: the timestamps' own)",
    )
    site.add_argument(
        "--max-gap-minutes",
        type=int,
        metavar="N",
        help="fill gaps up to this long, and leave out days with longer ones (default: 120)",
    )
    site.add_argument(
        "--combine",
        choices=COMBINE,
        help="files of one quantity are different meters (sum), parts of one meter's record (join), or "
        "downloads of which the one named last counts (last)",
    )
    each = parser.add_argument_group(
        "overrides of the reader's guesses",
        "Each applies to every meter file, or to one meter or price file when written FILE=VALUE, as in "
        "--unit roof.csv=W or --unit 'day*.csv=W'. A study file's [meters] table can hold them too.",
    )
    for name, option in OVERRIDES.items():
        each.add_argument(flag(name), action="append", metavar=option["value"], help=option["help"])


def meter_overrides(args: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given, as keyword arguments of `read_meters`."""
    overrides = {name: getattr(args, name) for name in SITE_OPTIONS if getattr(args, name) is not None}
    for name, option in OVERRIDES.items():
        by_file: dict[str, list[str]] = {}
        for text in getattr(args, name) or ():
            file, value = _split(text)
            by_file.setdefault(file, []).append(value)
        if by_file:
            several = option.get("several")
            overrides[name] = {file: values if several else values[-1] for file, values in by_file.items()}
    return overrides


def _split(text: str) -> tuple[str, str]:
    """A column's name may hold an equals sign too, so what precedes one has to look like a file."""
    file, equals, value = text.partition("=")
    if equals and (re.search(r"\.[A-Za-z]{3,4}$", file) or Path(file).is_file()):
        return file, value
    return EVERY_FILE, text

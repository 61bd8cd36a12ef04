"""The overrides of the reader's guesses: one table for the Python API and the command line."""

import difflib
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from numbers import Real
from pathlib import Path
from typing import Any

from deap_ess.errors import InputError

EVERY_FILE = "*"
UNITS = ("W", "kW", "MW", "Wh", "kWh", "MWh")
QUANTITIES = ("load", "pv", "import", "export", "net")
BATTERY_FLOWS = ("charge", "discharge")
COMBINE = ("sum", "join", "last")
PRICE_OPTIONS = ("buy_column", "sell_column", "price_unit")


def _option(
    text: str, value: str = "", choices: Sequence[str] = (), whole: tuple[int, int] | None = None
) -> Any:
    return field(
        default=None,
        metadata={"help": text, "value": value or "|".join(choices), "choices": choices, "whole": whole},
    )


def _columns(text: str) -> Any:
    return field(default=(), metadata={"help": text, "value": "NAME", "several": True})


@dataclass(frozen=True)
class Options:
    """What the user said about one file. Whatever is left unset is worked out from the file."""

    unit: str | None = _option("the unit of the values", choices=UNITS)
    quantity: str | None = _option("what a file of one quantity holds", choices=QUANTITIES)
    time_column: tuple[str, ...] = _columns("the column of timestamps; give it twice for a date and a time")
    load_column: tuple[str, ...] = _columns("a column or register of load; several are summed")
    pv_column: tuple[str, ...] = _columns("the same for PV")
    import_column: tuple[str, ...] = _columns("the same for energy from the grid")
    export_column: tuple[str, ...] = _columns("the same for energy to the grid")
    net_column: tuple[str, ...] = _columns("the same for import minus export")
    charge_column: tuple[str, ...] = _columns("the same for what a battery already on site takes in")
    discharge_column: tuple[str, ...] = _columns("the same for what it gives out")
    ignore_column: tuple[str, ...] = _columns("a column or register to leave unread")
    meter: tuple[str, ...] = _columns("the meter number or NMI to read, in a file of several")
    net_sign: str | None = _option("which way a positive net value flows", choices=("import", "export"))
    readings: str | None = _option("a value per step, or running totals", choices=("interval", "cumulative"))
    date_order: str | None = _option("the order of day, month and year", choices=("dmy", "mdy", "ymd"))
    stamps: str | None = _option("the end of its step that a timestamp marks", choices=("start", "end"))
    file_timezone: str | None = _option("the clock that timestamps with no offset are written in", "ZONE")
    step_minutes: int | None = _option("the length of a step", "N", whole=(1, 60))
    year: int | None = _option("the year of dates that have none", "YEAR", whole=(1970, 2100))
    decimal: str | None = _option("the decimal mark", choices=("point", "comma"))
    separator: str | None = _option("the character between columns, or 'tab' or 'space'", "CHAR")
    encoding: str | None = _option("the text encoding, such as cp1252 or gbk", "NAME")
    sheet: str | None = _option("the sheet of a workbook", "NAME")
    header_line: int | None = _option("the line of column names, or 0 for none", "N", whole=(0, 10**6))
    buy_column: tuple[str, ...] = _columns("the price file's column or bidding zone of buying prices")
    sell_column: tuple[str, ...] = _columns("the same for selling prices")
    price_unit: str | None = _option("what prices are per, or cents per kWh", choices=("kWh", "MWh", "cents"))
    # One --unit for several files is meant for those that state none.
    unit_is_default: bool = False

    def columns(self, quantity: str) -> tuple[str, ...]:
        """The columns that the user named for a quantity."""
        return tuple(getattr(self, f"{quantity}_column", ()))


OVERRIDES = {option.name: option.metadata for option in fields(Options) if option.metadata}


@dataclass(frozen=True)
class SiteOptions:
    """What the user said about all the files together."""

    timezone: str | None = None
    max_gap_minutes: int = 120
    combine: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.max_gap_minutes, Real) or not 0 <= self.max_gap_minutes <= 10**6:
            raise InputError(
                f"--max-gap-minutes is {self.max_gap_minutes!r}. Give a number of minutes from 0 up."
            )
        if self.combine not in (None, *COMBINE):
            raise InputError(f"--combine is {self.combine!r}. Choose from {', '.join(COMBINE)}.")

    @classmethod
    def split(cls, options: Mapping[str, Any]) -> tuple["SiteOptions", dict[str, Any]]:
        """These options, and the rest."""
        own = {
            option.name: options[option.name]
            for option in fields(cls)
            if options.get(option.name) is not None
        }
        if "timezone" in own:
            own["timezone"] = str(own["timezone"])
        names = [option.name for option in fields(cls)]
        return cls(**own), {name: value for name, value in options.items() if name not in names}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def paste(option: str, *values: str) -> str:
    """The flag with each value, as a shell takes it.

    >>> print(paste("load_column", "Hall (kW)", "-A"))
    --load-column 'Hall (kW)' --load-column='-A'
    """
    quoted = (value.replace("'", "'\\''") for value in values)
    return " ".join(f"{flag(option)}{'=' if value.startswith('-') else ' '}'{value}'" for value in quoted)


def for_file(message: str, file: str) -> str:
    """The message with its flags aimed at one file.

    >>> print(for_file("Give --unit kW or --load-column 'Hall', or another --unit there.", "a.csv"))
    Give --unit a.csv=kW or --load-column a.csv='Hall', or another --unit there.
    """

    def aimed(match: re.Match[str]) -> str:
        rules = OVERRIDES.get(match[1].replace("-", "_"))
        is_value = rules and (match[2] in rules.get("choices", ()) or re.match(r"'|\d|UTC|\w+/", match[2]))
        return f"--{match[1]} {shlex.quote(file)}={match[2]}" if is_value else match[0]

    return re.sub(r"--([a-z-]+)[ =]('|[\w/]+)", aimed, message)


def keywords_in(message: str) -> dict[str, str]:
    """The options whose flags a message names, each with the first value given it, or else "...".

    >>> keywords_in("Give --date-order dmy or --date-order mdy, --pv-column a.csv='Roof', and --unit too.")
    {'date_order': "'dmy'", 'pv_column': "'Roof'", 'unit': '...'}
    """
    keywords: dict[str, str] = {}
    for name, word in re.findall(r"--([a-z-]+)(?=[ =](?:\S+=)?('[^']*'|[\w/]+)|)", message):
        option = name.replace("-", "_")
        if option in OVERRIDES or hasattr(SiteOptions, option):
            choices = OVERRIDES[option].get("choices", ()) if option in OVERRIDES else COMBINE
            is_value = word in choices or re.match(r"'|UTC|\w+/", word)
            keywords.setdefault(option, repr(word.strip("'")) if is_value else "...")
    return keywords


def options_for(names: Sequence[str], overrides: Mapping[str, object]) -> list[Options]:
    """Each file's options. An override is one value for all files, or a mapping from file name to value."""
    chosen: list[dict[str, Any]] = [{} for _ in names]
    for option, given in overrides.items():
        _check_known(option)
        for key, value in sorted(by_file(given).items(), key=lambda item: item[0] != EVERY_FILE):
            files = [own for own, name in zip(chosen, names, strict=True) if is_file(key, name)]
            if not files:
                raise InputError(
                    f"{flag(option)} names {key!r}, which is not one of the files: {', '.join(names)}."
                )
            for own in files:
                own[option] = _checked(option, value)
                if option == "unit":
                    own["unit_is_default"] = key == EVERY_FILE and len(names) > 1
    return [Options(**values) for values in chosen]


def by_file(given: object) -> dict[str, Any]:
    values = given if isinstance(given, Mapping) else {EVERY_FILE: given}
    return {str(key): value for key, value in values.items() if value is not None}


def is_file(key: str, name: str) -> bool:
    return key in (EVERY_FILE, Path(name).name) or Path(key).resolve() == Path(name).resolve()


def _check_known(option: str) -> None:
    if option not in OVERRIDES:
        near = difflib.get_close_matches(option, [*OVERRIDES, *vars(SiteOptions())], n=1)
        fix = f"Did you mean {near[0]!r}?" if near else f"The options are {', '.join(OVERRIDES)}."
        fix = "It is for all the files together." if near == [option] else fix
        raise InputError(f"The meter reader has no option {option!r}. {fix}")


def _checked(option: str, value: object) -> object:
    rules = OVERRIDES[option]
    if rules.get("several"):
        return tuple(map(str, value)) if isinstance(value, list | tuple) else (str(value),)
    text = str(value)
    if rules["whole"]:
        low, high = rules["whole"]
        if not (text.isdecimal() and low <= int(text) <= high):
            raise InputError(f"{flag(option)} is {text!r}. Give a whole number from {low} to {high}.")
        return int(text)
    if not rules["choices"]:
        return text
    text = {".": "point", ",": "comma"}.get(text, text)
    for choice in rules["choices"]:
        if choice.lower() == text.lower():
            return choice
    raise InputError(f"{flag(option)} is {text!r}. Choose from {', '.join(rules['choices'])}.")


def checked_table(table: object) -> dict[str, Any]:
    """The `[meters]` table of a study file, as keyword arguments of `read_meters`."""
    if not isinstance(table, Mapping):
        raise InputError("this must be a table: the line [meters], and its keys on the lines below.")
    site, rest = SiteOptions.split(table)
    options: dict[str, Any] = {name: getattr(site, name) for name in table if name not in rest}
    for key, given in rest.items():
        is_file_table = isinstance(given, Mapping) and key not in OVERRIDES
        entries = [(key, *item) for item in given.items()] if is_file_table else []
        for file, option, value in entries or [(file, key, value) for file, value in by_file(given).items()]:
            if isinstance(value, Mapping):
                raise InputError(f'put the name of a file in quotes, as in [meters."{file}.{option}"].')
            _check_known(option)
            options.setdefault(option, {})[file] = _checked(option, value)
    return options

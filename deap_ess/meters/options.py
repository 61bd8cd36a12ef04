"""The overrides of the reader's guesses: one table for the Python API and the command line."""

import difflib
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
SITE_OPTIONS = ("timezone", "max_gap_minutes", "combine")
PRICE_OPTIONS = ("buy_column", "sell_column", "price_unit")


def _option(text: str, value: str = "", choices: Sequence[str] = (), whole: Sequence[int] = ()) -> Any:
    rules = {"help": text, "value": value or "|".join(choices), "choices": choices, "whole": whole}
    return field(default=None, metadata=rules)


def _columns(text: str) -> Any:
    return field(default=(), metadata={"help": text, "value": "NAME", "several": True})


@dataclass(frozen=True)
class Options:
    """What the user said about one file. Whatever is left unset is worked out from the file."""

    timezone: str | None = None
    max_gap_minutes: int = 120
    combine: str | None = None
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


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def options_for(names: Sequence[str], overrides: Mapping[str, object]) -> list[Options]:
    """Each file's options. An override is one value for all files, or a mapping from file name to value."""
    site = _site_options(overrides)
    chosen = [dict(site) for _ in names]
    for option, given in overrides.items():
        if option in SITE_OPTIONS:
            continue
        _check_known(option)
        for key in sorted(values := by_file(given), key=lambda key: (key != EVERY_FILE, "*" not in key)):
            files = [own for own, name in zip(chosen, names, strict=True) if is_file(key, name)]
            if not files:
                raise InputError(f"{flag(option)} names {key!r}, which is none of {', '.join(names)}.")
            for own in files:
                own[option] = _checked(option, values[key])
                if option == "unit":
                    own["unit_is_default"] = key == EVERY_FILE and len(names) > 1
    return [Options(**own) for own in chosen]


def _site_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are for all the files together."""
    site = {name: options[name] for name in SITE_OPTIONS if options.get(name) is not None}
    if not isinstance(gap := site.get("max_gap_minutes", 0), Real) or not 0 <= float(gap) <= 10**6:
        raise InputError(f"--max-gap-minutes is {gap!r}. Give a number of minutes from 0 up.")
    if site.get("combine") not in (None, *COMBINE):
        raise InputError(f"--combine is {site['combine']!r}. Choose from {', '.join(COMBINE)}.")
    return {name: str(value) if name == "timezone" else value for name, value in site.items()}


def by_file(given: object) -> dict[str, Any]:
    values = given if isinstance(given, Mapping) else {EVERY_FILE: given}
    return {str(key): value for key, value in values.items() if value is not None}


def is_file(key: str, name: str) -> bool:
    matches = key == Path(name).name or (EVERY_FILE in key and Path(name).match(key))
    return matches or Path(key).resolve() == Path(name).resolve()


def _check_known(option: str) -> None:
    if option not in OVERRIDES:
        near = difflib.get_close_matches(option, [*OVERRIDES, *SITE_OPTIONS], n=1)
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
    options = _site_options(table)
    for key, given in (item for item in table.items() if item[0] not in SITE_OPTIONS):
        is_file_table = isinstance(given, Mapping) and key not in OVERRIDES
        entries = [(key, *item) for item in given.items()] if is_file_table else []
        for file, option, value in entries or [(file, key, value) for file, value in by_file(given).items()]:
            if isinstance(value, Mapping):
                raise InputError(f'put the name of a file in quotes, as in [meters."{file}.{option}"].')
            _check_known(option)
            options.setdefault(option, {})[file] = _checked(option, value)
    return options

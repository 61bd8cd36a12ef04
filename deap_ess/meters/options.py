"""The overrides of the reader's guesses: one table for the Python API and the command line."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from numbers import Real
from pathlib import Path
from typing import Any

from deap_ess.errors import InputError

EVERY_FILE = "*"
UNITS = ("W", "kW", "MW", "Wh", "kWh", "MWh")
QUANTITIES = ("load", "pv", "import", "export", "net")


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
    time_column: tuple[str, ...] = _columns("the column of stamps; give it twice for a date and a time")
    load_column: tuple[str, ...] = _columns("a column or register of load; several are summed")
    pv_column: tuple[str, ...] = _columns("the same for PV")
    import_column: tuple[str, ...] = _columns("the same for energy from the grid")
    export_column: tuple[str, ...] = _columns("the same for energy to the grid")
    net_column: tuple[str, ...] = _columns("the same for import minus export")
    ignore_column: tuple[str, ...] = _columns("a column or register to leave unread")
    net_sign: str | None = _option("which way a positive net value flows", choices=("import", "export"))
    readings: str | None = _option("a value per step, or running totals", choices=("interval", "cumulative"))
    date_order: str | None = _option("the order of day, month and year", choices=("dmy", "mdy", "ymd"))
    stamps: str | None = _option("the end of its step that a stamp marks", choices=("start", "end"))
    file_timezone: str | None = _option("the clock that stamps with no offset are written in", "ZONE")
    step_minutes: int | None = _option("the length of a step", "N", whole=(1, 60))
    year: int | None = _option("the year of dates that have none", "YEAR", whole=(1970, 2100))
    decimal: str | None = _option("the decimal mark", choices=("point", "comma"))
    separator: str | None = _option("the character between columns, or 'tab' or 'space'", "CHAR")
    encoding: str | None = _option("the text encoding, such as cp1252 or gbk", "NAME")
    sheet: str | None = _option("the sheet of a workbook", "NAME")
    header_line: int | None = _option("the line of column names, or 0 for none", "N", whole=(0, 10**6))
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
        if self.combine not in (None, "sum", "join"):
            raise InputError(f"--combine is {self.combine!r}. Choose from sum, join.")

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


def as_keywords(message: str) -> str:
    """The flags that a message names, as Python spells them.

    >>> as_keywords("Give --date-order dmy or --date-order mdy, and --unit with one of W, kW.")
    "date_order='dmy' for --date-order, unit=... for --unit"
    """
    keywords: dict[str, str] = {}
    for name, word in re.findall(r"--([a-z-]+)(?= (\w+)|)", message):
        option = name.replace("-", "_")
        if option in OVERRIDES or hasattr(SiteOptions, option):
            choices = OVERRIDES[option].get("choices", ()) if option in OVERRIDES else ("sum", "join")
            keywords.setdefault(option, repr(word) if word in choices else "...")
    return ", ".join(f"{option}={value} for {flag(option)}" for option, value in keywords.items())


def options_for(names: Sequence[str], overrides: Mapping[str, object]) -> list[Options]:
    """Each file's options. An override is one value for all files, or a mapping from file name to value."""
    chosen: list[dict[str, Any]] = [{} for _ in names]
    for option, given in overrides.items():
        if option not in OVERRIDES:
            near = difflib.get_close_matches(option, OVERRIDES, n=1)
            mend = f"Did you mean {near[0]!r}?" if near else f"The options are {', '.join(OVERRIDES)}."
            raise InputError(f"The meter reader has no option {option!r}. {mend}")
        by_file = given if isinstance(given, Mapping) else {EVERY_FILE: given}
        for key in sorted(by_file, key=lambda key: key != EVERY_FILE):
            if by_file[key] is not None:
                for index in _files_named(str(key), names, option):
                    chosen[index][option] = _checked(option, by_file[key])
                    if option == "unit":
                        chosen[index]["unit_is_default"] = key == EVERY_FILE and len(names) > 1
    return [Options(**values) for values in chosen]


def _files_named(key: str, names: Sequence[str], option: str) -> list[int]:
    found = [
        index
        for index, name in enumerate(names)
        if key in (EVERY_FILE, Path(name).name) or Path(key).resolve() == Path(name).resolve()
    ]
    if not found:
        raise InputError(f"{flag(option)} names {key!r}, which is not one of the files: {', '.join(names)}.")
    return found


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
    return dict(table)

"""The keys that a study file may hold, and what to say about any other."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from difflib import get_close_matches
from numbers import Real
from typing import Any

from deap_ess.errors import InputError
from deap_ess.storage.battery import Battery

TOP, TARIFF, PERIOD, BATTERY, GRID = "the top", "[tariff]", "[[tariff.period]]", "[battery]", "[grid]"
KEYS = {
    TOP: ("format", "currency", "timezone", "tariff", "battery", "grid"),
    TARIFF: ("buy", "sell", "demand_charge", "prices", "period"),
    PERIOD: ("hours", "days", "months", "buy", "sell"),
    # A buyer's battery ends as full as it began, so its start is not the user's to set.
    BATTERY: tuple(field.name for field in fields(Battery) if field.name != "soc_start"),
    GRID: ("import_limit_kw", "export_limit_kw"),
}


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put `place` before the message of any InputError from the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def checked(table: Any, name: str) -> Mapping[str, Any]:
    """`table`, if it is one and holds only the keys of `name`."""
    if not isinstance(table, Mapping):
        raise InputError(f"this must be a table: the line {name}, and its keys on the lines below.")
    for key in table:
        if key not in KEYS[name]:
            raise InputError(_unknown(str(key), name))
    return table


def number(table: Mapping[str, Any], key: str) -> float | None:
    value = table.get(key)
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{key} = {value!r} is not a number; write one like 0.25, with no quotes or unit.")
    return float(value)


def amount(table: Mapping[str, Any], key: str, default: float) -> float:
    """A number that cannot be negative."""
    value = None if table.get(key) == default else number(table, key)
    if value is not None and value < 0:
        raise InputError(f"{key} = {value:g} is negative; give 0 or more, or leave it out.")
    return default if value is None else value


def text(table: Mapping[str, Any], key: str) -> str | None:
    value = table.get(key)
    if value is not None and not isinstance(value, str):
        raise InputError(f"{key} = {value!r} is not text; put it in quotes.")
    return value


def _unknown(key: str, name: str) -> str:
    if homes := [home for home, keys in KEYS.items() if key in keys]:
        where = "to the top of the file, above the first table" if homes[0] == TOP else f"under {homes[0]}"
        return f"`{key}` does not belong here; move it {where}."
    if near := get_close_matches(key.lower(), KEYS[name], 1, 0.55):
        return f"there is no key `{key}`; did you mean `{near[0]}`?"
    return f"there is no key `{key}`; the keys here are {', '.join(KEYS[name])}."

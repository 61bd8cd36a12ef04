"""The keys that a study file may hold, and what to say about any other."""

import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from difflib import get_close_matches
from numbers import Real
from pathlib import Path
from typing import Any, TypeVar

from deap_ess.errors import InputError
from deap_ess.storage.battery import Battery

Read = TypeVar("Read")
TOP, TARIFF, BATTERY, GRID, OFFER = "the top", "[tariff]", "[battery]", "[grid]", "[[offer]]"
PERIOD, TIER, DEMAND = "[[tariff.period]]", "[[tariff.tier]]", "[[tariff.demand]]"
PV, BACKUP = "[pv]", "[backup]"
_TIMES = ("hours", "days", "months")
# A buyer's battery ends as full as it began, so its start is not the user's to set.
_BATTERY = tuple(field.name for field in fields(Battery) if field.name != "soc_start")
KEYS = {
    TOP: ("format", "currency", "timezone", "tariff", "battery", "offer", "pv", "backup", "grid", "meters"),
    TARIFF: (
        *("buy", "sell", "prices", "urdb", "buy_add", "sell_add", "buy_factor", "sell_factor"),
        *("demand_charge", "fixed_per_month", "netting", "pay_out", "holidays", "period", "tier", "demand"),
    ),
    PERIOD: (*_TIMES, "buy", "sell", "buy_add", "sell_add"),
    TIER: ("above_kwh", "buy_add"),
    DEMAND: ("price", "span", *_TIMES, "window_minutes", "peaks", "ratchet", "above_kw"),
    BATTERY: _BATTERY,
    OFFER: (
        "name",
        "price",
        *(key for key in _BATTERY if key not in ("cost_per_kw", "cost_per_kwh", "module_kwh")),
    ),
    PV: (
        "cost_per_kwp",
        "fixed_cost",
        "upkeep_per_year",
        "years",
        "kwp",
        "profile",
        "profile_kwp",
        "existing_kwp",
    ),
    BACKUP: ("hours", "load_share", "coverage"),
    GRID: ("import_limit_kw", "export_limit_kw", "curtail"),
}
# Keys whose meaning is plain, but which neither a like spelling nor the same key elsewhere would serve.
_MEANT: dict[tuple[str, ...], dict[tuple[str, ...], str]] = {
    (PERIOD,): {
        ("demand_charge", "demand"): f"give it a {DEMAND} table of its own, with `price` and these times.",
    },
    (TARIFF, PERIOD): {("price", "rate"): "the price per kWh is `buy`, or `sell` for export."},
    (TOP, TARIFF, PERIOD): {("vat", "tax"): f"for 20 %, write buy_factor = 1.2 under {TARIFF}."},
    (TARIFF,): {("fixed_cost", "standing_charge", "fixed_charge"): "a standing charge is `fixed_per_month`."},
    (TIER,): {
        ("buy", "price", "rate"): "give `buy_add`, which is what a kWh costs more than in the tier below.",
        _TIMES: "a tier counts all of a month's import, so leave it out.",
    },
    (DEMAND,): {("demand_charge", "buy", "rate"): "the price per kW is `price`."},
    (BATTERY,): {
        ("price", "name"): f"a quote for one size is an {OFFER} table.",
        ("backup",): f"did you mean `backup_kwh`? To size the power too, write a {BACKUP} table.",
    },
    (BATTERY, OFFER): {
        ("capacity", "capacity_kwh"): "the capacity is `energy_kwh`.",
        ("efficiency", "round_trip_efficiency"): "give `charge_efficiency` and `discharge_efficiency`.",
    },
    (PV,): {("cost_per_kw", "price", "cost"): "the price of panels is `cost_per_kwp`."},
    (OFFER,): {("cost", "cost_per_kw", "cost_per_kwh"): "give the whole `price` of the quote."},
}
# A URDB rate inside its API's reply is the deepest input, at 7.
_DEEPEST = 20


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


def each(given: Any, name: str, read: Callable[[Mapping[str, Any]], Read]) -> tuple[Read, ...]:
    """What `read` makes of every table of a kind that may repeat."""
    found = []
    for count, table in enumerate(given if isinstance(given, list | tuple) else [given], 1):
        with at(f"{name} number {count}"):
            found.append(read(checked(table, name)))
    return tuple(found)


def parsed(parse: Callable[[], Any]) -> Any:
    """What `parse` returns, unless it is nested too deep, or has numbers too long, to be worked with."""
    too_deep = InputError("its lists or tables are nested too deep; write it flat, as in the manual.")
    try:
        level = [whole := parse()]
    except RecursionError:
        raise too_deep from None
    for _ in range(_DEEPEST):
        if any(isinstance(value, int) and abs(value) > 1e300 for value in level):
            raise InputError("it has a number of hundreds of digits; correct that.")
        nested = (
            value.values() if isinstance(value, Mapping) else value
            for value in level
            if isinstance(value, Mapping | list | tuple)
        )
        level = [inner for values in nested for inner in values]
    if level:
        raise too_deep
    return whole


def require(table: Mapping[str, Any], **meanings: str) -> None:
    """Raise InputError for the first of these keys that `table` lacks."""
    for key, meaning in meanings.items():
        if table.get(key) is None:
            raise InputError(f"`{key}` is missing; give {meaning}.")


def number(table: Mapping[str, Any], key: str) -> float | None:
    """A finite number, if the key is given."""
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


def positive(table: Mapping[str, Any], key: str, *, share: bool = False) -> float | None:
    """A number above 0, if the key is given. A `share` is at most 1."""
    value = number(table, key)
    if value is not None and not 0 < value <= (1 if share else math.inf):
        hint = f" For {value:g} %, write {value / 100:g}." if 1 < value <= 100 else ""
        raise InputError(
            f"{key} = {value:g} is out of range; give more than 0{' and at most 1' * share}.{hint}"
        )
    return value


def path_of(table: Mapping[str, Any], key: str, folder: Path, what: str) -> Path:
    if not isinstance(table[key], str | os.PathLike) or "\0" in str(table[key]):
        raise InputError(f"`{key}` must name {what}, in quotes.")
    return folder / Path(os.path.expanduser(table[key]))


def text(table: Mapping[str, Any], key: str) -> str | None:
    """A text, if the key is given."""
    value = table.get(key)
    if value is not None and not isinstance(value, str):
        raise InputError(f"{key} = {value!r} is not text; put it in quotes.")
    return value


def flag(table: Mapping[str, Any], key: str, default: bool) -> bool:
    """True or false."""
    value = table.get(key, default)
    if not isinstance(value, bool):
        raise InputError(f"{key} = {value!r} must be true or false, without quotes.")
    return value


def _unknown(key: str, name: str) -> str:
    plain = key.lower().replace("-", "_").replace(" ", "_")
    for tables, hints in _MEANT.items():
        for keys, hint in hints.items():
            if name in tables and plain in keys:
                return f"there is no key `{key}` here; {hint}"
    homes = _homes(plain)
    # Only a slip of a letter or two is taken for a misspelling, and one letter if the key exists elsewhere.
    near = get_close_matches(plain, KEYS[name], 1, 0.9 if homes else 0.8)
    longer = [known for known in KEYS[name] if known.startswith(f"{plain}_")]
    if meant := near or ([] if homes else longer):
        return f"there is no key `{key}`; did you mean {' or '.join(f'`{each}`' for each in meant)}?"
    if homes:
        return f"`{key}` does not belong here; move it {homes}."
    if near := get_close_matches(plain, [known for keys in KEYS.values() for known in keys], 1, 0.85):
        return f"there is no key `{key}`; did you mean `{near[0]}`? Then move it {_homes(near[0])}."
    return f"there is no key `{key}`; the keys here are {', '.join(KEYS[name])}."


def _homes(key: str) -> str:
    if key in KEYS[TOP]:
        return "to the top of the file, above the first table"
    return " or ".join(f"under {home}" for home, keys in KEYS.items() if key in keys)

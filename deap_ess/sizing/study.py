"""The study file: a tariff, the batteries on offer, and the limits of the grid connection."""

import math
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from deap_ess.errors import InputError
from deap_ess.meters.text import read_text
from deap_ess.sizing.keys import BATTERY, GRID, PERIOD, TARIFF, TOP, amount, at, checked, number, text
from deap_ess.sizing.times import minutes_of, months_of, weekdays_of
from deap_ess.storage.battery import Battery
from deap_ess.storage.tariff import Period

FORMAT = 1
StudySource = str | os.PathLike[str] | Mapping[str, Any]
_TIMES = {
    "hours": ("minutes", minutes_of),
    "days": ("weekdays", weekdays_of),
    "months": ("months", months_of),
}


@dataclass(frozen=True, eq=False)
class Tariff:
    """`prices` is a file or a data frame. It overrides `buy` and `sell`, and the periods override it."""

    buy: float | None
    sell: float | None
    prices: Any
    periods: tuple[Period, ...]
    demand_charge: float


@dataclass(frozen=True, eq=False)
class Study:
    """`battery` holds arguments of `Battery`; a range of sizes that it lacks comes from the site."""

    name: str
    currency: str
    timezone: str | None
    tariff: Tariff
    battery: Mapping[str, Any]
    import_limit_kw: float
    export_limit_kw: float


def read_study(source: StudySource) -> Study:
    """From a TOML file, or from the dictionary that such a file would give."""
    if isinstance(source, Mapping):
        with at("the study"):
            return _study(source, "the study", Path())
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"The study must be a TOML file's path or a dictionary, not {type(source).__name__}."
        )
    path = Path(source).expanduser()
    content = read_text(path).replace("\xa0", " ")  # Text pasted from a web page has such spaces.
    with at(str(path)):
        return _study(_parsed(content), str(path), path.parent)


def _parsed(content: str) -> dict[str, Any]:
    try:
        return tomllib.loads(content)
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"at line (\d+)", str(error))
        lines = content.split("\n") if found else content.rstrip().split("\n")
        line = lines[int(found[1]) - 1 if found else -1].strip()[:80]
        mend = (
            "Give each key once in a table, and head each period [[tariff.period]]."
            if re.match("Cannot (overwrite|declare)", str(error))
            else "Write numbers like 0.25, with no unit, and text in straight quotes: 'like this'."
        )
        raise InputError(f"this is not valid TOML: {error}, in {line!r}. {mend}") from None


def _study(top: Mapping[str, Any], name: str, folder: Path) -> Study:
    # Before the keys, since a newer format may well have others.
    version = top.get("format", FORMAT)
    if type(version) is not int or version < 1:
        raise InputError(f"format = {version!r} is no version; write format = {FORMAT}, or leave it out.")
    if version > FORMAT:
        raise InputError(f"format = {version} is newer than this release reads ({FORMAT}); upgrade deap_ess.")
    checked(top, TOP)
    tariff = _tariff(top.get("tariff", {}), folder)
    with at(BATTERY):
        battery = _battery(checked(top.get("battery", {}), BATTERY))
    with at(GRID):
        grid = checked(top.get("grid", {}), GRID)
        limits = amount(grid, "import_limit_kw", math.inf), amount(grid, "export_limit_kw", math.inf)
    return Study(name, text(top, "currency") or "", text(top, "timezone"), tariff, battery, *limits)


def _tariff(table: Any, folder: Path) -> Tariff:
    with at(TARIFF):
        checked(table, TARIFF)
        prices = table.get("prices")
        if isinstance(prices, str | os.PathLike):
            prices = folder / Path(prices).expanduser()
        elif prices is not None and not hasattr(prices, "columns"):
            raise InputError("`prices` must name a file of timestamp, buy and sell, in quotes.")
        buy, sell = number(table, "buy"), number(table, "sell")
        demand_charge = amount(table, "demand_charge", 0.0)
    given = table.get("period", [])
    periods = []
    for count, period in enumerate(given if isinstance(given, list | tuple) else [given], 1):
        with at(f"{PERIOD} number {count}"):
            periods.append(_period(checked(period, PERIOD)))
    if buy is None and prices is None and all(period.buy is None for period in periods):
        raise InputError("there is no price for energy; give `buy` (per kWh) or `prices` under [tariff].")
    return Tariff(buy, sell, prices, tuple(periods), demand_charge)


def _period(table: Mapping[str, Any]) -> Period:
    buy, sell = number(table, "buy"), number(table, "sell")
    if buy is None and sell is None:
        raise InputError("it has no price; give it `buy`, `sell` or both.")
    times = {field: parse(table[key]) for key, (field, parse) in _TIMES.items() if key in table}
    written = [table[key] for key in _TIMES if key in table]
    words = (
        " and ".join(map(str, each)) if isinstance(each, list | tuple) else str(each) for each in written
    )
    return Period(buy, sell, text=", ".join(words) or "always", **times)


def _battery(table: Mapping[str, Any]) -> Mapping[str, Any]:
    for key, what in (("cost_per_kwh", "kWh of capacity"), ("cost_per_kw", "kW of power, which may be 0")):
        if key not in table:
            raise InputError(f"`{key}` is missing; give the installed price of one {what}.")
    Battery(**{"power_kw": (0, 1), "energy_kwh": (0, 1e12), **table})  # It checks its own values.
    return dict(table)

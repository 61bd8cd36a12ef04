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
from deap_ess.meters.options import checked_table
from deap_ess.meters.text import read_text
from deap_ess.sizing.study.pv_table import PvTable, read_pv
from deap_ess.sizing.study.rates import Rates
from deap_ess.sizing.study.schema import TOP, amount, at, checked, each, flag, parsed, positive, require, text
from deap_ess.sizing.study.tariff_table import read_tariff
from deap_ess.storage.backup import Backup
from deap_ess.storage.battery import Battery, Offer

FORMAT = 1
StudySource = str | os.PathLike[str] | Mapping[str, Any]
_UNIT_PRICES = {
    "cost_per_kwh": "the installed price of one kWh of capacity",
    "cost_per_kw": "the installed price of one kW of power, which may be 0",
}


@dataclass(frozen=True, eq=False)
class Study:
    """A study file, read and checked. Messages call it by its `name`.

    `battery` has the keys of that table, and `terms` the same with stand-ins for prices and sizes that it
    lacks.
    """

    name: str
    currency: str
    timezone: str | None
    tariff: Rates
    battery: Mapping[str, Any]
    offers: tuple[Offer, ...]
    import_limit_kw: float
    export_limit_kw: float
    curtail: bool
    meters: Mapping[str, Any]
    terms: Battery
    pv: PvTable | None
    backup: Backup | None

    @property
    def priced(self) -> bool:
        """Whether any size has a price, and not the offers alone."""
        return "cost_per_kwh" in self.battery

    @property
    def price_per_kwh(self) -> float:
        """The highest price that it gives for a kWh of capacity."""
        prices = [offer.price / offer.energy_kwh for offer in self.offers]
        return float(max([self.battery.get("cost_per_kwh", 0.0), *prices]))

    @property
    def files(self) -> list[Path]:
        """The files that the study names."""
        return [
            path
            for path in (self.tariff.prices, self.tariff.urdb, self.pv and self.pv.profile)
            if isinstance(path, Path)
        ]


def read_study(source: StudySource) -> Study:
    """Read a TOML file, or the dictionary that it would give. An InputError names the key and the fix."""
    if isinstance(source, Mapping):
        with at("the study"):
            return _study(parsed(lambda: source), "the study", Path())
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"The study must be a TOML file's path or a dictionary, not {type(source).__name__}."
        )
    path = Path(source).expanduser()
    content = read_text(path).replace("\xa0", " ")  # Text pasted from a web page has such spaces.
    with at(str(path)):
        return _study(parsed(lambda: _toml(content)), str(path), path.parent)


def _toml(content: str) -> dict[str, Any]:
    try:
        return tomllib.loads(content)
    except ValueError as error:
        found = re.search(r"at line (\d+)", str(error))
        lines = content.split("\n") if found else content.rstrip().split("\n")
        line = lines[int(found[1]) - 1 if found else -1].strip()[:80]
        fix = (
            "Give each key once in a table, and head each period [[tariff.period]]."
            if re.match("Cannot (overwrite|declare)", str(error))
            else "Write numbers like 0.25, with no unit, and text in straight quotes: 'like this'."
        )
        raise InputError(f"this is not valid TOML: {error}, in {line!r}. {fix}") from None


def _study(top: Mapping[str, Any], name: str, folder: Path) -> Study:
    # Before the keys, since a newer format may well have others.
    version = top.get("format", FORMAT)
    if type(version) is not int or version < 1:
        raise InputError(f"format = {version!r} is no version; write format = {FORMAT}, or leave it out.")
    if version > FORMAT:
        raise InputError(f"format = {version} is newer than this release reads ({FORMAT}); upgrade deap_ess.")
    checked(top, TOP)
    tariff = read_tariff(top.get("tariff", {}), folder)
    offers = each(top.get("offer", []), "[[offer]]", _offer)
    with at("[battery]"):
        battery = checked(top.get("battery", {}), "[battery]")
        if "pv" in top and not offers and "battery" not in top:  # Only panels are asked about.
            battery = dict.fromkeys((*_UNIT_PRICES, "power_kw", "energy_kwh"), 0)
        if not offers or _UNIT_PRICES.keys() & battery.keys():
            require(battery, **_UNIT_PRICES)
        # It checks its own values.
        like = Battery(
            **{**dict.fromkeys(_UNIT_PRICES, 0), "power_kw": (0, 1), "energy_kwh": (0, 1e12), **battery}
        )
    _check_offers(offers, like)
    with at("[grid]"):
        grid = checked(top.get("grid", {}), "[grid]")
        limits = amount(grid, "import_limit_kw", math.inf), amount(grid, "export_limit_kw", math.inf)
        curtail = flag(grid, "curtail", True)
    with at("[pv]"):
        pv = read_pv(top["pv"], folder, like) if "pv" in top else None
    with at("[backup]"):
        backup = _backup(checked(top["backup"], "[backup]")) if "backup" in top else None
    with at("[meters]"):
        meters = checked_table(top.get("meters", {}))
    currency, timezone = text(top, "currency") or "", text(top, "timezone")
    return Study(
        name, currency, timezone, tariff, dict(battery), offers, *limits, curtail, meters, like, pv, backup
    )


def _backup(table: Mapping[str, Any]) -> Backup:
    require(table, hours="the length of the outage to ride through")
    given = {key: positive(table, key, share=key != "hours") for key in table}
    if table["hours"] > 8760:
        raise InputError(f"hours = {table['hours']:g} is more than a year; give the length of one outage.")
    return Backup(**{key: value for key, value in given.items() if value is not None})


def _offer(table: Mapping[str, Any]) -> Offer:
    require(
        table,
        name="what to call it",
        power_kw="its power",
        energy_kwh="its capacity",
        price="its whole price",
    )
    power_kw, energy_kwh, price = (amount(table, key, 0.0) for key in ("power_kw", "energy_kwh", "price"))
    if not power_kw or not energy_kwh:
        raise InputError("a size of 0 is no battery; give its power_kw and energy_kwh.")
    if not (name := (text(table, "name") or "").strip()):
        raise InputError("its name is empty; give it one, such as the supplier's.")
    terms = {key: table[key] for key in table if key not in ("name", "power_kw", "energy_kwh", "price")}
    return Offer(name, power_kw, energy_kwh, price, terms)


def _check_offers(offers: tuple[Offer, ...], like: Battery) -> None:
    for count, offer in enumerate(offers):
        with at(f"[[offer]] number {count + 1}"):
            if any(offer.name == earlier.name for earlier in offers[:count]):
                raise InputError(f"an earlier offer is also named {offer.name!r}; give each its own name.")
            offer.battery(like)

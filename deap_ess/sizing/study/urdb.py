"""A rate of the US Utility Rate Database (https://openei.org/services/doc/rest/util_rates/)."""

import json
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from deap_ess.arrays import Integers
from deap_ess.errors import InputError
from deap_ess.meters.text import read_text
from deap_ess.sizing.study.rates import Rates
from deap_ess.sizing.study.schema import amount, at, number, parsed
from deap_ess.storage.charges import RATCHET_MONTHS, Charges, DemandCharge, Netting, Tier
from deap_ess.storage.periods import ALWAYS, Period, TimeOfUse

# These say what the rate is and who may have it. They change no bill.
_DESCRIPTIVE = {
    *("label", "uri", "utility", "eiaid", "name", "sector", "servicetype", "description", "country"),
    *("source", "sourceparent", "startdate", "enddate", "latest_update", "supercedes", "supersedes"),
    *("revisions", "approved", "is_default", "basicinformationcomments", "energycomments", "demandcomments"),
    *(f"peak{what}{end}" for what in ("kwcapacity", "kwhusage") for end in ("min", "max", "history")),
    *("voltageminimum", "voltagemaximum", "voltagecategory", "phasewiring"),
    *("minchargeunits", "coincidentrateunit", "coincidentrateschedule"),
}
_NETTING: dict[str, Netting] = {
    "Net Metering": "month",
    "Net Billing Hourly": "hour",
    "Net Billing Instantaneous": "step",
}
_WEEK = (0, 1, 2, 3, 4), (5, 6)


class _Block(NamedTuple):
    """One tier of one period. `price` is its rate and adjustment, and it ends at `top`."""

    price: float
    top: float | None
    unit: str
    sell: float | None


def read_urdb(path: Path, *, netting_given: bool = False) -> Rates:
    """Read a rate, bare or as the database's API returns it.

    Parameters
    ----------
    path : Path
        The JSON file.
    netting_given : bool
        Whether the study says how exports are netted, so that the rate's own rule does not matter.

    Returns
    -------
    Rates
        With a caution for each field that bears on the bill and is not modelled.

    Raises
    ------
    InputError
        If the file does not hold exactly one rate with prices for energy.
    """
    content = read_text(path)
    with at(path.name):
        rate = _Rate(_only_rate(parsed(lambda: _json(content))))
        periods, tiers = rate.energy()
        netting = rate.netting(netting_given)
        charges = Charges(rate.demand(), tiers, netting, *rate.fixed())
        cautions = tuple(f"In the URDB rate, {caution}" for caution in rate.cautions())
    return Rates(periods=periods, charges=charges, urdb=path, cautions=cautions)


def _json(content: str) -> Any:
    try:
        return json.loads(content)
    except ValueError as error:
        raise InputError(f"this is not valid JSON: {error}. Download the rate again, as JSON.") from None


def _only_rate(reply: Any) -> Mapping[str, Any]:
    rates = reply.get("items", [reply]) if isinstance(reply, dict) else reply
    if not isinstance(rates, list) or not rates or not all(isinstance(rate, dict) for rate in rates):
        raise InputError("it holds no rate. Save the API's reply for one rate, with detail=full.")
    if len(rates) > 1:
        raise InputError(f"it holds {len(rates)} rates. Keep only yours, or ask the API with getpage=LABEL.")
    return {key.lower(): value for key, value in rates[0].items() if value is not None}


class _Rate:
    """Takes out each field as it is modelled, so that what remains is what is not."""

    def __init__(self, fields: Mapping[str, Any]) -> None:
        self._left = {key: value for key, value in fields.items() if key not in _DESCRIPTIVE}
        self._cautions: list[str] = []

    def cautions(self) -> list[str]:
        unused = ", ".join(key for key, value in self._left.items() if _says_something(value))
        left_out = (
            [f"these fields are not modelled, so the bill leaves them out: {unused}."] if unused else []
        )
        return list(dict.fromkeys(self._cautions)) + left_out

    def energy(self) -> tuple[tuple[Period, ...], tuple[Tier, ...]]:
        if not (structure := self._structure("energyratestructure")):
            raise InputError("it has no energyratestructure. Save the API's reply with detail=full.")
        schedule = self._schedule("energy", len(structure))
        periods, tiered = [], defaultdict(list)
        for index in np.unique(schedule).tolist():
            blocks = structure[index]
            periods.append(Period(blocks[0].price, blocks[0].sell, times=_times(schedule, [index], "energy")))
            if len({block.sell for block in blocks} - {None, blocks[0].sell}):
                self._cautions.append(
                    "`sell` differs by tier, which is not modelled: the first tier's is used."
                )
            if unknown := {block.unit for block in blocks[:-1]} - {"", "kwh", "kwh daily"}:
                self._cautions.append(
                    f"energyratestructure has tiers in the unit {_unit(min(unknown))}, which is not "
                    "modelled: all energy pays the first tier's price."
                )
                continue
            for block, step in zip(blocks, _steps(blocks), strict=False):
                tiered[(*step, block.unit == "kwh daily")].append(index)
        tiers = (
            Tier(above_kwh, added, _times(schedule, indices, "energy"), daily)
            for (above_kwh, added, daily), indices in tiered.items()
            if added
        )
        return tuple(periods), tuple(tiers)

    def demand(self) -> tuple[DemandCharge, ...]:
        window, found = amount(self._take("demandwindow"), "demandwindow", 0.0) or None, []
        usual_unit = self._left.pop("demandunits", "")
        for field, kind in (("flatdemandstructure", "flat demand"), ("demandratestructure", "demand")):
            unit_field = field.replace("structure", "unit")
            units = {_plain_unit(self._left.pop(unit_field, usual_unit))}
            if not (structure := self._structure(field)):
                continue
            if unknown := (units | {block.unit for blocks in structure for block in blocks}) - {"", "kw"}:
                self._cautions.append(
                    f"{unit_field} is {_unit(min(unknown))}, which is not modelled: it is read as kW"
                    + (", for each day." if "daily" in min(unknown) else ".")
                )
            daily = any("daily" in unit for unit in unknown)
            flat = kind == "flat demand"
            schedule = self._flat_schedule(len(structure)) if flat else self._schedule(kind, len(structure))
            used = np.unique(schedule).tolist()
            ratchet = (
                self._ratchet() if flat and len({tuple(structure[index]) for index in used}) == 1 else 0.0
            )
            for indices in [used] if ratchet else [[index] for index in used]:
                blocks, days = structure[indices[0]], 365 / 12 if daily else 1
                steps = tuple((above_kw, days * added) for above_kw, added in _steps(blocks) if added)
                if blocks[0].price or steps:
                    with at(field):
                        times, price = _times(schedule, indices, kind), days * blocks[0].price
                        found.append(
                            DemandCharge(price, "month", times, window, ratchet=ratchet, tiers=steps)
                        )
        return tuple(found)

    def _ratchet(self) -> float:
        """The lookback, if a ratchet describes it. A year of data cannot tell 11 months from 12."""
        months = self._left.get("lookbackmonths")
        everywhere = not _says_something(months) or months == [True] * 12
        if not everywhere or self._left.get("lookbackrange") not in (RATCHET_MONTHS, RATCHET_MONTHS + 1):
            return 0.0
        return amount(
            self._take("lookbackpercent", "lookbackrange", "lookbackmonths"), "lookbackpercent", 0.0
        )

    def fixed(self) -> tuple[float, float]:
        """The standing charge a month, and a day."""
        given = self._take("fixedchargefirstmeter", "fixedchargeunits", "fixedmonthlycharge")
        if (price := number(given, "fixedchargefirstmeter")) is None:
            return number(given, "fixedmonthlycharge") or 0.0, 0.0
        charges = {"$/month": (price, 0.0), "$/year": (price / 12, 0.0), "$/day": (0.0, price)}
        if (unit := _plain_unit(given.get("fixedchargeunits", "$/month"))) not in charges:
            raise InputError(f"fixedchargeunits = {unit!r} is not known; give {' or '.join(charges)}.")
        return charges[unit]

    def netting(self, given: bool) -> Netting:
        rule = str(self._left.get("dgrules", "Net Metering" if self._left.get("usenetmetering") else ""))
        if given or rule in _NETTING:
            self._take("dgrules", "usenetmetering")
        if rule == "Net Metering" and not given:
            self._cautions.append(
                'net metering (dgrules) is taken as netting = "month", so no credit is carried into the next '
                'month. If yours is, write netting = "year" under [tariff].'
            )
        return _NETTING.get(rule, "step")

    def _take(self, *fields: str) -> dict[str, Any]:
        return {field: self._left.pop(field) for field in fields if field in self._left}

    def _structure(self, field: str) -> list[list[_Block]]:
        periods = self._left.pop(field, [])
        if not isinstance(periods, list) or not all(
            isinstance(tiers, list) and tiers and all(isinstance(tier, dict) for tier in tiers)
            for tiers in periods
        ):
            raise InputError(
                f"{field} must be a list of periods, each a list of tiers. Download the rate again."
            )
        with at(field):
            return [[self._block(field, tier) for tier in tiers] for tiers in periods]

    def _block(self, field: str, tier: Mapping[str, Any]) -> _Block:
        known = {"rate", "adj", "max", "unit", *(["sell"] if field == "energyratestructure" else [])}
        self._left |= {f"{field}.{key}": value for key, value in tier.items() if key not in known and value}
        if tier.get("rate") is None and (
            "rate" in tier or (field == "energyratestructure" and "adj" not in tier)
        ):
            self._cautions.append(f"a tier of {field} has no `rate`, which is taken as 0.")
        price = (number(tier, "rate") or 0.0) + (number(tier, "adj") or 0.0)
        return _Block(price, number(tier, "max"), _plain_unit(tier.get("unit")), number(tier, "sell"))

    def _schedule(self, kind: str, periods: int) -> Integers:
        """The period by part of the week, month and hour."""
        fields = f"{kind}weekdayschedule", f"{kind}weekendschedule"
        return np.stack([self._indices(field, (12, 24), periods) for field in fields])

    def _flat_schedule(self, periods: int) -> Integers:
        return np.broadcast_to(self._indices("flatdemandmonths", (12,), periods)[:, None], (2, 12, 24))

    def _indices(self, field: str, shape: tuple[int, ...], periods: int) -> Integers:
        given = self._left.pop(field, np.zeros(shape) if periods == 1 else [])
        try:
            indices = np.array(given, dtype=float)
        except (TypeError, ValueError):
            indices = np.empty(0)
        if indices.shape != shape or not np.isin(indices, np.arange(periods)).all():
            size = " months by ".join(map(str, shape)) + (" hours" if len(shape) > 1 else " months")
            raise InputError(f"{field} must give a period from 0 to {periods - 1} for each of {size}.")
        return indices.astype(np.int64)


def _steps(blocks: list[_Block]) -> list[tuple[float, float]]:
    """Where each further tier starts, and what it costs more than the one below."""
    tops = [block.top for block in blocks[:-1] if block.top is not None]
    if len(tops) < len(blocks) - 1 or tops != sorted(tops) or min(tops, default=0) < 0:
        raise InputError("each tier but a period's last needs a `max`, and these must rise.")
    return [
        (top, round(high.price - low.price, 12))
        for top, (low, high) in zip(tops, pairwise(blocks), strict=True)
    ]


def _times(schedule: Integers, indices: list[int], kind: str) -> TimeOfUse:
    applies = np.isin(schedule, indices)
    if applies.all():
        return ALWAYS
    blocks = tuple(
        ((month,), weekdays, tuple(np.flatnonzero(hours.repeat(60)).tolist()))
        for weekdays, months in zip(_WEEK, applies, strict=True)
        for month, hours in enumerate(months)
        if hours.any()
    )
    return TimeOfUse(blocks, f"{kind} period {' and '.join(map(str, indices))}")


def _plain_unit(given: Any) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(given or "")).lower().split()).rstrip(".")


def _unit(lower: str) -> str:
    return lower.replace("kw", "kW").replace("kva", "kVA")


def _says_something(value: Any) -> bool:
    return any(map(_says_something, value)) if isinstance(value, list) else bool(value)

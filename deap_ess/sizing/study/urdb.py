"""A rate of the US Utility Rate Database (https://openei.org/services/doc/rest/util_rates/)."""

import json
import time
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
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
    *("label", "uri", "utility", "eiaid", "name", "sector", "demandunits", "description", "country"),
    *("source", "sourceparent", "startdate", "latest_update", "supercedes", "supersedes"),
    *("revisions", "approved", "is_default", "basicinformationcomments", "energycomments", "demandcomments"),
    *(f"peak{what}{end}" for what in ("kwcapacity", "kwhusage") for end in ("min", "max", "history")),
    *("voltageminimum", "voltagemaximum", "voltagecategory", "phasewiring"),
    *("minchargeunits", "coincidentrateunit", "coincidentrateschedule"),
}
# What a field that is left out does to the bill.
_AT_LEAST = "is a minimum charge: the real bill is higher where it is under that, and the saving lower"
_RATCHET = "is a ratchet: the real demand charge is higher in low months, perhaps by tens of per cent"
_EFFECTS = {
    **dict.fromkeys(("mincharge", "minmonthlycharge", "annualmincharge"), _AT_LEAST),
    **dict.fromkeys(("demandratchetpercentage", "lookbackpercent"), _RATCHET),
    "coincidentratestructure": "bills the utility's peak: the real bill is higher, maybe by tens of per cent",
    "demandreactivepowercharge": "bills reactive power: the real bill is higher at a poor power factor",
    "dgrules": 'is "Buy All Sell All": with PV the real bill is far higher, perhaps by half or more, and '
    "storing PV saves far less than is shown",
}
_BILLED_ELSEWHERE = {"delivery": "the energy itself", "energy": "its delivery"}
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
    """Read one rate, bare or as the API returns it, with a caution for each field that is not modelled.

    `netting_given` says that the study's own rule for exports holds.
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
        service, end = (self._left.pop(key, "") for key in ("servicetype", "enddate"))
        if missing := _BILLED_ELSEWHERE.get(str(service).lower()):
            self._cautions.append(
                f"servicetype is {service} only. The real bill and the saving are far higher, as {missing} "
                "is billed elsewhere: add its price per kWh with `buy_add`."
            )
        if isinstance(end, int | float) and 0 < end < time.time():
            ended = time.strftime("%Y-%m-%d", time.gmtime(end))
            self._cautions.append(f"enddate is {ended}, so it has ended. Look for the rate in force.")

    def cautions(self) -> list[str]:
        found, left = self._cautions, {key: each for key, each in self._left.items() if _says_something(each)}
        known = [key for key in left if key in _EFFECTS and (key != "dgrules" or "Buy All" in str(left[key]))]
        found += [f"{key} is not modelled. It {_EFFECTS[key]}." for key in known]
        with suppress(KeyError, TypeError, ValueError):
            mean = float(np.mean(left["fueladjustmentsmonthly"]))
            known.append("fueladjustmentsmonthly")
            found.append(
                f"{known[-1]} is not modelled. The real bill is {'higher' if mean > 0 else 'lower'}, by "
                f"about {abs(mean):.3g} a kWh: add that with `buy_add`."
            )
        if unused := ", ".join(key for key in left if key not in (*known, "lookbackrange", "lookbackmonths")):
            found.append(f"these fields are not modelled, so the real bill may be higher or lower: {unused}.")
        return list(dict.fromkeys(found))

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
                first, last = blocks[0].price, blocks[-1].price
                by = f", by up to {100 * abs(last / first - 1):.0f} % of the energy charge" if first else ""
                self._cautions.append(
                    f"energyratestructure has tiers in the unit {_unit(min(unknown))}, which is not "
                    f"modelled: all energy pays the first tier's {first:g}, where the last costs {last:g}. "
                    f"So the real bill is {'lower' if last < first else 'higher'}{by}."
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
        for field, kind in (("flatdemandstructure", "flat demand"), ("demandratestructure", "demand")):
            unit_field = field.replace("structure", "unit")
            units = {_plain_unit(self._left.pop(unit_field, ""))}
            if not (structure := self._structure(field)):
                continue
            unknown = (units | {block.unit for blocks in structure for block in blocks}) - {"", "kw"}
            daily = any("daily" in unit for unit in unknown)
            if unknown:
                self._cautions.append(
                    f"{unit_field} is {_unit(min(unknown))}, which is not modelled: it is read as kW"
                    + (", for each day." if daily else ".")
                    + " The real charge is higher, often by 10 % or more."
                    * (min(unknown)[:2] in ("kv", "hp"))
                )
            flat = kind == "flat demand"
            schedule = self._flat_schedule(len(structure)) if flat else self._schedule(kind, len(structure))
            used = np.unique(schedule).tolist()
            one_price = len({tuple(structure[index]) for index in used}) == 1
            ratchet = self._ratchet() if flat and one_price else {}
            for indices in [used] if ratchet else [[index] for index in used]:
                blocks, days = structure[indices[0]], 365 / 12 if daily else 1
                steps = tuple((above_kw, days * added) for above_kw, added in _steps(blocks) if added)
                if blocks[0].price or steps:
                    with at(field):
                        times, price = _times(schedule, indices, kind), days * blocks[0].price
                        found.append(DemandCharge(price, "month", times, window, tiers=steps, **ratchet))
        return tuple(found)

    def _ratchet(self) -> dict[str, Any]:
        """It looks back on some calendar months, or on a range. A year of data cannot tell 11 from more."""
        flags, reach = self._left.get("lookbackmonths"), amount(self._left, "lookbackrange", 0.0)
        listed = isinstance(flags, list) and len(flags) == 12
        months = tuple(month for month in range(12 * listed) if flags and flags[month] in (1, "1", "true"))
        if not (months or reach) or (_says_something(flags) and not listed):
            return {}
        share = amount(
            self._take("lookbackpercent", "lookbackrange", "lookbackmonths"), "lookbackpercent", 0.0
        )
        reach = min(round(reach) or RATCHET_MONTHS, RATCHET_MONTHS)
        return (
            {"ratchet": share, "lookback": reach, "lookback_months": months or tuple(range(12))}
            if share
            else {}
        )

    def fixed(self) -> tuple[float, float]:
        """The standing charge a month, and a day."""
        given = self._take("fixedchargefirstmeter", "fixedchargeunits", "fixedmonthlycharge")
        if not (price := number(given, "fixedchargefirstmeter")):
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

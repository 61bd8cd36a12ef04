"""A rule's settings as instructions. What never applies on the site is left out."""

import math

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.storage.battery import Schedule
from deap_ess.storage.control.forecast import HALVING_HOURS, LOAD_DAYS, PV_DAYS
from deap_ess.storage.control.outlook import PEAK_DAYS, PUBLISHED_AT_HOUR, Record
from deap_ess.storage.control.simulator import Simulator
from deap_ess.storage.site import Site

_FORECAST = (
    f"Forecast each time of day: load as the mean of the last {LOAD_DAYS} days of its kind (working day, "
    f"Saturday, Sunday), PV as the mean of the last {PV_DAYS} days. Scale each by how the last hour "
    f"compared, at half strength {HALVING_HOURS} hours ahead. Use tomorrow's prices from "
    f"{PUBLISHED_AT_HOUR}:00."
)


def rule_in_words(simulator: Simulator, setting: Record) -> tuple[str, ...]:
    """One instruction each, to be numbered. Where two disagree, the later wins."""
    if not setting["power_kw"] or not setting["energy_kwh"]:
        return ("There is no battery to control.",)
    tuned = [*_prices(simulator, setting), *_steadying(setting)]
    forecast = [_FORECAST] if any("forecast" in sentence for sentence in tuned) else []
    return (_basics(simulator, setting), *tuned, *_limits(simulator.site, setting), *forecast)


def _basics(simulator: Simulator, setting: Record) -> str:
    soc_min = simulator.battery.soc_min
    floor = f" Never go below {100 * soc_min:g} % charge; every kWh named here is on top of that." * (
        soc_min > 0
    )
    return f"Store surplus PV and supply the site's load, at up to {_amount(setting['power_kw'])} kW.{floor}"


def _prices(simulator: Simulator, setting: Record) -> list[str]:
    steps, site, least_gain = simulator.steps, simulator.site, setting["least_gain"]
    surplus, storing = steps["net_kw"] < 0, steps["storing"]
    pays = "the price gap covers the losses"
    if least_gain:
        pays += f" and {least_gain:.2g} {site.currency} a kWh for wear"
    sentences = []
    if np.any(steps["supplying"]["gain"] <= 0):
        sentences += ["Do not supply the load while the grid's price is 0 or less."]
    if np.any(steps["buying"]["gain"] > 0) or np.any(steps["supplying"]["dear_load_hours"]):
        sentences += [_reserve(setting, exports=bool(np.any(steps["selling"]["dear_export_hours"])))]
    if np.any(steps["buying"]["gain"] > least_gain):
        hours = _usual_hours(site, _bought_kw(site, simulator.schedule(setting)))
        sentences += [f"Fill that reserve from the grid whenever {pays}{hours}."]
    if np.any(surplus & (storing["gain"] <= least_gain)):
        sentences += [f"Store PV only if, against a later hour, {pays}."]
    if np.any(surplus & (storing["cheap_pv_kwh"] + storing["cheap_grid_hours"] > 0)):
        sentences += [
            f"While storing PV, leave room for {_percent(setting['reserve_per_pv'])} of the forecast surplus "
            f"that will sell for less or be curtailed, and for {_amount(setting['refill_kw'])} kWh for each "
            "coming hour in which the grid costs less than PV earns now."
        ]
    if np.any(steps["selling"]["gain"] > least_gain):
        sentences += [
            f"Sell to the grid all that is not reserved for hours worth more, if a cheaper refill lies ahead "
            f"and {pays}."
        ]
    return sentences


def _reserve(setting: Record, *, exports: bool) -> str:
    wanted = [f"{_amount(setting['reserve_kwh'])} kWh"] * bool(setting["reserve_kwh"])
    if setting["reserve_per_load"] or not wanted:
        wanted += [f"{_percent(setting['reserve_per_load'])} of the load forecast for them"]
    coming = []
    if setting["reserve_per_pv"]:
        coming += [f"{_percent(setting['reserve_per_pv'])} of the PV surplus forecast before then"]
    if setting["refill_kw"]:
        coming += [f"{_amount(setting['refill_kw'])} kWh for each hour still to come at this price or less"]
    return (
        f"When dearer hours lie ahead, hold a reserve for them: {' plus '.join(wanted)}, at most what the "
        "battery can hold and deliver in them"
        + " (all of that, where they pay more for exports)" * exports
        + "."
        + f" Lower it by {' and by '.join(coming)}." * bool(coming)
    )


def _steadying(setting: Record) -> list[str]:
    sides = [
        f"at most {_amount(width)} kW {side}" if width else f"never {side}"
        for side, width in (("above", setting["above_level_kw"]), ("below", setting["below_level_kw"]))
        if width < math.inf
    ]
    if not sides:
        return []
    exact = not setting["above_level_kw"] and not setting["below_level_kw"]
    band = "at" if exact else " and ".join(sides)
    weight = setting["past_weight"]
    past = f" Average it with today's grid power so far, counting each hour gone {weight:.2g} times."
    return [
        f"Charge or discharge to keep the grid power (import less export) {band} a steady level.",
        f"That level is the grid power which, by the forecast, leaves {_amount(setting['midnight_kwh'])} kWh "
        f"in store at midnight.{past * bool(weight)} Then move it just enough that the battery runs neither "
        "full nor empty before midnight.",
    ]


def _limits(site: Site, setting: Record) -> list[str]:
    caps = [f"the limit of {site.import_limit_kw:g} kW"] * (site.import_limit_kw < math.inf)
    if site.demand_charge:
        caps += [
            f"a cap: the highest demand (load less PV) of the last {PEAK_DAYS} days less "
            f"{_amount(setting['shave_kw'])} kW, or this month's highest import if that is more"
        ]
    sentences = [
        f"Discharge, or charge more slowly, to keep the import under {' and under '.join(caps)}."
    ] * bool(caps)
    if setting["peak_reserve_kwh"]:
        sentences += [
            f"Keep {_amount(setting['peak_reserve_kwh'])} kWh for that alone, and refill it at once."
        ]
    if site.export_limit_kw < math.inf:
        sentences += [
            f"Export at most {site.export_limit_kw:g} kW, and curtail the PV that the battery does not take."
        ]
    return sentences


def _bought_kw(site: Site, schedule: Schedule) -> Floats:
    bought: Floats = np.maximum(schedule.charge_kw - np.maximum(-site.net_kw, 0.0), 0.0)
    return bought


def _usual_hours(site: Site, power_kw: Floats) -> str:
    """The hours of the day that take more than an even share of `power_kw`."""
    by_hour = np.bincount(site.clock.astype("datetime64[h]").astype(np.int64) % 24, power_kw, 24)
    busy = by_hour > by_hour.mean() + 1e-6
    edges = np.flatnonzero(np.diff(busy, prepend=False, append=False)).reshape(-1, 2)
    spans = ", ".join(f"{start:02}:00-{end:02}:00" for start, end in edges)
    return f" (here mostly {spans})" if spans else ""


def _amount(value: float) -> str:
    return np.format_float_positional(round(value, 3), precision=3, fractional=False, trim="-")


def _percent(share: float) -> str:
    return f"{100 * share:.0f} %"

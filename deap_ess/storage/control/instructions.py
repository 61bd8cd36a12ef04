"""A rule's settings as instructions. What never applies on the site is left out."""

import math

import numpy as np

from deap_ess.arrays import Flags
from deap_ess.storage.charges import DemandCharge
from deap_ess.storage.control.features import MEAN_LOAD_DAYS, TILT_DAYS, Record, Table
from deap_ess.storage.control.forecast import LOAD_DAYS, PV_DAYS
from deap_ess.storage.control.peaks import AHEAD_HOURS, ANALOG_DAYS, LEAD_HOURS
from deap_ess.storage.control.prices import BALANCE_DAYS
from deap_ess.storage.control.settings import is_battery
from deap_ess.storage.control.shaving import RECENT_DAYS, REFILL_SHARE
from deap_ess.storage.control.simulator import Simulator
from deap_ess.storage.periods import ALWAYS
from deap_ess.storage.site import Site

_MEAN_LOAD = f"the mean load of the last {MEAN_LOAD_DAYS} days"
_LEVEL = {
    "midnight_kwh": "That level is the grid power which, by the forecast, leaves {amount} kWh at midnight.",
    "past_weight": "Average it with the grid power so far today, weighting each hour gone by {amount} and "
    "each hour left by 1.",
    "tilt_kw": "Let it fall as the price rises: by {amount} kW over the widest daily range of prices in the "
    "last {days} days.",
    "power_kw": "Then move it just enough that the battery runs neither full nor empty before midnight.",
    "pv_margin": "Against running empty, allow for clouds: take {share} of the usual PV off the forecast.",
    "follow_share": "Let it follow {share} of the amount by which load less PV differs from its forecast "
    "mean until midnight.",
    "export_lift_kw": "Where it is an export that earns less than an import costs, raise it towards 0 by up "
    "to {amount} kW.",
}


def rule_in_words(simulator: Simulator, setting: Record) -> tuple[str, ...]:
    """One row of settings as instructions, to be numbered. Where two disagree, the later wins."""
    if not is_battery(setting):
        return ("There is no battery to control.",)
    # A band of no width, or a battery kept full, leaves the prices nothing to decide.
    priced = (setting["above_level_kw"] or setting["below_level_kw"]) and not _kept_full(simulator, setting)
    sentences = [
        _size(simulator, setting),
        *_price_terms(simulator.site),
        *(_arbitrage(simulator, setting) if priced else []),
        *_levelling(setting),
        *_limits(simulator, setting),
    ]
    return (*sentences, *_forecasts(" ".join(sentences)))


def _kept_full(simulator: Simulator, setting: Record) -> bool:
    usable_kwh = setting["energy_kwh"] - simulator.battery.floor_kwh(setting["energy_kwh"])
    always = any(meter.counts.all() for meter in simulator.site.tariff.demand)
    return always and bool(setting["peak_reserve_kwh"] >= usable_kwh)


def _size(simulator: Simulator, setting: Record) -> str:
    energy_kwh, battery = setting["energy_kwh"], simulator.battery
    floor_kwh = battery.floor_kwh(energy_kwh)
    backup = f", which keeps {_amount(battery.backup_kwh)} kWh for outages" if battery.backup_kwh else ""
    return (
        f"Charge and discharge at up to {_amount(setting['power_kw'])} kW, with a state of charge from "
        f"{_amount(100 * floor_kwh / energy_kwh)} % to 100 %{backup}. Every kWh below is part of those "
        f"{_amount(energy_kwh - floor_kwh)} usable kWh."
    )


def _arbitrage(simulator: Simulator, setting: Record) -> list[str]:
    steps, least_gain = simulator.steps, setting["least_gain"]
    pays = "the price gap covers the losses"
    if least_gain:
        pays += f" and {_amount(least_gain)} {simulator.site.currency} a kWh more"
    storing = steps["storing"][steps["net_kw"] < 0]
    sentences = ["Store surplus PV, and supply the site's load from the battery."]
    if np.any(steps["supplying"]["gain"][steps["net_kw"] > 0] <= least_gain):
        sentences += [f"Supply the load only if a refill costs less than the grid does now and {pays}."]
    if setting["wait_share"]:
        kept = _percent(setting["wait_share"])
        sentences += [
            f"Supply it late, so that energy is left for a peak: keep back {kept} of what the battery "
            "could still supply, by the forecast, before the grid next gets cheaper."
        ]
    if np.any(storing["gain"] <= least_gain):
        sentences += [f"Store PV only if a later hour has a higher price and {pays}."]
    room = _coming(setting, storing)
    if room:
        sentences += [f"While storing PV, leave room for what can come in for less: {'; '.join(room)}."]
    sells = np.any(steps["selling"]["gain"] > least_gain)
    peak_price_hours = (
        steps["supplying"]["peak_price_load_hours"] + steps["supplying"]["peak_price_export_hours"]
    )
    reserve = _reserve(simulator, setting, pays) if sells or peak_price_hours.any() else []
    if sells:
        kept = " beyond the reserve" * bool(reserve)
        reserve += [f"Sell what is stored{kept} to the grid if a cheaper refill lies ahead and {pays}."]
    return sentences + reserve


def _reserve(simulator: Simulator, setting: Record, pays: str) -> list[str]:
    steps = simulator.steps
    wanted = []
    if setting["reserve_kwh"]:
        wanted += [f"{_amount(setting['reserve_kwh'])} kWh"]
    if setting["reserve_per_load"]:
        wanted += [f"{_percent(setting['reserve_per_load'])} of the load forecast for them"]
    if steps["buying"]["peak_price_export_hours"].any() or steps["selling"]["peak_price_export_hours"].any():
        wanted += ["enough for full power in those where exports earn more"]
    if not wanted:
        return []
    hold = (
        f"Time-of-use arbitrage: when higher prices lie ahead, hold a reserve for them: "
        f"{' plus '.join(wanted)}, at most what the battery can hold and deliver in them."
    )
    opportunities = np.concatenate([steps["buying"], steps["supplying"]])
    if coming := _coming(
        setting,
        opportunities[opportunities["peak_price_load_hours"] + opportunities["peak_price_export_hours"] > 0],
    ):
        hold += f" Lower it by what can still come in before then: {'; '.join(coming)}."
    sentences = [hold]
    if np.any(steps["buying"]["gain"] > setting["least_gain"]):
        sentences += [f"Fill that reserve from the grid whenever {pays}{_buying_hours(simulator, setting)}."]
    return sentences


def _coming(setting: Record, opportunities: Table) -> list[str]:
    """The cheap energy that the rule counts on."""
    parts = {
        ("reserve_per_pv", "cheap_pv_kwh"): "{share} of the cheaper PV surplus forecast",
        ("cheaper_refill_kw", "cheaper_hours"): "{amount} kWh for each hour of cheaper grid power",
        ("refill_kw", "same_price_hours"): "{amount} kWh for each hour left at the present price",
    }
    return [
        words.format(share=_percent(setting[name]), amount=_amount(setting[name]))
        for (name, source), words in parts.items()
        if setting[name] and opportunities[source].any()
    ]


def _levelling(setting: Record) -> list[str]:
    widths = {"above": setting["above_level_kw"], "below": setting["below_level_kw"]}
    sides = [
        f"at most {_amount(width)} kW {side}" if width else f"never {side}"
        for side, width in widths.items()
        if width < math.inf
    ]
    if not sides:
        return []
    band = " and ".join(sides) if any(widths.values()) else "at"
    parts = (
        words.format(amount=_amount(setting[name]), share=_percent(setting[name]), days=TILT_DAYS)
        for name, words in _LEVEL.items()
        if setting[name] or name in ("midnight_kwh", "power_kw")
    )
    return [f"Load levelling: keep the grid power (import less export) {band} a level.", " ".join(parts)]


def _limits(simulator: Simulator, setting: Record) -> list[str]:
    site, battery = simulator.site, simulator.battery
    caps, most_kw = (
        [_demand_cap(each.charge) for each in site.tariff.demand if each.bills],
        site.import_limit_kw,
    )
    caps += _cap(setting, {charge.span == "day" for charge in site.charges.demand}) if caps else []
    limit = [f"Discharge, or charge more slowly, to keep the import under the limit of {most_kw:g} kW."]
    limit *= most_kw < math.inf
    export_kw, inverter_kw = site.export_limit_kw, battery.inverter_kw or math.inf
    others = {
        f"Export at most {export_kw:g} kW: store the PV beyond it, or else curtail it.": export_kw < math.inf,
        f"Keep PV plus discharge under {inverter_kw:g} kW, and store the PV beyond it.": battery.inverter_kw,
        "Sell nothing at a negative price: store the surplus PV, or else curtail it.": site.curtail
        and site.sell.min() < 0,
        "Charge from surplus PV only.": not battery.grid_charging,
        "Discharge no more than the site's load takes.": not battery.grid_export,
    }
    reserve = _peak_reserve(site, setting, bool(caps)) if caps or limit else []
    return [*caps, *limit, *reserve, *(words for words, applies in others.items() if applies)]


def _demand_cap(charge: DemandCharge) -> str:
    """What one charge asks for, and the import that adds nothing to it."""
    mean = f"{charge.window_minutes:g}-minute mean of the " if charge.window_minutes else ""
    when = "" if charge.times == ALWAYS else f" ({charge.times.text})"
    paid = [{"day": "today's", "month": "this month's", "year": "this year's"}[charge.span] + " peak so far"]
    if charge.peaks > 1:
        paid = [
            "today's peak so far",
            f"the lowest of this {charge.span}'s {charge.peaks} highest daily peaks",
        ]
    if charge.ratchet:
        some = ", as far as they count" * (len(charge.lookback_months) < 12)
        paid += [f"{_percent(charge.ratchet)} of the peak of the {charge.lookback} months before{some}"]
    if charge.above_kw:
        paid += [f"{charge.above_kw:g} kW"]
    return (
        f"Peak shaving: discharge, or charge more slowly, to keep the {mean}import{when} under a cap, "
        f"which is never below {' or '.join(paid)}."
    )


def _cap(setting: Record, daily: set[bool]) -> list[str]:
    sentences = [
        f"Set the cap to the lowest that the stored energy can hold through the peak forecast "
        f"{'less' if setting['margin'] < 0 else 'plus'} {_percent(abs(setting['margin']))} of its spread. "
        f"Leave {_percent(setting['kept_share'])} of that energy out, or what the spread would take if that "
        "is less."
    ]
    if False in daily:
        sentences += [
            f"Work out the lowest cap that a full battery could have held on each of the last {RECENT_DAYS} "
            f"days, and never go below the second highest{', except for a daily charge' * (True in daily)}."
        ]
    if setting["cap_per_load"]:
        sentences += [f"Never set it below {_percent(setting['cap_per_load'])} of {_MEAN_LOAD}."]
    return sentences


def _peak_reserve(site: Site, setting: Record, forecasts: bool) -> list[str]:
    kept = [f"{_amount(setting['peak_reserve_kwh'])} kWh"] if setting["peak_reserve_kwh"] else []
    if forecasts and setting["reserve_margin"] > -math.inf:
        kept += [f"the energy that the cap would take in {_peak_forecast(setting['reserve_margin'])}"]
    if not kept:
        return []
    sentence = f"Keep {' plus '.join(kept)} for peaks alone, and refill it as soon as the import allows."
    if not all(meter.counts.all() for meter in site.tariff.demand):
        sentence += (
            f" Outside a cap's hours, keep it only for the {LEAD_HOURS} hours before them, less "
            f"{_amount(REFILL_SHARE * setting['power_kw'])} kWh for each hour left."
        )
    return [sentence]


def _peak_forecast(margin: float) -> str:
    shift = f", {'raised' if margin > 0 else 'lowered'} by {100 * abs(margin):.1f} % of {_MEAN_LOAD}"
    return f"the peak forecast plus its spread{shift if abs(margin) >= 0.0005 else ''}"


def _forecasts(text: str) -> list[str]:
    usual = (
        "Forecast each time of day by exponential smoothing: the usual load over "
        f"{LOAD_DAYS} days of its kind (working day, Saturday, Sunday), the usual PV over {PV_DAYS} days. "
        "Correct each by how far it has been running above the usual, as the manual's reference says."
    )
    peak = (
        f"For the peak forecast, take the next {AHEAD_HOURS[-1]:g} hours of each of the last {ANALOG_DAYS} "
        "days of today's kind, shifted to today's level. Average them, with more weight on recent days and "
        "on those like today; the spread is their mean deviation. The manual's reference has the weights."
    )
    return [usual] * ("forecast" in text.replace("peak forecast", "")) + [peak] * ("peak forecast" in text)


def _price_terms(site: Site) -> list[str]:
    """How netting and tiers change the prices to act on."""
    charges, sentences = site.tariff.charges, []
    if charges.tiers:
        sentences += [
            f"Add to the buy price the tiers that the last {BALANCE_DAYS['month']} days' import reaches."
        ]
    if days := BALANCE_DAYS.get(charges.netting):
        sentences += [
            f"Where the site drew more than it fed in at a buy price over the last {days} days, value import "
            "and export alike at that price, and elsewhere at the sell price."
        ]
    return sentences


def _buying_hours(simulator: Simulator, setting: Record) -> str:
    """The hours of the day that take more than an even share of the charging from the grid."""
    site = simulator.site
    bought_kw = np.maximum(simulator.schedule(setting).charge_kw - np.maximum(-site.net_kw, 0.0), 0.0)
    by_hour = np.bincount(site.clock.astype("datetime64[h]").astype(np.int64) % 24, bought_kw, 24)
    spans = hour_ranges(by_hour > by_hour.mean() + 1e-6)
    return f" (here mostly {spans})" if spans else ""


def hour_ranges(hours: Flags) -> str:
    edges = np.flatnonzero(np.diff(hours, prepend=False, append=False)).reshape(-1, 2)
    return ", ".join(f"{start:02}:00-{end:02}:00" for start, end in edges)


def _amount(value: float) -> str:
    return np.format_float_positional(round(value, 3), precision=3, fractional=False, trim="-")


def _percent(share: float) -> str:
    return f"{100 * share:.0f} %"

"""A rule's settings as instructions. What never applies on the site is left out."""

import math

import numpy as np

from deap_ess.storage.control.forecast import HALVING_HOURS, LOAD_DAYS, PV_DAYS
from deap_ess.storage.control.outlook import PEAK_DAYS, Record, Table
from deap_ess.storage.control.settings import is_battery
from deap_ess.storage.control.simulator import Simulator
from deap_ess.storage.site import Site

_FORECAST = (
    f"Forecast each time of day: load as the mean of the last {LOAD_DAYS} days of its kind (working day, "
    f"Saturday, Sunday), PV as the mean of the last {PV_DAYS} days. Correct both by how the last hour "
    f"compared, at half strength {HALVING_HOURS} hours ahead."
)


def rule_in_words(simulator: Simulator, setting: Record) -> tuple[str, ...]:
    """One instruction each, to be numbered. Where two disagree, the later wins."""
    if not is_battery(setting):
        return ("There is no battery to control.",)
    # A band of no width leaves the prices nothing to decide.
    priced = setting["above_level_kw"] or setting["below_level_kw"]
    sentences = [
        _size(simulator, setting),
        *(_prices(simulator, setting) if priced else []),
        *_steadying(setting),
        *_limits(simulator.site, setting),
    ]
    uses_forecast = any("forecast" in sentence for sentence in sentences)
    return (*sentences, _FORECAST) if uses_forecast else tuple(sentences)


def _size(simulator: Simulator, setting: Record) -> str:
    soc_min = simulator.battery.soc_min
    return (
        f"Charge and discharge at up to {_amount(setting['power_kw'])} kW, between {100 * soc_min:g} % and "
        f"100 % full. Every kWh below is part of those {_amount((1 - soc_min) * setting['energy_kwh'])} "
        "usable kWh."
    )


def _prices(simulator: Simulator, setting: Record) -> list[str]:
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
        sentences += [f"Store PV only if a later hour is dearer and {pays}."]
    room = _coming(setting, storing)
    if room:
        sentences += [f"While storing PV, leave room for what can come in for less: {'; '.join(room)}."]
    sells = np.any(steps["selling"]["gain"] > least_gain)
    dearer = steps["supplying"]["dear_load_hours"] + steps["supplying"]["dear_export_hours"]
    reserve = _reserve(simulator, setting, pays) if sells or dearer.any() else []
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
    if steps["buying"]["dear_export_hours"].any() or steps["selling"]["dear_export_hours"].any():
        wanted += ["enough for full power in those where exports earn more"]
    if not wanted:
        return []
    hold = (
        f"When dearer hours lie ahead, hold a reserve for them: {' plus '.join(wanted)}, at most what the "
        "battery can hold and deliver in them."
    )
    prospects = np.concatenate([steps["buying"], steps["supplying"]])
    if coming := _coming(
        setting, prospects[prospects["dear_load_hours"] + prospects["dear_export_hours"] > 0]
    ):
        hold += f" Lower it by what can still come in before then: {'; '.join(coming)}."
    sentences = [hold]
    if np.any(steps["buying"]["gain"] > setting["least_gain"]):
        sentences += [f"Fill that reserve from the grid whenever {pays}{_buying_hours(simulator, setting)}."]
    return sentences


def _coming(setting: Record, prospects: Table) -> list[str]:
    """The cheap energy that the rule counts on."""
    parts = {
        ("reserve_per_pv", "cheap_pv_kwh"): "{share} of the cheaper PV surplus forecast",
        ("cheaper_refill_kw", "cheaper_hours"): "{amount} kWh for each hour of cheaper grid power",
        ("refill_kw", "same_price_hours"): "{amount} kWh for each hour left at the present price",
    }
    return [
        words.format(share=_percent(setting[name]), amount=_amount(setting[name]))
        for (name, source), words in parts.items()
        if setting[name] and prospects[source].any()
    ]


def _steadying(setting: Record) -> list[str]:
    widths = {"above": setting["above_level_kw"], "below": setting["below_level_kw"]}
    sides = [
        f"at most {_amount(width)} kW {side}" if width else f"never {side}"
        for side, width in widths.items()
        if width < math.inf
    ]
    if not sides:
        return []
    band = " and ".join(sides) if any(widths.values()) else "at"
    level = (
        f"That level is the grid power which, by the forecast, leaves {_amount(setting['midnight_kwh'])} kWh "
        "in store at midnight."
    )
    if setting["past_weight"]:
        level += (
            " Average it with the grid power so far today, weighting each hour gone by "
            f"{_amount(setting['past_weight'])} and each hour left by 1."
        )
    return [
        f"Charge or discharge so that the grid power (import less export) is {band} a steady level.",
        f"{level} Then move it just enough that the battery runs neither full nor empty before midnight.",
    ]


def _limits(site: Site, setting: Record) -> list[str]:
    caps, sentences = [], []
    if site.import_limit_kw < math.inf:
        caps += [f"the limit of {site.import_limit_kw:g} kW"]
    if site.demand_charge:
        caps += [_demand_cap(setting)]
    if caps:
        sentences += [f"Discharge, or charge more slowly, to keep the import under {' and '.join(caps)}."]
    if setting["peak_reserve_kwh"]:
        kept = _amount(setting["peak_reserve_kwh"])
        sentences += [f"Keep {kept} kWh for that alone, and refill it as soon as the import allows."]
    if site.export_limit_kw < math.inf:
        sentences += [
            f"Export at most {site.export_limit_kw:g} kW: store the PV beyond it, or else curtail it."
        ]
    return sentences


def _demand_cap(setting: Record) -> str:
    shave = _amount(setting["shave_kw"])
    parts = [f"the peak demand (load less PV) of the last {PEAK_DAYS} days less {shave} kW"]
    if setting["cap_per_load"]:
        parts += [f"{_percent(setting['cap_per_load'])} of their mean load"]
    return f"the highest of: {'; '.join(parts)}; this month's peak import so far"


def _buying_hours(simulator: Simulator, setting: Record) -> str:
    """The hours of the day that take more than an even share of the charging from the grid."""
    site = simulator.site
    bought_kw = np.maximum(simulator.schedule(setting).charge_kw - np.maximum(-site.net_kw, 0.0), 0.0)
    by_hour = np.bincount(site.clock.astype("datetime64[h]").astype(np.int64) % 24, bought_kw, 24)
    busy = by_hour > by_hour.mean() + 1e-6
    edges = np.flatnonzero(np.diff(busy, prepend=False, append=False)).reshape(-1, 2)
    spans = ", ".join(f"{start:02}:00-{end:02}:00" for start, end in edges)
    return f" (here mostly {spans})" if spans else ""


def _amount(value: float) -> str:
    return np.format_float_positional(round(value, 3), precision=3, fractional=False, trim="-")


def _percent(share: float) -> str:
    return f"{100 * share:.0f} %"

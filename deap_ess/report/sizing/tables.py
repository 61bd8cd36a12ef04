"""The answer's tables, as rows of text. The first row of each is its heading."""

import math
from collections.abc import Callable

from deap_ess.report.sizing.amounts import amount, money, percent, size_of
from deap_ess.report.wording import ABSENT, one_line
from deap_ess.sizing.answer import Answer
from deap_ess.sizing.appraisal import Appraisal
from deap_ess.sizing.case import Case
from deap_ess.storage.accounts import grid_kw, monthly_bills

Table = list[list[str]]
BASELINE_NAMES = {"self-consumption": "plain self-consumption", "fixed rule": "the paper's fixed rule"}


def _payback(design: Appraisal) -> str:
    return amount(design.payback_years) if design.payback_years else "never" if design.investment else ABSENT


# A label, how to fill a cell, and whether the row says anything where there is no battery.
_FIGURES: tuple[tuple[str, Callable[[Appraisal], str], bool], ...] = (
    ("power, kW", lambda design: amount(design.power_kw), True),
    ("capacity, kWh", lambda design: amount(design.energy_kwh), True),
    ("investment", lambda design: money(design.investment, ""), False),
    ("bill a year", lambda design: money(design.yearly_bill_after, ""), True),
    ("net saving a year", lambda design: money(design.yearly_net_saving, ""), False),
    ("NPV", lambda design: money(design.npv, ""), False),
    ("payback, years", _payback, False),
    ("IRR", lambda design: percent(design.irr), False),
    ("cycles a year", lambda design: f"{design.cycles_per_year:,.0f}", False),
    ("life, years", lambda design: amount(design.service_years), False),
    ("self-consumption", lambda design: percent(design.self_consumption), True),
    ("peak import, kW", lambda design: amount(design.peak_import_kw), True),
    ("fluctuation", lambda design: amount(design.fluctuation), True),
)


def designs_table(answer: Answer) -> Table:
    columns = {"no battery": answer.no_battery}
    for method, finding in answer.findings.items():
        columns |= {f"{method} {name}": design for name, design in finding.designs.items()}
    currency = one_line(answer.case.site.currency)
    return [[f"money in {currency}" if currency else "", *columns]] + [
        [label, *(cell(design) if always or design.energy_kwh else "" for design in columns.values())]
        for label, cell, always in _FIGURES
    ]


def baselines_table(answer: Answer) -> Table:
    finding, site = answer.findings["controller"], answer.case.site
    rules = {"this rule": finding.cheapest}
    rules |= {BASELINE_NAMES.get(name, name): design for name, design in finding.baselines.items()}
    return [["control", "its best size", "net saving a year"]] + [
        [
            name + " (breaks the import limit)" * (design.peak_import_kw > site.import_limit_kw + 1e-6),
            size_of(design),
            money(design.yearly_net_saving, site.currency),
        ]
        for name, design in rules.items()
    ]


def monthly_table(answer: Answer, design: Appraisal) -> Table:
    site = answer.case.site
    months = site.clock[site.month_edges[:-1]].astype("datetime64[M]")
    before, after = (
        monthly_bills(site, grid_kw(site, each.schedule)) for each in (answer.no_battery, design)
    )
    labels = [
        f"{month}{' (part)' * bool(share < 1)}"
        for month, share in zip(months, site.month_shares, strict=True)
    ]
    rows = [*zip(labels, before, after, strict=True), ("total", before.sum(), after.sum())]
    return [["month", "no battery", "with the battery", "saved"]] + [
        [label, *(money(value, "") for value in (old, new, old - new))] for label, old, new in rows
    ]


def assumptions(case: Case) -> list[tuple[str, str]]:
    """Every input that the answer rests on."""
    site, battery = case.site, case.battery
    first, last = (stamp.astype("datetime64[D]") for stamp in site.clock[[0, -1]])
    load, pv = (amount(site.step_hours * power.sum()) for power in (site.load_kw, site.pv_kw))
    per_kwh, per_kw = (money(price, site.currency) for price in (battery.cost_per_kwh, battery.cost_per_kw))
    modules = f", in modules of {battery.module_kwh:g} kWh" if battery.module_kwh else ""
    ageing = f" or {battery.cycle_life:,g} full cycles, whichever ends first" if battery.cycle_life else ""
    return [
        ("Data", f"{first} to {last}, {site.steps:,} steps of {site.step_hours * 60:g} min"),
        ("Energy", f"load {load} kWh, solar {pv} kWh"),
        *_tariff(case),
        ("Import limit", _limit(site.import_limit_kw)),
        ("Export limit", _limit(site.export_limit_kw)),
        ("Battery price", f"{per_kwh} per kWh and {per_kw} per kW"),
        ("Sizes tried", f"{_range(battery.power_kw)} kW, {_range(battery.energy_kwh)} kWh{modules}"),
        (
            "Efficiency",
            f"{percent(battery.charge_efficiency)} in, {percent(battery.discharge_efficiency)} out",
        ),
        ("Lowest charge", f"{percent(battery.soc_min)} of the capacity"),
        ("Self-discharge", f"{100 * battery.self_discharge_per_hour:g} % an hour"),
        ("Service life", f"{battery.years:g} years{ageing}"),
        ("Upkeep", f"{percent(battery.upkeep_per_year)} of the investment a year"),
        ("Discount rate", f"{percent(battery.discount_rate)} a year"),
    ]


def _tariff(case: Case) -> list[tuple[str, str]]:
    tariff, currency = case.study.tariff, case.site.currency
    rows = [("Clock", case.timezone or "that of the meter's stamps")]
    for side, prices in (("Buy price", case.site.buy), ("Sell price", case.site.sell)):
        rows.append((side, f"{_range((prices.min(), prices.max()))} {currency} per kWh"))
    if tariff.prices is not None:
        rows.append(
            ("Price series", "a data frame" if hasattr(tariff.prices, "columns") else tariff.prices.name)
        )
    for when, buy, sell in (
        *((period.text, period.buy, period.sell) for period in tariff.periods),
        *([("at other times", tariff.buy, tariff.sell)] if tariff.periods and tariff.prices is None else []),
    ):
        given = [f"{side} {price:g}" for side, price in (("buy", buy), ("sell", sell)) if price is not None]
        rows += [("Tariff period", f"{when}: {', '.join(given)}")] if given else []
    charge = f"{tariff.demand_charge:g} {currency} per kW of each month's highest import"
    return [*rows, ("Demand charge", charge if tariff.demand_charge else "none")]


def _limit(power_kw: float) -> str:
    return f"{power_kw:g} kW" if math.isfinite(power_kw) else "none"


def _range(ends: tuple[float, float]) -> str:
    return " to ".join(dict.fromkeys(f"{end:g}" for end in ends))

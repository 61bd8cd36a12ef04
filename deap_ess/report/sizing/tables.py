"""The answer's tables, as rows of text. The first row of each is its heading."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from deap_ess.report.formatting import ABSENT, one_line
from deap_ess.report.sizing.amounts import amount, money, percent, size_of
from deap_ess.report.sizing.results import figures_of, yearly_parts
from deap_ess.report.sizing.tariff_terms import tariff_terms
from deap_ess.sizing.advice.answer import Answer
from deap_ess.sizing.advice.appraisal import Appraisal
from deap_ess.sizing.advice.candidates import Candidate
from deap_ess.sizing.case import Case
from deap_ess.storage.battery import Battery
from deap_ess.storage.finance import cash_flow

TextTable = list[list[str]]
BASELINE_NAMES = {"self-consumption": "plain self-consumption", "fixed rule": "the paper's fixed rule"}
_INPUT_NAMES = {
    "battery_price": "battery price",
    "energy_prices": "energy prices",
    "service_life": "service life",
}


def _payback(design: Appraisal) -> str:
    return amount(design.payback_years) if design.payback_years else "never" if design.investment else ABSENT


def _cash(value: float) -> str:
    return money(value, "")


# A label, a figure, how to write it, and whether it says anything where nothing is bought.
_FIGURES: tuple[tuple[str, str, Callable[[Any], str], bool], ...] = (
    ("new panels, kWp", "pv_kwp", amount, True),
    ("power, kW", "power_kw", amount, True),
    ("capacity, kWh", "energy_kwh", amount, True),
    ("investment", "investment", _cash, False),
    ("bill a year", "yearly_bill_after", _cash, True),
    ("net saving a year", "yearly_net_saving", _cash, False),
    ("NPV", "npv", _cash, False),
    ("payback, years", "payback_years", lambda years: amount(years) if years else "never", False),
    ("IRR", "irr", percent, False),
    ("cycles a year", "cycles_per_year", "{:,.0f}".format, False),
    ("life, years", "service_years", amount, False),
    ("self-consumption", "self_consumption", percent, True),
    ("peak import, kW", "peak_import_kw", amount, True),
    ("fluctuation", "fluctuation", amount, True),
)
_OF_CELLS = ("cycles_per_year", "service_years")
_BRIEFLY = ("pv_kwp", "power_kw", "energy_kwh", "yearly_net_saving", "fluctuation")


def expected_table(answer: Answer) -> TextTable:
    """The options with `[pv]`, or else the controller's designs that a buyer can plan with, if any."""
    best, levelled = answer.advice.best, answer.advice.levelled
    if options := {name: each.expected for name, each in answer.choice.options.items()}:
        title = "to expect" if answer.method == "controller" else "ideal"
        return _designs(title + _money_in(answer), {"today": answer.no_battery} | options)
    if answer.method != "controller" or best is None:
        return []
    columns = {
        "today": answer.no_battery,
        "recommended" if answer.advice.recommended else "best battery": best.expected,
    }
    if levelled is not None:
        columns["levelled"] = levelled.design.less(  # It has no trial, so it is never taken to do better.
            max(best.shortfall, levelled.design.yearly_net_saving - best.expected.yearly_net_saving)
        )
    return _designs(f"to expect{_money_in(answer)}", columns)


def ideal_table(answer: Answer) -> TextTable:
    """The fronts' designs, which are fitted to the data or know it ahead. Beside the controller, briefly."""
    columns = {"today": answer.no_battery} if answer.method == "foresight" else {}
    for method, finding in answer.findings.items():
        label = "fitted" if method == "controller" else method
        columns |= {f"{label} cheapest": finding.cheapest, f"{label} compromise": finding.compromise}
    return _designs(
        f"ideal{_money_in(answer)}",
        columns,
        brief=answer.method == "controller" or bool(answer.choice.options),
    )


def _designs(title: str, columns: dict[str, Appraisal], *, brief: bool = False) -> TextTable:
    figures = [figures_of(design) for design in columns.values()]
    rows = [
        [
            label,
            *(
                cell(each[key]) if always or each["energy_kwh" if key in _OF_CELLS else "investment"] else ""
                for each in figures
            ),
        ]
        for label, key, cell, always in _FIGURES
        if key in figures[-1] and (key in _BRIEFLY or not brief)
    ]
    return [[title, *columns], *(row for row in rows if any(row[1:]))]


def candidates_table(answer: Answer) -> TextTable:
    """The offers by rank, or the sizes that were tried. Empty if there was no choice to make."""
    candidates = answer.advice.candidates
    if len(candidates) < 2 and not answer.advice.offers:
        return []
    heading = ["size", "investment", "NPV", "payback, years", "net saving a year"]
    rows = [
        [size_of(design), _cash(design.investment), _cash(design.npv), _payback(design), _net_saving(each)]
        for each in candidates
        for design in [each.expected]
    ]
    if not answer.advice.offers:
        return [heading, *rows]
    names = (
        f"{rank}. {one_line(each.name or '')}" + " (no backup)" * (each.name in answer.case.no_backup)
        for rank, each in enumerate(candidates, 1)
    )
    return [[name, *row] for name, row in zip(["offer", *names], [heading, *rows], strict=True)]


def _net_saving(candidate: Candidate) -> str:
    margin = f" +/- {_cash(candidate.trial.margin)}" if candidate.trial else ""
    return _cash(candidate.expected.yearly_net_saving) + margin


def cash_flow_table(design: Appraisal) -> TextTable:
    """Year by year, from the purchase in year 0. The present values add up to the NPV."""
    saved, spent, present = cash_flow(*design.investments).T
    columns = np.column_stack([saved, spent, saved + spent, np.cumsum(saved + spent), present])
    heading = ["year", "bill saved", "price and upkeep", "cash flow", "cumulative", "present value"]
    total = ["total", *map(_cash, columns[:, :3].sum(axis=0)), "", _cash(present.sum())]
    return [heading, *([str(year), *map(_cash, row)] for year, row in enumerate(columns)), total]


def sensitivity_table(answer: Answer) -> TextTable:
    """The best candidate's NPV as each input moves, and any other offer that would then be better."""
    if answer.advice.best is None:
        return []
    own, rows = (None, answer.advice.best.name), []
    for name, each in answer.sensitivity.items():
        heading = [f"{100 * (factor - 1):+.0f} %" if factor != 1 else "as given" for factor in each.factors]
        cells = (
            f"{money(npv, '')}: {'pays' if npv > 0 else 'loses'}"
            + ("" if offer in own else f"; {one_line(offer or '')} is better")
            for npv, offer in zip(each.npv, each.best_offer, strict=True)
        )
        rows.append([_INPUT_NAMES[name], *cells])
    return [["NPV", *heading], *rows]


def baselines_table(answer: Answer) -> TextTable:
    """The rule beside an inverter's own modes with the same battery, and beside each rival's best."""
    advice, site = answer.advice, answer.case.site
    rules = []
    if advice.best is not None and advice.self_consumption is not None:
        rules = [("the full rule", advice.best.expected)]
        rules += (
            [("threshold, reserve and time windows", advice.threshold.expected)] if advice.threshold else []
        )
        rules += [("plain self-consumption", advice.self_consumption)]
    sizes = answer.case.battery.power_kw, answer.case.battery.energy_kwh
    free = any(low < high for low, high in sizes)
    rules += [
        (BASELINE_NAMES[name] + ", at its best size" * free, design)
        for name, design in answer.findings["controller"].baselines.items()
    ]
    rows = {
        name + " (exceeds the import limit)" * (design.peak_import_kw > site.import_limit_kw + 1e-6): [
            size_of(design),
            money(design.yearly_bill_before - design.yearly_bill_after, ""),
            money(design.yearly_net_saving, ""),
        ]
        for name, design in rules
    }
    return [["control", "size", "bill saved a year", "net saving a year"]] + [
        [name, *cells] for name, cells in rows.items()
    ]


def parts_table(answer: Answer, chosen: Candidate) -> TextTable:
    """A year's bill by part, without and with a design. Parts that the tariff does not have are left out."""
    before, after = yearly_parts(answer.no_battery), yearly_parts(chosen.design)
    rows = [(one_line(part), before[part], after[part]) for part in before if before[part] or after[part]]
    rows += [("Allowance from the trial", 0.0, chosen.shortfall)] * (chosen.shortfall >= 0.005)
    total = ("total", chosen.design.yearly_bill_before, chosen.expected.yearly_bill_after)
    return _before_and_after("bill a year", [*rows, total])


def monthly_table(answer: Answer, design: Appraisal) -> TextTable:
    """Each month's bill, without and with a design."""
    before, after = answer.no_battery.bill, design.bill
    rows = [
        *zip(_months(answer), before.monthly, after.monthly, strict=True),
        ("total", before.total, after.total),
    ]
    return _before_and_after("month", rows)


def billed_kw_tables(answer: Answer, design: Appraisal) -> list[tuple[str, TextTable]]:
    """The kW that each demand charge bills in each month; of a daily charge, their mean."""
    tariff, found = answer.case.site.tariff, []
    for label, meter in zip(design.bill.demand_labels, tariff.demand, strict=True):
        before, after = (
            np.bincount(tariff.month, meter.step_kw(each.grid_kw)) / np.bincount(tariff.month)
            for each in (answer.no_battery, design)
        )
        billed = np.bincount(tariff.month, meter.step_costs(answer.no_battery.grid_kw) + meter.counts) > 0
        rows = [
            row
            for row, kept in zip(zip(_months(answer), before, after, strict=True), billed, strict=True)
            if kept
        ]
        title = "mean billed kW" if meter.charge.span == "day" else "billed kW"
        found += [(one_line(label), _before_and_after(title, rows, amount))] * bool(rows)
    return found


def _months(answer: Answer) -> list[str]:
    tariff = answer.case.site.tariff
    return [
        f"{month}{' (part)' * bool(share < 1)}"
        for month, share in zip(tariff.months, tariff.month_shares, strict=True)
    ]


def _before_and_after(
    title: str, rows: list[tuple[str, float, float]], cell: Callable[[float], str] = _cash
) -> TextTable:
    return [[title, "before", "after", "saved"]] + [
        [label, *map(cell, (old, new, old - new))] for label, old, new in rows
    ]


def _money_in(answer: Answer) -> str:
    currency = one_line(answer.case.site.currency)
    return f", in {currency}" if currency else ""


def assumptions(case: Case) -> list[tuple[str, str]]:
    """Every input that the answer rests on."""
    site = case.site
    first, last = (timestamp.astype("datetime64[D]") for timestamp in site.clock[[0, -1]])
    load, pv = (amount(site.step_hours * power.sum()) for power in (site.load_kw, site.pv_kw))
    return [
        ("Data", f"{first} to {last}, {site.steps:,} steps of {site.step_hours * 60:g} min"),
        ("Energy", f"load {load} kWh, PV {pv} kWh"),
        ("Clock", case.timezone or "that of the meter's timestamps"),
        *(
            (side, f"{_range((prices.min(), prices.max()))} {site.currency} per kWh")
            for side, prices in (("Buy price", site.buy), ("Sell price", site.sell))
        ),
        *tariff_terms(case.study.tariff, site.currency),
        ("Import limit", _limit(site.import_limit_kw)),
        ("Export limit", _limit(site.export_limit_kw)),
        ("Curtailment", "while export costs money" if site.curtail else "only to hold an export limit"),
        *_prices(case),
        *_cells(case.battery if case.study.priced else case.study.terms),
        *_panels_and_backup(case),
    ]


def _prices(case: Case) -> list[tuple[str, str]]:
    battery, currency = case.battery if case.study.priced else case.study.terms, case.site.currency
    rows = [
        (
            "Offer",
            f"{one_line(offer.name)}: {money(offer.price, currency)}"
            + "".join(f", {key} = {value}" for key, value in offer.terms.items()),
        )
        for offer in case.study.offers
    ]
    if case.study.priced:
        per_kwh, per_kw = (money(price, currency) for price in (battery.cost_per_kwh, battery.cost_per_kw))
        modules = f", in modules of {battery.module_kwh:g} kWh" if battery.module_kwh else ""
        rows += [
            ("Battery price", f"{per_kwh} per kWh and {per_kw} per kW"),
            ("Sizes tried", f"{_range(battery.power_kw)} kW, {_range(battery.energy_kwh)} kWh{modules}"),
        ]
    return [
        *rows,
        ("Fixed cost", f"{money(battery.fixed_cost, currency)}, on top of any battery's price"),
        ("Subsidy", f"{percent(battery.subsidy)} of the investment"),
        ("Upkeep", f"{percent(battery.upkeep_per_year)} of the investment a year"),
        ("Discount rate", f"{percent(battery.discount_rate)} a year"),
        ("Price growth", f"{percent(battery.price_growth)} a year"),
    ]


def _cells(battery: Battery) -> list[tuple[str, str]]:
    ageing = f" or {battery.cycle_life:,g} full cycles, whichever ends first" if battery.cycle_life else ""
    backup = f", and {amount(battery.backup_kwh)} kWh above that for backup" if battery.backup_kwh else ""
    into, out = percent(battery.charge_efficiency), percent(battery.discharge_efficiency)
    return [
        ("Efficiency", f"{into} in, {out} out"),
        ("Lowest state of charge", f"{percent(battery.soc_min)}{backup}"),
        ("Charges from", "PV and the grid" if battery.grid_charging else "surplus PV only"),
        ("Discharges to", "the load and the grid" if battery.grid_export else "the load only"),
        ("Self-discharge", f"{100 * battery.self_discharge_per_hour:g} % an hour"),
        ("Standby draw", f"{battery.standby_kw:g} kW"),
        ("Hybrid inverter", _limit(battery.inverter_kw or math.inf)),
        ("Service life", f"{battery.years:g} years{ageing}"),
        ("Fade", f"{percent(battery.fade_per_year)} of the saving a year"),
    ]


def _panels_and_backup(case: Case) -> list[tuple[str, str]]:
    rows = []
    if (panels := case.panels) is not None:
        one, currency = panels.one_kwp, case.site.currency
        price = f"{money(one.price, currency)} per kWp and {money(panels.fixed_cost, currency)} once"
        life = f"{one.years:g} years, with an upkeep of {percent(one.upkeep_per_year)} a year and no fade"
        rows.append(("New panels", f"{_range(panels.kwp)} kWp, at {price}; {life}"))
    if (backup := case.study.backup) is not None:
        load = f"{percent(backup.load_share)} of the load for {backup.hours:g} h"
        rows.append(("Backup", f"{load}, from {percent(backup.coverage)} of all starting times, without PV"))
    return rows


def _limit(power_kw: float) -> str:
    return f"{power_kw:g} kW" if math.isfinite(power_kw) else "none"


def _range(ends: tuple[float, float]) -> str:
    return " to ".join(dict.fromkeys(f"{end:g}" for end in ends))

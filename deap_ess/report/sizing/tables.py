"""The answer's tables, as rows of text. The first row of each is its heading."""

import math
from collections.abc import Callable

from deap_ess.report.formatting import ABSENT, one_line
from deap_ess.report.sizing.amounts import amount, money, percent, size_of
from deap_ess.sizing.advice import Candidate
from deap_ess.sizing.answer import Answer
from deap_ess.sizing.appraisal import Appraisal
from deap_ess.sizing.case import Case
from deap_ess.storage.battery import Battery

TextTable = list[list[str]]
BASELINE_NAMES = {"self-consumption": "plain self-consumption", "fixed rule": "the paper's fixed rule"}
_INPUT_NAMES = {
    "battery_price": "battery price",
    "energy_prices": "energy prices",
    "service_life": "service life",
}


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


def designs_table(answer: Answer, *, brief: bool = False) -> TextTable:
    """Every named design on all the data. If `brief`, without those that add least."""
    columns = {"no battery": answer.no_battery}
    for method in answer.findings:
        columns |= {f"{method} {name}": design for name, design in answer.designs(method).items()}
    if brief and "controller recommended" in columns:
        del columns["controller cheapest"]
        columns.pop("foresight compromise", None)
    return [[_money_in(answer), *columns]] + [
        [label, *(cell(design) if always or design.energy_kwh else "" for design in columns.values())]
        for label, cell, always in _FIGURES
    ]


def candidates_table(answer: Answer) -> TextTable:
    """The offers by rank, or the sizes that were tried. Empty if there was no choice to make."""
    candidates = answer.advice.candidates
    if len(candidates) < 2 and not answer.advice.offers:
        return []
    tried = any(each.trial for each in candidates)
    heading = ["size", "investment", "NPV", "net saving a year", *["on unseen weeks"] * tried]
    rows = [
        [size_of(each.design)]
        + [money(value, "") for value in (each.design.investment, each.design.npv)]
        + [money(each.design.yearly_net_saving, ""), *[_on_unseen_weeks(each)] * tried]
        for each in candidates
    ]
    if not answer.advice.offers:
        return [heading, *rows]
    names = (f"{rank}. {one_line(each.name or '')}" for rank, each in enumerate(candidates, 1))
    return [[name, *row] for name, row in zip(["offer", *names], [heading, *rows], strict=True)]


def _on_unseen_weeks(candidate: Candidate) -> str:
    trial = candidate.trial
    return ABSENT if trial is None else f"{money(trial.yearly_saving, '')} +/- {money(trial.margin, '')}"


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
    """The rule beside plain self-consumption with the same battery, and beside each rival's best."""
    advice, site = answer.advice, answer.case.site
    rules = []
    if advice.best is not None and advice.self_consumption is not None:
        rules = [("this rule", advice.best.design), ("plain self-consumption", advice.self_consumption)]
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


def parts_table(answer: Answer, design: Appraisal) -> TextTable:
    """A year's bill by part, without and with a design. Parts that the tariff does not have are left out."""
    before, after = answer.yearly_parts(answer.no_battery), answer.yearly_parts(design)
    rows = [(one_line(part), before[part], after[part]) for part in before if before[part] or after[part]]
    return _before_and_after("bill a year", [*rows, ("total", sum(before.values()), sum(after.values()))])


def monthly_table(answer: Answer, design: Appraisal) -> TextTable:
    """Each month's bill, without and with a design."""
    before, after = answer.bill(answer.no_battery), answer.bill(design)
    labels = [
        f"{month}{' (part)' * bool(share < 1)}"
        for month, share in zip(before.months, answer.case.site.tariff.month_shares, strict=True)
    ]
    rows = [*zip(labels, before.monthly, after.monthly, strict=True), ("total", before.total, after.total)]
    return _before_and_after("month", rows)


def _before_and_after(title: str, rows: list[tuple[str, float, float]]) -> TextTable:
    return [[title, "no battery", "with the battery", "saved"]] + [
        [label, *(money(value, "") for value in (old, new, old - new))] for label, old, new in rows
    ]


def _money_in(answer: Answer) -> str:
    currency = one_line(answer.case.site.currency)
    return f"money in {currency}" if currency else ""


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
        *case.study.tariff.describe(site.currency),
        ("Import limit", _limit(site.import_limit_kw)),
        ("Export limit", _limit(site.export_limit_kw)),
        ("Curtailment", "while export costs money" if site.curtail else "only to hold an export limit"),
        *_prices(case),
        *_cells(case.battery),
    ]


def _prices(case: Case) -> list[tuple[str, str]]:
    battery, currency = case.battery, case.site.currency
    rows = [
        ("Offer", f"{one_line(offer.name)}: {money(offer.price, currency)}") for offer in case.study.offers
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
    backup = f", and {battery.backup_kwh:g} kWh above that for backup" if battery.backup_kwh else ""
    into, out = percent(battery.charge_efficiency), percent(battery.discharge_efficiency)
    return [
        ("Efficiency", f"{into} in, {out} out"),
        ("Lowest state of charge", f"{percent(battery.soc_min)}{backup}"),
        ("Charges from", "PV and the grid" if battery.grid_charging else "surplus PV only"),
        ("Discharges to", "the load and the grid" if battery.grid_export else "the load only"),
        ("Self-discharge", f"{100 * battery.self_discharge_per_hour:g} % an hour"),
        ("Service life", f"{battery.years:g} years{ageing}"),
        ("Fade", f"{percent(battery.fade_per_year)} of the saving a year"),
    ]


def _limit(power_kw: float) -> str:
    return f"{power_kw:g} kW" if math.isfinite(power_kw) else "none"


def _range(ends: tuple[float, float]) -> str:
    return " to ".join(dict.fromkeys(f"{end:g}" for end in ends))

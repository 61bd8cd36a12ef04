"""The answer in sentences, for the terminal and the page alike."""

import math

from deap_ess.report.sizing.amounts import amount, money, percent, size_of
from deap_ess.report.wording import listed
from deap_ess.sizing.answer import HOLD_OUT_DAYS, Answer, Finding
from deap_ess.sizing.appraisal import Appraisal
from deap_ess.storage.site import Site


def verdict(answer: Answer) -> str:
    """The first line."""
    best, site = answer.recommended, answer.case.site
    if best.pays:
        opening = "Buy" if answer.method == "controller" else "With perfect foresight, buy"
        payback = f" and pays back in {amount(best.payback_years)} years" if best.payback_years else ""
        price = money(best.investment, site.currency)
        return f"{opening} a battery of {size_of(best)}: it costs {price}{payback}."
    battery = answer.case.battery
    which = "of the size allowed " if battery.energy_kwh[0] or battery.power_kw[0] else ""
    price = money(battery.cost_per_kwh, site.currency)
    line = f"No battery {which}pays at {price} per kWh{_break_even(answer)}."
    if answer.no_battery.peak_import_kw > site.import_limit_kw:
        line += (
            f" The import limit needs one all the same, and the cheapest that holds it has {size_of(best)}."
        )
    return line


def _break_even(answer: Answer) -> str:
    currency = answer.case.site.currency
    prices = {method: finding.break_even_per_kwh for method, finding in answer.findings.items()}
    own, ideal = prices[answer.method], prices.get("foresight")
    if own is not None and own > 0:
        beside = answer.method != "foresight" and ideal is not None and ideal > 1.01 * own
        more = f" ({money(ideal or 0, currency)} with perfect foresight)" if beside else ""
        return f"; one would below {money(own, currency)} per kWh{more}"
    if ideal is not None and ideal > 0:
        return f"; with perfect foresight one would below {money(ideal, currency)} per kWh"
    if "foresight" in answer.findings and answer.findings["foresight"].cheapest.pays:
        return ", except with perfect foresight"
    return "" if own is None and ideal is None else ", nor would one if its capacity were free"


def cautions(answer: Answer) -> list[str]:
    """What the reader must know before acting on the verdict."""
    site, battery, best = answer.case.site, answer.case.battery, answer.recommended
    found = []
    if site.days < 364.9:
        days = f"{round(site.days, 1):g} day{'' if round(site.days, 1) == 1 else 's'}"
        found.append(
            f"The data covers {days}, less than a year. Yearly figures are scaled up from it, and the "
            "rest of the year may change the answer."
        )
    if answer.no_battery.peak_import_kw > site.import_limit_kw:
        found.append(
            f"With no battery the import reaches {amount(answer.no_battery.peak_import_kw)} kW, above the "
            f"limit of {site.import_limit_kw:g} kW. Savings are counted against that bill all the same."
        )
    if site.import_limit_kw == math.inf and best.peak_import_kw > 1.01 * answer.no_battery.peak_import_kw:
        found.append(
            f"Charging raises the peak import from {amount(answer.no_battery.peak_import_kw)} to "
            f"{amount(best.peak_import_kw)} kW. If the connection cannot carry that, set import_limit_kw."
        )
    for key, unit in (("power_kw", "kW"), ("energy_kwh", "kWh")):
        low, high = getattr(battery, key)
        if best.pays and low < high and getattr(best, key) > 0.995 * high:
            found.append(
                f"The best size is at the top of {key} ({high:g} {unit}); a larger one may pay more."
            )
    if answer.method == "foresight":
        found.append("Foresight knows the whole series ahead, so a real battery will save less.")
    return found


def foresight_standing(answer: Answer) -> str:
    """What the foresight figures are, and how far from the bound."""
    finding, currency = answer.findings["foresight"], answer.case.site.currency
    gaps, terms = finding.details["gaps"], finding.details["not_convex"]
    beside = (
        f"its other designs miss at most {percent(gaps['largest'])} of what the bound gains over no battery"
    )
    if not terms and gaps["cheapest"] == 0:
        return f"Foresight's cheapest design meets the bound on what any battery could do; {beside}."
    room = money(max(365 * (finding.cheapest.cost - finding.details["lowest_possible_cost"]), 0), currency)
    cause = f"Because of {listed(terms)}, foresight's" if terms else "Foresight's"
    return (
        f"{cause} designs are valid schedules that are not proven to be the best. By the bound, no battery "
        f"saves over {room} a year more than its cheapest; {beside}."
    )


def controller_standing(answer: Answer) -> list[str]:
    """The controller beside foresight, and on weeks that it has not seen."""
    finding = answer.findings["controller"]
    found = []
    ideal = answer.findings.get("foresight")
    if ideal is not None and ideal.cheapest.pays and finding.cheapest.pays:
        share = finding.cheapest.yearly_net_saving / ideal.cheapest.yearly_net_saving
        found.append(
            f"The controller sees only the past, and keeps {100 * share:.0f} % of foresight's net saving."
        )
    elif ideal is not None and ideal.cheapest.pays:
        found.append(
            f"With perfect foresight {size_of(ideal.cheapest)} would pay, but no rule was found that pays "
            "on what a real controller knows."
        )
    return [*found, *_unseen(finding, answer.case.site)]


def _unseen(finding: Finding, site: Site) -> list[str]:
    trial, currency = finding.details["hold_out"], site.currency
    if not finding.cheapest.energy_kwh:
        return []
    if site.days < HOLD_OUT_DAYS:
        return [
            "With under four weeks of data, the rule could not be tried on weeks that it was not tuned on, "
            "and its start, empty and with no days to learn from, weighs heavily."
        ]
    if trial is None:
        return ["As a test, a second rule was tuned on every other week only, but none held the limits."]
    unseen, reference = (money(365 * trial[key], currency) for key in ("unseen_saving", "reference_saving"))
    excess = trial["unseen_excess_kw"]
    breach = f" It passes the import limit there by up to {amount(excess)} kW, so leave a margin."
    return [
        f"As a test, a second rule was tuned on every other week only. On the {trial['unseen_days']:.0f} "
        f"days that it never saw, its net saving comes to {unseen} a year, against {reference} for the "
        f"rule tuned on all weeks.{breach * (excess > 0.01)}"
    ]


def trade_off(answer: Answer) -> str:
    """What the compromise gives, and at what price."""
    finding, currency = answer.findings[answer.method], answer.case.site.currency
    cheapest, middle, none = finding.cheapest, finding.compromise, answer.no_battery
    if middle.cost <= cheapest.cost or not none.fluctuation:
        return "No design is a better compromise between cost and a steady load than the cheapest."

    def fluctuation(design: Appraisal) -> str:
        change = 100 * (design.fluctuation / none.fluctuation - 1)
        return f"{abs(change):.0f} % {'more' if change > 0 else 'less'}"

    first = (
        f"With the cheapest design the grid load fluctuates {fluctuation(cheapest)} than with no battery. "
    )
    return (
        f"{first if cheapest.energy_kwh else ''}With the compromise ({size_of(middle)}) "
        f"{'it' if cheapest.energy_kwh else 'the grid load'} fluctuates {fluctuation(middle)}, for "
        f"{money(365 * (middle.cost - cheapest.cost), currency)} a year more than the cheapest choice."
    )

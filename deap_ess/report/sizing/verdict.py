"""The first line of the answer, and what must stand right beside it."""

import math

from deap_ess.report.formatting import one_line
from deap_ess.report.sizing.amounts import amount, money, percent, purchase_of, size_of, title_of
from deap_ess.sizing.advice.answer import Answer
from deap_ess.sizing.advice.appraisal import Appraisal
from deap_ess.sizing.advice.candidates import SAME_FLUCTUATION, Candidate
from deap_ess.sizing.advice.choice import worth_buying
from deap_ess.sizing.search.trial import TRIAL_DAYS
from deap_ess.storage.site import Site


def verdict(answer: Answer) -> str:
    """What to buy, with its effect on both the bill and the grid load; or why to buy nothing."""
    case, best, chosen = answer.case, answer.advice.best, answer.choice.chosen
    if case.study.backup is not None:
        line = _for_backup(answer)
    elif chosen is not None and (
        answer.choice.option == "panels" or worth_buying(answer.method, answer.advice)
    ):
        line = _buy(answer, chosen)
    else:
        line = _do_not_buy(answer)
        if _limit_needs_one(answer):
            needed = size_of(answer.findings[answer.method].cheapest) if best is None else purchase_of(best)
            line += f" The import limit needs one all the same, and the cheapest that holds it is {needed}."
    return line + _about_panels(answer)


def _about_panels(answer: Answer) -> str:
    options, option, currency = answer.choice.options, answer.choice.option, answer.case.site.currency
    if not options:
        return (
            ""
            if answer.case.site.pv_kw.any()
            else " The site has no PV: to weigh panels too, add a [pv] table."
        )
    alone = options["panels"]
    earned = money(alone.design.yearly_net_saving, currency)
    if option == "panels":
        if (best := answer.advice.best) is None:
            return " No battery adds to that." * bool(answer.case.battery.energy_kwh[1])
        gap = money(best.expected.yearly_net_saving - alone.design.yearly_net_saving, currency)
        return f" No battery is shown to add to that: the best, {size_of(best.design)}, changes it by {gap}."
    if option is None or not alone.design.site.new_kwp:
        return {None: " Nor do panels pay.", "both": " Panels would not pay alone."}.get(
            option, " Panels do not pay."
        )
    added = options[option].expected.yearly_net_saving - alone.design.yearly_net_saving
    if option == "battery":
        return f" Alone, {purchase_of(alone)} would earn {earned} a year, but less is left with both."
    change = (
        f"adds {money(added, currency)} a year to"
        if added > 0
        else f"takes {money(-added, currency)} a year from"
    )
    return f" The battery {change} the {earned} that {purchase_of(alone)} would earn alone."


def _for_backup(answer: Answer) -> str:
    chosen, backup, terms = answer.choice.chosen, answer.backup or {}, answer.case.study.backup
    needs = f"{amount(backup['power_kw'])} kW and a reserve of {amount(backup['reserve_kwh'])} kWh"
    if chosen is None or terms is None:
        return f"No offer can give the backup, which takes {needs}."
    return (
        f"{_buy(answer, chosen)} The backup takes {needs}, and costs "
        f"{money(backup['yearly_cost'], answer.case.site.currency)} a year of the net saving. It rides "
        f"through {percent(backup['coverage'])} of all outages of {terms.hours:g} h."
    )


def levelled_alternative(answer: Answer) -> str:
    """What it costs to leave the grid load no less steady than today. Empty if the advice does so anyway."""
    chosen, levelled = answer.advice.recommended, answer.advice.levelled
    if answer.choice.kwp or (chosen is not None and not chosen.expected.pays):
        return ""
    if chosen is None or chosen.design.fluctuation <= (1 + SAME_FLUCTUATION) * answer.no_battery.fluctuation:
        return ""
    if levelled is None:
        return "No design was found that both pays and leaves the grid load as steady as today."
    same = levelled.battery == chosen.battery
    what = "the same battery" if same else title_of(levelled)
    given_up = chosen.design.yearly_net_saving - levelled.design.yearly_net_saving
    share = given_up / chosen.expected.yearly_net_saving
    price = f"{money(given_up, answer.case.site.currency)} a year ({100 * share:.0f} %) less"
    return (
        f"To leave the grid load no less steady than today, choose {what} with load levelling: it saves "
        f"{price if share >= 0.005 else 'about as much'}."
    )


def cautions(answer: Answer) -> list[str]:
    """What the reader must know before acting on the verdict. Doubts about the input come first."""
    site = answer.case.site
    found = [*answer.case.cautions, *short_data_cautions(site)]
    if _limit_needs_one(answer):
        found.append(
            f"With no battery the import reaches {amount(answer.no_battery.peak_import_kw)} kW, above the "
            f"limit of {site.import_limit_kw:g} kW. Savings are counted against that bill all the same."
        )
    found += [
        f'The offer "{one_line(name)}" cannot hold the import limit, and is left out of the ranking.'
        for name in answer.advice.unfit
    ]
    found += [
        f'The offer "{one_line(name)}" cannot give the backup, and is not advised.'
        for name in answer.case.no_backup
    ]
    found += _about_the_reserve(answer)
    if (panels := answer.case.panels) and panels.kwp[0] < panels.kwp[1] < answer.choice.kwp / 0.995:
        found.append(
            f"The best size of panels is at the top of kwp ({panels.kwp[1]:g}); more may pay, if they fit."
        )
    if (chosen := answer.choice.chosen) is not None and chosen.design.energy_kwh:
        found += _about_the_design(answer, chosen)
    found += [caution for finding in answer.findings.values() for caution in finding.cautions]
    if answer.method == "foresight":
        found.append(
            "Foresight knows the whole series ahead, so a real battery will save less. Only the controller "
            "makes a recommendation."
        )
    return found


def short_data_cautions(site: Site) -> list[str]:
    days = f"{round(site.days, 1):g} day{'' if round(site.days, 1) == 1 else 's'}"
    caution = (
        f"The data covers {days}, less than a year. Yearly figures are scaled up from it, and the rest of "
        "the year may change the answer."
    )
    return [caution] * (site.days < 364.9)


def fluctuation_effect(design: Appraisal, today: Appraisal) -> str:
    """How the grid load fluctuates with a design, to follow the words "the grid load"."""
    if math.isclose(design.fluctuation, today.fluctuation, rel_tol=SAME_FLUCTUATION, abs_tol=1e-6):
        return "stays as steady as today"
    if today.fluctuation < 1e-6:
        return "fluctuates, where today it is flat"
    ratio = design.fluctuation / today.fluctuation
    if ratio >= 3:
        return f"fluctuates {amount(ratio)} times as much as today"
    return f"fluctuates {100 * abs(ratio - 1):.0f} % {'more' if ratio > 1 else 'less'} than today"


def unseen(candidate: Candidate) -> str:
    """What its trial ran on."""
    return "unseen years" if candidate.trial and candidate.trial.by_years else "unseen weeks"


def _limit_needs_one(answer: Answer) -> bool:
    return answer.no_battery.peak_import_kw > answer.case.site.import_limit_kw


def _buy(answer: Answer, chosen: Candidate) -> str:
    currency, design = answer.case.site.currency, chosen.design
    opening = "Buy" if answer.method == "controller" else "With perfect foresight, buy"
    price = money(sum(each.paid for each in design.investments), currency)
    years = chosen.expected.payback_years if chosen.expected.npv > 0 else None
    return (
        f"{opening} {purchase_of(chosen)}: it costs "
        f"{price}{' after the subsidy' * bool(chosen.battery.subsidy and design.energy_kwh)}"
        f"{f' and pays back in {amount(years)} years' if years else ''}. "
        f"Its net saving is {_saving(chosen, currency)}, and the grid load "
        f"{fluctuation_effect(design, answer.no_battery)}."
    )


def _saving(candidate: Candidate, currency: str) -> str:
    saving = f"{money(candidate.expected.yearly_net_saving, currency)} a year"
    if candidate.saving_range is None:
        return saving
    low, high = (money(end, "") for end in candidate.saving_range)
    return f"{saving} on {unseen(candidate)}" + f" (likely {low} to {high})" * (low != high)


def _do_not_buy(answer: Answer) -> str:
    best, currency = answer.advice.best, answer.case.site.currency
    cheapest = answer.findings[answer.method].cheapest
    if best is not None and best.design.pays and answer.method == "controller":
        fitted = f"{title_of(best)} saves {money(best.design.battery.net_saving, currency)} a year net"
        tried = (
            "it could not be tried on others" if best.trial is None else f"comes to {_saving(best, currency)}"
        )
        return f"No battery is shown to pay: {fitted} on the data that it was tuned on, but {tried}."
    if best is not None and best.name is not None:
        loss = money(-best.expected.yearly_net_saving, currency)
        return f"No offer pays: {title_of(best)} does best, and loses {loss} a year."
    if cheapest.pays:
        return (
            f"No battery that is sold pays: the best size, {size_of(cheapest)}, is not on the market, and "
            f"would save only {money(cheapest.yearly_net_saving, currency)} a year."
        )
    battery = answer.case.battery
    if answer.case.panels and not battery.energy_kwh[1]:
        return "No battery was asked about."
    which = "of the size allowed " if battery.energy_kwh[0] or battery.power_kw[0] else ""
    return f"No battery {which}pays at {money(battery.cost_per_kwh, currency)} per kWh{_break_even(answer)}."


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


def _about_the_reserve(answer: Answer) -> list[str]:
    best, load_kw = answer.advice.best, answer.case.site.load_kw
    if best is None or not best.battery.backup_kwh or answer.case.study.backup is not None:
        return []
    power_kw = min(best.design.power_kw, best.battery.inverter_kw or math.inf)
    caution = (
        f"backup_kwh keeps energy for outages, but the battery's {amount(power_kw)} kW are less than the "
        "load for "
        f"{percent(short := float((load_kw > power_kw + 1e-6).mean()))} of the time, and it peaks at "
        f"{amount(load_kw.max())} kW. To size the power too, give a [backup] table."
    )
    return [caution] * (short > 0.05)


def _saved_on_records(answer: Answer, design: Appraisal) -> float:
    site = answer.case.site
    saved = design.site.tariff.bill(design.site.net_kw).demand - design.bill.demand
    on_records = [place for place, charge in enumerate(site.charges.demand) if charge.rests_on_a_record]
    return float(365 / site.days * saved[on_records].sum())


def _about_the_design(answer: Answer, chosen: Candidate) -> list[str]:
    site, design, found = answer.case.site, chosen.design, []
    if answer.method == "controller" and site.days < TRIAL_DAYS:
        found.append(
            "With under four weeks of data, the rule could not be tried on weeks that it was not tuned on, "
            "and its start, empty and with no days to learn from, weighs heavily."
        )
    if chosen.expected.pays and chosen.saving_range is not None and chosen.saving_range[0] < 0:
        found.append("The saving is so uncertain that the battery may well lose money.")
    if answer.method == "controller" and 0 < chosen.expected.battery.net_saving < _saved_on_records(
        answer, design
    ):
        found.append(
            "It pays only by lowering a yearly demand charge or one with a ratchet. A single peak that the "
            "rule fails to shave can undo that for a year, so the saving is less sure than the data suggests."
        )
    if chosen.trial is not None and chosen.trial.excess_kw > 0.01:
        found.append(
            f"On {unseen(chosen)} the import exceeds its limit by up to {amount(chosen.trial.excess_kw)} kW, "
            "so leave a margin."
        )
    if site.import_limit_kw == math.inf and design.peak_import_kw > 1.01 * answer.no_battery.peak_import_kw:
        found.append(
            f"Charging raises the peak import from {amount(answer.no_battery.peak_import_kw)} to "
            f"{amount(design.peak_import_kw)} kW. If the connection cannot carry that, set import_limit_kw."
        )
    for key, unit in (("power_kw", "kW"), ("energy_kwh", "kWh")):
        low, high = getattr(answer.case.battery, key)
        if (
            chosen.expected.pays
            and chosen.name is None
            and low < high
            and getattr(design, key) > 0.995 * high
        ):
            found.append(
                f"The best size is at the top of {key} ({high:g} {unit}); a larger one may pay more."
            )
    return found

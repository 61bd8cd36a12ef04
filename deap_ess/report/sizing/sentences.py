"""What the verdict rests on, in sentences for the terminal and the page alike."""

from deap_ess.report.formatting import capital, listed, one_line
from deap_ess.report.sizing.amounts import amount, money, percent, size_of, title_of
from deap_ess.report.sizing.verdict import fluctuation_effect, short_data_cautions
from deap_ess.sizing.advice.answer import Answer, Replay
from deap_ess.sizing.search.trial import CONFIDENCE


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
    """The controller on weeks that it has not seen, beside foresight, and beside the offers."""
    cheapest, ideal = answer.findings["controller"].cheapest, answer.findings.get("foresight")
    found = _unseen(answer)
    if ideal is not None and ideal.cheapest.pays and cheapest.pays:
        share = cheapest.yearly_net_saving / ideal.cheapest.yearly_net_saving
        found.append(
            f"The controller sees only the past. On all the data its cheapest design keeps "
            f"{100 * share:.0f} % of foresight's net saving."
        )
    elif ideal is not None and ideal.cheapest.pays:
        found.append(
            f"With perfect foresight {size_of(ideal.cheapest)} would pay, but no rule was found that pays "
            "on what a real controller knows."
        )
    offers = answer.advice.offers
    if (
        offers
        and answer.case.study.priced
        and cheapest.npv > 1.05 * max(0, *(each.design.npv for each in offers))
    ):
        found.append(
            f"At the study's prices per kW and kWh, {size_of(cheapest)} would earn more than any offer. It "
            "may be worth asking for a quote."
        )
    return found


def _unseen(answer: Answer) -> list[str]:
    best, currency = answer.advice.best, answer.case.site.currency
    if best is None or best.trial is None or answer.choice.option == "panels":
        return []
    how = (
        "on the earlier years and run on the later ones"
        if best.trial.by_years
        else "on every other week and run on the weeks that it never saw, both ways round"
    )
    found = [
        f"As a trial, the {'rule' if best.name else 'design'} was tuned again {how}. "
        + (
            f"There it saves {money(best.shortfall, currency)} a year less than on the data that it was "
            "tuned on, and the figures to expect allow for that."
            if best.shortfall >= 0.005
            else "There it saves no less than on the data that it was tuned on, so that figure stands."
        )
        + f" The range is the {100 * CONFIDENCE:.0f} % confidence interval."
    ]
    if any(charge.rests_on_a_record for charge in answer.case.site.charges.demand):
        found.append(
            "A yearly demand charge or a ratchet rests on one record peak. The trial counts no more kW off "
            "it than the design shaves on average in the months that come near it."
        )
    first = answer.advice.candidates[0]
    fitted = answer.findings["controller"].cheapest
    if (
        best.name is None
        and answer.advice.recommended
        and best.design.battery.price < 0.95 * fitted.battery.price
    ):
        found.append(
            f"The size that fits this data best is {size_of(fitted)}. The trial does not show that it "
            "would earn more than the smaller one that is recommended."
        )
    elif best.name is not None and first is not best:
        found.append(f"{capital(title_of(first))} ranks first, but its gain is within the trial's noise.")
    return found


def backtest_words(replay: Replay) -> list[str]:
    """How the design did on later data, and any cautions about that."""
    design, site, share = replay.design, replay.design.site, replay.share_of_foresight
    first, last = site.clock[[0, -1]].astype("datetime64[D]")
    what = f'the offer "{one_line(replay.name)}"' if replay.name else size_of(design)
    what = f"{amount(kwp)} kWp of panels, {what}" if (kwp := site.new_kwp) else what
    beside = (
        ""
        if share is None
        else f", {'where the battery keeps' if kwp else 'which is'} {100 * share:.0f} % of foresight's saving"
    )
    saved, net = (
        money(each, site.currency) for each in (design.yearly_bill_saving, design.yearly_net_saving)
    )
    outcome = (
        f"with {what} and the rule unchanged, the bill falls by {saved} a year{beside}. The net saving is "
        f"{net} a year"
        if design.energy_kwh or kwp
        else "the cheapest design has no battery, so there was none to run"
    )
    cautions = (
        f"Caution, in the backtest: {caution}" for caution in (*replay.cautions, *short_data_cautions(site))
    )
    return [f"Backtest from {first} to {last}: {outcome}.", *cautions]


def turning_points(answer: Answer) -> str:
    """How far each input must move, on its own, for the best candidate to just break even."""
    best, sensitivity = answer.advice.best, answer.sensitivity
    if best is None:
        return ""
    price, energy, life = (each.break_even for each in sensitivity.values())
    if price is None or energy is None or answer.case.study.backup:
        return ""
    changes = [
        f"it cost {_change(price, 'more', 'less')}",
        f"energy prices were {_change(energy, 'higher', 'lower')}",
        *([] if life is None else [f"it lasted {amount(life * best.design.battery.years)} years"]),
    ]
    turn = "stop paying" if best.expected.pays else "start to pay"
    beside = f", beside {amount(kwp)} kWp of new panels," if (kwp := best.design.site.new_kwp) else ""
    return f"{capital(title_of(best))}{beside} would {turn} if {', or if '.join(changes)}."


def _change(factor: float, up: str, down: str) -> str:
    return f"{100 * abs(factor - 1):,.0f} % {up if factor > 1 else down}"


def trade_off(answer: Answer) -> str:
    """What the compromise gives, and at what price."""
    finding, currency = answer.findings[answer.method], answer.case.site.currency
    cheapest, middle = finding.cheapest, finding.compromise
    if middle.cost <= cheapest.cost or not answer.no_battery.fluctuation:
        return "No design is a better compromise between cost and a steady load than the cheapest."
    return (
        f"With the compromise ({size_of(middle)}) the grid load "
        f"{fluctuation_effect(middle, answer.no_battery)}, for "
        f"{money(365 * (middle.cost - cheapest.cost), currency)} a year more than the cheapest choice."
    )

"""report.html: the recommendation first, then why, and all that it rests on."""

from pathlib import Path

from deap_ess.report.images import data_uri, png
from deap_ess.report.page import write_page
from deap_ess.report.readings import readings_figure
from deap_ess.report.sizing import figures, sentences, tables
from deap_ess.report.sizing.amounts import amount, money, purchase_of, size_of, title_of
from deap_ess.report.sizing.verdict import cautions, levelled_alternative, verdict
from deap_ess.report.sizing.weeks import weeks
from deap_ess.report.theme import theme
from deap_ess.sizing.advice.answer import Answer
from deap_ess.sizing.advice.candidates import Candidate


def write_report(path: Path, answer: Answer) -> None:
    """Write one page that needs no other file."""
    site, best, controlled = answer.case.site, answer.advice.best, "controller" in answer.findings
    ruled = controlled and answer.choice.option != "panels"
    # Where no battery is the advice, the weeks and the bills show what one would do all the same.
    shown = (
        answer.choice.chosen
        or best
        or Candidate(answer.case.battery, answer.findings[answer.method].compromise)
    )
    with theme():
        trade_off = data_uri(png(figures.trade_off_figure(answer)))
        readings = readings_figure(site.clock, site.load_kw, site.pv_kw, site.buy, site.currency)
        what_was_read = data_uri(png(readings))
        at_work = _at_work(answer, shown) if shown.design.investment or shown.design.energy_kwh else None
        sizes = answer.saving_map()
        saving_map = sizes and data_uri(png(figures.map_figure(answer, *sizes)))
    write_page(
        path,
        "sizing/report.html.j2",
        verdict=verdict(answer),
        levelled=levelled_alternative(answer),
        cautions=cautions(answer),
        key_figures=_key_figures(answer),
        is_advised=answer.choice.chosen is not None,
        has_offers=bool(answer.advice.offers),
        candidates=tables.candidates_table(answer),
        best=None if best is None else title_of(best),
        sensitivity=tables.sensitivity_table(answer),
        turning_points=sentences.turning_points(answer),
        expected=tables.expected_table(answer),
        ideal=tables.ideal_table(answer),
        backtest=sentences.backtest_words(answer.backtest) if answer.backtest else [],
        methods=list(answer.findings),
        trade_off=trade_off,
        trade_off_words=sentences.trade_off(answer),
        at_work=at_work,
        saving_map=saving_map,
        has_panels=bool(answer.choice.options),
        rules=_rules(answer) if ruled else [],
        baselines=tables.baselines_table(answer) if ruled else None,
        controller_standing=sentences.controller_standing(answer) if controlled else [],
        foresight_standing=sentences.foresight_standing(answer) if "foresight" in answer.findings else "",
        what_was_read=what_was_read,
        assumptions=tables.assumptions(answer.case),
        notes=answer.case.notes,
    )


def _key_figures(answer: Answer) -> list[tuple[str, str]]:
    chosen, currency = answer.choice.chosen, answer.case.site.currency
    if chosen is None:
        return []
    design, years = chosen.expected, amount(max(each.years for each in chosen.design.investments))
    expected = "expected " if answer.method == "controller" else "ideal "
    return [
        ("bill a year today", money(design.yearly_bill_before, currency)),
        (f"{expected}bill a year with it", money(design.yearly_bill_after, currency)),
        (f"{expected}net saving a year", money(design.yearly_net_saving, currency)),
        (f"{expected}NPV over {years} years", money(design.npv, currency)),
    ]


def _at_work(answer: Answer, shown: Candidate) -> dict[str, object]:
    design, site = shown.design, shown.design.site
    peaked = answer.no_battery.bill.demand.any()
    return {
        "size": purchase_of(shown),
        "weeks": [
            (
                f"{title}, from {site.clock[span][0].astype('datetime64[D]')}",
                data_uri(png(figures.week_figure(answer, design, span))),
            )
            for title, span in weeks(site).items()
        ],
        "bills": data_uri(png(figures.monthly_figure(answer, design))),
        "parts": tables.parts_table(answer, shown),
        "billed_kw": tables.billed_kw_tables(answer, design),
        "peak_days": data_uri(png(figures.peak_days_figure(answer, design))) if peaked else None,
        "cash_flow": tables.cash_flow_table(shown.expected),
        "months": tables.monthly_table(answer, design),
    }


def _rules(answer: Answer) -> list[tuple[str, tuple[str, ...]]]:
    designs = answer.designs("controller")
    if (chosen := answer.choice.chosen) is not None:
        del designs["cheapest"]
        designs = {"recommended" if answer.advice.recommended else "cheapest": chosen.design} | designs
    by_rule = {
        design.rule: f"The {name} design: {size_of(design)}"
        for name, design in reversed(designs.items())
        if design.energy_kwh
    }
    rules = [(title, rule) for rule, title in reversed(by_rule.items())]
    if (inverter := answer.advice.threshold) is not None and chosen is not None:
        rules.insert(
            1, (f"The threshold rule, for an inverter: {size_of(inverter.design)}", inverter.design.rule)
        )
    return rules

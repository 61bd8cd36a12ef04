"""report.html: the recommendation first, then why, and all that it rests on."""

from pathlib import Path

from deap_ess.report.images import data_uri, png
from deap_ess.report.page import write_page
from deap_ess.report.sizing import figures, sentences, tables
from deap_ess.report.sizing.amounts import amount, money, size_of
from deap_ess.report.sizing.weeks import weeks
from deap_ess.report.theme import theme
from deap_ess.sizing.answer import Answer
from deap_ess.sizing.appraisal import Appraisal


def write_report(path: Path, answer: Answer) -> None:
    finding, controller = answer.findings[answer.method], answer.findings.get("controller")
    # Where no battery is the advice, the weeks and the bills show what one would do all the same.
    name, shown = next(
        ((name, each) for name, each in finding.designs.items() if each.energy_kwh), ("", None)
    )
    with theme():
        trade_off = data_uri(png(figures.trade_off_figure(answer)))
        at_work = None if shown is None else _at_work(answer, shown) | {"name": name}
    write_page(
        path,
        "sizing/report.html.j2",
        verdict=sentences.verdict(answer),
        cautions=sentences.cautions(answer),
        key_figures=_key_figures(answer),
        designs=tables.designs_table(answer),
        methods=list(answer.findings),
        trade_off=trade_off,
        trade_off_words=sentences.trade_off(answer),
        at_work=at_work,
        rules=_rules(controller.designs) if controller else [],
        baselines=tables.baselines_table(answer) if controller else None,
        controller_standing=sentences.controller_standing(answer) if controller else [],
        foresight_standing=sentences.foresight_standing(answer) if "foresight" in answer.findings else "",
        assumptions=tables.assumptions(answer.case),
        notes=answer.case.notes,
    )


def _key_figures(answer: Answer) -> list[tuple[str, str]]:
    best, currency = answer.recommended, answer.case.site.currency
    if not best.energy_kwh:
        return []
    return [
        ("bill a year today", money(best.yearly_bill_before, currency)),
        ("bill a year with it", money(best.yearly_bill_after, currency)),
        ("net saving a year", money(best.yearly_net_saving, currency)),
        (f"worth today over {amount(best.service_years)} years (NPV)", money(best.npv, currency)),
    ]


def _at_work(answer: Answer, design: Appraisal) -> dict[str, object]:
    site = answer.case.site
    return {
        "size": size_of(design),
        "pays": design.pays,
        "weeks": [
            (
                f"{title}, from {site.clock[span][0].astype('datetime64[D]')}",
                data_uri(png(figures.week_figure(answer, design, span))),
            )
            for title, span in weeks(site).items()
        ],
        "bills": data_uri(png(figures.monthly_figure(answer, design))),
        "months": tables.monthly_table(answer, design),
    }


def _rules(designs: dict[str, Appraisal]) -> list[tuple[str, tuple[str, ...]]]:
    by_rule = {
        design.rule: f"The {name} design: {size_of(design)}"
        for name, design in reversed(designs.items())
        if design.energy_kwh
    }
    return [(title, rule) for rule, title in reversed(by_rule.items())]

"""The short answer, as plain text."""

import textwrap

from deap_ess.report.formatting import one_line
from deap_ess.report.sizing import sentences, tables
from deap_ess.report.sizing.tables import TextTable
from deap_ess.report.sizing.verdict import cautions, levelled_alternative, verdict
from deap_ess.sizing.advice.answer import Answer


def answer_text(answer: Answer, width: int = 100) -> str:
    """The verdict is never folded, so that the first line holds all of it."""

    def folded(lines: list[str], indent: str = "") -> list[str]:
        return [textwrap.fill(one_line(line), width, subsequent_indent=indent) for line in lines if line]

    advice, backtest = answer.advice, sentences.backtest_words(answer.backtest) if answer.backtest else []
    blocks = [
        [verdict(answer), *folded([levelled_alternative(answer)])],
        folded([f"Caution: {caution}" for caution in cautions(answer)], "  "),
        folded(backtest, "  "),
        _aligned(tables.candidates_table(answer)) if advice.offers else [],
        _aligned(tables.expected_table(answer)),
    ]
    standing = [sentences.turning_points(answer), sentences.trade_off(answer)]
    if (chosen := answer.choice.chosen) is not None:
        blocks.append(_aligned(tables.parts_table(answer, chosen)))
    if "controller" in answer.findings:
        standing += sentences.controller_standing(answer)
        if chosen is not None and chosen.design.energy_kwh and advice.threshold is not None:
            blocks.append(_aligned(tables.baselines_table(answer)))
            for title, rule in (
                ("The full rule, for an energy manager:", chosen.design.rule),
                ("Or the threshold rule, for an inverter:", advice.threshold.design.rule),
            ):
                blocks.append([title, *folded([f"{n:>2}. {step}" for n, step in enumerate(rule, 1)], "    ")])
    if "foresight" in answer.findings:
        standing.append(sentences.foresight_standing(answer))
    (title, *names), *rows = tables.ideal_table(answer)
    words = [["", *name.split()][-2:] for name in names]
    heading = [["not to plan with", *(each[0] for each in words)], [title, *(each[1] for each in words)]]
    blocks += [_aligned(heading + rows), folded(standing)]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def _aligned(table: TextTable) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in table
    ]

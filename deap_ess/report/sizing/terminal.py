"""The short answer, as plain text."""

import textwrap

from deap_ess.report.formatting import one_line
from deap_ess.report.sizing import sentences, tables
from deap_ess.report.sizing.tables import TextTable
from deap_ess.report.sizing.verdict import advised, cautions, levelled_alternative, verdict
from deap_ess.sizing.answer import Answer


def answer_text(answer: Answer, width: int = 100) -> str:
    """The verdict is never folded, so that the first line holds all of it."""

    def folded(lines: list[str], indent: str = "") -> list[str]:
        return [textwrap.fill(one_line(line), width, subsequent_indent=indent) for line in lines if line]

    heading, *rows = tables.designs_table(answer, brief=True)
    two_lines = [
        ["on all the data", *(cell.split()[0] for cell in heading[1:])],
        [heading[0], *(cell.split()[1] for cell in heading[1:])],
    ]
    blocks = [
        [verdict(answer), *folded([levelled_alternative(answer)])],
        folded([f"Caution: {caution}" for caution in cautions(answer)], "  "),
        _aligned(tables.candidates_table(answer)) if answer.advice.offers else [],
        _aligned(two_lines + rows),
    ]
    standing = [sentences.turning_points(answer), sentences.trade_off(answer)]
    if (chosen := advised(answer)) is not None:
        blocks.append(_aligned(tables.parts_table(answer, chosen.design)))
    if "controller" in answer.findings:
        standing += sentences.controller_standing(answer)
        if chosen is not None:
            steps = [f"{count:>2}. {step}" for count, step in enumerate(chosen.design.rule, 1)]
            blocks.append(_aligned(tables.baselines_table(answer)))
            blocks.append(["The rule to configure:", *folded(steps, "    ")])
    if "foresight" in answer.findings:
        standing.append(sentences.foresight_standing(answer))
    return "\n\n".join("\n".join(block) for block in [*blocks, folded(standing)] if block)


def _aligned(table: TextTable) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in table
    ]

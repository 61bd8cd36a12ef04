"""The short answer, as plain text."""

import textwrap

from deap_ess.report.sizing import sentences
from deap_ess.report.sizing.tables import Table, baselines_table, designs_table
from deap_ess.sizing.answer import Answer


def answer_text(answer: Answer, width: int = 100) -> str:
    """The verdict is never folded, so that the first line holds all of it."""

    def folded(lines: list[str], indent: str = "") -> list[str]:
        return [textwrap.fill(line, width, subsequent_indent=indent) for line in lines]

    heading, *rows = designs_table(answer)
    two_lines = [
        ["", *(cell.split()[0] for cell in heading[1:])],
        [heading[0], *(cell.split()[1] for cell in heading[1:])],
    ]
    blocks = [[sentences.verdict(answer), *folded(sentences.cautions(answer))], _aligned(two_lines + rows)]
    standing = [sentences.trade_off(answer)]
    if "controller" in answer.findings:
        standing += sentences.controller_standing(answer)
        if answer.recommended.energy_kwh:
            steps = [f"{count:>2}. {step}" for count, step in enumerate(answer.recommended.rule, 1)]
            blocks.append(["The rule to configure:", *folded(steps, "    ")])
            blocks.append(_aligned(baselines_table(answer)))
    if "foresight" in answer.findings:
        standing.append(sentences.foresight_standing(answer))
    return "\n\n".join("\n".join(block) for block in [*blocks, folded(standing)])


def _aligned(table: Table) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in table
    ]

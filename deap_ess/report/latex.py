"""A table as LaTeX floats that need only the booktabs package."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from math import ceil

from deap_ess.report.formatting import one_line
from deap_ess.report.tables.table import DisplayTable, RowGroup, Rows, Strong


def _greek_name(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    return name.capitalize() if letter.isupper() else name.lower()


_ESCAPES = str.maketrans(
    {
        **{letter: "\\" + letter for letter in "&%$#_{}"},
        # After a row's end or a rule, LaTeX would take these for an option.
        **{letter: "{" + letter + "}" for letter in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        '"': r"\texttt{\char34}",
        # pdfLaTeX has no text form of these, and parameters are often named with them.
        **{letter: rf"\ensuremath{{\{_greek_name(letter)}}}" for letter in "αβγδεζηθκλμνξπρστφχψωΓΔΘΛΣΦΩ"},
        "≤": r"\ensuremath{\le}",
        "≥": r"\ensuremath{\ge}",
        "−": "$-$",
        "≈": r"$\approx$",
        "→": r"$\rightarrow$",
        "×": r"$\times$",
        "†": r"$\dagger$",
    }
)
_TYPE = r"\smallskip\footnotesize\setlength{\tabcolsep}{3pt}"
_MOST_LINES = 40
_MOST_COLUMNS = {"plain": 10, "prose": 10, "wide": 7}
_PROSE_LETTERS = 42
# Letters that fit across an article's text block, in the size that the tables are set in.
_LINE_LETTERS = 72


def escape(text: str) -> str:
    r"""
    >>> print(escape("50%_x$ -- <b>"))
    50\%\_x\$ -{}- \textless{}b\textgreater{}
    """
    return re.sub(r"([-',])(?=\1)", r"\1{}", one_line(text).translate(_ESCAPES))


def latex(table: DisplayTable, notes: Sequence[str] = ()) -> str:
    """A float cannot break across pages, so a long or wide table becomes several."""
    caption = " ".join([f"{table.title}.", table.caption, *notes])
    floats: list[str] = []
    environment, across = ("table*" if table.layout == "wide" else "table"), _MOST_COLUMNS[table.layout]
    for first in range(1, len(table.header), across):
        columns = [0, *range(first, min(first + across, len(table.header)))]
        room = _room_for_names(table, columns)
        for groups in _pages(table.groups, room):
            label = "" if floats else rf"\label{{tab:{table.name}}}"
            heading = rf"\caption{{{escape(f'{table.title}, continued.' if floats else caption)}}}{label}"
            tabular = list(_tabular(table, groups, columns, room))
            lines = [
                rf"\begin{{{environment}}}[{'tp' if table.layout == 'wide' else 'htbp'}]",
                r"\centering",
                heading,
                _TYPE,
            ]
            lines += _shrunk(table, columns, tabular) if table.layout == "wide" else tabular
            floats.append("\n".join([*lines, rf"\end{{{environment}}}"]))
    # LaTeX holds only so many floats that wait for a page, and each of these may fill one.
    body = "\n\n".join(floats) + "\n\\clearpage" * (len(floats) > 2)
    return "\n".join([r"% Needs \usepackage{booktabs}.", *_stand_ins(body), body, ""])


def _stand_ins(body: str) -> Iterator[str]:
    """pdfLaTeX stops at a letter that it has no font for. These make it print the letter's number instead."""
    if letters := sorted({letter for letter in body if ord(letter) > 0xFF}):
        yield "% For other scripts, use XeLaTeX or LuaLaTeX with a font that has them (ctex for Chinese)."
        yield r"\ifdefined\CJK\else"
        for letter in letters:
            # LaTeX keeps each letter's meaning under this name; \DeclareUnicodeCharacter is for the preamble.
            meaning = rf"\csname u8:\detokenize{{{letter}}}\endcsname"
            yield rf"\expandafter\providecommand{meaning}{{(U+{ord(letter):04X})\allowbreak}}"
        yield r"\fi"


def _letters(table: DisplayTable, columns: list[int]) -> int:
    """The width of these columns together."""
    rows = [row for group in table.groups for row in group.rows]
    cells = ([*_stack(table, column), *(row[column] for row in rows)] for column in columns)
    return sum(min(max(map(len, texts)), _PROSE_LETTERS) + 1 for texts in cells)


def _room_for_names(table: DisplayTable, columns: list[int]) -> int:
    """The letters that the other columns leave for the first."""
    room = max(_LINE_LETTERS - _letters(table, columns[1:]), 14)
    return {"wide": 30, "prose": min(room, 20), "plain": room}[table.layout]


def _shrunk(table: DisplayTable, columns: list[int], tabular: list[str]) -> list[str]:
    """Scaled to the line where graphicx is loaded; otherwise in small type, centred over the margins."""
    if _letters(table, columns) <= _LINE_LETTERS:
        return tabular
    return [
        "% With \\usepackage{graphicx}, this is scaled to the width of the line.",
        r"\ifdefined\resizebox\else\tiny\fi",
        r"\sbox0{%",
        *tabular[:-1],
        tabular[-1] + "}%",
        r"\ifdefined\resizebox\ifdim\wd0>\linewidth\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi",
        r"\makebox[\linewidth]{\usebox0}",
    ]


def _pages(groups: Sequence[RowGroup], room: int) -> Iterator[list[RowGroup]]:
    page: list[RowGroup] = []
    for part in (part for group in groups for part in _parts(group, room)):
        if page and sum(_lines(each.rows, room) for each in (*page, part)) > _MOST_LINES:
            yield page
            page = []
        page.append(part)
    yield page


def _parts(group: RowGroup, room: int) -> Iterator[RowGroup]:
    rows: list[Sequence[str]] = []
    for row in group.rows:
        if rows and _lines([*rows, row], room) > _MOST_LINES:
            yield RowGroup(group.title, rows)
            rows = []
        rows.append(row)
    yield RowGroup(group.title, rows)


def _lines(rows: Rows, room: int) -> int:
    return 1 + sum(max(len(textwrap.wrap(row[0], room)), ceil(len(row[-1]) / _PROSE_LETTERS)) for row in rows)


def _tabular(table: DisplayTable, groups: list[RowGroup], columns: list[int], room: int) -> Iterator[str]:
    longest = max(len(row[0]) for group in groups for row in group.rows)
    first = "l" if longest <= room else rf"p{{{room / _LINE_LETTERS:.2f}\linewidth}}"
    prose = table.layout == "prose"
    others = ("l" if table.layout == "wide" else "r") * (len(columns) - 1 - prose)
    left = _LINE_LETTERS - min(longest, room) - _letters(table, columns[1:-1]) - 2 * len(columns)
    last = rf"p{{{min(_PROSE_LETTERS, left) / _LINE_LETTERS:.2f}\linewidth}}" * prose
    yield rf"\begin{{tabular}}{{@{{}}{first}{others}{last}@{{}}}}"
    yield r"\toprule"
    yield " & ".join([escape(table.header[0]), *(_heading(table, column) for column in columns[1:])]) + r" \\"
    for group in groups:
        yield r"\midrule"
        if group.title:
            yield rf"\multicolumn{{{len(columns)}}}{{@{{}}l}}{{\emph{{{escape(group.title)}}}}} \\"
        for row in group.rows:
            name = escape(row[0]) if first == "l" else rf"\raggedright {escape(row[0])}"
            cells = [name, *(_cell(row[column]) for column in columns[1:])]
            if prose:
                yield " & ".join([*cells[:-1], rf"\raggedright {cells[-1]}"]) + r" \tabularnewline"
            else:
                yield " & ".join(cells) + r" \\"
    yield r"\bottomrule"
    yield r"\end{tabular}"


def _stack(table: DisplayTable, column: int) -> list[str]:
    letters = 9 if table.layout == "plain" else 26
    return textwrap.wrap(table.header[column], letters, break_long_words=False) or [""]


def _heading(table: DisplayTable, column: int) -> str:
    lines, side = [escape(line) for line in _stack(table, column)], "r" if table.layout == "plain" else "l"
    if len(lines) == 1:
        return lines[0]
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}" + r"\\".join(lines) + r"\end{tabular}"


def _cell(text: str) -> str:
    escaped = re.sub(r"^-(?=\d)", "$-$", escape(text))
    return rf"\textbf{{{escaped}}}" if isinstance(text, Strong) else escaped

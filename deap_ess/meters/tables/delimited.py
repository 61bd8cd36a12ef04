"""Text with a separator between its cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

from deap_ess.errors import InputError
from deap_ess.meters.cells.grammar import kind_of
from deap_ess.meters.limits import MAX_ROWS, check_limit
from deap_ess.meters.tables.table import Grid, NoReadingsError, grid_of

_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
# Spaces may line columns up, or part every cell. Then a date and its time are one cell, or two.
_SPACINGS = (
    r" {2,}| *\t[ \t]*",
    r"(?<![ \t])[ \t]+(?![ \t(\[]|\d\d?:\d\d|[AP]M\b)",
    r"[ \t]+(?![ \t(\[]|[AP]M\b)",
)
_SAMPLE_LINES = 400


def read_delimited(text: str, separator: str | None) -> Grid:
    check_limit(text.count("\n"), MAX_ROWS, "rows")
    if re.match(r"\s*(<[?!a-zA-Z]|\{|\[\s*[\[{]|%PDF)", text):
        raise InputError("this is XML, HTML, JSON or PDF, not a table. Export it as CSV or xlsx.")
    lines = filter(str.strip, text[:1_000_000].split("\n"))
    sample = [line[:20_000] for line in islice(lines, _SAMPLE_LINES)]
    if not sample:
        raise NoReadingsError("it is empty. Export the meter data again.")
    if not separator and is_bare(sample):
        return grid_of(((line, [cell]) for line, cell in enumerate(text.split("\n"), 1)), "")
    separator = _NAMED.get(separator or "", separator) or _guess_separator(sample)
    if len(separator) != 1 or separator in '"\n\r':
        raise InputError(f"--separator is {separator!r}. Give one character, 'tab' or 'space'.")
    if separator == " ":
        spacing = max(_SPACINGS, key=lambda own: _fit([_tabbed(line, own) for line in sample], "\t"))
        return grid_of(_rows(_tabbed(text, spacing), "\t"), " ")
    return grid_of(_rows(text, separator), separator)


def is_bare(lines: Sequence[str]) -> bool:
    """Whether they are one column of numbers. "0,250" is a number, unless the part before "," counts up."""
    firsts = [line.split(",")[0] for line in lines if kind_of(line.strip()) == "number"]
    counts_up = len(set(firsts)) == len(firsts) and "," in lines[-1]
    has_columns = lines[-1].endswith(",") or re.search(r",\S", lines[0].strip("0123456789,"))
    return len(firsts) > 0.9 * len(lines) and not counts_up and not has_columns


def _tabbed(text: str, spacing: str) -> str:
    # A quoted cell is matched first, and kept.
    unindented = re.sub(r"(?m)^[ \t]+", "", text)
    return re.sub(rf'("[^"\n]*")|{spacing}', lambda match: match[1] or "\t", unindented)


def _guess_separator(sample: list[str]) -> str:
    """The character that parts the most lines into timestamps and numbers. A comma yields on a tie."""
    counts = Counter(re.sub(r"""[\w\s.,;:+\-/"'=()]""", "", text := "".join(sample)))
    unusual = [mark for mark, count in counts.most_common(3) if count >= len(sample) / 2]
    typed = {mark: _fit(sample, mark)[0] if mark in text else 0 for mark in ("\t", ";", *unusual, ",")}
    best = max(typed, key=lambda mark: min(typed[mark], 0.8 * max(typed.values())))
    spaced = _fit([_tabbed(line, _SPACINGS[1]) for line in sample], "\t")[0]
    if spaced > 4 * typed[best] and not any(mark in sample[len(sample) // 2] for mark in "\t;"):
        return " "
    return best if typed[best] else max(typed, key=text.count)


def _fit(lines: list[str], separator: str) -> tuple[int, int]:
    """How many lines have two cells that are timestamps or numbers, and how many have the commonest width."""
    rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True), []) for line in lines]
    typed = sum(sum(kind_of(cell.strip()) not in ("", "text") for cell in row[:30]) >= 2 for row in rows)
    return typed, Counter(map(len, rows)).most_common(1)[0][1]


def _rows(text: str, separator: str) -> Iterator[tuple[int, Sequence[str]]]:
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and _swallowed_rows(row, separator):
                raise csv.Error
            # The garbage collector soon leaves a tuple of strings alone, but never a list.
            yield line, tuple(row)
            line = reader.line_num + 1
    except csv.Error:
        cause = "a quotation mark is never closed, or the line is too long to be a row"
        raise InputError(f"line {line}: {cause}. Correct it.") from None


def _swallowed_rows(row: list[str], separator: str) -> bool:
    return _fit(["", *(line for cell in row for line in cell.split("\n")[1:])], separator)[0] > 0


def _lines(text: str) -> Iterator[str]:
    """The lines, split a slice at a time: all at once would double the memory."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 1_000_000) + 1 or len(text)
        yield from [line + "\n" for line in text[start:end].removesuffix("\n").split("\n")]
        start = end

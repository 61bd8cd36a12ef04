"""A table for people: text in rows, in titled groups."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

Rows = Sequence[Sequence[str]]


class Strong(str):
    """A cell to set in bold."""

    strong = True


@dataclass(frozen=True)
class RowGroup:
    title: str
    rows: Rows


@dataclass(frozen=True)
class DisplayTable:
    """Each row starts with its name. A `folded` table is closed until the page's reader opens it.

    A "wide" layout shrinks to keep its columns together, and a "prose" one wraps the text of its last column.
    One that is not `on_page` is only a LaTeX file.
    """

    name: str
    title: str
    caption: str
    header: Sequence[str]
    groups: Sequence[RowGroup]
    folded: bool = False
    layout: Literal["plain", "wide", "prose"] = "plain"
    on_page: bool = True


def by_problem(problems: Sequence[str], rows_of: Callable[[str], Rows]) -> list[RowGroup]:
    return [RowGroup(problem, rows) for problem in problems if (rows := rows_of(problem))]


def strong_if(condition: bool, text: str) -> str:
    return Strong(text) if condition else text

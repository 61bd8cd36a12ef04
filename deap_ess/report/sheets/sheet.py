"""A table for people: text in rows, in titled groups."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from deap_ess.report.study import Study

Rows = Sequence[Sequence[str]]


class Strong(str):
    """A cell to set in bold."""

    strong = True


@dataclass(frozen=True)
class Group:
    title: str
    rows: Rows


@dataclass(frozen=True)
class Sheet:
    """Each row starts with its name. A `folded` sheet is closed until the page's reader opens it."""

    name: str
    title: str
    caption: str
    header: Sequence[str]
    groups: Sequence[Group]
    folded: bool = False


def by_problem(study: Study, rows_of: Callable[[str], Rows]) -> list[Group]:
    return [Group(problem, rows) for problem in study.problems if (rows := rows_of(problem))]


def strong_if(condition: bool, text: str) -> str:
    return Strong(text) if condition else text

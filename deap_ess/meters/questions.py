"""Questions for the user. Each answer is tried before it is offered, and shown with what it gives."""

import re
import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from deap_ess.errors import InputError
from deap_ess.meters.diagnostics import WARNING, caution, collecting, note
from deap_ess.meters.options import EVERY_FILE, OVERRIDES, SITE_OPTIONS, by_file, flag

T = TypeVar("T")
_Given = Mapping[str, Any]
_Edit = Callable[[str], str]
_MOST_ANSWERS, _MOST_FURTHER_QUESTIONS = 12, 3
_ESCAPES = str.maketrans({"'": "'\\''"})
_FURTHER = "a further question, then for instance "


@dataclass(frozen=True)
class Answer:
    """Options that settle a question for `files`, or for all. `when` says in which case they are right.

    >>> print(Answer({"load_column": ["Hall (kW)", "-A"]}), Answer({"unit": "W"}, files=("a.csv",)))
    --load-column 'Hall (kW)' --load-column='-A' --unit a.csv=W
    """

    options: Mapping[str, str | list[str]]
    when: str = ""
    files: Sequence[str] = ()

    def __str__(self) -> str:
        flags = []
        for option, value in self.options.items():
            quoted = [value] if isinstance(value, str) else [f"'{v.translate(_ESCAPES)}'" for v in value]
            aims = [f"{shlex.quote(file)}=" for file in self.files if option in OVERRIDES] or [""]
            for word in (aim + text for aim in aims for text in quoted):
                flags.append(flag(option) + ("=" if word.lstrip("'").startswith("-") else " ") + word)
        return " ".join(flags)

    def added_to(self, given: _Given) -> dict[str, Any]:
        """The options once its flags are added to the command, where a repeated column flag adds a column."""
        options = dict(given)
        for option, value in self.options.items():
            values = by_file(given.get(option))
            for file in self.files or [EVERY_FILE]:
                old = values.get(file, [])
                old = old if isinstance(old, list | tuple) else [old]
                values[file] = value if isinstance(value, str) else [*old, *value]
            options[option] = values if option in OVERRIDES else value
        return options


def choices(option: str, *values: str) -> list[Answer]:
    return [Answer({option: value}) for value in values]


class Question(InputError):
    """Why the files cannot be read as they are, the answers to try, and what else the user can do."""

    def __init__(self, cause: str, answers: Sequence[Answer] = (), otherwise: str = "") -> None:
        super().__init__(cause)
        self.answers, self.otherwise = answers[:_MOST_ANSWERS], otherwise


class IncompleteError(InputError):
    """The files were understood, and hold too little to size a battery. It is no question."""


@contextmanager
def scope(name: str, title: str, files: Sequence[str] = (), edit: _Edit = str) -> Iterator[None]:
    """Notes made inside get `name`. An error drops them, gets `title`, and aims its answers at `files`."""
    try:
        with collecting() as notes:
            yield
    except InputError as error:
        error.args = (f"{title}: {edit(str(error))}",)
        if isinstance(error, Question):
            error.answers = [replace(answer, files=files) for answer in error.answers]
        raise
    for text in notes:
        (caution if text.startswith(WARNING) else note)(f"{name}: {edit(text).removeprefix(WARNING)[:-1]}")


def asking(read: Callable[[_Given], T], options: _Given, show: Callable[[T], tuple[str, bool]]) -> T:
    """Return `read(options)`, or raise its question with those answers that lead to a reading.

    `show` gives a reading's totals, and whether they are possible. Others are offered only if none is.
    """
    dead_ends = []

    def outcomes(asked: Question, given: _Given, depth: int) -> Iterator[tuple[Answer, str, bool]]:
        for answer in asked.answers:
            try:
                with collecting():
                    shown = show(read(answer.added_to(given)))
                yield answer, *shown
            except InputError as error:
                dead_ends.append(f"With {answer}: {error}")
                if isinstance(error, Question) and depth and str(error) != str(asked):
                    further = outcomes(error, answer.added_to(given), depth - 1)
                    if text := next((text for _, text, is_possible in further if is_possible), ""):
                        yield answer, _FURTHER + text.removeprefix(_FURTHER), True

    try:
        return read(options)
    except Question as error:
        question = error.with_traceback(None)
    found = list(outcomes(question, options, _MOST_FURTHER_QUESTIONS))
    found = [outcome for outcome in found if outcome[2]] or found
    offers = ", or ".join(f"{answer} {answer.when}".strip() for answer, _, _ in found)
    advice = f"Give {offers}. {question.otherwise}" if found else question.otherwise or "".join(dead_ends[:1])
    lines = [f"{question} {advice}".strip(), *(f"  {answer}: {text}" for answer, text, _ in found)]
    raise Question("\n".join(lines), [answer for answer, _, _ in found] or question.answers)


def keywords_for(error: InputError) -> dict[str, str]:
    """The options whose flags an error names, each with its value in the first answer, or else "..."."""
    named = (name.replace("-", "_") for name in re.findall(r"--([a-z-]+)", str(error)))
    keywords = {option: "..." for option in named if option in (*OVERRIDES, *SITE_OPTIONS)}
    for answer in reversed(getattr(error, "answers", ())):
        keywords |= {option: repr(v[0] if len(v) == 1 else v) for option, v in answer.options.items()}
    return keywords

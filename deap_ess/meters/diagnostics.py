"""What the reader has to say about a file.

A stage of the reader is a generator: it yields its diagnostics, and returns its result.
"""

from collections.abc import Generator, Iterable
from dataclasses import dataclass, replace
from typing import Literal, TypeVar

from deap_ess.errors import InputError

T = TypeVar("T")
WARNING = "Warning: "


class IncompleteError(InputError):
    """The files were understood, and hold too little to size a battery. It is no question."""


@dataclass(frozen=True)
class Diagnostic:
    """A note tells of a guess, and a caution of one that may make the answer wrong. `flag` overrides it."""

    level: Literal["note", "caution"]
    text: str
    flag: str = ""
    file: str = ""

    def __str__(self) -> str:
        level = WARNING if self.level == "caution" else ""
        return f"{level}{self.file and f'{self.file}: '}{self.text}{self.flag and f' ({self.flag})'}."


Diagnosed = Generator[Diagnostic, None, T]


def note(text: str, flag: str = "") -> Diagnostic:
    return Diagnostic("note", text, flag)


def caution(text: str, flag: str = "") -> Diagnostic:
    return Diagnostic("caution", text, flag)


def collect(stage: Diagnosed[T], file: str = "") -> tuple[T, list[Diagnostic]]:
    """Run a stage to its end. Its diagnostics come once each, under the name of `file`."""
    found: list[Diagnostic] = []
    while True:
        try:
            diagnostic = next(stage)
        except StopIteration as end:
            return end.value, list(dict.fromkeys(found))
        found.append(replace(diagnostic, file=diagnostic.file or file))


def sentences(diagnostics: Iterable[Diagnostic], level: str | None = None) -> tuple[str, ...]:
    return tuple(str(diagnostic) for diagnostic in diagnostics if level in (None, diagnostic.level))

"""What the reader has to say about a file: notes and cautions, which go to the innermost collector."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import SupportsInt

WARNING = "Warning: "
_collector: ContextVar[list[str]] = ContextVar("notes")


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Gather the notes that are made inside. Those that begin with WARNING are cautions."""
    token = _collector.set([])
    try:
        yield _collector.get()
    finally:
        _collector.reset(token)


def note(text: str, flag: str = "") -> None:
    """Tell of a guess, once. `flag` overrides it."""
    if (sentence := f"{text}{flag and f' ({flag})'}.") not in _collector.get():
        _collector.get().append(sentence)


def caution(text: str, flag: str = "") -> None:
    """Tell of something that may make the answer wrong."""
    note(WARNING + text, flag)


def counted(count: SupportsInt, noun: str) -> str:
    """A count with its noun: "1 step", "2,880 steps"."""
    return f"{int(count):,} {noun}{'' if count == 1 else 's'}"


def rounded(number: float) -> str:
    """Three digits, or the whole number: "0.25", "36,000"."""
    return f"{number:,.0f}" if abs(number) >= 99.5 else f"{number:.3g}"


def span_of(names: Sequence[str]) -> str:
    """Files of one record: "a.csv", "a.csv and b.csv", "a.csv to z.csv"."""
    return " and ".join(names) if len(names) < 3 else f"{names[0]} to {names[-1]}"


def listed(names: Iterable[str], most: int = 12) -> str:
    quoted = [repr(name[:60]) for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if len(quoted) > most else "")

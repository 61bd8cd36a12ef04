"""Numbers and lists, as a reader sees them."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

ABSENT = "n/a"
_MOST_DIGITS = 8


def number(value: float | None, digits: int = 4) -> str:
    """At least `digits` significant digits, with an exponent only for the very large and very small.

    >>> [number(value) for value in (57312.4, 1463.408, 0.98, 0.0000123, 0.0, float("nan"))]
    ['57312', '1463.41', '0.9800', '1.23e-05', '0', 'n/a']
    """
    if value is None or math.isnan(value):
        return ABSENT
    size = abs(value)
    if size == 0:
        return "0"
    if not 1e-4 <= size < 1e9:
        return f"{value:.{digits - 2}e}"
    decimals = max(0 if size >= 1e4 else 2, digits - 1 - math.floor(math.log10(size)))
    return f"{value:.{decimals}f}"


def distinctly(
    values: Iterable[float], digits: int = 4, form: Callable[[float, int], str] = number
) -> Callable[[float], str]:
    """A format with the digits that tell these values apart, up to eight.

    >>> list(map(distinctly([1.0001, 1.0002]), [1.0001, 1.0002]))
    ['1.0001', '1.0002']
    """
    distinct = set(values)
    needed = max(range(digits, _MOST_DIGITS + 1), key=lambda count: len({form(v, count) for v in distinct}))
    return lambda value: form(value, needed)


def slug(text: str) -> str:
    """A part of a file's name, in letters that every file system and LaTeX's \\includegraphics accept."""
    return re.sub(r"\W+", "-", text.lower())[:40].strip("-")


def signed(value: float) -> str:
    return "+" * (value > 0) + number(value, 3)


def p_value(value: float) -> str:
    """
    >>> p_value(0.0123), p_value(0.00002)
    ('p = 0.012', 'p < 0.001')
    """
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def listed(items: Sequence[str], most: int = 4) -> str:
    """
    >>> listed(["a"]), listed(["a", "b", "c"]), listed(list("abcdef"), most=3)
    ('a', 'a, b and c', 'a, b and 4 others')
    """
    shown = list(items) if len(items) <= most else [*items[: most - 1], f"{len(items) - most + 1:,} others"]
    # A sweep's variants have commas in their names.
    comma = "; " if any(", " in re.sub(r"\(.*\)", "", item) for item in shown) else ", "
    return " and ".join(filter(None, [comma.join(shown[:-1]), *shown[-1:]]))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def one_line(text: str) -> str:
    """Line breaks and control characters, which would move a cursor or end a table's row, as spaces."""
    return "".join(" " if ord(letter) < 32 or 127 <= ord(letter) < 160 else letter for letter in text)

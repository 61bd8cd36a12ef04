"""Which outside names a function reads, from its bytecode.

The source file will not do: a notebook has none, and it may have been edited since it was imported.
"""

import dis
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from importlib.util import resolve_name
from itertools import takewhile
from types import CodeType, FunctionType
from typing import Any

from deap_ess.evolution.reach.modules import is_users

Chain = tuple[str, ...]

WORD = re.compile(r"[^\W\d]\w*")


@lru_cache(4096)
def instructions(code: CodeType) -> list[dis.Instruction]:
    """Without those that only follow from the layout of the source."""
    return [step for step in dis.get_instructions(code) if step.opname not in ("NOP", "EXTENDED_ARG")]


def global_chains(code: CodeType) -> list[Chain]:
    """Each global that is read, with the attributes taken from it: `("np", "linalg", "norm")`."""
    chains = set()
    for steps in map(instructions, _with_nested(code)):
        for place, step in enumerate(steps):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                following = (steps[later] for later in range(place + 1, len(steps)))
                attributes = takewhile(lambda each: each.opname in ("LOAD_ATTR", "LOAD_METHOD"), following)
                chains.add((step.argval, *(each.argval for each in attributes)))
    return sorted(chains)


def names(code: CodeType) -> set[str]:
    """Every global, attribute and module that it names."""
    return {name for each in _with_nested(code) for name in each.co_names}


def quoted_words(code: CodeType) -> set[str]:
    """The words in its strings, by which `getattr` or a formula may name something. A docstring is none."""
    steps = ((each, step) for each in _with_nested(code) for step in instructions(each))
    loaded = (each.co_consts[step.arg or 0] for each, step in steps if step.opcode in dis.hasconst)
    texts = (text for value in loaded for text in (value if isinstance(value, tuple) else [value]))
    return {word for text in texts if isinstance(text, str) for word in WORD.findall(text)}


def imports(function: FunctionType) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each module that it imports when called, and the names that it takes. A user's is imported at once."""
    for steps in map(instructions, _with_nested(function.__code__)):
        for place, step in enumerate(steps):
            if step.opname == "IMPORT_NAME":
                level, taken = steps[place - 2].argval, steps[place - 1].argval or ()
                try:
                    name = resolve_name("." * level + step.argval, function.__globals__.get("__package__"))
                    if is_users(name):
                        __import__(name, fromlist=taken)
                except Exception:
                    continue  # the run will meet this error too, or has a way round it
                yield name, taken


def closure(function: FunctionType) -> dict[str, Any]:
    """What its cells hold, by name."""
    held = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):
            held[name] = cell.cell_contents
    return held


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)

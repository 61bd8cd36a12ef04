"""What a function does and which outside names it reads, from its bytecode.

The source file will not do: a notebook has none, and it may have been edited since it was imported.
"""

import dis
import re
from bisect import bisect_left
from collections.abc import Iterator
from functools import lru_cache
from itertools import takewhile
from types import CodeType
from typing import Any, NamedTuple

_LAYOUT_ONLY = ("NOP", "EXTENDED_ARG")
_WORD = re.compile(r"[^\W\d]\w*")
_JUMPS = frozenset(dis.hasjrel + dis.hasjabs)


class Import(NamedTuple):
    """An import statement inside a function. `module` keeps its leading dots."""

    module: str
    names: tuple[str, ...]


def behaviour(code: CodeType) -> list[Any]:
    """Arguments, instructions and exception handlers, without comments, docstring or line numbers."""
    steps = _steps(code)
    offsets = [step.offset for step in steps]
    count = code.co_argcount + code.co_kwonlyargcount
    handlers = [
        [bisect_left(offsets, offset) for offset in (entry.start, entry.end, entry.target)]
        for entry in dis.Bytecode(code).exception_entries  # type: ignore[attr-defined]
    ]
    instructions = [(step.opname, _operand(code, step, offsets)) for step in steps]
    return [code.co_varnames[:count], code.co_argcount, instructions, handlers]


def global_chains(code: CodeType) -> Iterator[tuple[str, ...]]:
    """Each global that is read, with the attributes taken from it: `("np", "linalg", "norm")`."""
    for steps in map(_steps, _with_nested(code)):
        for place, step in enumerate(steps):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                following = (steps[later] for later in range(place + 1, len(steps)))
                attributes = takewhile(lambda each: each.opname in ("LOAD_ATTR", "LOAD_METHOD"), following)
                yield (step.argval, *(each.argval for each in attributes))


def names(code: CodeType) -> set[str]:
    """Every global, attribute and module that it names."""
    return {name for each in _with_nested(code) for name in each.co_names}


def quoted_words(code: CodeType) -> set[str]:
    """The words in its strings, by which a query, a formula or `getattr` may name something."""
    loaded = (_operand(each, step, []) for each in _with_nested(code) for step in _constants(each))
    texts = (text for value in loaded for text in (value if isinstance(value, tuple) else [value]))
    return {word for text in texts if isinstance(text, str) for word in words(text)}


def words(text: str) -> list[str]:
    """Whatever in a text could be a Python name."""
    return _WORD.findall(text)


def imports(code: CodeType) -> Iterator[Import]:
    """The import statements in it."""
    for steps in map(_steps, _with_nested(code)):
        for place, step in enumerate(steps):
            if step.opname == "IMPORT_NAME":
                level, names = steps[place - 2].argval, steps[place - 1].argval
                yield Import("." * level + step.argval, names or ())


def _constants(code: CodeType) -> list[dis.Instruction]:
    return [step for step in _steps(code) if step.opcode in dis.hasconst]


@lru_cache(4096)
def _steps(code: CodeType) -> list[dis.Instruction]:
    return [step for step in dis.get_instructions(code) if step.opname not in _LAYOUT_ONLY]


def _operand(code: CodeType, step: dis.Instruction, offsets: list[int]) -> Any:
    if step.opcode in _JUMPS:
        return bisect_left(offsets, step.argval)
    if step.opcode in dis.hasconst and step.arg is not None:
        return code.co_consts[step.arg]
    return step.argval if isinstance(step.argval, str | tuple) else step.arg


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)

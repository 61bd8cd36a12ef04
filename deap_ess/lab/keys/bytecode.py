"""What a function does and which outside names it reads, from its bytecode.

The source file will not do: a notebook has none, and it may have been edited since it was imported.
"""

import dis
from bisect import bisect_left
from collections.abc import Iterator
from itertools import takewhile
from types import CodeType
from typing import Any, NamedTuple

_LAYOUT_ONLY = ("NOP", "EXTENDED_ARG")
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


def imports(code: CodeType) -> Iterator[Import]:
    for steps in map(_steps, _with_nested(code)):
        for place, step in enumerate(steps):
            if step.opname == "IMPORT_NAME":
                level, names = steps[place - 2].argval, steps[place - 1].argval
                yield Import("." * level + step.argval, names or ())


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

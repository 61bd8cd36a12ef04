"""What code, classes and objects are made of, as far as that can decide a run."""

import copyreg
import dis
import inspect
import pickle
import sys
from bisect import bisect_left
from functools import cached_property, partial
from pathlib import PurePath
from types import BuiltinFunctionType, CodeType
from typing import Any

import numpy as np

from deap_ess.evolution.reach.bytecode import instructions
from deap_ess.evolution.reach.modules import home, is_users

SCALARS = (bool, int, float, complex, str)
IMMUTABLE_TYPE = 1 << 8
_BOOKKEEPING = ("_abc_impl", "_value2member_map_", "reduce_args")


def behaviour(code: CodeType) -> list[Any]:
    """Arguments, instructions and exception handlers, without comments, docstring or line numbers."""
    offsets = [step.offset for step in instructions(code)]

    def operand(step: dis.Instruction) -> Any:
        if step.opcode in dis.hasjrel:
            return bisect_left(offsets, step.argval)
        if step.opcode in dis.hasconst:
            return code.co_consts[step.arg or 0]
        return step.argval if isinstance(step.argval, str | tuple) else step.arg

    entries = dis.Bytecode(code).exception_entries  # type: ignore[attr-defined]
    handlers = [bisect_left(offsets, offset) for entry in entries for offset in entry[:3]]
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return [arguments, code.co_argcount, handlers, *((s.opname, operand(s)) for s in instructions(code))]


def partial_attributes(function: "partial[Any]") -> dict[str, Any]:
    """Without the insides of a jitted function, which `Toolbox.register` copies."""
    inner = function.func
    while isinstance(inner, partial):
        inner = inner.func
    copied = getattr(inner, "__dict__", {}) if home(type(inner)).startswith("numba.") else {}
    return {name: each for name, each in vars(function).items() if name not in copied or name == "__name__"}


def members(namespace: Any) -> list[tuple[str, Any]]:
    """A class's own names, without Python's notes on it."""
    return [
        (name, value)
        for name, value in sorted(namespace.items(), key=lambda item: str(item[0]))
        if name not in _BOOKKEEPING and (not str(name).startswith("__") or inspect.isroutine(value))
    ]


def is_data(value: Any, depth: int = 8) -> bool:
    """Whether it is numbers, text, arrays or data frames, or plain containers of those."""
    if (kind := type(value)) in (list, tuple, set, frozenset, dict):
        parts = [*value, *value.values()] if kind is dict else value
        return depth > 0 and all(is_data(each, depth - 1) for each in parts)
    plain = value is None or issubclass(kind, (*SCALARS, bytes, range, PurePath, np.ndarray, np.generic))
    return plain or home(kind).partition(".")[0] in ("pandas", "datetime", "argparse")


def has_name(value: Any) -> bool:
    """Whether its module holds it under its own name, as it does not if a function made it."""
    found: Any = sys.modules.get(getattr(value, "__module__", None) or "")
    for name in str(getattr(value, "__qualname__", "")).split("."):
        found = getattr(found, name, None)
    return found is value


def table_parts(value: Any) -> list[Any] | None:
    """Of pandas' objects. Their pickles also show how they are laid out, and what they have cached."""
    if not home(type(value)).startswith("pandas") or (pd := sys.modules.get("pandas")) is None:
        return None
    if isinstance(value, pd.DataFrame):
        return ["frame", value.attrs, value.index, value.columns, *(each.array for _, each in value.items())]
    if isinstance(value, pd.Series):
        return ["series", value.attrs, value.index, value.name, value.array]
    if isinstance(value, pd.Index):
        levels = [value.get_level_values(level).array for level in range(value.nlevels)]
        return ["index", list(value.names), getattr(value, "freq", None), *levels]
    if isinstance(value, pd.Categorical):
        return ["categorical", value.categories, value.ordered, value.codes]
    if isinstance(value, pd.api.extensions.ExtensionArray):
        exact = None if isinstance(value, pd.arrays.NumpyExtensionArray) else object
        return [str(value.dtype), value.asi8 if hasattr(value, "asi8") else np.asarray(value, exact)]
    return [repr(value)] if isinstance(value, pd.offsets.Tick | pd.offsets.Day) else None


def state(value: Any) -> tuple[list[Any], dict[Any, Any], bool]:
    """What pickle would keep of an object, its attributes apart, and whether the two are all of it."""
    attributes = getattr(value, "__dict__", None)
    attributes = _uncached(value, attributes) if isinstance(attributes, dict) else {}
    reduce = copyreg.dispatch_table.get(type(value))
    try:
        form: Any = reduce(value) if reduce else value.__reduce_ex__(4)
        if isinstance(form, str):
            return [form], attributes, _is_pure_python(value) or _is_librarys(value)
        maker, arguments, kept, items, pairs, *_ = list(form) + [None] * 3
        parts = [maker, arguments, list(items or ()), list(pairs or ())]
    except Exception:
        slots = [object.__getstate__(value)] if hasattr(value, "__slots__") else []
        return slots, attributes, _is_pure_python(value)
    if isinstance(kept, dict):
        kept = _uncached(value, kept)
    if is_users(home(type(value))):  # its `__getstate__` may leave out what decides a run
        usual = isinstance(kept, dict) and all(attributes.get(name) is each for name, each in kept.items())
        return [*parts, None if usual else kept], attributes, True
    return (parts, kept, True) if isinstance(kept, dict) else ([*parts, kept], {}, True)


def _uncached(value: Any, attributes: dict[Any, Any]) -> dict[Any, Any]:
    """Without what a library's `cached_property` has filled in. A user's may have been given its value."""

    def is_cache(name: Any) -> bool:
        member = inspect.getattr_static(type(value), str(name), None)
        return isinstance(member, cached_property) and not is_users(member.func.__module__)

    return {name: each for name, each in attributes.items() if not is_cache(name)}


def _is_pure_python(value: Any) -> bool:
    """Whether its attributes are all of it."""
    compiled = any(
        kind.__flags__ & IMMUTABLE_TYPE or isinstance(vars(kind).get("__new__"), BuiltinFunctionType)
        for kind in type(value).__mro__[:-1]
    )
    return not compiled and (hasattr(value, "__dict__") or hasattr(value, "__slots__"))


def _is_librarys(value: Any) -> bool:
    """A ufunc of NumPy's or SciPy's is known by its name. One from `frompyfunc` is not."""
    try:
        pickle.dumps(value)
    except Exception:
        return False
    return not is_users(getattr(value, "__module__", None) or "builtins")

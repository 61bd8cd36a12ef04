"""What users' functions, classes and objects are made of, and what they read from outside."""

import copyreg
import inspect
import pickle
import sys
from collections.abc import Iterator
from functools import cached_property, partial
from importlib import import_module
from importlib.util import resolve_name
from pathlib import PurePath
from types import BuiltinFunctionType, CellType, FunctionType, ModuleType
from typing import Any

import numpy as np

from deap_ess.lab.keys import bytecode
from deap_ess.lab.keys.modules import is_users

SCALARS = (bool, int, float, complex, str)
_IMMUTABLE_TYPE = 1 << 8
_BOOKKEEPING = ("_abc_impl", "_value2member_map_", "reduce_args")


def home(kind: type) -> str:
    """The name of a class's module. Some of Cython's classes have none."""
    module = getattr(kind, "__module__", None)
    return module if isinstance(module, str) else "builtins"


def partial_attributes(function: "partial[Any]") -> dict[str, Any]:
    """Without the insides of a jitted function, which `Toolbox.register` copies."""
    inner = function.func
    while isinstance(inner, partial):
        inner = inner.func
    copied = getattr(inner, "__dict__", {}) if home(type(inner)).startswith("numba.") else {}
    return {name: each for name, each in vars(function).items() if name not in copied or name == "__name__"}


def closure(function: FunctionType) -> list[Any]:
    """What its cells hold."""
    return [_contents(cell) for cell in function.__closure__ or ()]


def _contents(cell: CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return None


def imports_made(function: FunctionType) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each module that it imports when called, and the names that it takes. A user's is imported at once."""
    for written, names in bytecode.imports(function.__code__):
        try:
            name = resolve_name(written, function.__globals__.get("__package__"))
            if is_users(name):
                __import__(name, fromlist=names) if names else import_module(name)
        except Exception:
            continue  # the run will meet this error too, or has a way round it
        yield name, names


def members(namespace: Any) -> list[tuple[str, Any]]:
    """A module's or a class's own names, without Python's notes on it."""
    return [
        (name, value)
        for name, value in sorted(namespace.items(), key=lambda item: str(item[0]))
        if name not in _BOOKKEEPING and (not str(name).startswith("__") or inspect.isroutine(value))
    ]


def is_data(value: Any, depth: int = 8) -> bool:
    """Whether it is numbers, text, arrays or data frames, or plain containers of those."""
    if type(value) in (list, tuple, set, frozenset, dict):
        parts = [*value, *value.values()] if isinstance(value, dict) else value
        return depth > 0 and all(is_data(each, depth - 1) for each in parts)
    plain = value is None or isinstance(value, (*SCALARS, bytes, range, PurePath, np.ndarray, np.generic))
    return plain or home(type(value)).partition(".")[0] in ("pandas", "datetime", "argparse")


def has_name(value: Any) -> bool:
    """Whether its module holds it under its own name, as it does not if a function made it."""
    found: Any = sys.modules.get(getattr(value, "__module__", None) or "")
    for name in str(getattr(value, "__qualname__", "")).split("."):
        found = getattr(found, name, None)
    return found is value


def state(value: Any) -> tuple[list[Any], dict[Any, Any], bool]:
    """What pickle would keep of an object, its attributes apart, and whether the two are all of it."""
    attributes = getattr(value, "__dict__", None)
    attributes = _uncached(value, attributes) if isinstance(attributes, dict) else {}
    reduce = copyreg.dispatch_table.get(type(value))
    try:
        form: Any = reduce(value) if reduce else value.__reduce_ex__(4)
        if isinstance(form, str):
            return [form], attributes, _is_pure_python(value) or _is_librarys(value, form)
        maker, arguments, kept, items, pairs, *_ = list(form) + [None] * 3
        parts = [maker, arguments, list(items or ()), list(pairs or ())]
    except Exception:
        slots = [object.__getstate__(value)] if hasattr(value, "__slots__") else []
        return slots, attributes, _is_pure_python(value)
    if isinstance(kept, dict):
        kept = _uncached(value, kept)
    if is_users(home(type(value))):  # its `__getstate__` may leave out what decides a run
        return [*parts, None if _is_among(kept, attributes) else kept], attributes, True
    return (parts, kept, True) if isinstance(kept, dict) else ([*parts, kept], {}, True)


def _is_among(kept: Any, attributes: dict[Any, Any]) -> bool:
    return isinstance(kept, dict) and all(attributes.get(name) is each for name, each in kept.items())


def _uncached(value: Any, attributes: dict[Any, Any]) -> dict[Any, Any]:
    """Without what a library's `cached_property` has filled in. A user's may have been given its value."""

    def is_cache(name: Any) -> bool:
        member = inspect.getattr_static(type(value), str(name), None)
        return isinstance(member, cached_property) and not is_users(member.func.__module__)

    return {name: each for name, each in attributes.items() if not is_cache(name)}


def _is_pure_python(value: Any) -> bool:
    """Its attributes are then all of it."""
    compiled = any(
        kind.__flags__ & _IMMUTABLE_TYPE or isinstance(vars(kind).get("__new__"), BuiltinFunctionType)
        for kind in type(value).__mro__[:-1]
    )
    return not compiled and (hasattr(value, "__dict__") or hasattr(value, "__slots__"))


def _is_librarys(value: Any, name: str) -> bool:
    """A ufunc of NumPy's or SciPy's is known by its name. One from `frompyfunc` is not."""
    named = getattr(value, "__module__", None)
    modules = [named] if named else [each for each in list(sys.modules) if _holds(each, name, value)]
    try:
        pickle.dumps(value)
    except Exception:
        return False
    return any(not is_users(module) for module in modules)


def _holds(module: str, name: str, value: Any) -> bool:
    loaded = sys.modules.get(module)
    return isinstance(loaded, ModuleType) and vars(loaded).get(name) is value

"""What users' functions, classes and objects are made of, and what they read from outside."""

import copyreg
import inspect
from collections.abc import Iterator
from functools import cached_property
from importlib import import_module
from importlib.util import resolve_name
from types import CellType, FunctionType, ModuleType
from typing import Any

from deap_ess.evolution.problem import Problem
from deap_ess.evolution.variant import Variant
from deap_ess.lab.keys import bytecode
from deap_ess.lab.keys.modules import is_users

# These go into tables and figures, and never into a run.
_PRESENTATION = {Problem: ("labels", "note"), Variant: ("factors",)}
_BOOKKEEPING = ("_abc_impl", "_value2member_map_")


def closure(function: FunctionType) -> list[Any]:
    return [_contents(cell) for cell in function.__closure__ or ()]


def _contents(cell: CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return None


def globals_read(function: FunctionType) -> Iterator[tuple[Any, list[ModuleType]]]:
    """Each value, and the user's modules on the way to it: `helpers.cost` gives that function alone."""
    scope = function.__globals__
    for name, *attributes in sorted(set(bytecode.global_chains(function.__code__))):
        if name not in scope:
            if name in ("globals", "eval"):
                yield members(scope), []
            continue
        value, passed = scope[name], []
        for attribute in attributes:
            if not (isinstance(value, ModuleType) and is_users(value.__name__) and attribute in vars(value)):
                break
            passed.append(value)
            value = vars(value)[attribute]
        yield value, passed


def imports_made(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """Each module that it imports when called, and what it takes from it if that is a user's module."""
    for written, names in bytecode.imports(function.__code__):
        try:
            name = resolve_name(written, function.__globals__.get("__package__"))
            module = __import__(name, fromlist=names) if is_users(name) else None
        except Exception:
            continue  # the run will meet this error too, or has a way round it
        if module is not None and not names:
            module = import_module(name)
        yield name, [getattr(module, each, None) for each in names] or module


def members(namespace: Any) -> list[tuple[str, Any]]:
    """A module's or a class's own names, without Python's notes on it."""
    return [
        (name, value)
        for name, value in sorted(namespace.items(), key=lambda item: str(item[0]))
        if name not in _BOOKKEEPING and (not str(name).startswith("__") or inspect.isroutine(value))
    ]


def state(value: Any) -> Any:
    """What pickle would keep of an object; or its attributes, if it has no such form, as a lock has none."""
    reduce = copyreg.dispatch_table.get(type(value))
    try:
        form: Any = reduce(value) if reduce else value.__reduce_ex__(4)
    except Exception:
        return _deciding(value, getattr(value, "__dict__", None))
    if isinstance(form, str):
        return form, _deciding(value, getattr(value, "__dict__", None))
    maker, arguments, attributes, items, pairs, *_ = list(form) + [None] * 3
    return maker, arguments, _deciding(value, attributes), list(items or ()), list(pairs or ())


def _deciding(value: Any, attributes: Any) -> Any:
    if not isinstance(attributes, dict):
        return attributes
    skipped = {name for kind, names in _PRESENTATION.items() if isinstance(value, kind) for name in names}
    kept = [
        (name, each)
        for name, each in attributes.items()
        if name not in skipped | {"__doc__", "__module__"}
        and not isinstance(inspect.getattr_static(type(value), str(name), None), cached_property)
    ]
    return sorted(kept, key=lambda item: str(item[0])) or None

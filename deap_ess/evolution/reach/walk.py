"""Every object that some functions and objects can reach, in an order that is the same in every process."""

import gc
import io
import logging
import sys
import threading
from collections.abc import Iterable, Iterator
from types import CodeType, FrameType, FunctionType, ModuleType
from typing import Any

import numpy as np

from deap_ess.evolution.reach import bytecode
from deap_ess.evolution.reach.modules import home, is_users

Named = tuple[str, Any]

_ATOMS = frozenset({type(None), bool, int, float, complex, str, bytes, np.float64, np.int64, CodeType})
# These lead to all that the process holds.
_OF_THE_PROCESS = (logging.Logger, logging.Handler, threading.Thread, io.IOBase, FrameType)


def reached(values: Iterable[Any], closed: tuple[type, ...] = ()) -> Iterator[Named]:
    """Each object once, under the nearest name that leads to it. One of a `closed` class is not opened.

    A library's functions and classes are not followed into the library.

    >>> limits = [range(3)]
    >>> dict(reached([lambda limit=limits[0]: limit]))[""]
    range(0, 3)
    """
    waiting: list[Named] = [("", value) for value in values][::-1]
    seen: dict[int, object] = {id(sys.modules): None}
    while waiting:
        name, value = waiting.pop()
        if id(value) not in seen:
            seen[id(value)] = value  # or a later object could be given its id
            yield name, value
            if not issubclass(type(value), closed + _OF_THE_PROCESS):
                waiting += [each for each in held(name, value) if type(each[1]) not in _ATOMS][::-1]


def is_users_function(value: Any) -> bool:
    """By its globals, since a decorator copies `__module__` from what it wraps."""
    return type(value) is FunctionType and is_users(value.__globals__.get("__name__") or "__main__")


def held(name: str, value: Any) -> Iterable[Named]:
    """By `type`, since `isinstance` would wake a lazy proxy, and fails on a dead one."""
    kind = type(value)
    if kind in (list, tuple, dict):
        inside = value.values() if kind is dict else value
        return [(name, each) for each in inside if type(each) not in _ATOMS]
    if kind is FunctionType:
        return _of_function(name, value)
    if issubclass(kind, ModuleType):
        return _members(value) if is_users(value.__name__) else ()
    if issubclass(kind, type):
        made = is_users(home(value)) or home(kind).startswith("deap.")
        return [*_members(value), *((name, each) for each in value.__bases__)] if made else ()
    if issubclass(kind, np.ndarray):
        return [(name, each) for each in value.flat] if value.dtype == object else ()
    if home(kind).startswith("numba."):
        return [(name, getattr(value, "py_func", None))]
    members = _members(value)  # first, since it may make the dictionary that is then a referent
    return [*members, *((name, each) for each in gc.get_referents(value))]


def _members(value: Any) -> list[Named]:
    try:
        members = dict(object.__getattribute__(value, "__dict__"))
    except Exception:
        return []
    return sorted(
        ((str(name), each) for name, each in members.items() if callable(each) or str(name)[:2] != "__"),
        key=lambda member: member[0],
    )


def _of_function(name: str, function: FunctionType) -> Iterator[Named]:
    yield from ((name, each) for each in function.__defaults__ or ())
    yield from (*(function.__kwdefaults__ or {}).items(), *bytecode.closure(function).items())
    yield from _members(function)
    if not is_users_function(function):
        return
    for first, *attributes in bytecode.global_chains(function.__code__):
        last, value = first, function.__globals__.get(first)
        while attributes and issubclass(type(value), ModuleType):
            last, value = attributes[0], vars(value).get(attributes.pop(0))
        yield last, value
    for module, taken in bytecode.imports(function):
        if is_users(module):
            scope = vars(sys.modules[module])
            yield from [(each, scope.get(each)) for each in taken] or [(module, sys.modules[module])]

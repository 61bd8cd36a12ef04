"""A digest of an object and of all that it reaches, the same in every process and on every host."""

import hashlib
import inspect
import os
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import PurePath
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from deap_ess.lab.keys import bytecode, reach
from deap_ess.lab.keys.ambient import ambient_name
from deap_ess.lab.keys.modules import is_users, location, stamp

_LITERALS = (type(None), type(...), bool, float, complex)


@dataclass(frozen=True)
class Fingerprint:
    """`stamps` are of the modules that a worker has to have too; `helpers` are the user's own modules."""

    digest: str
    stamps: dict[str, str]
    helpers: frozenset[str]


def fingerprint(value: object, homes: tuple[str, ...] = ()) -> Fingerprint:
    """Paths under `homes`, the spellings of the script's folder, count from there.

    >>> fingerprint(lambda x: x + 1).digest == fingerprint(lambda x: x + 2).digest
    False
    """
    walk = _Walk(homes)
    digest = walk.digest(value).hex()
    return Fingerprint(digest, walk.stamps, frozenset(walk.helpers - {"__main__"}))


class _Walk:
    def __init__(self, homes: tuple[str, ...]) -> None:
        self.stamps: dict[str, str] = {}
        self.helpers: set[str] = set()
        self._prefixes = [os.path.join(home, "") for home in homes if os.path.dirname(home) != home]
        # Each object is kept beside its digest, or a later one could be given its id.
        self._seen: dict[int, tuple[object, bytes]] = {}
        self._depth = 0

    def digest(self, value: Any) -> bytes:
        if (plain := self._plain(value)) is not None:
            return hashlib.sha256(plain).digest()
        if id(value) not in self._seen:
            self._seen[id(value)] = value, b"circle at %d" % self._depth
            self._depth += 1
            parts = b"".join([self.digest(part) for part in self._parts(value)])
            self._depth -= 1
            self._seen[id(value)] = value, hashlib.sha256(parts).digest()
        return self._seen[id(value)][1]

    def _plain(self, value: Any) -> bytes | None:
        kind = type(value)
        if kind is bytes:
            return b"bytes " + bytes(value)
        if kind is int:
            return b"int %x" % value
        if kind is str:
            return ascii(self._from_home(value)).encode()
        return repr(value).encode() if kind in _LITERALS else None

    def _from_home(self, text: str) -> str:
        for prefix in self._prefixes:
            if text.startswith(prefix) or text == prefix[:-1]:
                return text[len(prefix) :]
        return text

    def _parts(self, value: Any) -> list[Any]:
        kind = type(value)
        if kind in (list, tuple):
            return [kind.__name__, *value]
        if kind in (dict, MappingProxyType):
            return ["dict", *value.keys(), *value.values()]
        if isinstance(value, set | frozenset):
            return ["set", *sorted(map(self.digest, value))]
        if kind in (np.ndarray, np.memmap):
            cells = value.tolist() if value.dtype.hasobject else hashlib.sha256(value.tobytes()).digest()
            return ["array", str(value.dtype), value.shape, cells]
        if isinstance(value, PurePath):
            return ["path", str(value) if value.parts else ""]
        if name := ambient_name(value):
            return ["ambient", name]
        return self._code_parts(value) or [kind, reach.state(value)]

    def _code_parts(self, value: Any) -> list[Any] | None:
        match value:
            case FunctionType():
                return self._function(value)
            case CodeType():
                return bytecode.behaviour(value)
            case ModuleType():
                return self._module(value)
            case type():
                return self._class(value)
            case MethodType():
                return ["method", value.__func__, value.__self__]
            case partial():
                return [type(value), value.func, value.args, sorted(value.keywords.items())]
            case staticmethod() | classmethod():
                return [type(value), value.__func__]
            case property():
                return ["property", value.fget, value.fset]
            case cached_property():
                return ["cached", value.func]
        if type(value).__module__.startswith(("numba.", "functools")) and hasattr(value, "__wrapped__"):
            # These pickle as a bare name, or with an id that is new in every process.
            return [type(value), value.__wrapped__, getattr(value, "targetoptions", None)]
        compiled = inspect.isbuiltin(value) or type(value).__name__.startswith("cython_function")
        if compiled and (module := getattr(value, "__module__", None)):
            return [self._library(module), type(value), reach.state(value)]
        return None

    def _function(self, function: FunctionType) -> list[Any]:
        module, code = function.__globals__.get("__name__") or "__main__", function.__code__
        generated = code.co_filename.startswith("<") and not code.co_filename.startswith("<frozen")
        if not is_users(module) and not generated:
            # A library's decorator or factory may hold a user's function or numbers.
            made = "<locals>" in code.co_qualname
            held = [reach.closure(function), function.__defaults__, function.__kwdefaults__] if made else []
            return [self._library(module), code.co_qualname, *held]
        if is_users(module):
            self.helpers.add(module)
        parts = [
            code,
            function.__defaults__,
            function.__kwdefaults__,
            reach.closure(function),
            vars(function),
        ]
        for value, passed in reach.globals_read(function):
            self.helpers.update(each.__name__ for each in passed)
            parts.append(value)
        for name, taken in reach.imports_made(function):
            library = self._library(name)
            parts.append(library if taken is None else taken)
        return parts

    def _class(self, kind: type) -> list[Any]:
        if kind.__module__ == "deap.creator":
            return [kind.__name__, kind.__bases__, reach.members(vars(kind))]
        if not is_users(kind.__module__):
            return [self._library(kind.__module__), kind.__qualname__]
        self.helpers.add(kind.__module__)
        return ["class", kind.__bases__, reach.members(vars(kind))]

    def _module(self, module: ModuleType) -> list[Any]:
        place = location(module.__name__)
        if not is_users(module.__name__) or (place and place.suffix in (".so", ".pyd")):
            return [self._library(module.__name__)]
        self.helpers.add(module.__name__)
        return ["module", reach.members(vars(module))]

    def _library(self, module: str) -> tuple[str, str]:
        if module not in self.stamps:
            self.stamps[module] = stamp(module)
        return module, self.stamps[module]

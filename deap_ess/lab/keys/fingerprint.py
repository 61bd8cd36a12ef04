"""A digest of an object and of all that it reaches, the same in every process and on every host.

The walk knows a few kinds of object through and through, and takes pickle's word for the rest. What neither
can show is *opaque*, and a function that looks names up while it runs is *dynamic*. Either is reported, and
`context.py` then adds the source of the user's modules to the key.
"""

import gc
import hashlib
import inspect
import os
import sys
import threading
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from functools import cache, cached_property, partial
from pathlib import PurePath
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher

from deap_ess.lab.declaration import Declaration
from deap_ess.lab.keys import bytecode, dependencies, presentation
from deap_ess.lab.keys.dependencies import SCALARS, has_name, home, members
from deap_ess.lab.keys.modules import is_users, location, version_tag
from deap_ess.lab.keys.own_code import PACKAGE
from deap_ess.lab.keys.process_local import local_name

LOCKS = (type(threading.Lock()), type(threading.RLock()))
CACHED_FUNCTION = type(cache(abs))
_LITERALS = (type(None), type(...), type(NotImplemented), bool, float, complex)
# With these a function can reach any of its globals, and with a query those that a string names.
_REFLECTING_BUILTINS = frozenset({"eval", "exec", "globals", "__import__"})
_REFLECTING_ATTRIBUTES = frozenset({"__globals__", "f_globals", "__main__"})
_BY_STRING = frozenset({"query", "eval", "import_module", "numexpr", "patsy", "from_formula"})
_LONGEST_QUERY = 2000
_OF_THE_HOST = ("sys", "os", "time")

Global = tuple[str, str]


@dataclass
class Fingerprint:
    """A digest, and what was met on the way to it.

    `version_tags` are of the code that a worker has to have too. `modules` are the user's own, `reads` the
    globals read from those, and `constants` the ones read from libraries. `libraries` are those that are
    loaded for certain, as one that a function imports is not. `containers` counts the distinct lists,
    dictionaries and arrays: it grows where one that was shared has been copied.
    """

    digest: str = ""
    version_tags: dict[str, str] = field(default_factory=dict)
    modules: set[str] = field(default_factory=set)
    libraries: set[str] = field(default_factory=set)
    reads: set[Global] = field(default_factory=set)
    constants: set[Global] = field(default_factory=set)
    process_local: set[str] = field(default_factory=set)
    opaque: list[Any] = field(default_factory=list)
    dynamic: bool = False
    containers: int = 0


def fingerprint(value: object, homes: tuple[str, ...] = ()) -> Fingerprint:
    """Paths under `homes`, the spellings of the script's folder, count from there.

    >>> fingerprint(lambda x: x + 1).digest == fingerprint(lambda x: x + 2).digest
    False
    """
    walk = _Walk(homes)
    digests = [walk.digest(value)]
    while late := walk.late_parts():
        digests += sorted(map(walk.digest, late))
    walk.found.digest = hashlib.sha256(b"".join(digests) + b"%d" % walk.instances).hexdigest()
    return walk.found


class _Walk:
    def __init__(self, homes: tuple[str, ...]) -> None:
        self.found = Fingerprint()
        # Two functions that share an object differ from two that hold a copy each.
        self.instances = 0
        self._prefixes = [os.path.join(home, "") for home in homes if os.path.dirname(home) != home]
        # Each object is kept beside its digest, or a later one could be given its id.
        self._seen: dict[int, tuple[object, bytes]] = {}
        self._depth = 0
        self._names: set[str] = set()
        self._presentation: list[tuple[str, Any]] = []
        self._texts: set[str] = set()
        self._queried: dict[int, dict[str, Any]] = {}
        self._looked_up: set[tuple[int, str]] = set()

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

    def late_parts(self) -> list[Any]:
        """What only the whole walk shows: presentation that the user's code uses, and globals in queries."""
        late: list[Any] = [each for each in self._presentation if each[0] in self._names]
        self._presentation = [each for each in self._presentation if each[0] not in self._names]
        for number, scope in self._queried.items():
            words = {word for text in self._texts for word in bytecode.words(text)}
            new = {word for word in words if (number, word) not in self._looked_up}
            self._looked_up |= {(number, word) for word in new}
            late += self._globals(scope, new)
        return late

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
        if len(text) < _LONGEST_QUERY and "@" in text:
            self._texts.add(text)
        for prefix in self._prefixes:
            if text.startswith(prefix) or text == prefix[:-1]:
                return text[len(prefix) :]
        return text

    def _parts(self, value: Any) -> list[Any]:
        kind = type(value)
        if name := local_name(value):
            self.found.process_local.add(name)
            return ["process-local", name]
        self.found.containers += kind in (list, dict, set, np.ndarray)
        if kind in (list, tuple):
            return [kind.__name__, *value]
        if kind in (dict, MappingProxyType):
            return ["dict", *value.keys(), *value.values()]
        if isinstance(value, set | frozenset):
            return [kind, getattr(value, "__dict__", None), *sorted(map(self.digest, value))]
        if kind in (np.ndarray, np.memmap):
            cells = value.tolist() if value.dtype.hasobject else hashlib.sha256(value.tobytes()).digest()
            return ["array", str(value.dtype), value.shape, cells]
        if isinstance(value, PurePath):
            return ["path", str(value) if value.parts else ""]
        if kind in LOCKS:
            return ["lock"]
        return self._code_parts(value) or self._numba_parts(value) or self._object(value)

    def _object(self, value: Any) -> list[Any]:
        parts, attributes, whole = dependencies.state(value)
        if not whole:
            self.found.opaque.append(value)
            parts.append([each for each in gc.get_referents(value) if isinstance(each, FunctionType)])
        self.instances += is_users(home(type(value))) and not isinstance(value, Enum | tuple)
        return [type(value), parts, self._deciding(type(value), _in_order(attributes))]

    def _deciding(self, kind: type, parts: list[tuple[str, Any]]) -> list[tuple[str, Any]]:
        shown = presentation.presentation_names(kind)
        for name, each in parts:
            if name in shown:
                self._presentation.append(
                    (kind.__name__ if name in presentation.CONSTRUCTORS else name, each)
                )
        return [(name, each) for name, each in parts if name not in shown]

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
                return [
                    type(value),
                    value.func,
                    value.args,
                    _in_order(value.keywords),
                    _in_order(dependencies.partial_attributes(value)),
                ]
            case staticmethod() | classmethod():
                return [type(value), value.__func__]
            case property():
                return ["property", value.fget, value.fset]
            case cached_property():
                return ["cached", value.func]
        if isinstance(value, CACHED_FUNCTION):
            return ["cached", value.__wrapped__]
        compiled = inspect.isbuiltin(value) or type(value).__name__.startswith("cython_function")
        if compiled and (module := getattr(value, "__module__", None)):
            return [self._library(module), type(value), value.__qualname__]
        return None

    def _numba_parts(self, value: Any) -> list[Any] | None:
        """Numba's objects pickle with an id that is new in every process. Only a jitted function is clear."""
        if not home(type(value)).startswith("numba.") or home(type(value)).startswith("numba.core.types"):
            return None
        if isinstance(value, Dispatcher):
            fixed = [] if value._can_compile else value.nopython_signatures  # type: ignore[attr-defined]
            return ["jit", value.py_func, _in_order(value.targetoptions), str(value.locals), str(fixed)]
        self.found.opaque.append(value)
        fields = getattr(getattr(value, "_numba_type_", None), "struct", ())
        inner = [getattr(value, name, None) for name in ("__wrapped__", "types", *fields)]
        if isinstance(value, Collection):  # a typed list or dictionary
            inner += value.items() if isinstance(value, Mapping) else value
        return ["numba", type(value).__name__, *inner]

    def _function(self, function: FunctionType) -> list[Any]:
        module, code = function.__globals__.get("__name__") or "__main__", function.__code__
        generated = code.co_filename.startswith("<") and not code.co_filename.startswith("<frozen")
        held = [dependencies.closure(function), function.__defaults__, function.__kwdefaults__]
        if not is_users(module) and not generated:
            # A library's decorator or factory may hold a user's function or numbers.
            made = "<locals>" in code.co_qualname
            return [self._library(module, code.co_qualname), code.co_qualname, *(held if made else [])]
        parts = [code, *held, _in_order(vars(function))]
        for chain in sorted(set(bytecode.global_chains(code))):
            if chain[0] in function.__globals__:
                parts.append(self._read(function.__globals__, chain))
        if generated and "__name__" not in function.__globals__:
            return parts
        for name, taken in dependencies.imports_made(function):
            parts.append(self._imported(name, taken))
        if is_users(module):
            self._note_definition(function)
            parts += self._indirect(function)
        return parts

    def _indirect(self, function: FunctionType) -> list[Any]:
        """The globals that it may reach with no name in its code."""
        scope, code = function.__globals__, function.__code__
        names, words = bytecode.names(code), bytecode.quoted_words(code)
        libraries = {each.__name__ for name in names if isinstance(each := scope.get(name), ModuleType)}
        self._names |= names | words
        builtins = {chain[0] for chain in bytecode.global_chains(code)} - scope.keys()
        reflecting = (
            builtins & _REFLECTING_BUILTINS or names & _REFLECTING_ATTRIBUTES or {"sys", "modules"} <= names
        )
        if reflecting or (names | libraries) & _BY_STRING:
            self.found.dynamic = True
            self._queried[id(scope)] = scope
            words |= {
                name for name, each in scope.items() if reflecting and _is_worth_reading(name, each, scope)
            }
        else:
            # A message may hold any word, so only data is taken: a library may find it in the caller's frame.
            words = {word for word in words & scope.keys() if dependencies.is_data(scope[word])}
        return self._globals(scope, words)

    def _globals(self, scope: dict[str, Any], names: Iterable[str]) -> list[Any]:
        present = sorted(name for name in names if name in scope and not name.startswith("__"))
        return [
            (name, self._read(scope, (name,))) for name in present if not isinstance(scope[name], Declaration)
        ]

    def _read(self, scope: dict[str, Any], chain: tuple[str, ...]) -> Any:
        """`helpers.cost` gives that function alone, and `creator.Individual` that class."""
        module, value = scope.get("__name__", ""), scope[chain[0]]
        if is_users(module) and getattr(sys.modules.get(module), "__dict__", None) is scope:
            self.found.reads.add((module, chain[0]))
        if len(chain) == 1 or not isinstance(value, ModuleType) or chain[1] not in vars(value):
            return value
        if is_users(value.__name__) or value.__name__ == "deap.creator":
            self._note_module(value.__name__)
            return self._read(vars(value), chain[1:])
        if type(vars(value)[chain[1]]) in SCALARS and value.__name__ not in _OF_THE_HOST:
            self.found.constants.add((value.__name__, chain[1]))
        return value

    def _imported(self, name: str, taken: tuple[str, ...]) -> Any:
        if not is_users(name):
            return [self._stamp(name, each) for each in taken or [""]]
        self._stamp(name)
        self._note_module(name)
        return self._globals(vars(sys.modules[name]), taken) or sys.modules[name]

    def _class(self, kind: type) -> list[Any]:
        module, parts = home(kind), members(vars(kind))
        if home(type(kind)).startswith("numba."):
            self.found.opaque.append(kind)
            return ["jitclass", kind.__bases__]
        if home(type(kind)).startswith("deap."):  # from `creator`, or an ephemeral constant
            return [kind.__name__, kind.__bases__, parts]
        if is_users(module):
            self._note_definition(kind)
        elif not (module.startswith(PACKAGE) and presentation.presentation_names(kind)):
            made = not has_name(kind) and any(isinstance(each, FunctionType) for _, each in parts)
            return [self._library(module, kind.__qualname__), kind.__qualname__, parts if made else None]
        return ["class", type(kind), kind.__bases__, self._deciding(kind, parts)]

    def _module(self, module: ModuleType) -> list[Any]:
        name, place = module.__name__, location(module.__name__)
        if name == "deap.creator":
            return [self._library(name), created_classes()]
        if not is_users(name) or (place and place.suffix in (".so", ".pyd")):
            return [self._library(name)]
        self._note_module(name)
        return ["module", self._globals(vars(module), list(vars(module)))]

    def _note_definition(self, value: Any) -> None:
        module = value.__globals__.get("__name__") if isinstance(value, FunctionType) else value.__module__
        self._note_module(module or "__main__")
        if has_name(value):  # a process pool finds it by that name
            self.found.reads.add((value.__module__, value.__qualname__.partition(".")[0]))

    def _note_module(self, module: str) -> None:
        if is_users(module):
            self.found.modules.add(module)

    def _library(self, module: str, name: str = "") -> tuple[str, str]:
        if module.partition(".")[0] != PACKAGE and not is_users(module):
            self.found.libraries.add(module)
        return self._stamp(module, name)

    def _stamp(self, module: str, name: str = "") -> tuple[str, str]:
        if module.partition(".")[0] == PACKAGE:
            module = f"{module}:{name}"
        if module not in self.found.version_tags:
            self.found.version_tags[module] = version_tag(module)
        return module, self.found.version_tags[module]


def created_classes() -> dict[str, type]:
    """What has been made with `deap.creator`, by name."""
    creator = sys.modules.get("deap.creator")
    if creator is None:
        return {}
    return {
        name: each for name, each in sorted(vars(creator).items()) if isinstance(each, creator.MetaCreator)
    }


def _in_order(attributes: dict[Any, Any]) -> list[tuple[Any, Any]]:
    kept = [item for item in attributes.items() if item[0] not in ("__doc__", "__module__")]
    return sorted(kept, key=lambda item: str(item[0]))


def _is_worth_reading(name: str, value: Any, scope: dict[str, Any]) -> bool:
    """Not a notebook's history, nor what SCOOP's launcher leaves in the script's namespace."""
    if name.startswith("__") or ("get_ipython" in scope and (name[0] == "_" or name in ("In", "Out"))):
        return False
    if isinstance(value, FunctionType):
        return "scoop" not in PurePath(value.__code__.co_filename).parts[-3:-1]
    if isinstance(value, ModuleType):
        return is_users(value.__name__)
    return dependencies.is_data(value)

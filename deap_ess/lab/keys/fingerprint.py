"""A digest of an object and of all that it reaches, the same in every process and on every host.

The walk follows values, closures and named globals, and takes pickle's word for other objects. What pickle
cannot show is *opaque*, and a function that looks names up while it runs is *dynamic*.
"""

import gc
import hashlib
import inspect
import os
import sys
import threading
import warnings
import weakref
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from functools import cache, cached_property, partial
from pathlib import PurePath
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np
from deap.base import Toolbox
from numba.core.dispatcher import Dispatcher

from deap_ess.evolution.reach import bytecode
from deap_ess.evolution.reach.generators import Generators
from deap_ess.evolution.reach.modules import home, is_users, location
from deap_ess.lab.declaration import Declaration
from deap_ess.lab.keys import objects, presentation
from deap_ess.lab.keys.libraries import NOT_FOR_RUNS, OF_THE_HOST, Setting, settings_in
from deap_ess.lab.process_local import local_name

CACHED_FUNCTION = type(cache(abs))
_LITERALS = (type(None), type(...), type(NotImplemented), bool, float, complex)
_LOCKS = (type(threading.Lock()), type(threading.RLock()))
# With the first two a function can reach any of its globals, and with the last those that a string names.
_REFLECTING_BUILTINS = frozenset({"eval", "exec", "globals", "__import__"})
_REFLECTING = frozenset({"__globals__", "f_globals", "__main__", "__subclasses__"})
_BY_STRING = frozenset({"query", "eval", "import_module", "numexpr", "patsy", "from_formula"})


@dataclass
class Fingerprint:
    """A digest, and what was met on the way to it.

    `modules` are the user's own, and `reads` the globals read from those. `parts` has a digest of each
    function, class and global by itself, so that a change can be named.
    """

    digest: str = ""
    parts: dict[str, str] = field(default_factory=dict)
    modules: set[str] = field(default_factory=set)
    reads: set[tuple[str, str]] = field(default_factory=set)
    libraries: set[str] = field(default_factory=set)
    settings: dict[tuple[str, str], Setting] = field(default_factory=dict)
    opaque: list[Any] = field(default_factory=list)
    dynamic: bool = False


def fingerprint(value: object, homes: tuple[str, ...] = (), seeded: Generators | None = None) -> Fingerprint:
    """Paths under `homes`, the spellings of the script's folder, count from there.

    The state of a generator that runs seed is left out: by default, of those that `value` reaches.

    >>> fingerprint(lambda x: x + 1).digest == fingerprint(lambda x: x + 2).digest
    False
    """
    walk = _Walk(homes, Generators([value]) if seeded is None else seeded)
    digests = [walk.digest(value)]
    while late := walk.late_parts():
        digests += sorted(map(walk.digest, late))
    found = walk.found
    found.digest = hashlib.sha256(b"".join(digests) + b"%d" % walk.instances).hexdigest()
    found.parts = {name: walk.digest(parts).hex()[:12] for name, parts in list(walk.named.items())}
    return found


class _Walk:
    def __init__(self, homes: tuple[str, ...], seeded: Generators) -> None:
        self.found, self.named = Fingerprint(), dict[str, list[Any]]()
        # Two functions that share an object differ from two that hold a copy each.
        self.instances = 0
        self._prefixes = [os.path.join(home, "") for home in homes if os.path.dirname(home) != home]
        self._seeded = {id(each): each for each in seeded.found}
        # Each object is kept beside its digest, or a later one could be given its id.
        self._seen: dict[int, tuple[object, bytes]] = {}
        self._depth, self._names, self._scanned = 0, {""}, set[str]()
        self._late: list[tuple[str, Any]] = []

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
        """Libraries' settings, and such presentation as the user's code has turned out to use."""
        due = [each for each in self._late if each[0] in self._names]
        self._late = [each for each in self._late if each[0] not in self._names]
        return due

    def _plain(self, value: Any) -> bytes | None:
        if (kind := type(value)) is str:
            inside = (each for each in self._prefixes if value.startswith(each) or value == each[:-1])
            return ascii(value[len(next(inside, "")) :]).encode()
        if kind in (bytes, int):
            return b"int %x" % value if kind is int else b"bytes " + bytes(value)
        return repr(value).encode() if kind in _LITERALS else None

    def _parts(self, value: Any) -> list[Any]:
        if (kind := type(value)) in (list, tuple):
            return [kind.__name__, *value]
        if kind in (dict, MappingProxyType):
            return ["dict", *value.keys(), *value.values()]
        if kind in weakref.ProxyTypes:
            self.found.opaque.append(value)
            return ["proxy"]
        if id(value) in self._seeded:
            return ["seeded", kind, type(getattr(value, "_bit_generator", None))]
        if name := "lock" if kind in _LOCKS else local_name(value):
            return ["process-local", name]
        if isinstance(value, set | frozenset):
            return [kind, getattr(value, "__dict__", None), *sorted(map(self.digest, value))]
        if kind in (np.ndarray, np.memmap):
            cells = value.tolist() if value.dtype.hasobject else hashlib.sha256(value.tobytes()).digest()
            return ["array", str(value.dtype), value.shape, cells]
        if isinstance(value, PurePath):
            return ["path", str(value) if value.parts else ""]
        if table := objects.table_parts(value):
            return [self._library("pandas"), *table]
        return self._code_parts(value) or self._numba_parts(value) or self._object(value)

    def _object(self, value: Any) -> list[Any]:
        parts, attributes, whole = objects.state(value)
        if not whole:
            self.found.opaque.append(value)
            parts.append([each for each in gc.get_referents(value) if type(each) is FunctionType])
        self.instances += is_users(home(type(value))) and not isinstance(value, Enum | tuple)
        deciding = self._deciding(type(value), _in_order(attributes))
        for name, each in deciding if self._depth == 1 else ():
            self._name(f"its {name}", each)
        return [type(value), parts, deciding]

    def _deciding(self, kind: type, parts: list[tuple[str, Any]]) -> list[tuple[str, Any]]:
        shown = presentation.presentation_names(kind)
        late = ((name, each) for name, each in parts if name in shown)
        self._late += [(kind.__name__ if n in presentation.CONSTRUCTORS else n, each) for n, each in late]
        return [(name, each) for name, each in parts if name not in shown]

    def _code_parts(self, value: Any) -> list[Any] | None:
        match value:
            case FunctionType():
                return self._function(value)
            case CodeType():
                return objects.behaviour(value)
            case ModuleType():
                return self._module(value)
            case type():
                return self._class(value)
            case MethodType() | staticmethod() | classmethod():
                return [type(value), value.__func__, getattr(value, "__self__", None)]
            case partial():
                held = (value.keywords, objects.partial_attributes(value))
                return [type(value), value.func, value.args, *map(_in_order, held)]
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
        scope, code = function.__globals__, function.__code__
        module = scope.get("__name__") or "__main__"
        generated = code.co_filename.startswith("<") and not code.co_filename.startswith("<frozen")
        held = [bytecode.closure(function), function.__defaults__, function.__kwdefaults__]
        if not is_users(module) and not generated:
            # A library's decorator or factory may hold a user's function or numbers.
            return [self._library(module), code.co_qualname, *held * ("<locals>" in code.co_qualname)]
        chains = [chain for chain in bytecode.global_chains(code) if chain[0] in scope]
        parts = [code, *held, _in_order(vars(function)), *(self._read(scope, chain) for chain in chains)]
        if generated and "__name__" not in scope:
            return parts
        for name, taken in bytecode.imports(function):
            if is_users(name):
                self.found.modules.add(name)
                parts.append(self._globals(vars(sys.modules[name]), taken) or sys.modules[name])
            else:  # it may not be loaded yet, so only its version counts
                self.found.libraries.add(name.partition(".")[0])
        if is_users(module):
            self._note_definition(module, function)
            self._name(f"function {code.co_qualname}", code)
            parts += self._indirect(scope, code)
        return parts

    def _indirect(self, scope: dict[str, Any], code: CodeType) -> list[Any]:
        """The globals that it may reach with no name in its code."""
        names, words = bytecode.names(code), bytecode.quoted_words(code)
        self._names |= names | words
        builtins = {chain[0] for chain in bytecode.global_chains(code)} - scope.keys()
        libraries = {each.__name__ for name in names if type(each := scope.get(name)) is ModuleType}
        if builtins & _REFLECTING_BUILTINS or names & _REFLECTING or {"sys", "modules"} <= names:
            self.found.dynamic = True
            words |= {name for name, each in scope.items() if _is_worth_reading(name, each, scope)}
        elif (names | libraries) & _BY_STRING:
            self.found.dynamic = True
        else:  # a message may hold any word, so only data is taken, which a library may find in the frame
            words = {word for word in words & scope.keys() if objects.is_data(scope[word])}
        return self._globals(scope, words)

    def _globals(self, scope: dict[str, Any], names: Iterable[str]) -> list[Any]:
        present = sorted(name for name in names if name in scope and not name.startswith("__"))
        wanted = (name for name in present if not issubclass(type(scope[name]), Declaration))
        return [(name, self._read(scope, (name,))) for name in wanted]

    def _read(self, scope: dict[str, Any], chain: tuple[str, ...]) -> Any:
        """`helpers.cost` gives that function alone, and `toolbox.compile` that registration."""
        module, (name, *rest), value = scope.get("__name__", ""), chain, scope[chain[0]]
        if is_users(module) and getattr(sys.modules.get(module), "__dict__", None) is scope:
            self.found.reads.add((module, name))
        if rest and issubclass(type(value), ModuleType):
            if not is_users(value.__name__) and value.__name__ != "deap.creator":
                return self._of_library(value, *rest)
            if rest[0] in vars(value) and not _is_compiled(value):
                self.found.modules |= {value.__name__} - {"deap.creator"}
                return self._read(vars(value), chain[1:])
        if rest and type(value) is Toolbox and rest[0] in vars(value):
            name, value = f"{name}.{rest[0]}", vars(value)[rest[0]]
        if not issubclass(type(value), FunctionType | ModuleType | type):
            self._name(f"global {name}", value)
        return value

    def _of_library(self, module: ModuleType, name: str, *rest: str) -> list[Any]:
        """What `library.name` is, where that is code or a scalar. An object's state is the library's own."""
        with warnings.catch_warnings(action="ignore"):
            value: Any = getattr(module, name, None)  # which loads a lazy submodule, now and not at first use
        if rest and issubclass(type(value), ModuleType):
            return [module, self._of_library(value, *rest)]
        if module.__name__ in OF_THE_HOST or module.__name__.startswith(NOT_FOR_RUNS):
            return [module]
        if type(value) in objects.SCALARS:
            self._note_setting(Setting(module.__name__, f".{name}", value))
        return [module, value if issubclass(type(value), FunctionType | type) else None]

    def _class(self, kind: type) -> list[Any]:
        module, parts = home(kind), objects.members(vars(kind))
        if home(type(kind)).startswith("numba."):
            self.found.opaque.append(kind)
            return ["jitclass", kind.__bases__]
        if created := home(type(kind)).startswith("deap."):  # from `creator`, or an ephemeral constant
            parts.append(("__name__", kind.__name__))
        elif is_users(module):
            self._note_definition(module, kind)
        else:
            made = not objects.has_name(kind) and any(type(each) is FunctionType for _, each in parts)
            return [self._library(module), kind.__qualname__, parts if made else None]
        parts = parts if created else self._deciding(kind, parts)
        self._name(f"class {kind.__name__}", [each for each in parts if objects.is_data(each[1])])
        return ["class", type(kind), kind.__bases__, parts]

    def _module(self, module: ModuleType) -> list[Any]:
        if (name := module.__name__) == "deap.creator":
            return [self._library(name), created_classes()]
        if not is_users(name) or _is_compiled(module):
            return [self._library(name)]
        self.found.modules.add(name)
        return ["module", self._globals(vars(module), list(vars(module)))]

    def _library(self, module: str) -> str:
        if module not in self._scanned:
            self._scanned.add(module)
            self.found.libraries.add(module if is_users(module) else module.partition(".")[0])
            for setting in () if is_users(module) else settings_in(module):
                self._note_setting(setting)
        return module

    def _note_setting(self, setting: Setting) -> None:
        if self.found.settings.setdefault(setting[:2], setting) is setting:
            self._late.append(("", tuple(setting)))
            self._name(f"setting {setting.root}{setting.path}", setting.value)

    def _note_definition(self, module: str, value: Any) -> None:
        self.found.modules.add(module)
        if objects.has_name(value):  # a process pool finds it by that name
            self.found.reads.add((value.__module__, value.__qualname__.partition(".")[0]))

    def _name(self, name: str, value: Any) -> None:
        if all(value is not each for each in self.named.setdefault(name, [])):
            self.named[name].append(value)


def created_classes() -> dict[str, type]:
    """What has been made with `deap.creator`, by name."""
    scope = getattr(sys.modules.get("deap.creator"), "__dict__", {})
    return {name: each for name, each in sorted(scope.items()) if type(each) is scope["MetaCreator"]}


def _is_compiled(module: ModuleType) -> bool:
    return getattr(location(module.__name__), "suffix", "") in (".so", ".pyd")


def _in_order(attributes: dict[Any, Any]) -> list[tuple[Any, Any]]:
    kept = [item for item in attributes.items() if item[0] not in ("__doc__", "__module__")]
    return sorted(kept, key=lambda item: str(item[0]))


def _is_worth_reading(name: str, value: Any, scope: dict[str, Any]) -> bool:
    """Not a notebook's history, nor what SCOOP's launcher leaves in the script's namespace."""
    if "get_ipython" in scope and (name[0] == "_" or name in ("In", "Out")):
        return False
    if type(value) is FunctionType:
        return "scoop" not in PurePath(value.__code__.co_filename).parts[-3:-1]
    return is_users(value.__name__) if type(value) is ModuleType else objects.is_data(value)

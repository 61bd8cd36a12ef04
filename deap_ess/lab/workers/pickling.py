"""Cloudpickle, taught to copy the user's code into the modules that a worker has imported.

The user's functions always travel as copies, and share their module's globals. Where the worker has not
imported that module, an empty one stands in.
"""

import functools
import io
import pickle
import sys
from collections.abc import Callable, Collection, Mapping
from contextlib import ExitStack
from importlib import import_module
from types import ModuleType
from typing import Any

import cloudpickle

from deap_ess.evolution.operator import Operator
from deap_ess.evolution.reach.modules import SCRIPT_IN_WORKER, home
from deap_ess.lab.keys.fingerprint import CACHED_FUNCTION
from deap_ess.lab.keys.objects import has_name, members, partial_attributes
from deap_ess.lab.process_local import local_name, local_object

# By an object's id: the module that holds it, and an expression that gives it there.
References = Mapping[int, tuple[str, str]]


def dumps(value: object, modules: Collection[str], references: References) -> bytes:
    """The code of the user's `modules` is copied. A worker looks up the `references` instead."""
    content = io.BytesIO()
    with ExitStack() as stack:
        for name in set(modules) - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        (_Referring if references else _Pickler)(content, modules, references).dump(value)
    return content.getvalue()


def loads(content: bytes) -> Any:
    """In a worker, what `dumps` was given."""
    return _Unpickler(io.BytesIO(content)).load()


class _Globals:
    """Pickles as the namespace of whatever the module becomes."""

    def __init__(self, module: ModuleType) -> None:
        self.module = module

    def __reduce__(self) -> tuple[Any, ...]:
        return vars, (self.module,)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, modules: Collection[str], references: References) -> None:
        super().__init__(file)
        self._modules, self._references = modules, references
        self._sentinels: dict[int, tuple[str, str]] = {}
        for name in modules:
            scope = vars(sys.modules[name])
            self.globals_ref[id(scope)] = _Globals(sys.modules[name])
            self._sentinels |= {id(each): (name, key) for key, each in scope.items() if type(each) is object}

    def reducer_override(self, value: Any) -> Any:
        if name := local_name(value):
            return local_object, (name,)
        if isinstance(value, ModuleType) and value.__name__ in self._modules:
            notes = vars(value).keys() & {"__file__", "__package__", "__path__"}
            return _module, (value.__name__, {name: vars(value)[name] for name in notes})
        if isinstance(value, type) and home(type(value)).startswith("deap."):
            return _deap_class(value)
        if type(value) is functools.partial:
            state = (value.func, value.args, value.keywords, partial_attributes(value))
            return functools.partial, (value.func,), state
        if isinstance(value, functools.cached_property):  # it holds a lock in Python 3.11
            return _cached_property, (value.func, value.attrname)
        if isinstance(value, Operator) and (value.__module__ in self._modules or not has_name(value)):
            return object.__new__, (type(value),), vars(value)
        if id(value) in self._sentinels:
            return _imported_or(*self._sentinels[id(value)], (object, ()))
        compiled = home(type(value)).startswith("numba.") and hasattr(value, "__wrapped__")
        if compiled or isinstance(value, type | CACHED_FUNCTION):
            return self._kept(value)
        return super().reducer_override(value)

    def _kept(self, value: Any) -> Any:
        """A class keeps its subclasses, a cached function its cache, and a jitted one its machine code."""
        named, users = has_name(value), getattr(value, "__module__", None) in self._modules
        if isinstance(value, type):
            copy = super().reducer_override(value)
        elif named and not users:
            return _found, (value.__module__, value.__qualname__)
        elif isinstance(value, CACHED_FUNCTION):
            copy = _cached_function, (value.__wrapped__, value.cache_parameters())
        else:
            copy = value.__reduce_ex__(4)
        if named and users and isinstance(copy, tuple):
            return _imported_or(value.__module__, value.__qualname__, copy)
        return copy


class _Referring(_Pickler):
    """Only this slower hook is asked about plain lists and dictionaries too."""

    def persistent_id(self, value: Any) -> str | None:
        place = self._references.get(id(value))
        return place and ":".join(place)


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, place: str) -> Any:
        return _found(*place.split(":", 1))


def _imported_or(module: str, name: str, copy: tuple[Any, ...]) -> tuple[Any, ...]:
    """The imported module's object, or else the `copy`. Either then gets the copy's state."""
    return _look_up_or_make, (sys.modules[module], name, *copy[:2]), *copy[2:]


def _look_up_or_make(module: ModuleType, name: str, make: Callable[..., Any], arguments: Any) -> Any:
    found: Any = module
    for part in name.split("."):
        found = getattr(found, "__dict__", {}).get(part)
    return make(*arguments) if found is None else found


def _deap_class(kind: Any) -> tuple[Any, ...]:
    """A class from `creator`, or an ephemeral constant's, with whatever it has been given since."""
    created = hasattr(kind, "reduce_args")
    arguments = kind.reduce_args if created else (kind.name, kind.func, kind.ret)
    attributes = {name: each for name, each in members(vars(kind)) if name != "__init__"}
    return type(kind), arguments, attributes, None, None, _set_attributes


def _set_attributes(kind: type, attributes: dict[str, Any]) -> None:
    for name, value in attributes.items():
        setattr(kind, name, value)


def _found(module: str, expression: str) -> Any:
    return eval(expression, vars(import_module(module)))


def _module(name: str, notes: dict[str, Any]) -> ModuleType:
    imported = sys.modules.get(name)
    if imported is not None and (name != "__main__" or imported.__name__ == SCRIPT_IN_WORKER):
        return imported
    module = ModuleType(name)
    vars(module).update(notes)
    return module


def _cached_function(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _cached_property(function: Callable[[Any], Any], name: str) -> Any:
    made = functools.cached_property(function)
    made.attrname = name
    return made

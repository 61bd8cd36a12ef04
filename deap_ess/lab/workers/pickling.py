"""Cloudpickle, taught what it would otherwise send wrongly or not at all.

Functions that go by value keep sharing one module's globals, and that module can be found by its name.
"""

import functools
import io
import pkgutil
import sys
from collections.abc import Callable, Collection, Mapping
from contextlib import ExitStack
from importlib import import_module
from types import ModuleType
from typing import Any

import cloudpickle

from deap_ess.evolution.operator import Operator
from deap_ess.lab.keys.dependencies import home, members, partial_attributes
from deap_ess.lab.keys.fingerprint import CACHED_FUNCTION
from deap_ess.lab.keys.modules import is_users
from deap_ess.lab.keys.process_local import local_name, local_object

# By an object's id: the module that holds it, and an expression that gives it there.
References = Mapping[int, tuple[str, str]]


def dumps(value: object, copied: Collection[str], imported: Collection[str], references: References) -> bytes:
    """The user's `copied` modules go by value. A worker imports the others, and finds `references` there."""
    content = io.BytesIO()
    with ExitStack() as stack:
        for name in set(copied) & sys.modules.keys() - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        _Pickler(content, copied, imported, references).dump(value)
    return content.getvalue()


class _Globals:
    """Pickles as the namespace of whatever the module becomes."""

    def __init__(self, module: ModuleType) -> None:
        self.module = module

    def __reduce__(self) -> tuple[Any, ...]:
        return vars, (self.module,)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(
        self, file: io.BytesIO, copied: Collection[str], imported: Collection[str], references: References
    ) -> None:
        super().__init__(file)
        self._copied, self._imported, self._references = copied, imported, references
        for name in {*copied, *imported} & sys.modules.keys():
            self.globals_ref[id(vars(sys.modules[name]))] = _Globals(sys.modules[name])

    def reducer_override(self, value: Any) -> Any:
        if name := local_name(value):
            return local_object, (name,)
        if id(value) in self._references:
            return _found, self._references[id(value)]
        if isinstance(value, ModuleType) and value.__name__ in self._copied:
            notes = ("__file__", "__package__", "__path__")
            return _empty_module, (
                value.__name__,
                {name: vars(value)[name] for name in notes if name in vars(value)},
            )
        if isinstance(value, ModuleType) and value.__name__ in self._imported:
            return import_module, (value.__name__,)
        if isinstance(value, type) and home(type(value)).startswith("deap."):
            return _deap_class(value)
        if type(value) is functools.partial:
            return (
                functools.partial,
                (value.func,),
                (value.func, value.args, value.keywords, partial_attributes(value)),
            )
        if isinstance(value, functools.cached_property):  # it holds a lock in Python 3.11
            return _cached_property, (value.func, value.attrname)
        compiled = home(type(value)).startswith("numba.") and hasattr(value, "__wrapped__")
        if compiled and (name := self._importable_name(value)):
            return pkgutil.resolve_name, (name,)  # a copy would not use its cached machine code
        if isinstance(value, CACHED_FUNCTION) and not self._importable_name(value):
            return _cached_function, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, Operator) and not self._importable_name(value):
            return object.__new__, (type(value),), vars(value)
        return super().reducer_override(value)

    def _importable_name(self, value: Any) -> str | None:
        module, name = getattr(value, "__module__", ""), getattr(value, "__name__", "")
        available = module in self._imported or not is_users(module)
        return (
            f"{module}:{name}"
            if available and getattr(sys.modules.get(module), name, None) is value
            else None
        )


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


def _empty_module(name: str, notes: dict[str, Any]) -> ModuleType:
    module = ModuleType(name)
    vars(module).update(notes)
    return module


def _cached_function(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _cached_property(function: Callable[[Any], Any], name: str) -> Any:
    made = functools.cached_property(function)
    made.attrname = name
    return made

"""Cloudpickle, taught what it would otherwise send wrongly or not at all."""

import functools
import io
import pkgutil
import sys
from collections.abc import Callable, Collection
from contextlib import ExitStack
from typing import Any

import cloudpickle

from deap_ess.evolution.operator import Operator
from deap_ess.lab.keys.ambient import ambient, ambient_name

_CACHED_FUNCTION = type(functools.cache(abs))


def dumps(value: object, whole_modules: Collection[str] = ()) -> bytes:
    """Code from the script, or from `whole_modules`, goes by value, and all other code by name."""
    content = io.BytesIO()
    with ExitStack() as stack:
        for name in set(whole_modules) & sys.modules.keys() - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        _Pickler(content, whole_modules).dump(value)
    return content.getvalue()


def created_classes() -> list[type]:
    """What the script made with `deap.creator`. Unpickling one puts it back in that module."""
    creator = sys.modules.get("deap.creator")
    return (
        [each for each in vars(creator).values() if isinstance(each, creator.MetaCreator)] if creator else []
    )


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, whole_modules: Collection[str]) -> None:
        super().__init__(file)
        self._whole_modules = {"__main__", *whole_modules}

    def reducer_override(self, value: Any) -> Any:
        if name := ambient_name(value):
            return ambient, (name,)
        if isinstance(value, functools.cached_property):  # it holds a lock in Python 3.11
            return _cached_property, (value.func, value.attrname)
        compiled = type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__")
        if compiled and (name := self._importable_name(value)):
            return pkgutil.resolve_name, (name,)  # a copy would not use its cached machine code
        if isinstance(value, _CACHED_FUNCTION) and not self._importable_name(value):
            return _cached_function, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, Operator) and not self._importable_name(value):
            return object.__new__, (type(value),), vars(value)
        return super().reducer_override(value)

    def _importable_name(self, value: Any) -> str | None:
        module, name = getattr(value, "__module__", ""), getattr(value, "__name__", "")
        found = module not in self._whole_modules and getattr(sys.modules.get(module), name, None) is value
        return f"{module}:{name}" if found else None


def _cached_function(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _cached_property(function: Callable[[Any], Any], name: str) -> Any:
    made = functools.cached_property(function)
    made.attrname = name
    return made

"""What an individual or a function holds, as a digest; and what `evaluate` changed in an individual."""

import array
import hashlib
import io
import logging
import random
import re
from collections.abc import Iterable, Mapping, MutableMapping, MutableSet, Set
from contextlib import suppress
from numbers import Number
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from deap import base

from deap_ess.evolution.deap.individuals import as_text
from deap_ess.evolution.measuring import Learned
from deap_ess.evolution.reach import bytecode
from deap_ess.evolution.reach.walk import held, is_users_function, reached

_ATOMS = frozenset({float, int, bool, str, bytes, complex, type(None)})


class NoInput:
    """For what a toolbox holds during a run, and `evaluate` never reads."""


_NO_INPUTS = (
    NoInput,
    base.Toolbox,
    random.Random,
    np.random.RandomState,
    np.random.Generator,
    Learned,
    io.IOBase,
    logging.Logger,
)
_CONTENT = ""  # no attribute has this name
_SAMPLED = 256

State = dict[str, str]


class Change(NamedTuple):
    """An individual's new content, if `evaluate` changed that, and the attributes that it set."""

    content: Any
    attributes: dict[str, Any]

    def apply(self, individual: Any) -> None:
        vars(individual).update(self.attributes)
        if self.content is None:
            return
        if isinstance(individual, MutableSet | MutableMapping):
            individual.clear()
            individual.update(self.content)  # type: ignore[union-attr]
        elif isinstance(individual, array.array):
            individual[:] = array.array(individual.typecode, self.content)
        elif isinstance(individual, list):
            list.__setitem__(individual, slice(None), self.content)  # a tree refuses an open slice
        else:
            individual[:] = self.content


def state_of(individual: Any) -> State:
    """A digest of its content and of each attribute but its fitness, the same in every process."""
    own = getattr(individual, "__dict__", {}).items()
    parts = {name: each for name, each in own if name != "fitness" and not name.startswith("_deap_ess")}
    walk = _Walk(individual)
    try:
        return {name: walk.digest(each) for name, each in {_CONTENT: _content(individual), **parts}.items()}
    except RecursionError:
        return {_CONTENT: as_text(individual)}


def change_of(individual: Any, before: State) -> Change | None:
    changed = [name for name, digest in state_of(individual).items() if before.get(name) != digest]
    if not changed:
        return None
    attributes = {name: vars(individual)[name] for name in changed if name != _CONTENT}
    return Change(_content(individual) if _CONTENT in changed else None, attributes)


def _content(individual: Any) -> Any:
    if isinstance(individual, np.ndarray):
        return np.array(individual)
    for kinds, plain in ((Set, set), (Mapping, dict)):
        if isinstance(individual, kinds):
            return plain(individual)
    return list(individual) if hasattr(individual, "__setitem__") or isinstance(individual, tuple) else None


def inputs_of(functions: Iterable[Any]) -> int:
    """A digest of the data that these functions can read, sampled where it is large."""
    found: list[Any] = []
    for name, value in _with_registrations(list(functions)):
        kind = type(value)
        if issubclass(kind, np.ndarray):
            found.append(value.flat[:: value.size // _SAMPLED + 1].tolist() if value.dtype != object else ())
        elif not issubclass(kind, _NO_INPUTS):
            plain = kind in (list, tuple, dict, set)
            inside = (
                [*value.values()]
                if kind is dict
                else [*value]
                if plain
                else [v for _, v in held(name, value)]
            )
            sample = inside[:: len(inside) // _SAMPLED + 1]
            found.append([len(inside), *(each for each in sample if isinstance(each, Number | str | None))])
    return hash(repr(found))


def _with_registrations(values: list[Any]) -> list[tuple[str, Any]]:
    """What they reach. Of a toolbox that is only what they name, such as `compile`, and not its operators."""
    found = list(reached(values, _NO_INPUTS))
    names = {name for _, each in found if is_users_function(each) for name in bytecode.names(each.__code__)}
    toolboxes = (vars(each) for _, each in found if issubclass(type(each), base.Toolbox))
    named = [own[name] for own in toolboxes for name in sorted(names & own.keys() - {"evaluate", "map"})]
    new = [each for each in named if all(each is not known for known in values)]
    return _with_registrations(values + new) if new else found


class _Walk:
    def __init__(self, *known: object) -> None:
        self._seen: dict[int, tuple[object, str]] = {id(each): (each, "itself") for each in known}

    def digest(self, value: Any) -> str:
        if type(value) in _ATOMS:
            return repr(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "a cycle"
            text = repr(self._parts(value)).encode(errors="backslashreplace")
            self._seen[id(value)] = value, hashlib.blake2b(text, digest_size=12).hexdigest()
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> object:
        kind = type(value)
        if issubclass(kind, np.ndarray | np.generic | array.array):
            return value.tolist() if getattr(value, "dtype", None) != object else self._parts(value.tolist())  # noqa: E721
        if issubclass(kind, list | tuple):
            return list(value) if _ATOMS.issuperset(map(type, value)) else [*map(self.digest, value)]
        if issubclass(kind, Set):
            return sorted(map(self.digest, value))
        if issubclass(kind, dict):
            return sorted((self.digest(key), self.digest(each)) for key, each in value.items())
        if issubclass(kind, type | FunctionType | ModuleType | random.Random):
            return getattr(value, "__name__", "")
        slots = [name for each in kind.__mro__ for name in vars(each).get("__slots__", ())]
        held = {name: getattr(value, name, None) for name in slots if not name.startswith("__")}
        with suppress(TypeError, ReferenceError):
            held |= vars(value)
        if held and not issubclass(kind, str | int | float):
            return kind.__name__, self.digest(held)
        return re.sub("0x[0-9a-fA-F]+", "", repr(value))

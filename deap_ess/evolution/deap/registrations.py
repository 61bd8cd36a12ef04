"""What a DEAP toolbox has registered, and which of it nothing would call."""

import dis
import sysconfig
from collections.abc import Iterable, Iterator
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

from deap import base

from deap_ess.errors import InputError
from deap_ess.evolution.functions import Function, parameters, stock_name, unwrap, warn

_PROBLEM = ("population", "evaluate", "clone", "map")
_OPERATORS = ("select", "select_parents", "mate", "mutate", "local_search", "sample", "repair")
_LIBRARIES = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})
_NAMED: WeakKeyDictionary[Any, list[str]] = WeakKeyDictionary()


def check_toolbox(toolbox: object, also: Iterable[Any] = ()) -> None:
    """Refuse what is no toolbox, and warn once of the registrations that fill no role and serve none."""
    if not isinstance(toolbox, base.Toolbox):
        raise InputError(f"from_toolbox needs a deap.base.Toolbox first, not {toolbox!r}.")
    own = {name: value for name, value in vars(toolbox).items() if callable(value)}
    roles = {*_PROBLEM, *_OPERATORS, "individual"}
    if not own.keys() - roles:
        return
    search = _Search(own)
    search.visit([own[name] for name in own.keys() & roles] + list(also))
    unused = [name for name, value in own.items() if id(value) not in search.seen]
    if unused and _NAMED.get(toolbox) != unused:
        _NAMED[toolbox] = unused
        warn(
            f"The toolbox registers {', '.join(map(repr, unused))}, which deap_ess will not call. It calls "
            f"{', '.join(_PROBLEM + _OPERATORS)}; register it as one of those, or call it from one."
        )


def registered(toolbox: Any, name: str) -> Function | None:
    """What fills this role. An argument of another registration is that one's helper, whatever its name."""
    function = getattr(toolbox, name, None)
    if function is None or (name == "map" and unwrap(function) == (map, {})):
        return None
    partials = [each for each in vars(toolbox).values() if isinstance(each, partial)]
    helps = any(given is function for each in partials for given in (*each.args, *each.keywords.values()))
    return None if helps and name in ("sample", "repair", "local_search") else function


def sampler(population: Function | None, individual: Function | None) -> Function | None:
    """A function of `n`, from a toolbox's `population` or else its `individual`."""
    if population is None:
        return None if individual is None else partial(_repeated, individual)
    return partial(_population, _unsized(population)[0])


def population_size(toolbox: Any) -> Any:
    """The size that the toolbox states, if any: as an attribute, or bound into its `population`."""
    return getattr(toolbox, "population_size", _unsized(getattr(toolbox, "population", None))[1])


def _unsized(population: Any) -> tuple[Function, Any]:
    if not isinstance(population, partial):
        return population, None
    if stock_name(population.func) == "initRepeat" and len(population.args) == 3:
        return partial(population.func, *population.args[:2]), population.args[2]
    return population, population.keywords.get("n")


def _repeated(individual: Function, n: int) -> list[Any]:
    return [individual() for _ in range(n)]


def _population(population: Function, n: int) -> list[Any]:
    taken = parameters(population)
    if "n" in taken and taken["n"].kind is not taken["n"].POSITIONAL_ONLY:
        return list(population(n=n))
    by_position = any(each.kind <= each.VAR_POSITIONAL for each in taken.values())
    return list(population(n) if by_position else population())


class _Search:
    """Follows arguments, closures, globals and attribute names from some registrations to the others."""

    def __init__(self, own: dict[str, Any]) -> None:
        self._own = own
        self.seen: dict[int, object] = {}

    def visit(self, values: list[Any]) -> None:
        while values:
            value = values.pop()
            if id(value) not in self.seen:
                self.seen[id(value)] = value
                values.extend(self._held(value))
                # A function that is called directly is in use, though it is registered as well.
                values.extend(each for each in self._own.values() if getattr(each, "func", each) is value)

    def _held(self, value: Any) -> Iterator[Any]:
        match value:
            case partial():
                yield from (*value.args, *value.keywords.values())
                yield from self._held(value.func)
            case FunctionType():
                yield from (*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values())
                yield from _closure(value)
                if not value.__code__.co_filename.startswith(_LIBRARIES):
                    yield from self._named(value.__code__, value.__globals__)
            case MethodType():
                yield from (value.__func__, value.__self__)
            case list() | tuple() | dict():
                inside = value.values() if isinstance(value, dict) else value
                yield from (each for each in inside if callable(each) or isinstance(each, list | tuple))
            case base.Toolbox() | ModuleType():
                return
            case _:
                yield type(value)
                yield from (each for each in getattr(value, "__dict__", {}).values() if callable(each))

    def _named(self, code: CodeType, scope: dict[str, Any]) -> Iterator[Any]:
        owner = None
        for step in dis.get_instructions(code):
            if step.opname == "LOAD_GLOBAL":
                yield (owner := scope.get(step.argval))
            elif step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
                yield (
                    owner := (vars(owner) if isinstance(owner, ModuleType) else self._own).get(step.argval)
                )
            else:
                owner = None
        for constant in code.co_consts:
            if isinstance(constant, CodeType):
                yield from self._named(constant, scope)
            elif isinstance(constant, str):
                yield self._own.get(constant)


def _closure(function: FunctionType) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:
            continue

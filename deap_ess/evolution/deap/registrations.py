"""What a DEAP toolbox has registered, and which of it nothing would call."""

from collections.abc import Iterable
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

from deap import base

from deap_ess.errors import InputError
from deap_ess.evolution.functions import Function, parameters, stock_name, unwrap, warn
from deap_ess.evolution.reach import bytecode
from deap_ess.evolution.reach.walk import is_users_function, reached

_PROBLEM = ("population", "evaluate", "clone", "map")
_OPERATORS = ("select", "select_parents", "mate", "mutate", "local_search", "sample", "repair", "screen")
_ROLES = {*_PROBLEM, *_OPERATORS, "individual"}
_SERVING: WeakKeyDictionary[Any, set[str]] = WeakKeyDictionary()
_NAMED: WeakKeyDictionary[Any, list[str]] = WeakKeyDictionary()


def check_toolbox(toolbox: object, used: Iterable[Any] = ()) -> None:
    """Refuse what is no toolbox, and remember the functions that a problem has `used` beside its own."""
    if not isinstance(toolbox, base.Toolbox):
        raise InputError(f"from_toolbox needs a deap.base.Toolbox first, not {toolbox!r}.")
    own = {name: value for name, value in vars(toolbox).items() if callable(value) and name not in _ROLES}
    if functions := [each for each in used if each is not None]:
        _SERVING.setdefault(toolbox, set()).update(own.keys() - _unused(own, functions))


def warn_of_unused(toolbox: Any, also: Iterable[Any]) -> None:
    """Warn once of the registrations that fill no role in our loop, and serve none."""
    own = {name: value for name, value in vars(toolbox).items() if callable(value)}
    roles = _ROLES | _SERVING.get(toolbox, set())
    if not own.keys() - roles:
        return
    others = {name: value for name, value in own.items() if name not in roles}
    unused = _unused(others, [*(own[name] for name in own.keys() & roles), *also])
    if unused and _NAMED.get(toolbox) != unused:
        _NAMED[toolbox] = unused
        warn(
            f"The toolbox registers {', '.join(map(repr, unused))}, which our loop will not call. It calls "
            f"{', '.join(_PROBLEM + _OPERATORS)}; register it as one of those, call it from one, or give "
            "your own loop as loop=."
        )


def registered(toolbox: Any, name: str) -> Function | None:
    """What fills this role. An argument of another registration is that one's helper, whatever its name."""
    function = getattr(toolbox, name, None)
    if function is None or (name == "map" and unwrap(function) == (map, {})):
        return None
    partials = [each for each in vars(toolbox).values() if isinstance(each, partial)]
    helps = any(given is function for each in partials for given in (*each.args, *each.keywords.values()))
    return None if helps and name in ("sample", "repair", "local_search", "screen") else function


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


def _unused(own: dict[str, Any], used: list[Any]) -> list[str]:
    """The registrations that `used` neither hold nor name, directly or through other registrations."""
    found = {id(value): value for _, value in reached(used, closed=(base.Toolbox,))}
    codes = [value.__code__ for value in found.values() if is_users_function(value)]
    named = {name for code in codes for name in bytecode.names(code) | bytecode.quoted_words(code)}
    # A function that is called directly is in use, though it is registered as well.
    unused = {
        name: value
        for name, value in own.items()
        if name not in named and not {id(value), id(getattr(value, "func", value))} & found.keys()
    }
    if len(unused) in (0, len(own)):
        return list(unused)
    return _unused(unused, [value for name, value in own.items() if name not in unused])

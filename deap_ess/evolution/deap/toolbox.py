"""From a DEAP script's toolbox to a variant."""

from functools import partial
from numbers import Real
from typing import Any

from deap import base

from deap_ess.errors import InputError
from deap_ess.evolution.deap.registrations import check_toolbox, population_size, registered, warn_of_unused
from deap_ess.evolution.deap.script import Script
from deap_ess.evolution.functions import Function, stock_name, unwrap
from deap_ess.evolution.operator import Operator
from deap_ess.evolution.operators.tournament import select_tournament
from deap_ess.evolution.roles import OPTIONAL, ROLES, keeps_the_best, skip_search
from deap_ess.evolution.variant import FIELDS, SETTINGS, Variant

_OF_THE_PROBLEM = ("evaluate", "map", "population")


def from_toolbox(toolbox: base.Toolbox, name: str, **fields: Any) -> Variant:
    """The variant that a DEAP script's operators make, in its own loop or in ours.

    With `loop=`, that loop runs, and may call anything on the toolbox. Without, ours takes the toolbox's
    `mate`, `mutate` and `select`, and any of `select_parents`, `local_search`, `sample`, `repair` and
    `screen`. With one objective it runs as `eaSimple` does, unless `select` chooses survivors, as `selBest`
    does. With several, `select` chooses the survivors and `operators.select_tournament` the parents. Unless
    `select` is known to keep the best individuals, the variant has an `archive`.

    Parameters
    ----------
    toolbox : deap.base.Toolbox
        The script's toolbox.
    name : str
        The name in tables and figures.
    **fields
        Any of `Variant`'s fields: `loop` for the script's `main` or one of DEAP's algorithms. For our loop,
        `population` for the script's `mu`, `offspring` for its `lambda_`,
        `crossover_rate` for its `cxpb` and `mutation_rate` for its `mutpb`.

    Returns
    -------
    Variant
        It holds the operators as they are registered at this call.

    Raises
    ------
    InputError
        If `mate`, `mutate` or `select` is neither registered nor given, and there is no `loop`.

    Examples
    --------
    >>> from deap import base, tools
    >>> toolbox = base.Toolbox()
    >>> toolbox.register("mate", tools.cxOrdered)
    >>> toolbox.register("mutate", tools.mutShuffleIndexes, indpb=0.05)
    >>> toolbox.register("select", tools.selNSGA2)
    >>> from_toolbox(toolbox, "Mine", mutation_rate=0.2).select_parents
    operators.select_tournament
    """
    check_toolbox(toolbox)
    held, loop = _held(toolbox), fields.get("loop")
    others = {key: fields.pop(key) for key in list(fields) if key not in FIELDS}
    swapped = tuple(role for role in ROLES if role in fields)
    if loop is not None:
        own = {
            key: each for key, each in vars(toolbox).items() if callable(each) and key not in _OF_THE_PROBLEM
        }
        script = Script(toolbox, {key: each for key, each in own.items() if key not in held}, swapped)
        held = dict.fromkeys(ROLES) | held
    else:
        warn_of_unused(toolbox, also=fields.values())
        for role in ROLES:
            if role not in {*held, *fields, *OPTIONAL, "select_parents"}:
                raise InputError(
                    f"The toolbox has no {role!r}; add it with toolbox.register({role!r}, ...), or give the "
                    "script's own loop as loop=."
                )
        given = held | fields
        keeps = keeps_the_best(given["select"])
        survivors = keeps or stock_name(unwrap(given["select"])[0]) == "selBest"
        simple = not survivors and given.get("select_parents") is None and given.get("offspring") is None
        script = Script(swapped=swapped, generational=simple)
        held = {"select_parents": select_tournament, "archive": not keeps} | held
    variant = Variant(name, **held | fields, _script=script)
    return variant.replace(**others) if others else variant


def _held(toolbox: base.Toolbox) -> dict[str, Any]:
    """The fields of a variant that a toolbox has."""
    held: dict[str, Any] = {
        role: _bare(function) for role in ROLES if (function := registered(toolbox, role)) is not None
    }
    settings = {name: getattr(toolbox, name, None) for name in SETTINGS}
    settings["population"] = population_size(toolbox)
    if settings["archive"] is False and not keeps_the_best(held.get("select", select_tournament)):
        del settings["archive"]  # a variant's toolbox, in which another select has been registered since
    return held | {name: value for name, value in settings.items() if isinstance(value, Real)}


def _bare(function: Function) -> Function | None:
    """Without the partial that registering adds, if it binds nothing but the problem."""
    inner, keywords = unwrap(function)
    if isinstance(inner, Operator) and "problem" not in inner.defaults:
        keywords.pop("problem", None)
    if inner is skip_search:
        return None
    return partial(inner, **keywords) if keywords else inner

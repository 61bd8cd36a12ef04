"""Users' operators that work on a whole population at once."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.errors import InputError
from deap_ess.evolution.context import Context
from deap_ess.evolution.functions import Function, parameters
from deap_ess.evolution.genome import confined
from deap_ess.evolution.operator import CONTEXT, KINDS, Operator, Role
from deap_ess.evolution.population import Population, take_rows
from deap_ess.evolution.run import Run

_ARGUMENTS = {
    "select": ("objectives", "violation", "k", "context"),
    "mate": ("first", "second", "context"),
    "mutate": ("genes", "context"),
}


def vectorized(role: Role) -> Callable[[Function], Operator]:
    """Declare an operator that is called once a generation, on arrays with a row for each individual.

    | role | called as | returns |
    |---|---|---|
    | `mutate`, `repair` | `f(genes, context)` | genes |
    | `mate` | `f(first, second, context)` | two arrays of children |
    | `select`, `select_parents` | `f(objectives, violation, k, context)`, all minimised | `k` row numbers |

    The arrays are the function's own to change. Genes are clipped to the bounds afterwards. Any further
    parameter is an option, which `variants.sweep` can vary.

    Parameters
    ----------
    role : str
        The role that the operator fills.

    Returns
    -------
    callable
        A decorator. The operator that it makes works by DEAP's convention too.

    Raises
    ------
    InputError
        If there is no such role, or the function does not take that role's arguments.

    Examples
    --------
    >>> from deap_ess import operators, optimize, problems, variants
    >>> @operators.vectorized("mutate")
    ... def mutate_jitter(genes, context, *, sigma=0.1):
    ...     return genes + sigma * context.rng.standard_normal(genes.shape)
    >>> jitter = variants.NSGA2.replace(mutate=mutate_jitter)
    >>> optimize(problems.zdt(1), jitter, seed=1, generations=2).evaluations
    300
    """
    roles = [name for name, kind in KINDS.items() if kind in _ARGUMENTS]
    if role not in roles:
        raise InputError(f'Write @vectorized("ROLE") with one of {", ".join(roles)}, not {role!r}.')
    return partial(_Vectorized, role)


class _Vectorized(Operator):
    needs_bounds = False
    knows_choices = True  # they are left to the user's function

    def __init__(self, role: Role, function: Function) -> None:
        wanted = _ARGUMENTS[KINDS[role]]
        named = function if hasattr(function, "__qualname__") else type(function)
        try:
            inspect.signature(function).bind_partial(*wanted)
        except TypeError:
            raise InputError(
                f"A vectorised {role} takes ({', '.join(wanted)}); {named.__name__} does not."
            ) from None
        super().__init__(role, partial(_WHOLE[KINDS[role]], function, named.__name__), {})
        self.function = function
        for name in ("__name__", "__qualname__", "__module__", "__doc__"):
            setattr(self, name, getattr(named, name))

    def __repr__(self) -> str:
        return f"<vectorized {self.role} {self.__name__}>"

    def _options(self) -> list[inspect.Parameter]:
        taken = list(parameters(self.function).values())
        return taken[len(_ARGUMENTS[self.kind]) :] or [
            each for each in taken if each.kind is each.VAR_KEYWORD
        ]

    @property
    def defaults(self) -> dict[str, Any]:
        return {each.name: each.default for each in self._options() if each.default is not each.empty}

    def checked(self, keywords: Mapping[str, Any]) -> dict[str, Any]:
        known = [each.name for each in self._options()]
        options = {name: value for name, value in keywords.items() if name in known or name not in CONTEXT}
        if not any(each.kind is each.VAR_KEYWORD for each in self._options()):
            for name in options.keys() - known:
                listed = ", ".join(known) or "none"
                raise InputError(f"{self.__name__} has no option {name!r}; its options are: {listed}.")
        return options


def _mutate(function: Function, name: str, run: Run, genes: Floats, /, **options: Any) -> None:
    own = genes.copy()
    changed = function(own, Context(run), **options)
    genes[:] = _checked(own if changed is None else changed, genes, run, name)


def _mate(
    function: Function, name: str, run: Run, population: Population, parents: Integers, /, **options: Any
) -> Floats:
    children = take_rows(population.genes, parents)
    rows = 2 * np.flatnonzero(run.pairs_to_mate(len(parents) // 2))
    if len(rows):
        first, second = take_rows(children, rows), take_rows(children, rows + 1)
        made = function(first, second, Context(run), **options)
        made = (first, second) if made is None else made
        if not isinstance(made, tuple | list | np.ndarray) or len(made) != 2:
            raise InputError(f"{name} must return two arrays of children, one for each array of parents.")
        for places, genes in zip((rows, rows + 1), made, strict=True):
            children[places] = _checked(genes, take_rows(children, places), run, name)
    return children


def _checked(genes: Any, before: Floats, run: Run, name: str) -> Floats:
    if np.shape(genes) != before.shape:
        raise InputError(f"{name} returned shape {np.shape(genes)}; return genes of shape {before.shape}.")
    return confined(genes, before, run.lower, run.upper)


def _select(
    function: Function, name: str, run: Run, population: Population, count: int, /, **options: Any
) -> Integers:
    context = Context(run, population)
    rows = np.array(
        function(population.objectives.copy(), population.violation.copy(), count, context, **options)
    )
    if (
        rows.shape != (count,)
        or rows.dtype.kind not in "iu"
        or not 0 <= rows.min() <= rows.max() < len(population)
    ):
        raise InputError(
            f"{name} must return {count} row numbers from 0 to {len(population) - 1}, not "
            f"{np.array2string(rows, threshold=8)} of shape {rows.shape}."
        )
    return rows.astype(np.int64)


_WHOLE: dict[str, Function] = {"select": _select, "mate": _mate, "mutate": _mutate}

"""What a variant keeps of the DEAP script that it came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from deap_ess.errors import InputError
from deap_ess.evolution.functions import Function, asks_for, layers, parameters

GIVEN = ("population", "toolbox", "ngen", "seed", "verbose")


@dataclass(frozen=True, eq=False)
class Script:
    """`toolbox` and what it had `registered` are kept only for a `loop`, which may call any of that.

    `swapped` names what has been changed since. `generational` says that the script's `select` picks the
    parents, whose children replace them, as in `eaSimple`, if the problem has one objective.
    """

    toolbox: Any = None
    registered: Mapping[str, Function] = field(default_factory=dict)
    swapped: tuple[str, ...] = ()
    generational: bool = False


def loop_arguments(loop: Function) -> list[str]:
    """Those that we give which the loop names, and no partial has filled."""
    return [name for name in GIVEN if asks_for(loop, name)]


def check_loop(loop: Any) -> None:
    """Refuse one that needs an argument which we cannot give."""
    if not callable(loop):
        raise InputError(f"loop must be a function, such as main without its brackets, not {loop!r}.")
    needed = [
        name
        for name, each in parameters(loop).items()
        if each.default is each.empty
        and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        and name not in GIVEN
    ]
    if needed:
        name = next(
            (getattr(each, "__name__", "") for each in layers(loop) if not isinstance(each, partial)), ""
        )
        raise InputError(
            f"its loop needs {', '.join(needed)}; give loop=partial({name or 'loop'}, "
            f"{', '.join(f'{each}=...' for each in needed)}). It is given only {', '.join(GIVEN)}."
        )

"""How long a run may go on."""

import math
import sys
from dataclasses import dataclass
from numbers import Real

from deap_ess.errors import InputError

DEFAULT_EVALUATIONS = 100_000
UNLIMITED = sys.maxsize


@dataclass(frozen=True)
class Budget:
    """One of the two is `UNLIMITED`."""

    evaluations: int = UNLIMITED
    generations: int = UNLIMITED


def check_budget(population: int, evaluations: int | None, generations: int | None) -> Budget:
    if generations is not None:
        if evaluations is not None:
            raise InputError(
                f"The budget is both {evaluations} evaluations and {generations} generations; give one."
            )
        return Budget(generations=whole_number("generations", generations, least=1))
    count = DEFAULT_EVALUATIONS if evaluations is None else whole_number("evaluations", evaluations, least=1)
    if count < population:
        raise InputError(
            f"A budget of {count} evaluations is below the population of {population}; "
            f"give at least {population}."
        )
    return Budget(evaluations=count)


def whole_number(name: str, value: object, *, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Real) or value % 1 != 0 or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)  # type: ignore[call-overload, no-any-return]


def optional_seconds(name: str, value: object) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a number of seconds above 0, or None, not {value!r}.")
    return float(value)

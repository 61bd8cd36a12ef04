"""How long a run may go on."""

import math
import sys
from dataclasses import dataclass
from numbers import Real
from time import perf_counter

from numba.core import event

from deap_ess.errors import InputError

DEFAULT_EVALUATIONS = 100_000
UNLIMITED = sys.maxsize
LARGEST_POPULATION = 10_000_000


@dataclass(frozen=True)
class Budget:
    """The first limit that is reached ends the run. One of the two counts, or both, is `UNLIMITED`."""

    evaluations: int = UNLIMITED
    generations: int = UNLIMITED
    seconds: float = math.inf


class BudgetSpent(BaseException):
    """Ends someone else's loop. It is no `Exception`, so that their handlers let it through."""


def check_budget(
    population: int, evaluations: int | None, generations: int | None, seconds: float | None = None
) -> Budget:
    time = optional_seconds("seconds", seconds) or math.inf
    if generations is not None:
        if evaluations is not None:
            raise InputError(
                f"The budget is both {evaluations} evaluations and {generations} generations; give one."
            )
        return Budget(generations=whole_number("generations", generations, least=1), seconds=time)
    if evaluations is None and seconds is not None:
        return Budget(seconds=time)
    count = DEFAULT_EVALUATIONS if evaluations is None else whole_number("evaluations", evaluations, least=1)
    if count < population:
        raise InputError(
            f"A budget of {count} evaluations is below the population of {population}; "
            f"give at least {population}."
        )
    return Budget(evaluations=count, seconds=time)


def whole_number(name: str, value: object, *, least: int, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Real) or value % 1 != 0 or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    number: int = int(value)  # type: ignore[call-overload]
    if number > most:
        raise InputError(f"{name} is {number:,}, which is more than can be run; give at most {most:,}.")
    return number


def optional_seconds(name: str, value: object) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a number of seconds above 0, or None, not {value!r}.")
    return float(value)


def queued_seconds() -> float:
    """How long this thread has waited for a core, where Linux tells. A busy machine makes nothing costly."""
    try:
        with open("/proc/thread-self/schedstat", "rb", buffering=0) as file:
            return int(file.read().split()[1]) / 1e9
    except (OSError, IndexError, ValueError):
        return 0.0


class _WorkClock(event.Listener):  # type: ignore[misc]
    """A clock in seconds that stands still while Numba compiles or loads its cache."""

    def __init__(self) -> None:
        self._paused, self._since, self._holds = 0.0, 0.0, 0
        event.register("numba:compiler_lock", self)

    def now(self) -> float:
        return perf_counter() - self._paused

    def on_start(self, _: object) -> None:
        self._holds += 1
        if self._holds == 1:
            self._since = perf_counter()

    def on_end(self, _: object) -> None:
        self._holds -= 1
        if self._holds == 0:
            self._paused += perf_counter() - self._since


work_seconds = _WorkClock().now

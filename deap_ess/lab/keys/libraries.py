"""Values that stand in a library and need not be the library's own. A worker is given them as they are."""

import pkgutil
import sys
from collections.abc import Iterator
from functools import partial
from types import FunctionType, MethodType
from typing import Any, NamedTuple

from deap_ess.evolution.reach.modules import home, is_users
from deap_ess.evolution.reach.walk import is_users_function
from deap_ess.lab.keys.objects import IMMUTABLE_TYPE, SCALARS

# These belong to one process, or to what it shows; `deap.creator`'s classes travel by themselves.
NOT_FOR_RUNS = (
    *("IPython", "deap.creator", "logging", "matplotlib", "multiprocessing", "rich", "scoop", "seaborn"),
    *("sys.argv", "sys.displayhook", "sys.excepthook", "sys.last_", "sys.path", "sys.std", "warnings"),
)
OF_THE_HOST = ("os", "signal", "socket", "sys", "time")
_WRAPPERS: dict[type, str] = {property: "fget", partial: "func"}
_WRAPPERS |= dict.fromkeys((staticmethod, classmethod, MethodType), "__func__")


class Setting(NamedTuple):
    """`root` is a dotted name to import, and `path` the rest of the target, such as `.getcontext().prec`."""

    root: str
    path: str
    value: Any

    def apply(self) -> None:
        """Make the same assignment in this process."""
        exec(f"root{self.path} = value", {"root": pkgutil.resolve_name(self.root), "value": self.value})


def settings_in(module: str) -> Iterator[Setting]:
    """A library module's public constants, and whatever of the user's stands in it or in its classes."""
    scope = {} if module.startswith(NOT_FOR_RUNS) else dict(getattr(sys.modules.get(module), "__dict__", {}))
    constants = str(scope.get("__file__")).endswith(".py") and module not in OF_THE_HOST
    standard = module.partition(".")[0] in sys.stdlib_module_names
    for name, value in scope.items():
        if _is_users(value) or (constants and type(value) in SCALARS and name.isupper() and name[0] != "_"):
            yield from [Setting(module, f".{name}", value)] * (
                not f"{module}.{name}".startswith(NOT_FOR_RUNS)
            )
        elif issubclass(type(value), type) and not value.__flags__ & IMMUTABLE_TYPE and not standard:
            inner = vars(value).items() if home(value).startswith(module) else ()
            yield from (Setting(module, f".{name}.{each}", own) for each, own in inner if _is_users(own))


def _is_users(value: Any) -> bool:
    """By `type`, since `isinstance` would wake the lazy proxies that libraries hold."""
    if (kind := type(value)) in _WRAPPERS:
        return _is_users(getattr(value, _WRAPPERS[kind]))
    if kind is FunctionType:  # one that a library has generated belongs to no module
        return value.__globals__.get("__name__") in sys.modules and is_users_function(value)
    module = home(value if issubclass(kind, type) else kind)
    return (module in sys.modules and is_users(module)) or kind.__name__ in ("Mock", "MagicMock")

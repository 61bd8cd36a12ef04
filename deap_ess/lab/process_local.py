"""Objects of which each process has its own. They are named, never copied or digested.

`from random import gauss` binds the global generator, and a copy of that would escape the run's seed.
"""

import os
import random
import sys
from types import FunctionType, MethodType
from typing import Any

import numpy as np

from deap_ess.evolution.functions import serial_map

PARALLEL_MAP = "a parallel map"
_POOLS = (("multiprocessing.pool", "Pool"), ("concurrent.futures", "Executor"))


def _objects() -> dict[str, Any]:
    return {
        "random": random.random.__self__,  # type: ignore[attr-defined]
        "numpy.random": np.random.mtrand._rand,
        "os.environ": os.environ,
        "sys.modules": sys.modules,
        "sys.stdout": sys.stdout,
        "sys.stderr": sys.stderr,
        PARALLEL_MAP: serial_map,
    }


def local_name(value: object) -> str | None:
    """The name under which a worker finds its own `value`, if it is such an object."""
    if _is_parallel_map(value):
        return PARALLEL_MAP
    return next((name for name, each in _objects().items() if each is value), None)


def local_object(name: str) -> Any:
    """This process's object of that name."""
    return _objects()[name]


def _is_parallel_map(value: object) -> bool:
    """The `map` of a pool, an executor or SCOOP. It belongs to the script's process."""
    if type(value) is MethodType and getattr(value, "__name__", "") in ("map", "imap"):
        pools = tuple(getattr(sys.modules[module], name) for module, name in _POOLS if module in sys.modules)
        return isinstance(value.__self__, pools)
    return type(value) is FunctionType and value is getattr(sys.modules.get("scoop.futures"), "map", None)

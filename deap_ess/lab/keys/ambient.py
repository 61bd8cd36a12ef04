"""Objects of which each process has its own. They are named, never copied or digested.

`from random import gauss` binds the global generator, and a copy of that would escape the run's seed.
"""

import os
import random
import sys
from typing import Any

import numpy as np


def _objects() -> dict[str, Any]:
    return {
        "random": random.random.__self__,  # type: ignore[attr-defined]
        "numpy.random": np.random.mtrand._rand,
        "os.environ": os.environ,
        "sys.stdout": sys.stdout,
        "sys.stderr": sys.stderr,
    }


def ambient_name(value: object) -> str | None:
    return next((name for name, each in _objects().items() if each is value), None)


def ambient(name: str) -> Any:
    return _objects()[name]

"""What pymoo's problems and algorithms both need before they can be borrowed."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

import numpy as np

from deap_ess.errors import InputError


def require_pymoo() -> None:
    if find_spec("pymoo") is None:
        raise InputError("This needs pymoo, which is not installed; run: pip install pymoo")


@contextmanager
def seeded_generators(seed: int) -> Iterator[None]:
    """Parts of pymoo make a generator with no seed, whatever the algorithm's. Give them one that has."""
    original = np.random.default_rng
    fallback = original([seed, 1])

    def default_rng(seed: Any = None) -> np.random.Generator:
        return original(fallback if seed is None else seed)

    np.random.default_rng = default_rng
    try:
        yield
    finally:
        np.random.default_rng = original

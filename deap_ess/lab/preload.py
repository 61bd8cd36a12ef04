"""Imports that the tables and figures will need, done while the checks and runs are. They take seconds."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module

_FOR_TABLES = ("scipy.sparse", "scipy.optimize", "scipy.stats", "pandas")
_FOR_FIGURES = ("matplotlib.figure", "seaborn")


@contextmanager
def preloading(figures: bool) -> Iterator[None]:
    """Leaving waits for the import under way and drops the rest. One that failed fails again where needed."""
    thread = ThreadPoolExecutor(1)
    try:
        for module in _FOR_TABLES + _FOR_FIGURES * figures:
            thread.submit(import_module, module)
        yield
    finally:
        thread.shutdown(cancel_futures=True)

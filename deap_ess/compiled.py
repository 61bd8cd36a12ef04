"""How this package compiles its kernels and caches them."""

import hashlib
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

_DAMAGED = (EOFError, pickle.UnpicklingError)


def kernel(function: Function) -> Function:
    """Compile with Numba at the first call, and cache the machine code.

    Numba looks for a writable folder beside the source and then in the user's cache. With neither, each
    process compiles for itself.
    """
    compiled = numba.njit(error_model="numpy")(function)
    with suppress(RuntimeError):
        compiled._cache = _SharedCache(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a small helper into each kernel that calls it."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


class _SharedCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, made safe for workers that start together and for edits to a kernel's helpers.

    Numba writes its index and its data in two unlocked steps, and watches only the kernel's own file.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(OSError), self._locked():
            try:
                return super().load_overload(sig, target_context)
            except _DAMAGED:
                self.flush()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        # A full disk costs the cache, not the run.
        with suppress(OSError, *_DAMAGED), self._locked():
            super().save_overload(sig, data)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        sources = b"".join(Path(name).read_bytes() for name in sorted(_source_files(self._py_func)))
        return (*super()._index_key(sig, codegen), hashlib.sha256(sources).hexdigest())

    @contextmanager
    def _locked(self) -> Iterator[None]:
        from filelock import FileLock

        with FileLock(Path(self.cache_path) / "kernels.lock", timeout=30, poll_interval=0.005):
            yield


def _source_files(function: Any) -> set[str]:
    """The files of a function and of every compiled function that it calls."""
    files = {function.__code__.co_filename}
    for name in function.__code__.co_names:
        called = getattr(function.__globals__.get(name), "py_func", function)
        if called is not function:
            files |= _source_files(called)
    return files

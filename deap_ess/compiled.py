"""How this package compiles its kernels and caches them."""

import hashlib
import pickle
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function, allocates: bool = True) -> Function:
    """Compile with Numba at the first call, and cache the machine code.

    Numba looks for a writable folder beside the source and then in the user's cache. With neither, each
    process compiles for itself.
    """
    compiled = numba.njit(error_model="numpy", _nrt=allocates)(function)
    with suppress(RuntimeError):
        compiled._cache = _SharedCache(function)
    return cast(Function, compiled)


def hot_loop(function: Function) -> Function:
    """A kernel that makes no array, and so is spared Numba's atomic counts of references."""
    return kernel(function, allocates=False)


def inlined(function: Function) -> Function:
    """Compile a small helper into each kernel that calls it."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


class _SharedCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, made safe for workers that start together and for edits to a kernel's helpers.

    Numba writes an index and its data in two unlocked steps, and watches only the kernel's own file.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CacheFiles(Path(self.cache_path), self._impl.filename_base)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk costs the cache, not the run
            super().save_overload(sig, data)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        sources = b"".join(Path(name).read_bytes() for name in sorted(_source_files(self._py_func)))
        return (*super()._index_key(sig, codegen), numba.__version__, hashlib.sha256(sources).hexdigest())


class _CacheFiles:
    """A file for each signature and processor, renamed into place whole, so it needs no index and no lock.

    It starts with a digest of its key and its contents, by which a stale or damaged one is passed over.
    """

    def __init__(self, folder: Path, stem: str) -> None:
        self._folder, self._stem = folder, stem

    def load(self, key: tuple[Any, ...]) -> Any:
        with suppress(OSError):
            digest, _, payload = self._path(key).read_bytes().partition(b"\n")
            if digest == _digest(key, payload):
                signature, data = pickle.loads(payload)
                return data if signature == key[0] else None
        return None

    def save(self, key: tuple[Any, ...], data: Any) -> None:
        payload, draft = dumps((key[0], data)), self._folder / f"{uuid.uuid4().hex}.tmp"
        try:
            draft.write_bytes(_digest(key, payload) + b"\n" + payload)
            draft.replace(self._path(key))
        finally:
            draft.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._stem}.*.nbc"):
            path.unlink(missing_ok=True)

    def _path(self, key: tuple[Any, ...]) -> Path:
        return self._folder / f"{self._stem}.{_digest(key[:2], b'').decode()[:16]}.nbc"


def _digest(key: tuple[Any, ...], payload: bytes) -> bytes:
    return hashlib.sha256(repr(key).encode() + payload).hexdigest().encode()


def _source_files(function: Any) -> set[str]:
    """The files of a function and of every compiled function that it calls."""
    files = {function.__code__.co_filename}
    for name in function.__code__.co_names:
        called = getattr(function.__globals__.get(name), "py_func", function)
        if called is not function:
            files |= _source_files(called)
    return files

"""Inside a worker: from a payload to a fresh problem and variant, among the script's modules and patches."""

import os
import pickle
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from types import ModuleType

from deap_ess.lab.keys import sources
from deap_ess.lab.keys.fingerprint import fingerprint
from deap_ess.lab.keys.modules import SCRIPT_IN_WORKER
from deap_ess.lab.workers import open_files
from deap_ess.lab.workers.payload import Content, Pair, Payload

_importing = False


class _ScriptImported(BaseException):
    pass


def stop_import() -> None:
    """End a worker's import of a module with no guard, at the point where that starts its experiment."""
    if _importing:
        raise _ScriptImported


class Unpacker:
    """`spent` says that this process can do no further run."""

    def __init__(self) -> None:
        self.spent = False
        self._displaced: dict[str, ModuleType | None] = {}
        self._mismatched: Payload | None = None

    def open(self, payload: Payload) -> Pair:
        """Made anew, so that no run inherits another's state."""
        payload.settings.adopt()
        self._restore_modules()
        with _importing_quietly(), open_files.joining(payload.settings.open_files):
            if payload.script:
                _execute_script(*payload.script)
            for name in payload.setup:
                import_module(name)
            if payload.by_reference and payload is not self._mismatched:
                try:
                    return self._verified(payload, self._load(payload.by_reference))
                except (Exception, SystemExit, _ScriptImported):
                    if not payload.by_value:
                        raise
                    self._mismatched = payload
                    self._restore_modules()
            return self._load(payload.by_value or b"")

    def _verified(self, payload: Payload, pair: Pair) -> Pair:
        prints = [fingerprint(each, payload.homes) for each in pair]
        digests, containers = tuple(each.digest for each in prints), sum(each.containers for each in prints)
        files = {name: source.digest for name in payload.sources if (source := sources.read(name))}
        if (
            digests != payload.digests
            or files != payload.sources
            or payload.containers not in (None, containers)
        ):
            raise RuntimeError(
                "This worker cannot make the same problem and variant as the script did. Give every host the "
                "same files, and make whatever cannot be pickled at the top level, the same at every start."
            )
        self.spent = payload.single_use
        return pair

    def _load(self, pickled: bytes) -> Pair:
        content: Content = pickle.loads(pickled)
        for module, values in content.scopes:
            vars(module).update(values)
            if (name := module.__name__) != SCRIPT_IN_WORKER and sys.modules.get(name) is not module:
                self._displaced.setdefault(name, sys.modules.get(name))
                sys.modules[name] = module
        for patch in content.patches:
            patch.apply()
        return content.pair

    def _restore_modules(self) -> None:
        """Take away the last run's copies of the user's modules."""
        while self._displaced:
            name, module = self._displaced.popitem()
            if module is None:
                del sys.modules[name]
            else:
                sys.modules[name] = module


@cache
def _execute_script(path: str, text: bytes) -> None:
    """From the origin's text, since the file may have been edited since."""
    module = sys.modules["__main__"] = sys.modules[SCRIPT_IN_WORKER] = ModuleType(SCRIPT_IN_WORKER)
    module.__file__ = path
    with suppress(_ScriptImported):
        exec(compile(text, path, "exec"), vars(module))


@contextmanager
def _importing_quietly() -> Iterator[None]:
    """Whatever the user's modules say when imported, the origin has said."""
    global _importing
    kept, streams = [os.dup(1), os.dup(2)], (sys.stdout, sys.stderr)
    with open(os.devnull, "w") as nowhere, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for number in (1, 2):
            os.dup2(nowhere.fileno(), number)
        _importing = True
        try:
            yield
        finally:
            _importing = False
            for number, stream, original in zip((1, 2), streams, kept, strict=True):
                stream.flush()
                os.dup2(original, number)
                os.close(original)

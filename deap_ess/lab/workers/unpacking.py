"""Inside a worker: from a payload to a fresh problem and variant, among the script's modules and settings."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from types import CodeType, ModuleType
from typing import ClassVar

from deap_ess.evolution.reach.modules import SCRIPT_IN_WORKER
from deap_ess.lab.keys.fingerprint import fingerprint
from deap_ess.lab.workers import open_files
from deap_ess.lab.workers.payload import Content, ModuleText, Pair, Payload
from deap_ess.lab.workers.pickling import loads

_importing = False


class _ScriptImported(BaseException):
    pass


def stop_import() -> None:
    """End a worker's import of a module with no guard, at the point where that starts its experiment."""
    if _importing:
        raise _ScriptImported


class _Sent(SourceFileLoader):
    """Imports the user's modules from the origin's texts."""

    texts: ClassVar[dict[str, ModuleText]] = {}

    @classmethod
    def find_spec(cls, name: str, *_: object) -> ModuleSpec | None:
        if name not in cls.texts:
            return None
        return spec_from_file_location(name, cls.texts[name].path, loader=cls(name, cls.texts[name].path))

    def get_code(self, fullname: str) -> CodeType:
        return compile(self.texts[fullname].text, self.path, "exec", dont_inherit=True)


class Unpacker:
    """`spent` says that this process can do no further run."""

    def __init__(self) -> None:
        self.spent = False
        self._displaced: dict[str, ModuleType | None] = {}
        self._tried: set[str] = set()
        sys.meta_path.insert(0, _Sent)

    def open(self, payload: Payload) -> Pair:
        """Made anew, so that no run inherits another's state."""
        payload.settings.adopt()
        self._restore_modules()
        _Sent.texts.update(payload.texts)
        with _importing_quietly(), open_files.joining(payload.settings.open_files):
            for name in (each for each in payload.imports if each not in self._tried):
                if name == "__main__":
                    _execute_script(payload.texts[name])
                else:
                    with suppress(Exception, SystemExit, _ScriptImported):  # the copy may well do without it
                        import_module(name)
                self._tried.add(name)
            pair = self._load(payload.content)
        if payload.digests and payload.digests != [fingerprint(each, payload.homes).digest for each in pair]:
            raise RuntimeError(
                "This worker cannot make the same problem and variant as the script did. Give every host the "
                "same files, and make whatever cannot be pickled at the top level, the same at every start."
            )
        self.spent = payload.single_use
        return pair

    def _load(self, pickled: bytes) -> Pair:
        content: Content = loads(pickled)
        for module, values in content.scopes:
            vars(module).update(values)
            if (name := module.__name__) != SCRIPT_IN_WORKER and sys.modules.get(name) is not module:
                self._displaced.setdefault(name, sys.modules.get(name))
                sys.modules[name] = module
        for setting in content.settings:
            setting.apply()
        return content.pair

    def _restore_modules(self) -> None:
        """Take away the last run's copies of the user's modules."""
        while self._displaced:
            name, module = self._displaced.popitem()
            if module is None:
                del sys.modules[name]
            else:
                sys.modules[name] = module


def _execute_script(script: ModuleText) -> None:
    module = sys.modules["__main__"] = sys.modules[SCRIPT_IN_WORKER] = ModuleType(SCRIPT_IN_WORKER)
    module.__file__, module.__package__ = script.path, script.package
    with suppress(_ScriptImported):
        exec(compile(script.text, script.path, "exec"), vars(module))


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

"""A problem and a variant, packed so that a worker gets exactly what their keys were made from.

There is one rule. A worker imports the user's modules, and each run then gets a copy of the functions and
values that it uses, written over them. What cannot be copied, such as a lock, stays as it was imported. The
script is imported only if it has to be, since that repeats whatever it does.
"""

import pickle
import sys
from abc import ABCMeta
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from enum import EnumType
from types import ModuleType
from typing import Any, NamedTuple

from deap_ess.errors import InputError
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.reach.modules import home, is_users
from deap_ess.evolution.reach.walk import reached
from deap_ess.evolution.variant import Algorithm
from deap_ess.lab.declaration import Declaration
from deap_ess.lab.keys.fingerprint import created_classes
from deap_ess.lab.keys.key import ENGINE, Key
from deap_ess.lab.keys.libraries import Setting
from deap_ess.lab.keys.objects import SCALARS, has_name
from deap_ess.lab.keys.versions import version
from deap_ess.lab.script import Script
from deap_ess.lab.settings import Settings
from deap_ess.lab.source import Sources
from deap_ess.lab.workers.pickling import References, dumps

Pair = tuple[Problem, Algorithm]

_UNCHANGING = (*SCALARS, bytes, tuple, type(None), ModuleType)


class Content(NamedTuple):
    """`scopes` pairs each of the user's modules with the globals to set in it."""

    pair: Pair
    scopes: list[tuple[Any, dict[str, Any]]]
    settings: list[Setting]


class ModuleText(NamedTuple):
    """A module as the origin read it, since its file may be edited while the experiment goes on."""

    path: str
    text: bytes
    package: str | None


@dataclass(frozen=True)
class Payload:
    """`content` is a pickled `Content`. Before it, a worker imports the modules `imports`, from `texts`.

    With `digests`, some of the pair is not copied, and the worker must arrive at these fingerprints.
    `single_use` says that a run may change such an object, and no fingerprint would show it.
    """

    content: bytes
    imports: list[str]
    texts: dict[str, ModuleText]
    versions: dict[str, str]
    settings: Settings
    homes: tuple[str, ...]
    digests: list[str] | None
    single_use: bool


class Packer:
    """Packs the pairs of one experiment, which has these `keys`.

    They all get the same imports and library settings. A worker is then set up alike, whichever pairs it has
    run before, and a check on one worker holds for the others.
    """

    def __init__(self, keys: Sequence[Key], sources: Sources, script: Script) -> None:
        prints = [each for key in keys for each in (key.own, key.beside)]
        calls = {call.source.module for key in keys for call in key.calls if not call.guarded}
        used = calls.union(*(each.modules for each in prints)) | {"__main__"} & {"__main__" * script.is_main}
        # A module that starts the experiment while it is imported cannot be imported by a worker.
        unfinished = {"__main__", *(module for module, function in script.lines if function == "<module>")}
        self._script, self._helpers = script, sorted((used - unfinished) & sys.modules.keys())
        self._texts = {
            each.module: ModuleText(each.scope["__file__"], each.text, each.scope.get("__package__"))
            for each in sources.with_helpers(used)
            if each.scope.get("__file__")
        }
        if script.path:
            self._texts["__main__"] = self._texts["__main__"]._replace(path=script.path)
        self._settings = {name: setting for each in prints for name, setting in each.settings.items()}
        self._process = Settings.present()  # now, since some of them belong to this thread
        paths = {path for each in sources.with_helpers(used) for path in each.imported.values()}
        self._libraries = {
            name for path in paths for name in (path, path.rpartition(".")[0]) if name and not is_users(name)
        }
        self._versions = {name: version(name) for name in ENGINE.union(*(each.libraries for each in prints))}
        doubted = any(each.opaque or each.dynamic for each in prints)
        self.imports_script = bool(script.path) and (doubted or "__main__" in calls)

    def pack(self, pair: Pair, keys: Sequence[Key], with_script: bool = False) -> bytes:
        """The pickled `Payload`. Workers import the script `with_script`, and whenever they have to.

        Raises
        ------
        InputError
            If the pair holds an object that can be neither copied nor imported.
        """
        imports = [*["__main__"] * (with_script or self.imports_script), *self._helpers]
        try:
            return pickle.dumps(
                self._payload(pair, keys, imports, self._library_data() if with_script else [])
            )
        except Exception as error:
            if self._script.path and not self.imports_script:
                self.imports_script = True
                return self.pack(pair, keys)
            raise InputError(
                f"{pair[1].name!r} on {pair[0].name!r} cannot be sent to a worker process ({error}). "
                "Make that object inside the function that uses it, or at the top level of a module or "
                'script, and start the experiment under `if __name__ == "__main__":`.'
            ) from None

    def _library_data(self) -> list[Any]:
        """The containers and objects of the libraries that are imported. A library does not see a copy."""
        scopes = (getattr(sys.modules.get(name), "__dict__", {}) for name in self._libraries)
        held = (value for scope in scopes for value in list(scope.values()))
        return [each for each in held if not callable(each) and not issubclass(type(each), _UNCHANGING)]

    def _payload(self, pair: Pair, keys: Sequence[Key], imports: list[str], shared: list[Any]) -> Payload:
        prints = [each for key in keys for each in (key.own, key.beside)]
        reads = sorted(name for each in prints for name in each.reads)
        modules = {"__main__", *self._helpers, *(module for module, _ in reads)}
        modules |= sys.modules.keys() & {name for each in prints for name in each.modules}
        scopes: dict[str, dict[str, Any]] = {name: {} for name in sorted(modules)}
        for module, name in reads:
            scopes[module][name] = vars(sys.modules[module])[name]
        opaque = [value for each in prints for value in each.opaque]
        references = _references(imports, modules, pair, scopes, opaque + shared)
        created = [Setting("deap.creator", f".{name}", each) for name, each in created_classes().items()]
        settings = [each for each in created if _can_copy(each, modules, references)]
        # Importing the script makes the settings that no pickle can hold.
        settings += [
            each
            for each in self._settings.values()
            if "__main__" not in imports or _can_copy(each, modules, references)
        ]
        sent = [
            (sys.modules[module], {k: v for k, v in values.items() if references.get(id(v)) != (module, k)})
            for module, values in scopes.items()
        ]
        return Payload(
            content=dumps(Content(pair, sent, settings), modules, references),
            imports=imports,
            texts=self._texts,
            versions=self._versions,
            settings=self._process,
            homes=self._script.homes,
            digests=[key.own.digest for key in keys] if references else None,
            single_use=bool(references)
            and any(not callable(each) and not home(type(each)).startswith("numba.") for each in opaque),
        )


def _references(
    imports: Collection[str], modules: Collection[str], pair: Pair, scopes: Any, uncopied: list[Any]
) -> References:
    """What a worker is to take from the modules that it imports, since no copy will do."""
    if not imports:
        return {}
    used, hidden = {id(each): each for _, each in reached([pair, scopes])}, set(map(id, uncopied))
    named = [(module, *each) for module in imports for each in vars(sys.modules[module]).items()]
    named = [each for each in named if id(each[2]) in used]
    references = {
        id(value): (module, name)
        for module, name, value in named
        if id(value) in hidden or _has_own_metaclass(value, module)
    }
    # Data comes before the functions that read it, so that those can still be copied.
    candidates = [*sorted(named, key=lambda each: callable(each[2])), *_held(imports, pair)]
    for module, name, value in () if _can_copy((pair, scopes), modules, references) else candidates:
        if not _can_copy(value, modules, references):
            references[id(value)] = module, name
    return references


def _has_own_metaclass(value: Any, module: str) -> bool:
    """A copy of such a class, as pydantic and SQLAlchemy make, may not work."""
    kind = type(value)
    unusual = issubclass(kind, type) and kind not in (type, ABCMeta, EnumType)
    return unusual and home(value) == module and has_name(value) and not home(kind).startswith("deap.")


def _held(imports: Collection[str], pair: Pair) -> Iterator[tuple[str, str, Any]]:
    """Where those modules' experiments keep the problem and the variant."""
    for module in imports:
        for name, value in list(vars(sys.modules[module]).items()):
            for role in ("problems", "variants") if issubclass(type(value), Declaration) else ():
                for place, each in enumerate(getattr(value, role)):
                    if any(each is part for part in pair):
                        yield module, f"{name}.{role}[{place}]", each


def _can_copy(value: object, modules: Collection[str], references: References) -> bool:
    try:
        dumps(value, modules, references)
    except Exception:
        return False
    return True

"""What else decides a run: the changes made to libraries and, in doubt, the user's source."""

import ast
import hashlib
import os
import re
import sys
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cache

from deap_ess.lab.keys import patches, sources
from deap_ess.lab.keys.dependencies import is_data
from deap_ess.lab.keys.fingerprint import Fingerprint, Global, fingerprint
from deap_ess.lab.keys.modules import is_users
from deap_ess.lab.keys.patches import Patch
from deap_ess.lab.keys.sources import Source, Statement
from deap_ess.lab.keys.syntax import chains
from deap_ess.lab.script import Script
from deap_ess.lab.settings import Settings

# A call to one of these may change any run, whether or not the run's functions name it.
_ALWAYS_USED = {"numba", "numpy", "os", "unittest"}
# Of the calls that workers cannot repeat, these deserve a warning. `Settings` carries the others' effects.
_SETTER = re.compile(r"\.(?!seterr$|setcontext$)(set|use|config|register|enable|disable|init|patch)[\w.]*$")


@dataclass(frozen=True)
class Environment:
    """`found` is the fingerprint of the `patches` and of the globals that go with the source.

    A worker has to import the `setup` modules for their calls to libraries. `sources` are the digests that
    stand in for what the key cannot see.
    """

    digest: str
    found: Fingerprint
    patches: list[Patch]
    setup: list[str]
    sources: dict[str, str]
    warnings: list[str]


class Environments:
    """The environment of each problem and variant of one script. Most share theirs."""

    def __init__(self, script: Script) -> None:
        self._script = script
        self._read = cache(sources.read)
        self._replacements = cache(lambda modules: list(patches.replacements(modules)))
        self._made = cache(self._make)
        self._session = os.urandom(16).hex()

    def of(self, *prints: Fingerprint) -> Environment:
        """The environment of the objects that have these fingerprints."""
        tagged = {name.partition(":")[0].partition(".")[0] for each in prints for name in each.version_tags}
        constants = patches.constant_names({name for each in prints for name in each.libraries})
        return self._made(
            frozenset(name for each in prints for name in each.modules),
            frozenset(tagged | _ALWAYS_USED),
            frozenset(constants.union(*(each.constants for each in prints))),
            any(each.dynamic for each in prints),
            min((type(value).__name__ for each in prints for value in each.opaque), default=""),
        )

    def _make(
        self,
        reached: frozenset[str],
        libraries: frozenset[str],
        constants: frozenset[Global],
        dynamic: bool,
        opaque: str,
    ) -> Environment:
        script = self._script
        modules = self._with_helpers(reached | {"__main__"} if script.is_main else reached)
        changed, calls = self._changes(modules, libraries)
        changed += patches.constants(constants)
        named = {(each.source.module, chain[0]) for each in calls for chain in chains(each.node)}
        arguments = _values(name for name in named if _is_data(name) or _is_users_code(name))
        found = fingerprint([changed, arguments], script.homes)
        opaque = opaque or min((type(value).__name__ for value in found.opaque), default="")
        digests, warnings = {}, self._unrepeated(calls)
        if opaque or dynamic or found.dynamic:
            doubted = {name: self._read(name) for name in self._with_helpers(modules | script.callers)}
            if sources.is_notebook() and not opaque:  # its source grows with every cell
                doubted.pop("__main__", None)
            digests = {name: source.digest for name, source in doubted.items() if source}
            # Data may come from a file or an argument, and so change while the source does not.
            used = {(module, name) for module, each in doubted.items() if each for name in each.used_names}
            data = set(filter(_is_data, used))
            found = fingerprint([changed, arguments, _values(data)], script.homes)
            found.reads |= data
            if opaque and "__main__" in doubted and (sources.is_notebook() or not doubted["__main__"]):
                digests["__main__"] = self._session
                warnings.append(
                    f"A run's key cannot see inside a {opaque!r} object, and this session has no source file "
                    "to fall back on, so its runs are done again each time. Move it to a module to keep them."
                )
        texts = list(dict.fromkeys(ast.dump(_header(each.node)) for each in reversed(calls)))
        parts = (found.digest, texts, sorted(digests.values()), Settings.deciding())
        setup = sorted({each.source.module for each in calls if not each.guarded})
        return Environment(
            hashlib.sha256(repr(parts).encode()).hexdigest(), found, changed, setup, digests, warnings
        )

    def _with_helpers(self, modules: Collection[str]) -> frozenset[str]:
        found, waiting = set(), list(modules)
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting += source.helpers() if (source := self._read(name)) else ()
        return frozenset(found)

    def _changes(
        self, modules: frozenset[str], libraries: Collection[str]
    ) -> tuple[list[Patch], list[Statement]]:
        """What can be sent to a worker as values, and the statements that it would have to execute."""
        readable: dict[str, Source] = {name: source for name in modules if (source := self._read(name))}
        changed, calls = list(self._replacements(modules)), []
        for statement in sources.executed(readable, self._script.lines):
            assigned = list(patches.assignments(statement))
            changed += [each for each in assigned if each]
            if not all(assigned) or (patches.configured(statement) or "").partition(".")[0] in libraries:
                calls.append(statement)
        return list({each[:2]: each for each in changed}.values()), calls

    def _unrepeated(self, calls: list[Statement]) -> list[str]:
        return [
            f"Workers do not repeat `{ast.unparse(_header(each.node))}` (line {each.node.lineno}), so "
            "their runs may differ from this script's. Put it at the top level, and start the experiment "
            'under `if __name__ == "__main__":`.'
            for each in calls
            if each.guarded or (each.source.module == "__main__" and not self._script.path)
            if _SETTER.search(patches.configured(each) or "")
        ]


def _header(node: ast.stmt) -> ast.AST:
    return (
        ast.Tuple([item.context_expr for item in node.items], ast.Load())
        if isinstance(node, ast.With)
        else node
    )


def _is_data(name: Global) -> bool:
    scope = vars(sys.modules[name[0]])
    return name[1] in scope and not name[1].startswith("__") and is_data(scope[name[1]])


def _is_users_code(name: Global) -> bool:
    value = vars(sys.modules[name[0]]).get(name[1])
    return callable(value) and is_users(getattr(value, "__module__", None) or "builtins")


def _values(names: Iterable[Global]) -> list[tuple[str, object]]:
    return [(name, vars(sys.modules[module])[name]) for module, name in sorted(names)]

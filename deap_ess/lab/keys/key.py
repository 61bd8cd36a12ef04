"""The key of a problem or a variant: its fingerprint, and what counts whole."""

import ast
import hashlib
import os
import sys
from typing import Any, NamedTuple

from deap_ess.evolution.reach.generators import Generators
from deap_ess.evolution.reach.modules import PACKAGE
from deap_ess.files import files_digest
from deap_ess.lab.keys.fingerprint import Fingerprint, fingerprint
from deap_ess.lab.keys.libraries import Setting
from deap_ess.lab.keys.setup import Call, set_up
from deap_ess.lab.keys.versions import version
from deap_ess.lab.script import Script
from deap_ess.lab.settings import Settings
from deap_ess.lab.source import Sources, is_notebook

ENGINE = frozenset({PACKAGE, "numba", "numpy"})


class Key(NamedTuple):
    """`parts` are digests by a name for people. `beside` is the fingerprint of the libraries' set-up."""

    digest: str
    parts: dict[str, str]
    own: Fingerprint
    beside: Fingerprint
    calls: list[Call]
    generators: list[str]
    warning: str


class Keys:
    """Makes the keys of one script's problems and variants."""

    def __init__(self, script: Script, results: os.PathLike[str] | None = None) -> None:
        self.sources, self._script, self._results = Sources(), script, results

    def of(self, subject: Any) -> Key:
        """Where the walk is in doubt, the script's source and data stand in for what it cannot see."""
        script, seeded = self._script, Generators([subject])
        own = fingerprint(subject, script.homes, seeded)
        around = self.sources.with_helpers(own.modules | script.callers | {"__main__" * script.is_main})
        changes, used = list(set_up(around, script.lines)), {"", "os", "unittest", *ENGINE, *own.libraries}
        settings = {each[:2]: each for each in changes if isinstance(each, Setting)}
        calls = [each for each in changes if isinstance(each, Call) and each.target.partition(".")[0] in used]
        texts = {ast.unparse(each.nodes[-1]): [*map(ast.dump, each.nodes)] for each in reversed(calls)}
        values = {name: value for each in calls for name, value in each.source.values(each.nodes).items()}
        values |= {f"setting {root}{path}": each.value for (root, path), each in sorted(settings.items())}
        beside = fingerprint(values, script.homes, seeded)
        opaque = min((type(value).__name__ for value in own.opaque + beside.opaque), default="")
        whole = self.sources.with_helpers(name for name in own.modules if not self.sources.is_script(name))
        whole, warning = [each for each in whole if not self.sources.is_script(each.module)], ""
        if opaque or own.dynamic or beside.dynamic:
            whole = [each for each in around if each.module != "__main__" or not is_notebook()]
            data = {(each.module, name): each.scope[name] for each in around for name in each.data_names()}
            values |= {f"global {name} of {module}": value for (module, name), value in sorted(data.items())}
            beside = fingerprint(values, script.homes, seeded)
            beside.reads |= data.keys()
        beside.settings |= settings
        parts = {f"module {each.module}": each.digest() for each in whole}
        if opaque and script.is_main and "module __main__" not in parts:
            parts[f"{opaque} object"] = os.urandom(8).hex()
            warning = (
                f"A run's key cannot see inside a {opaque!r} object, and this session has no source file to "
                "fall back on, so its runs are done again each time. Move it to a module to keep them."
            )
        parts |= {f"library {name}": version(name) for name in ENGINE | own.libraries | beside.libraries}
        parts |= {f"file {name}": files_digest([path]) for name, path in script.files(subject, self._results)}
        parts |= {"version of Python": str(sys.version_info[:2]), "arithmetic": str(Settings.deciding())}
        deciding = own.digest, beside.digest, texts, sorted(parts.items())
        parts |= {name: fingerprint(each, script.homes, seeded).digest for name, each in values.items()}
        parts |= {f"statement `{text}`": digest(nodes) for text, nodes in texts.items()}
        return Key(digest(deciding), own.parts | parts, own, beside, calls, seeded.names, warning)


def digest(*parts: object) -> str:
    """Of plain values."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]

"""A problem and a variant, packed so that a child process gets exactly what the origin made the key from.

A child imports the user's helper modules if its copies give the origin's fingerprint. They may not: the
script changed a setting in one, the file has been edited, or another host has an older one. It then takes
the origin's, sent by value. What no pickle can hold, such as a lock, it gets by importing the script.
"""

import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from importlib.machinery import SourceFileLoader
from types import ModuleType

from deap_ess.errors import InputError
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.variant import Variant
from deap_ess.lab.declaration import Declaration
from deap_ess.lab.keys.fingerprint import Fingerprint, fingerprint
from deap_ess.lab.workers.pickling import created_classes, dumps

Pair = tuple[Problem, Variant]
SCRIPT_IN_WORKER = "__deap_ess_worker__"


@dataclass(frozen=True)
class Parcel:
    names: tuple[str, str]
    digests: tuple[str, str]
    stamps: dict[str, str]
    homes: tuple[str, ...]
    by_name: bytes | None
    by_value: bytes | None
    script: str | None

    def opener(self) -> Callable[[], Pair]:
        """A function that makes the pair anew, so that no run inherits another's state."""
        fault: Exception = RuntimeError(
            "This worker cannot make the same problem and variant as the script did. Give every host the "
            "same files, and keep random numbers and times out of the globals that your functions read."
        )
        for source, certain in self._sources():
            try:
                pair = source()
            except Exception as error:
                fault = error
                continue
            if certain or tuple(fingerprint(each, self.homes).digest for each in pair) == self.digests:
                return source
        raise fault

    def _sources(self) -> Iterator[tuple[Callable[[], Pair], bool]]:
        if self.by_name:
            yield partial(_unpickled, self.by_name), False
        if self.by_value:
            yield partial(_unpickled, self.by_value), True
        if self.script:
            yield partial(_declared_in, self.script, self.names), False


def pack(
    pair: Pair,
    prints: tuple[Fingerprint, Fingerprint],
    stamps: dict[str, str],
    homes: tuple[str, ...],
    script: str | None,
) -> bytes:
    helpers = prints[0].helpers | prints[1].helpers
    content, by_name, by_value = (created_classes(), pair), None, None
    with suppress(Exception):
        by_name = dumps(content) if helpers else None
    try:
        by_value = dumps(content, helpers)
    except Exception as error:
        if not by_name and not script:
            raise InputError(
                f"{pair[1].name!r} on {pair[0].name!r} cannot be sent to a worker process ({error}). "
                "Make that object inside the function that uses it, or call experiment.main() from a script."
            ) from None
    names, digests = (pair[0].name, pair[1].name), (prints[0].digest, prints[1].digest)
    stamps = stamps | prints[0].stamps | prints[1].stamps
    return pickle.dumps(Parcel(names, digests, stamps, homes, by_name, by_value, script))


def _unpickled(content: bytes) -> Pair:
    pair: Pair = pickle.loads(content)[1]
    return pair


def _declared_in(script: str, names: tuple[str, str]) -> Pair:
    for declaration in vars(_imported(script)).values():
        if isinstance(declaration, Declaration):
            problems = {problem.name: problem for problem in declaration.problems}
            variants = {variant.name: variant for variant in declaration.variants}
            if names[0] in problems and names[1] in variants:
                return problems[names[0]], variants[names[1]]
    raise RuntimeError(
        "The problem or variant holds something that cannot be sent to a worker process, such as a lock or "
        "an open file. Declare the experiment at the top level of its script, so that workers can import it."
    )


@cache
def _imported(script: str) -> ModuleType:
    module = sys.modules[SCRIPT_IN_WORKER] = ModuleType(SCRIPT_IN_WORKER)
    module.__file__ = script
    SourceFileLoader(SCRIPT_IN_WORKER, script).exec_module(module)
    return module

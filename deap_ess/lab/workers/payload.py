"""A problem and a variant, packed so that a worker gets exactly what the origin made the key from.

The globals that they read always go by value, and are set anew for each run. Code goes in two forms. *By
reference*, a worker imports the user's modules, which keeps their caches and gives it what no pickle can
hold, such as a lock; it must then arrive at the origin's fingerprint. If it does not, because a file has
been edited or a run has changed a class, it takes the origin's code *by value*.
"""

import inspect
import pickle
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from deap_ess.errors import InputError
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.variant import Algorithm
from deap_ess.lab.declaration import Declaration
from deap_ess.lab.keys import own_code
from deap_ess.lab.keys.dependencies import has_name, home
from deap_ess.lab.keys.environment import Environment
from deap_ess.lab.keys.fingerprint import Fingerprint, created_classes
from deap_ess.lab.keys.patches import Patch
from deap_ess.lab.script import Script
from deap_ess.lab.settings import Settings
from deap_ess.lab.workers.pickling import References, dumps

Pair = tuple[Problem, Algorithm]


class Pairing(NamedTuple):
    """A problem and a variant, with all that their key is made from."""

    pair: Pair
    prints: tuple[Fingerprint, Fingerprint]
    environment: Environment


class Content(NamedTuple):
    """`scopes` pairs each of the user's modules with the globals to set in it."""

    pair: Pair
    scopes: list[tuple[Any, dict[str, Any]]]
    patches: list[Patch]


@dataclass(frozen=True)
class Payload:
    """`by_reference` and `by_value` are pickles of a `Content`, and either may be missing.

    Before either, a worker imports the `setup` modules, and executes `script`, a path and its text.
    With `containers`, a worker is to take the copy by value if the two forms differ in what they share.
    `single_use` says that a run may change an object of those modules, and no fingerprint would show it.
    """

    digests: tuple[str, str]
    containers: int | None
    version_tags: dict[str, str]
    own_files: str
    sources: dict[str, str]
    homes: tuple[str, ...]
    settings: Settings
    setup: list[str]
    script: tuple[str, bytes] | None
    by_reference: bytes | None
    by_value: bytes | None
    single_use: bool


def pack(cell: Pairing, engine: dict[str, str], script: Script) -> bytes:
    """The pickled `Payload` of a cell.

    Raises
    ------
    InputError
        If it holds an object that can be neither pickled nor imported.
    """
    environment, prints = cell.environment, (*cell.prints, cell.environment.found)
    reads = sorted(name for each in prints for name in each.reads)
    modules = {"__main__", *(name for each in prints for name in each.modules), *(name for name, _ in reads)}
    modules &= sys.modules.keys()
    # A module that starts the experiment while it is imported cannot be imported by a worker.
    unfinished = {"__main__", *(module for module, function in script.lines if function == "<module>")}
    helpers, opaque = modules - unfinished, [value for each in prints for value in each.opaque]
    scopes: dict[str, dict[str, Any]] = {name: {} for name in sorted(modules)}
    for module, name in reads:
        scopes[module][name] = vars(sys.modules[module])[name]
    created = [Patch("deap.creator", f".{name}", each) for name, each in created_classes().items()]

    def dumped(imported: Collection[str]) -> bytes:
        def dump(value: object, references: References) -> bytes:
            return dumps(value, modules - set(imported), imported, references)

        references = _references(imported, scopes, opaque, cell.pair, dump)
        patches = [each for each in created if _can(dump, each, references)]
        in_script = "__main__" in imported  # executing it makes the patches that no pickle can hold
        patches += [each for each in environment.patches if not in_script or _can(dump, each, references)]
        sent = [
            (
                sys.modules[module],
                {name: each for name, each in values.items() if references.get(id(each)) != (module, name)},
            )
            for module, values in scopes.items()
        ]
        return dump(Content(cell.pair, sent, patches), references)

    by_value, by_reference, fault = None, None, None
    try:
        by_value = dumped(())
    except Exception as error:
        fault = error
    doubted = bool(opaque) or any(each.dynamic for each in prints)
    with_script = bool(script.path) and (doubted or "__main__" in environment.setup)
    if helpers and not with_script:
        with suppress(Exception):
            by_reference = dumped(helpers)
    with_script |= bool(script.path) and not (by_value or by_reference)
    if with_script:
        with suppress(Exception):
            by_reference = dumped(helpers | {"__main__"})
    if not (by_value or by_reference):
        raise InputError(
            f"{cell.pair[1].name!r} on {cell.pair[0].name!r} cannot be sent to a worker process ({fault}). "
            "Make that object inside the function that uses it, or at the top level of a module or script, "
            'and start the experiment under `if __name__ == "__main__":`.'
        )
    payload = Payload(
        digests=(prints[0].digest, prints[1].digest),
        containers=prints[0].containers + prints[1].containers if by_value and not opaque else None,
        version_tags=engine | prints[0].version_tags | prints[1].version_tags,
        own_files=own_code.files_digest(),
        sources={name: digest for name, digest in environment.sources.items() if name in helpers},
        homes=script.homes,
        settings=Settings.present(),
        setup=[name for name in environment.setup if name not in unfinished],
        script=(script.path, script.text) if with_script and script.path else None,
        by_reference=by_reference,
        by_value=by_value,
        single_use=any(
            not callable(value) and not home(type(value)).startswith("numba.") for value in opaque
        ),
    )
    return pickle.dumps(payload)


Dump = Callable[[object, References], bytes]


def _references(
    imported: Collection[str], scopes: dict[str, dict[str, Any]], opaque: list[Any], pair: Pair, dump: Dump
) -> References:
    """What a worker is to take from the modules that it imports: their code, and what cannot be copied."""
    references: dict[int, tuple[str, str]] = {}
    hidden = {id(value) for value in opaque}
    for module in imported:
        for name, value in vars(sys.modules[module]).items():
            code = (inspect.isclass(value) or inspect.isroutine(value)) and has_name(value)
            sentinel = type(value) is object
            if (
                sentinel
                or id(value) in hidden
                or (code and value.__module__ == module and value.__qualname__ == name)
            ):
                references[id(value)] = module, name
    read = [(module, name, value) for module in imported for name, value in scopes[module].items()]
    if not imported or _can(dump, (pair, read), references):
        return references
    # Data comes before the functions that read it, so that those can still be copied.
    for module, name, value in [*sorted(read, key=lambda each: callable(each[2])), *_held(imported, pair)]:
        if not _can(dump, value, references):
            references[id(value)] = module, name
    return references


def _held(imported: Collection[str], pair: Pair) -> Iterator[tuple[str, str, Any]]:
    """Where those modules keep the problem and the variant, or an attribute of either."""
    parts = {id(part) for each in pair for part in vars(each).values() if callable(part)}
    for wanted in (parts, {id(each) for each in pair}):
        for module in imported:
            for name, value in list(vars(sys.modules[module]).items()):
                if id(value) in wanted:
                    yield module, name, value
                for role in ("problems", "variants") if isinstance(value, Declaration) else ():
                    places = [
                        (place, each) for place, each in enumerate(getattr(value, role)) if id(each) in wanted
                    ]
                    yield from ((module, f"{name}.{role}[{place}]", each) for place, each in places)


def _can(dump: Dump, value: object, references: References) -> bool:
    try:
        dump(value, references)
    except Exception:
        return False
    return True

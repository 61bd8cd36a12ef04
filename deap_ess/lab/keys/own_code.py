"""A digest of one of our functions or classes, and of the definitions that it uses, from their source.

A definition that a run cannot reach, such as a label or the meter reader, is left out even if it shares a
module with one that it can.
"""

import ast
import hashlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

from deap_ess.lab.keys.syntax import DEFINITIONS, chains, imported_names, parse

PACKAGE = "deap_ess"
PRESENTATION_METHODS = frozenset({"true_front", "describe", "baselines"})
_SOURCE_ROOT = Path(__file__).parents[3]


class _Index(NamedTuple):
    """A module's top-level statements by the name that they bind; under "", those that bind none."""

    statements: dict[str, list[ast.stmt]]
    imported: dict[str, str]


# By `module:name`.
_digests: dict[str, str] = {}


def digest(module: str, qualified_name: str) -> str:
    """With no name, or one that the source does not show, of the whole module."""
    if (name := f"{module}:{qualified_name}") not in _digests:
        parts = sorted(reached(module, qualified_name).values())
        _digests[name] = hashlib.sha256("".join(parts).encode()).hexdigest()
    return _digests[name]


@cache
def files_digest() -> str:
    """Of every byte of our source. It is quick, where `digest` has to parse."""
    files = sorted((_SOURCE_ROOT / PACKAGE).rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


def adopt(digests: Mapping[str, str], files: str) -> None:
    """Take over another process's digests, if its `files_digest` is the same as this one's."""
    if files == files_digest():
        _digests.update(digests)


def reached(module: str, qualified_name: str) -> dict[ast.stmt, str]:
    """That definition and all that it uses, each with the digest of its own code."""
    found: dict[ast.stmt, str] = {}
    waiting = [(module, node) for node in _definition(module, qualified_name)]
    while waiting:
        home, node = waiting.pop()
        if node not in found:
            found[node], used = _summary(home, node)
            waiting += used
    return found


def _definition(module: str, qualified_name: str) -> list[ast.stmt]:
    statements, names = _index(module).statements, qualified_name.split(".")
    nodes = (statements.get(".".join(names[:2])) or statements.get(names[0])) if qualified_name else None
    return nodes or [node for _, node in _resolve(module, ())]


@cache
def _summary(module: str, node: ast.stmt) -> tuple[str, list[tuple[str, ast.stmt]]]:
    """Its digest, and the statements that it uses."""
    local, (statements, imported) = imported_names(node), _index(module)
    read, used = set(chains(node)), [(module, each) for each in statements.get("", ())]
    for chain in read:
        used += _imported(local[chain[0]], chain[1:]) if chain[0] in local else _resolve(module, chain)
    sources = sorted({local.get(name) or imported.get(name, "") for name, *_ in read})
    return hashlib.sha256(f"{module} {ast.dump(node)} {sources}".encode()).hexdigest(), used


def _resolve(module: str, chain: tuple[str, ...]) -> Iterator[tuple[str, ast.stmt]]:
    statements, imported = _index(module)
    if not chain:
        yield from ((module, node) for nodes in statements.values() for node in nodes)
    elif chain[0] in statements:
        yield from ((module, node) for node in statements[chain[0]])
    elif _path(inner := f"{module}.{chain[0]}"):
        yield from _resolve(inner, chain[1:])
    elif chain[0] in imported:
        yield from _imported(imported[chain[0]], chain[1:])


def _imported(dotted: str, attributes: tuple[str, ...]) -> Iterator[tuple[str, ast.stmt]]:
    if dotted.partition(".")[0] == PACKAGE:
        module, _, name = dotted.rpartition(".")
        yield from _resolve(dotted, attributes) if _path(dotted) else _resolve(module, (name, *attributes))


@cache
def _path(module: str) -> Path | None:
    path = _SOURCE_ROOT.joinpath(*module.split("."))
    if not path.name.islower():  # a file system that ignores case would take the class Problem for problem.py
        return None
    return next((each for each in (path / "__init__.py", path.with_suffix(".py")) if each.is_file()), None)


@cache
def _index(module: str) -> _Index:
    statements: dict[str, list[ast.stmt]] = defaultdict(list)
    imported: dict[str, str] = {}
    path = _path(module)
    for node in parse(path.read_bytes()).body if path else ():
        names = {} if isinstance(node, DEFINITIONS) else imported_names(node)
        imported |= names
        if isinstance(node, ast.ClassDef):
            statements |= _methods(node)
        for name in _bound(node) or ([] if names else [""]):
            statements[name].append(node)
    return _Index(dict(statements), imported)


def _methods(kind: ast.ClassDef) -> dict[str, list[ast.stmt]]:
    """By qualified name. A problem's presentation is taken out of its class, since no run calls it."""
    methods: dict[str, list[ast.stmt]] = defaultdict(list)
    is_problem = any(name.endswith("Problem") for name in (kind.name, *map(ast.unparse, kind.bases)))
    for node in [each for each in kind.body if isinstance(each, DEFINITIONS)]:
        methods[f"{kind.name}.{node.name}"].append(node)
        if is_problem and node.name in PRESENTATION_METHODS:
            kind.body.remove(node)
    return methods


def _bound(node: ast.stmt) -> list[str]:
    """What a statement defines. `@overload(f)` and `@f.register` add to what `f` is."""
    if not isinstance(node, DEFINITIONS):
        stored = [each for each in ast.walk(node) if isinstance(getattr(each, "ctx", None), ast.Store)]
        inner = [each.name for each in ast.walk(node) if isinstance(each, DEFINITIONS)]
        return [each.id for each in stored if isinstance(each, ast.Name)] + inner
    parts = [part for each in node.decorator_list for part in ast.walk(each)]
    extended = [part.value for part in parts if isinstance(part, ast.Attribute)]
    extended += [argument for part in parts if isinstance(part, ast.Call) for argument in part.args]
    return [node.name, *(each.id for each in extended if isinstance(each, ast.Name))]

"""Whose code a module is, and a stamp that changes when that code does."""

import ast
import hashlib
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

PACKAGE = "deap_ess"
_SOURCE_ROOT = Path(__file__).parents[3]
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib")).resolve()


def is_users(module: str) -> bool:
    """Whether the module is neither ours, nor Python's, nor installed. Its code then has no version."""
    top = module.partition(".")[0]
    if top in (PACKAGE, "__main__"):
        return top == "__main__"
    place = location(top)
    if place is None:
        return top not in sys.stdlib_module_names
    installed = {"site-packages", "dist-packages"} & set(place.parts)
    return not installed and not place.is_relative_to(_STANDARD_LIBRARY)


def location(module: str) -> Path | None:
    """Its file, or the folder of a namespace package. A top-level module is not imported to find out."""
    if (loaded := sys.modules.get(module)) is not None:
        places = [vars(loaded).get("__file__"), *vars(loaded).get("__path__", ())]
    else:
        try:
            spec = find_spec(module)
        except (ImportError, ValueError):
            return None
        places = [spec.has_location and spec.origin, *(spec.submodule_search_locations or ())] if spec else []
    return next((_resolved(place) for place in places if place), None)


@cache
def _resolved(place: str) -> Path:
    return Path(place).resolve()


def stamp(module: str) -> str:
    """A library's version; for our modules, a digest of their code and of all of ours that they import."""
    top = module.partition(".")[0]
    if top == PACKAGE:
        return _own_stamp(module)
    if is_users(module):
        place = location(module)
        return hashlib.sha256(place.read_bytes()).hexdigest() if place and place.is_file() else ""
    return "" if top in sys.stdlib_module_names else _version(top)


@cache
def _version(top: str) -> str:
    try:
        return _release(top)
    except metadata.PackageNotFoundError:
        return " ".join(sorted({_release(name) for name in _distributions().get(top, ())}))


def _release(name: str) -> str:
    """A package installed from a folder or from git may change and keep its version, so its files count."""
    distribution = metadata.distribution(name)
    if distribution.read_text("direct_url.json") is None:
        return distribution.version
    sums = sorted(file.hash.value for file in distribution.files or () if file.hash and file.suffix == ".py")
    return f"{distribution.version} {hashlib.sha256(' '.join(sums).encode()).hexdigest()}"


@cache
def _distributions() -> Mapping[str, list[str]]:
    return metadata.packages_distributions()


@cache
def _own_stamp(module: str) -> str:
    reached, waiting = set(), [module]
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            waiting += _own_source(name)[1]
    return hashlib.sha256("".join(_own_source(name)[0] for name in sorted(reached)).encode()).hexdigest()


@cache
def _own_source(module: str) -> tuple[str, list[str]]:
    """The module's code without comments, docstrings or layout, and the names that it imports from us."""
    path = _SOURCE_ROOT.joinpath(*module.split("."))
    path = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
    if not path.is_file():
        return "", []
    tree = ast.parse(path.read_bytes())
    imported = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node):
            del node.body[0]
        imported += [name for name in _imported(node) if name.startswith(f"{PACKAGE}.")]
    return ast.unparse(tree), imported


def _imported(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom) and node.module:
        yield node.module
        yield from (f"{node.module}.{alias.name}" for alias in node.names)

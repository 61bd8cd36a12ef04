"""What the user's code has changed in libraries. A worker imports those afresh, and would not have it."""

import ast
import pkgutil
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from functools import partial
from types import FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

from deap_ess.lab.keys.dependencies import SCALARS, home
from deap_ess.lab.keys.modules import is_users
from deap_ess.lab.keys.sources import Statement
from deap_ess.lab.keys.syntax import dotted

# These belong to one process, or to what it shows; `deap.creator`'s classes travel by themselves.
_NOT_FOR_RUNS = (
    *("IPython", "deap.creator", "logging", "matplotlib", "multiprocessing", "rich", "scoop", "seaborn"),
    *("sys.argv", "sys.displayhook", "sys.excepthook", "sys.last_", "sys.path", "sys.std", "warnings"),
)
# Calls to these act on files and processes, or are what the script is for.
_NOT_SETTINGS = {
    "atexit",
    "deap",
    "deap_ess",
    "gc",
    "json",
    "os",
    "pickle",
    "shutil",
    "subprocess",
    "sys",
    "time",
}
_ACTIONS = ("assert", "dump", "print", "save", "seed", "show", "shuffle", "write")


class Patch(NamedTuple):
    """`root` is a dotted name to import, and `path` the rest of the target, such as `.getcontext().prec`."""

    root: str
    path: str
    value: Any

    def apply(self) -> None:
        """Make the same change in this process."""
        exec(f"root{self.path} = value", {"root": pkgutil.resolve_name(self.root), "value": self.value})


def replacements(modules: Collection[str]) -> Iterator[Patch]:
    """Functions, classes and objects from the user's `modules` that stand in a library's module or class."""
    for name, module in sorted(sys.modules.copy().items()) if modules else ():
        if not isinstance(module, ModuleType) or name.startswith(_NOT_FOR_RUNS):
            continue
        found = []
        for attribute, value in vars(module).copy().items():
            if _comes_from(value, modules):
                found.append((f".{attribute}", value))
            elif issubclass(type(value), type) and home(value) == name:
                inner = [each for each in vars(value).items() if _comes_from(each[1], modules)]
                found += [(f".{attribute}.{member}", each) for member, each in inner]
        if found and not is_users(name):
            yield from (
                Patch(name, *each) for each in found if not (name + each[0]).startswith(_NOT_FOR_RUNS)
            )


def _comes_from(value: Any, modules: Collection[str]) -> bool:
    """By `type`, since `isinstance` would wake the lazy proxies that libraries hold."""
    kind = type(value)
    if kind is FunctionType:
        return (
            value.__globals__.get("__name__") in modules and "site-packages" not in value.__code__.co_filename
        )
    if kind in (staticmethod, classmethod, MethodType, property, partial):
        return _comes_from(getattr(value, {property: "fget", partial: "func"}.get(kind, "__func__")), modules)
    return home(value if issubclass(kind, type) else kind) in modules or kind.__name__ in (
        "Mock",
        "MagicMock",
    )


def constant_names(libraries: Iterable[str]) -> set[tuple[str, str]]:
    """Their public constants, which their own functions may read."""
    names = set()
    for library in libraries:
        scope = getattr(sys.modules.get(library), "__dict__", {})
        if str(scope.get("__file__")).endswith(".py") and library not in ("os", "socket", "signal"):
            public = [name for name in scope if name.isupper() and name[0] != "_"]
            names |= {(library, name) for name in public if type(scope[name]) in SCALARS}
    return names


def constants(names: Iterable[tuple[str, str]]) -> Iterator[Patch]:
    """Their present values. Nothing shows whether one has been changed."""
    for library, name in sorted(names):
        if not library.startswith(_NOT_FOR_RUNS):
            yield Patch(library, f".{name}", vars(sys.modules[library])[name])


def assignments(statement: Statement) -> Iterator[Patch | None]:
    """The present value of each target in a library, or `None` for one that only the statement can name."""
    node = statement.node
    targets = node.targets if isinstance(node, ast.Assign) else []
    for target in [node.target] if isinstance(node, ast.AugAssign | ast.AnnAssign) else targets:
        for each in target.elts if isinstance(target, ast.Tuple) else [target]:
            start: Any = each
            while isinstance(start, ast.Attribute | ast.Subscript | ast.Call):
                start = start.func if isinstance(start, ast.Call) else start.value
            if start is not each and isinstance(start, ast.Name):
                root, path = statement.source.imported.get(start.id, ""), ast.unparse(each)[len(start.id) :]
                if _is_library(root) and not (root + path).startswith(_NOT_FOR_RUNS):
                    yield _present(root, path)


def _present(root: str, path: str) -> Patch | None:
    with suppress(Exception):
        owner, _, name = path.rpartition(".")
        scope = {"root": pkgutil.resolve_name(root)}
        value = eval(f"root{path}", scope)
        if name.isidentifier() and isinstance(holder := eval(f"root{owner}", scope), type):
            value = vars(holder).get(name, value)  # a static method stays one
        return Patch(root, path, value)
    return None


def configured(statement: Statement) -> str | None:
    """The dotted name of the library function that a statement calls for its effect, if it does."""
    node, imported = statement.node, statement.source.imported
    calls = [item.context_expr for item in node.items] if isinstance(node, ast.With) else []
    for call in [node.value] if isinstance(node, ast.Expr) else calls:
        if not isinstance(call, ast.Call):
            continue
        chain = dotted(call.func)
        if chain in (("setattr",), ("delattr",)) and call.args and (owner := dotted(call.args[0])):
            chain = (*owner, *chain)
        if not chain or not _is_library(root := imported.get(chain[0], "")):
            continue
        name = ".".join((root, *chain[1:]))
        acts = name.partition(".")[0] in _NOT_SETTINGS or name.rpartition(".")[2].startswith(_ACTIONS)
        if name.startswith("os.environ") or not (acts or name.startswith(_NOT_FOR_RUNS)):
            return name
    return None


def _is_library(root: str) -> bool:
    return root.partition(".")[0] in sys.modules and not is_users(root)

"""The statements by which a script sets a library up: an assignment into it, or a call for its effect."""

import ast
import pkgutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from deap_ess.evolution.reach.modules import is_users
from deap_ess.lab.keys.libraries import NOT_FOR_RUNS, Setting
from deap_ess.lab.source import DEFINITIONS, Source, dotted, is_guard

# Calls to these act on files and processes, or are what the script is for.
_NOT_SET_UP = ("atexit.", "deap.", "deap_ess.", "gc.", "json.", "os.", "pickle.", "shutil.", "subprocess.")
_ACTIONS = ("assert", "dump", "exit", "print", "save", "seed", "show", "shuffle", "sleep", "write")


class Call(NamedTuple):
    """Set-up that a worker gets only by importing `source`, and not even so if it is `guarded`.

    `target` is the function that is called, if any. `nodes` are the conditions around it, and then itself.
    """

    source: Source
    guarded: bool = False
    nodes: tuple[ast.AST, ...] = ()
    target: str = ""


def set_up(sources: Sequence[Source], lines: Mapping[tuple[str, str], int]) -> Iterator[Setting | Call]:
    """At the top level, and in the functions called there. `lines` says how far each has been executed."""
    functions = [(s, node) for s in sources for node in s.tree.body if isinstance(node, ast.FunctionDef)]

    def walk(node: ast.AST, at: Call, last: int) -> Iterator[Setting | Call]:
        guard = isinstance(node, ast.If) and is_guard(node)
        skipped = isinstance(node, (*DEFINITIONS, ast.Lambda)) or (guard and at.source.module != "__main__")
        if skipped or getattr(node, "lineno", 0) > last:
            return
        yield from _changes(node, at)
        called = dotted(node.func)[-1:] if isinstance(node, ast.Call) else ()
        for source, function in [each for each in functions if (each[1].name,) == called]:
            functions.remove((source, function))
            end = lines.get((source.module, function.name), sys.maxsize)
            yield from walk(ast.Module(function.body, []), Call(source, at.guarded), end)
        header = [getattr(node, name) for name in ("test", "iter") if hasattr(node, name) and not guard]
        for child in ast.iter_child_nodes(node):
            yield from walk(child, Call(at.source, at.guarded or guard, (*at.nodes, *header)), last)

    for source in sources:
        yield from walk(source.tree, Call(source), lines.get((source.module, "<module>"), sys.maxsize))


def _changes(node: ast.AST, at: Call) -> Iterator[Setting | Call]:
    if isinstance(node, ast.Assign | ast.AugAssign | ast.AnnAssign):
        for target in ast.walk(node):
            stored = isinstance(target, ast.Attribute | ast.Subscript) and type(target.ctx) is ast.Store
            if stored and (found := _in_library(at.source, target)):
                yield _assigned(*found) or at._replace(nodes=(*at.nodes, node))
    call = node.value if isinstance(node, ast.Expr) else getattr(node, "context_expr", None)
    if isinstance(call, ast.Call) and (found := _in_library(at.source, call)):
        name = found[0] + found[1].partition("(")[0]
        acts = name.startswith((*_NOT_SET_UP, "sys.")) or name.rpartition(".")[2].startswith(_ACTIONS)
        if name.startswith("os.environ") or not acts:
            yield at._replace(nodes=(*at.nodes, call), target=name if found[1] else "")


def _in_library(source: Source, node: ast.AST) -> tuple[str, str] | None:
    """The library's object that an expression starts from, and the rest of it, if that follows plainly."""
    text = ast.unparse(node)
    while isinstance(node, ast.Attribute | ast.Subscript | ast.Call):
        if isinstance(node, ast.Call) and dotted(node.func) in (("setattr",), ("delattr",), ("vars",)):
            node, text = next(iter(node.args), node.func), ""
        else:
            node = node.func if isinstance(node, ast.Call) else node.value
    root, path = source.imported.get(name := getattr(node, "id", ""), ""), text[len(name) :]
    library = root.partition(".")[0] in sys.modules and not is_users(root)
    return (root, path) if library and not (root + path).startswith(NOT_FOR_RUNS) else None


def _assigned(root: str, path: str) -> Setting | None:
    """With the target's present value, unless the path needs the script's variables."""
    with suppress(Exception):
        owner, _, name = path.rpartition(".")
        scope = {"root": pkgutil.resolve_name(root)}
        value = eval(f"root{path}", scope)
        if name.isidentifier() and isinstance(holder := eval(f"root{owner}", scope), type):
            value = vars(holder).get(name, value)  # a static method stays one
        return Setting(root, path, value) if path else None
    return None

"""The source of a user's module: its digest, and the statements in it that change a library."""

import ast
import hashlib
import sys
from collections.abc import Iterator, Mapping
from functools import cached_property
from types import FunctionType
from typing import Any, NamedTuple

from deap_ess.lab.keys import bytecode, presentation
from deap_ess.lab.keys.modules import is_users, location
from deap_ess.lab.keys.syntax import DEFINITIONS, chains, dotted, imported_names, parse

# Each run's key holds these by value, or they are in no key.
_NOT_IN_SOURCE = {"seeds", "evaluations", "generations", "time_limit", "published", "control"}


class Statement(NamedTuple):
    """One that has been executed. `guarded` says that importing its module would not execute it."""

    source: "Source"
    node: ast.stmt
    guarded: bool


class Source:
    """`read` makes one."""

    def __init__(self, module: str, text: bytes) -> None:
        self.module, self.text, self.tree = module, text, parse(text)
        self.scope = vars(sys.modules[module])
        self.imported = imported_names(self.tree, self.scope.get("__package__") or "")

    @cached_property
    def _deciding(self) -> ast.AST:
        tree: ast.AST = _WithoutPresentation().visit(parse(self.text))
        return tree

    @cached_property
    def digest(self) -> str:
        """Without comments, docstrings, layout, labels or an experiment's seeds."""
        return hashlib.sha256(ast.dump(self._deciding).encode()).hexdigest()

    @cached_property
    def used_names(self) -> set[str]:
        """The globals that may have gone into another object, as one that is only printed has not."""
        names = set()
        for node in ast.walk(self._deciding):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                names.update(bytecode.words(node.value))
            elif isinstance(node, ast.Assign | ast.AugAssign | ast.AnnAssign | ast.Return | ast.Expr):
                call = getattr(node.value, "func", None)
                if not (call and dotted(call) == ("print",)):
                    names.update(chain[0] for chain in chains(node))
            elif isinstance(node, DEFINITIONS):
                names.update(chain[0] for chain in chains(node))
        return names

    def helpers(self) -> set[str]:
        """The user's modules that it imports."""
        paths = [path.split(".") for path in self.imported.values()]
        names = {".".join(path[:end]) for path in paths for end in range(1, len(path) + 1)}
        return {name for name in names if name in sys.modules and is_users(name)}

    def is_guarded(self, line: int) -> bool:
        """Whether that line is under `if __name__ == "__main__":`."""
        guards = (node for node in self.tree.body if isinstance(node, ast.If) and _is_guard(node))
        return any(node.lineno <= line <= (node.body[-1].end_lineno or 0) for node in guards)


def read(module: str) -> Source | None:
    """`None` if the module has no source, as Python's own prompt has none."""
    place = location(module) if module in sys.modules else None
    try:
        text = place.read_bytes() if place else _typed() if module == "__main__" else None
        return None if text is None else Source(module, text)
    except (OSError, SyntaxError, ValueError):
        return None


def is_notebook() -> bool:
    """Whether the main module is IPython's, whose source is every cell that has been run."""
    return {"get_ipython", "In"} <= vars(sys.modules["__main__"]).keys()


def _typed() -> bytes | None:
    """A notebook's cells, or the program of `python -c`."""
    if is_notebook():
        return "\n".join(filter(_is_python, vars(sys.modules["__main__"])["In"])).encode()
    given = sys.orig_argv
    return given[given.index("-c") + 1].encode() if sys.argv[:1] == ["-c"] and "-c" in given else None


def _is_python(cell: str) -> bool:
    try:
        ast.parse(cell)
    except (SyntaxError, ValueError):
        return False
    return True


def executed(sources: Mapping[str, Source], lines: Mapping[tuple[str, str], int]) -> Iterator[Statement]:
    """The modules' top-level statements, and those of the functions that these call.

    `lines` says how far the code that is under way has come, by its module and name.
    """
    entered: set[ast.AST] = set()

    def walk(source: Source, body: list[ast.stmt], guarded: bool, last_line: float) -> Iterator[Statement]:
        for node in body:
            if node.lineno > last_line or isinstance(node, DEFINITIONS):
                continue
            if isinstance(node, ast.If) and _is_guard(node):
                if source.module == "__main__":
                    yield from walk(source, node.body, True, last_line)
                continue
            yield Statement(source, node, guarded)
            blocks = [node, *getattr(node, "handlers", ()), *getattr(node, "cases", ())]
            inner = [getattr(each, name, []) for each in blocks for name in ("body", "orelse", "finalbody")]
            yield from walk(source, [each for block in inner for each in block], guarded, last_line)
            for home, function in () if any(inner) else _called(source, node, sources):
                if function not in entered:
                    entered.add(function)
                    end = lines.get((home.module, function.name), float("inf"))
                    yield from walk(home, function.body, guarded, end)

    for name, source in sorted(sources.items()):
        yield from walk(source, source.tree.body, False, lines.get((name, "<module>"), float("inf")))


def _called(source: Source, node: ast.stmt, sources: Mapping[str, Source]) -> Iterator[tuple[Source, Any]]:
    for call in ast.walk(node):
        if not isinstance(call, ast.Call) or not (chain := dotted(call.func)):
            continue
        value = source.scope.get(chain[0])
        for name in chain[1:]:
            value = getattr(value, "__dict__", {}).get(name)
        if isinstance(value, FunctionType) and (home := sources.get(value.__module__)):
            functions = (each for each in home.tree.body if isinstance(each, ast.FunctionDef))
            yield from ((home, each) for each in functions if each.name == value.__name__)


def _is_guard(node: ast.If) -> bool:
    return ast.unparse(node.test) in ("__name__ == '__main__'", "'__main__' == __name__")


class _WithoutPresentation(ast.NodeTransformer):
    def visit_Call(self, node: ast.Call) -> ast.AST:
        name = (dotted(node.func) or [""])[-1]
        dropped = {"Experiment": _NOT_IN_SOURCE, "Problem": presentation.ATTRIBUTES}.get(name, ())
        node.keywords = [each for each in node.keywords if each.arg not in dropped]
        return self.generic_visit(node)

"""The source of a user's script or module, as workers get it and as a tree without comments."""

import ast
import hashlib
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from importlib.util import resolve_name
from types import ModuleType
from typing import Any

from deap_ess.evolution.reach.bytecode import WORD
from deap_ess.evolution.reach.modules import is_users, location
from deap_ess.lab.keys import presentation
from deap_ess.lab.keys.objects import is_data

DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
# Each run's key holds these by value, or they are in no key.
_NOT_IN_SOURCE = {
    "Experiment": {"seeds", "evaluations", "generations", "seconds", "time_limit", "published", "control"},
    "Tuning": {"seeds", "evaluations", "runs", "time_limit", "search_seed"},
    "Problem": presentation.ATTRIBUTES,
}


class Source:
    """`tree` lacks what decides no run. `imported` has the dotted path behind each name that is imported."""

    def __init__(self, module: str, text: bytes) -> None:
        self.module, self.text, self.scope = module, text, vars(sys.modules[module])
        self.tree = ast.parse(text)
        self.imported: dict[str, str] = {}
        for node in ast.walk(self.tree):
            if isinstance(node, (ast.Module, *DEFINITIONS)) and ast.get_docstring(node) is not None:
                del node.body[0]
            if isinstance(node, ast.Call) and (
                dropped := _NOT_IN_SOURCE.get("".join(dotted(node.func)[-1:]))
            ):
                node.keywords = [each for each in node.keywords if each.arg not in dropped]
            self.imported |= _bound(node, self.scope.get("__package__") or "")

    def helpers(self) -> set[str]:
        """The user's modules that it imports, and the packages that it is in."""
        paths = [path.split(".") for path in (*self.imported.values(), self.module)]
        names = {".".join(path[:end]) for path in paths for end in range(1, len(path) + 1)}
        return {name for name in names if name in sys.modules and is_users(name)}

    def digest(self) -> str:
        """Without comments, docstrings, layout, labels or an experiment's seeds."""
        return hashlib.sha256(ast.dump(self.tree).encode()).hexdigest()

    def values(self, nodes: Iterable[ast.AST]) -> dict[str, Any]:
        """The present values of the user's data and functions that these parts of the source name."""
        found = {}
        for chain in sorted({chain for node in nodes for chain in _chains(node)}):
            value = self.scope.get(chain[0])
            if type(value) is not ModuleType or is_users(value.__name__):
                for name in chain[1:]:
                    value = getattr(value, "__dict__", {}).get(name, value)
                if is_data(value) or (
                    callable(value) and is_users(getattr(value, "__module__", None) or "os")
                ):
                    found[f"global {'.'.join(chain)}"] = value
        return found

    def data_names(self) -> set[str]:
        """Its globals that hold data, but for those that it only prints, such as the time that it began."""
        nodes, read = list(ast.walk(self.tree)), Counter(chain[0] for chain in _chains(self.tree))
        prints = (node for node in nodes if isinstance(node, ast.Call) and dotted(node.func) == ("print",))
        printed = Counter(chain[0] for node in prints for chain in _chains(node))
        texts = (node.value for node in nodes if isinstance(node, ast.Constant) and type(node.value) is str)
        names = {node.id for node in nodes if isinstance(node, ast.Name)} - printed.keys()
        names |= (read - printed).keys() | {word for text in texts for word in WORD.findall(text)}
        return {name for name in names & self.scope.keys() if name[:2] != "__" and is_data(self.scope[name])}

    def is_guarded(self, line: int) -> bool:
        """Whether that line is under `if __name__ == "__main__":`."""
        guards = (node for node in self.tree.body if isinstance(node, ast.If) and is_guard(node))
        return any(node.lineno <= line <= (node.body[-1].end_lineno or 0) for node in guards)


class Sources(dict[str, Source | None]):
    """Each module's source, read once. It is `None` where there is none, as at Python's own prompt."""

    def __missing__(self, module: str) -> Source | None:
        place = location(module) if module in sys.modules else None
        try:
            text = place.read_bytes() if place else _typed() if module == "__main__" else None
            return self.setdefault(module, None if text is None else Source(module, text))
        except (OSError, SyntaxError, ValueError):
            return self.setdefault(module, None)

    def is_script(self, module: str) -> bool:
        """Whether experiments are declared in it. Any other module of the user's is a helper."""
        source = self[module]
        names = (name for chain in (_chains(source.tree) if source else ()) for name in chain)
        return module == "__main__" or any(name in ("Experiment", "Tuning") for name in names)

    def with_helpers(self, modules: Iterable[str]) -> list[Source]:
        """Of these modules, and of all the user's that they import."""
        found, waiting = set(), list(modules)
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting += source.helpers() if (source := self[name]) else ()
        return [source for name in sorted(found) if (source := self[name])]


def is_guard(node: ast.If) -> bool:
    """Whether it is `if __name__ == "__main__":`."""
    return ast.unparse(node.test) in ("__name__ == '__main__'", "'__main__' == __name__")


def is_notebook() -> bool:
    """Whether the main module is IPython's, whose source is every cell that has been run."""
    return {"get_ipython", "In"} <= vars(sys.modules["__main__"]).keys()


def dotted(node: ast.AST) -> tuple[str, ...]:
    """`("np", "linalg", "norm")` for `np.linalg.norm`, and nothing for any other kind of expression."""
    if isinstance(node, ast.Attribute):
        return (*start, node.attr) if (start := dotted(node.value)) else ()
    return (node.id,) if isinstance(node, ast.Name) else ()


def _chains(node: ast.AST) -> Iterator[tuple[str, ...]]:
    """Each name that is read, with the attributes taken from it."""
    if not (chain := dotted(node)):
        for child in ast.iter_child_nodes(node):
            yield from _chains(child)
    elif len(chain) > 1 or isinstance(getattr(node, "ctx", None), ast.Load):
        yield chain


def _bound(node: ast.AST, package: str) -> Iterator[tuple[str, str]]:
    if isinstance(node, ast.Import):
        for alias in node.names:
            top = alias.name.partition(".")[0]
            yield from ((alias.asname or top, alias.name if alias.asname else top), (alias.name, alias.name))
    elif isinstance(node, ast.ImportFrom) and node.level <= (package.count(".") + 1 if package else 0):
        module = resolve_name("." * node.level + (node.module or ""), package)
        for alias in node.names:
            path = f"{module}.{alias.name}"
            yield path if alias.name == "*" else alias.asname or alias.name, path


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

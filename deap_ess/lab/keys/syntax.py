"""Python source as a tree, without what cannot change a result."""

import ast
from collections.abc import Iterator
from importlib.util import resolve_name

DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


def parse(source: bytes) -> ast.Module:
    """The tree has no comments and no docstrings, and no annotation names anything."""
    tree = ast.parse(source)
    for node in statements(tree):
        if isinstance(node, (ast.Module, *DEFINITIONS)) and ast.get_docstring(node, clean=False) is not None:
            del node.body[0]
        arguments = ast.iter_child_nodes(node.args) if isinstance(node, ast.FunctionDef) else ()
        for holder, field in [(node, "returns"), *((each, "annotation") for each in (node, *arguments))]:
            if annotation := getattr(holder, field, None):
                # A dataclass reads a field's annotation, to see whether it is a class variable.
                setattr(
                    holder,
                    field,
                    ast.Constant(ast.dump(annotation) if isinstance(holder, ast.AnnAssign) else None),
                )
    return tree


def statements(node: ast.AST) -> Iterator[ast.AST]:
    """`node` and every statement within it. It is far quicker than `ast.walk`, which visits expressions."""
    yield node
    for field in ("body", "handlers", "cases", "orelse", "finalbody"):
        for each in getattr(node, field, ()):
            yield from statements(each)


def dotted(node: ast.AST) -> tuple[str, ...]:
    """`("np", "linalg", "norm")` for `np.linalg.norm`, and nothing for any other kind of expression."""
    if isinstance(node, ast.Attribute):
        return (*start, node.attr) if (start := dotted(node.value)) else ()
    return (node.id,) if isinstance(node, ast.Name) else ()


def chains(node: ast.AST) -> Iterator[tuple[str, ...]]:
    """Each name that is read, with the attributes taken from it."""
    if not (chain := dotted(node)):
        for child in ast.iter_child_nodes(node):
            yield from chains(child)
    elif len(chain) > 1 or isinstance(getattr(node, "ctx", None), ast.Load):
        yield chain


def imported_names(node: ast.AST, package: str = "") -> dict[str, str]:
    """The dotted path behind each name that an import within `node` binds."""
    paths = {}
    for each in statements(node):
        if isinstance(each, ast.Import):
            for alias in each.names:
                top = alias.name.partition(".")[0]
                paths[alias.asname or top] = alias.name if alias.asname else top
                paths[alias.name] = alias.name
        elif isinstance(each, ast.ImportFrom) and each.level <= (package.count(".") + 1 if package else 0):
            module = resolve_name("." * each.level + (each.module or ""), package)
            for alias in each.names:
                path = f"{module}.{alias.name}"
                paths[path if alias.name == "*" else alias.asname or alias.name] = path
    return paths

"""Imports point down the layers of docs/architecture.md, and never round in a circle."""

import ast
from graphlib import TopologicalSorter

from tests.support import ROOT

LAYERS = ["cli", "report", "sizing", "lab", "problems", "evolution", "storage", "meters"]
FOUNDATION = {"arrays", "background", "compiled", "errors", "files", "lazy", "processes"}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "deap_ess").rglob("*.py")
}


def imports_of(module):
    """Those inside functions too."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            children = [f"{node.module}.{alias.name}" for alias in node.names]
            found |= {child if child in MODULES else node.module for child in children}
    return found & MODULES.keys()


GRAPH = {module: imports_of(module) for module in MODULES}


def part(module):
    return [*module.split("."), ""][1]


def depth(module):
    """The public modules at the top of the package stand above every layer."""
    if part(module) in FOUNDATION:
        return len(LAYERS)
    return LAYERS.index(part(module)) if part(module) in LAYERS else 0


def test_imports_point_down():
    assert [(module, used) for module in GRAPH for used in GRAPH[module] if depth(used) < depth(module)] == []


def test_evolution_knows_no_battery():
    used = {part(each) for module in GRAPH if part(module) == "evolution" for each in GRAPH[module]}
    assert "storage" not in used


def test_no_import_goes_round_in_a_circle():
    assert len(list(TopologicalSorter(GRAPH).static_order())) == len(MODULES)


def test_tests_mirror_the_package():
    def folders(parent):
        return {path.parent.name for path in (ROOT / parent).glob("*/__init__.py")}

    assert folders("deap_ess") == set(LAYERS) == folders("tests")

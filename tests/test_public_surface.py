"""Every public name documents its parameters, has an example, and stands in the API reference."""

import inspect
import re
from importlib import import_module

import pytest

from deap_ess.evolution.operator import Operator
from tests.support import ROOT

MODULES = ["deap_ess", "deap_ess.operators", "deap_ess.problems", "deap_ess.variants"]
REFERENCE = "\n".join(page.read_text("utf-8") for page in sorted(ROOT.glob("docs/api/*.md")))
ENTRY = re.compile(r"^::: ([\w.]+)\n((?: .*\n)*)", re.MULTILINE)


def resolved(path):
    module, _, name = path.rpartition(".")
    return getattr(import_module(module), name)


def exported():
    paths = [f"{module}.{name}" for module in MODULES for name in import_module(module).__all__]
    return {path: resolved(path) for path in paths if callable(resolved(path))}


def in_the_reference():
    """Each entry, and each method that it lists."""
    found = {}
    for path, options in ENTRY.findall(REFERENCE + "\n"):
        found[path] = resolved(path)
        for member in re.findall(r"\w+", "".join(re.findall(r"members: \[(.*)\]", options))):
            found[f"{path}.{member}"] = getattr(found[path], member)
    return {path: value for path, value in found.items() if callable(value)}


def sections(value):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(value) or "", flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def undocumented(value):
    """The parameters that have no entry with a description."""
    if isinstance(value, type) and issubclass(value, Exception):
        return set()
    text = sections(value).get("Parameters", "") + sections(value).get("Attributes", "")
    entries = re.findall(r"^([*\w][*\w, ]*?)(?: :.*)?\n +\S", text, re.MULTILINE)
    # An operator's own parameters are its options; the others are its role's.
    names = value.defaults if isinstance(value, Operator) else inspect.signature(value).parameters
    return {name for name in names if name[0] != "_"} - {"self", *re.findall(r"\w+", " ".join(entries))}


def test_a_missing_or_bare_parameter_is_noticed():
    def function(told, bare, missing):
        """Summary.

        Parameters
        ----------
        told : float
            In kW.
        bare : float
        """

    assert undocumented(function) == {"bare", "missing"}


@pytest.mark.parametrize("path", exported() | in_the_reference())
def test_parameters_and_results_are_documented(path):
    value = (exported() | in_the_reference())[path]
    assert inspect.getdoc(value)
    assert not undocumented(value)
    if inspect.isroutine(value) and inspect.signature(value).return_annotation not in (None, "None"):
        assert sections(value).keys() & {"Returns", "Yields"} or "NoReturn" in str(inspect.signature(value))


@pytest.mark.parametrize("path", exported() | {path: None for path, _ in ENTRY.findall(REFERENCE)})
def test_a_function_or_class_has_an_example_that_runs(path):
    example = sections(resolved(path)).get("Examples", "")
    assert ">>> " in example
    assert "SKIP" not in example


@pytest.mark.parametrize("path", exported())
def test_an_exported_name_is_in_the_reference(path):
    assert exported()[path] in in_the_reference().values()

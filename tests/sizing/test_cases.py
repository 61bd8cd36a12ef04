"""Small made-up studies, one for each term, against answers from plain arithmetic and a separate programme.

In cases/expected.json, `why` is the arithmetic. `right` maps dotted paths into summary.json to what must hold
there, unless all under `or` holds. The data is dated 2018, and yearly figures are scaled to 365 days.
"""

import json
from pathlib import Path

import pytest

import deap_ess
from deap_ess.storage.foresight import designs

FOLDER = Path(__file__).parent / "cases"
CASES = json.loads((FOLDER / "expected.json").read_text())


def marked(name):
    slow = CASES[name]["method"] != "foresight" or CASES[name]["files"][0].startswith("seasons")
    return pytest.param(name, marks=[pytest.mark.slow] * slow)


@pytest.mark.parametrize("name", [marked(name) for name in CASES])
def test_the_answer_is_the_one_worked_out(name, monkeypatch):
    case = CASES[name]
    # Only the cheapest design is asked about, so the rest of the front is spared.
    monkeypatch.setattr(designs.foresight_front, "__defaults__", (1, lambda share: None))
    files = [FOLDER / file for file in case["files"]]
    summary = json.loads(json.dumps(deap_ess.size(files, FOLDER / case["study"], case["method"]).summary))
    assert misses(summary, case["right"]) == {} or misses(summary, case.get("or", case["right"])) == {}


def misses(summary, wanted):
    found = {path: at(summary, path) for path in wanted}
    return {path: (value, wanted[path]) for path, value in found.items() if not holds(value, **wanted[path])}


def at(summary, path):
    for key in path.split("."):
        summary = summary[int(key) if key.isdigit() else key]
    return summary


def holds(found, *, value=..., tolerance=None, contains=None, at_least=-float("inf"), at_most=float("inf")):
    if contains is not None:
        return contains in json.dumps(found)
    if value is ...:
        return at_least <= found <= at_most
    return found == (value if tolerance is None else pytest.approx(value, abs=tolerance))

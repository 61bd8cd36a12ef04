"""The runs of a results folder in IOHprofiler's format, which IOHanalyzer and iohinspector read."""

import json
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from deap_ess.errors import InputError
from deap_ess.lab.tables.load import Tables

# IOHanalyzer takes a file with a low version for its older format, which has another header.
_VERSION = "1.0.0"
# As `problems.from_ioh` names a problem.
_IOH_NAME = re.compile(r"f(\d+) (\w+) \(\d+ genes(?:, instance (\d+))?\)")


@dataclass(frozen=True)
class _Function:
    """A problem as IOHprofiler knows it. Its `raw_y` is the history's `column`, less `offset`."""

    number: int
    name: str
    dimension: int
    instance: int
    maximized: bool
    column: str
    offset: float


def export_iohanalyzer(tables: Tables, out: Path) -> int:
    """Write a folder for each variant into `out`, and return how many runs had a history to write."""
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(
            f"{out} is not an empty folder, and IOHanalyzer would read all in it; name a new one."
        )
    history, written = tables.history, 0
    if history.empty:
        raise InputError(f"No run in {tables.folder} has a history, so there is nothing to export.")
    functions = dict(_functions(tables))
    numbers = history["problem"].map({problem: function.number for problem, function in functions.items()})
    for place, variant in enumerate(tables.variants["variant"], start=1):
        own = history["variant"] == variant
        for _, rows in history[own].groupby(numbers[own]):
            folder = out / f"{place}_{_file_name(variant)}"
            written += _write_function(folder, tables.manifest.get("name", ""), variant, functions, rows)
    return written


def _functions(tables: Tables) -> Iterator[tuple[str, _Function]]:
    """Problems from ioh keep their numbers, so that they can be set beside published data."""
    declared = tables.manifest.get("configuration", {}).get("problems", [])
    genes = {problem["name"]: problem.get("genes") for problem in declared}
    parsed = {problem: _IOH_NAME.fullmatch(problem) for problem in tables.problems["problem"]}
    names = {int(found[1]): found[2] for found in parsed.values() if found}
    spare = (number for number in count(1) if number not in names)
    for problem, found in parsed.items():
        if found and names[int(found[1])] == found[2]:
            number, name, instance = int(found[1]), found[2], int(found[3] or 1)
        else:
            number, name, instance = next(spare), problem, 1
        first, *others = tables.objectives[tables.objectives["problem"] == problem].to_dict("records")
        maximized, column = bool(others) or first["sense"] == "max", "hypervolume_ratio" if others else "best"
        # IOHexperimenter logs BBOB's values less the optimum, and those of its maximised suites as they are.
        offset = 0.0 if maximized else float(np.nan_to_num(first["optimum"]))
        yield problem, _Function(number, name, genes.get(problem) or 1, instance, maximized, column, offset)


def _write_function(
    folder: Path, suite: str, variant: str, functions: dict[str, _Function], history: pd.DataFrame
) -> int:
    function = functions[history["problem"].iloc[0]]
    stem = f"f{function.number}_{_file_name(function.name)}"
    lines: dict[int, list[str]] = {}
    runs: dict[int, list[dict[str, Any]]] = {}
    for (problem, seed), rows in history.groupby(["problem", "seed"], sort=False):
        own = functions[str(problem)]
        evaluations, values = _trajectory(own, rows)
        lines.setdefault(own.dimension, []).append("evaluations raw_y")
        lines[own.dimension] += [f"{at} {value!r}" for at, value in zip(evaluations, values, strict=True)]
        # JSON has no infinity, which is the value of a run with nothing feasible.
        final = float(np.clip(values[-1], -sys.float_info.max, sys.float_info.max))
        best = {"evals": evaluations[values.index(values[-1])], "y": final, "x": []}
        run = {"instance": own.instance, "evals": evaluations[-1], "best": best, "seed": int(str(seed))}
        runs.setdefault(own.dimension, []).append(run)
    (folder / f"data_{stem}").mkdir(parents=True)
    scenarios = []
    for dimension, text in lines.items():
        path = f"data_{stem}/IOHprofiler_f{function.number}_DIM{dimension}.dat"
        (folder / path).write_text("\n".join([*text, ""]), "ascii")
        scenarios.append({"dimension": dimension, "path": path, "runs": runs[dimension]})
    meta = {
        "version": _VERSION,
        "suite": suite,
        "function_id": function.number,
        "function_name": function.name,
        "maximization": function.maximized,
        "algorithm": {"name": variant, "info": "deap_ess"},
        "run_attributes": ["seed"],
        "attributes": ["evaluations", "raw_y"],
        "scenarios": scenarios,
    }
    (folder / f"IOHprofiler_{stem}.json").write_text(json.dumps(meta, indent=1) + "\n", "ascii")
    return sum(map(len, runs.values()))


def _trajectory(function: _Function, rows: pd.DataFrame) -> tuple[list[int], list[float]]:
    """A row for each count of evaluations. Readers find the start of a run by its row for the first."""
    worst = 0.0 if function.column != "best" else -np.inf if function.maximized else np.inf
    values = (rows[function.column] - function.offset).fillna(worst)
    found = {1: worst} | dict(zip(rows["evaluations"].tolist(), values.tolist(), strict=True))
    return sorted(found), [found[at] for at in sorted(found)]


def _file_name(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "-", name)[:40].strip("-")

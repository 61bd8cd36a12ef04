"""Fronts that were made elsewhere."""

import csv
import io
import math
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.evolution.external.base import External
from deap_ess.evolution.outcome import result_of
from deap_ess.evolution.population import Population
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.result import Result
from deap_ess.evolution.run import Run
from deap_ess.evolution.variant import Algorithm

_Row = tuple[str, dict[str, str]]


def recorded(name: str, source: Any) -> Algorithm:
    """A variant whose fronts were made elsewhere: in PlatEMO, say, or by a co-author.

    They are scored and tested like any other's. Nothing is run, so nothing checks their budget, and their
    evaluations, seconds and genes stay empty.

    Parameters
    ----------
    name : str
        Its name in tables and figures.
    source : str, path or DataFrame
        A CSV file or table with a row for each feasible point, and the columns `problem` (the problem's
        name), `seed`, and `f1`, `f2` and so on, with the problem's own signs. A problem with fewer objectives
        leaves the last ones empty, and a run that found nothing feasible leaves them all empty. If a
        `variant` column holds several names, as in `fronts.csv`, the rows of `name` are taken.

    Returns
    -------
    Algorithm
        For `optimize` or an `Experiment`. A seed that the table lacks is a failed run.

    Raises
    ------
    InputError
        If the table cannot be read, or lacks a column.

    Examples
    --------
    >>> import pandas as pd
    >>> from deap_ess import optimize, problems, variants
    >>> table = pd.DataFrame({"problem": "ZDT1", "seed": 1, "f1": [0.0, 1.0], "f2": [1.0, 0.0]})
    >>> optimize(problems.zdt(1), variants.recorded("theirs", table), seed=1).objectives.tolist()
    [[0.0, 1.0], [1.0, 0.0]]
    """
    fronts: dict[str, dict[int, list[list[float]]]] = {}
    for place, row in _rows_of(name, list(_rows(source))):
        seed = _number(place, "seed", row["seed"])
        if seed % 1 or seed < 0:
            raise InputError(f"{place}: seed is {row['seed']!r}; give a whole number of at least 0.")
        cells = [row[f"f{m}"] for m in range(1, 1 + sum(bool(re.fullmatch(r"f\d+", key)) for key in row))]
        while cells and cells[-1].lower() in ("", "nan"):
            cells.pop()
        points = fronts.setdefault(row["problem"], {}).setdefault(int(seed), [])
        if points and cells and len(points[0]) != len(cells):
            raise InputError(
                f"{place} has {len(cells)} objectives, and its run's first row {len(points[0])}."
            )
        if cells:
            points.append([_number(place, f"f{m}", cell) for m, cell in enumerate(cells, 1)])
    arrays = {
        problem: {seed: np.array(run) for seed, run in runs.items()} for problem, runs in fronts.items()
    }
    return _Recorded(name, arrays)


@dataclass(frozen=True, eq=False)
class _Recorded(External):
    fronts: Mapping[str, Mapping[int, Floats]]

    def check(self, problem: Problem) -> None:
        if problem.name not in self.fronts:
            raise InputError(
                f"Variant {self.name!r} has no front for problem {problem.name!r}; its table names "
                f"{', '.join(map(repr, self.fronts))}. Use the same name in both."
            )
        counts = {front.shape[1] for front in self.fronts[problem.name].values() if len(front)}
        if counts and (len(counts | {problem.n_objectives or max(counts)}) > 1):
            raise InputError(
                f"Variant {self.name!r} has {' or '.join(map(str, sorted(counts)))} objectives for problem "
                f"{problem.name!r}; give {problem.n_objectives or 'the same number'} in every row."
            )

    def solve(self, problem: Problem, run: Run, seed: int) -> Result:
        runs = self.fronts[problem.name]
        if seed not in runs:
            raise InputError(
                f"Variant {self.name!r} has no front for seed {seed} of problem {problem.name!r}; its seeds "
                f"are {', '.join(map(str, sorted(runs)))}. Give the experiment those."
            )
        points, violation = runs[seed], np.zeros(len(runs[seed]))
        if not len(points):
            count = problem.n_objectives or max(front.shape[-1] for front in runs.values()) or 2
            points, violation = np.full((1, count), np.nan), np.full(1, np.inf)
        population = Population.of(np.zeros((len(points), 0)), problem.minimized(points), violation)
        return result_of(problem, run, population)


def _rows(source: Any) -> Iterator[_Row]:
    """Each row that is not blank, with its place for a message."""
    from deap_ess.meters.text import read_text

    if hasattr(source, "to_csv"):
        label, text = "The table", source.to_csv(index=False)
    elif isinstance(source, str | os.PathLike):
        label, text = str(source), read_text(Path(source))
    else:
        raise InputError(f"recorded needs the path of a CSV file, or a data frame, not {source!r}.")
    heading = next((line for line in text.splitlines() if {"problem", "seed"} <= set(_words(line))), "")
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=max(",;\t|", key=heading.count))
    header: list[str] = []
    for line in reader:
        cells, place = [cell.strip() for cell in line], f"{label}, line {reader.line_num}"
        if not header:
            header = _header(place, [cell.lower() for cell in cells])
        elif any(cells[len(header) :]):
            raise InputError(f"{place} has more cells than the header; quote a name that holds a separator.")
        elif any(cells):
            yield place, dict(zip(header, cells + [""] * len(header), strict=False))
    if not header:
        raise InputError(f"{label} has no header with the columns problem, seed and f1; add one.")


def _words(line: str) -> list[str]:
    return re.findall(r"\w+", line.lower())


def _header(place: str, cells: list[str]) -> list[str]:
    if not {"problem", "seed"} <= set(cells):
        return []
    objectives = sorted(int(cell[1:]) for cell in cells if re.fullmatch(r"f\d+", cell))
    if not objectives or objectives != list(range(1, len(objectives) + 1)):
        raise InputError(f"{place}: name the objectives' columns f1, f2 and so on, each once.")
    return cells


def _rows_of(name: str, rows: list[_Row]) -> list[_Row]:
    if not rows:
        raise InputError(f"The table of variant {name!r} has no rows; give one for each point.")
    named = {row.get("variant", row.get("algorithm", name)): None for _, row in rows}
    if len(named) > 1 and name not in named:
        raise InputError(
            f"The table holds the variants {', '.join(map(repr, named))}; name one, not {name!r}."
        )
    return [
        each for each in rows if len(named) == 1 or each[1].get("variant", each[1].get("algorithm")) == name
    ]


def _number(place: str, column: str, cell: str) -> float:
    try:
        value = float(cell)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{place}: {column} is {cell!r}; give a finite number, with a decimal point.")
    return value

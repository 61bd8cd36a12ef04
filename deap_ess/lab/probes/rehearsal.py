"""A variant's brief run on made-up fitness values, which costs no evaluation."""

import builtins
import io
import os
import re
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from deap_ess.evolution.budget import work_seconds
from deap_ess.evolution.deap.individuals import as_genes, as_text
from deap_ess.evolution.loop import optimize
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.variant import Algorithm
from deap_ess.lab.probes.readings import Reading

_SEED, _GENERATIONS, _LEAST_POPULATION, _PARTS = 0, 3, 20, 6
_BUDGET = 10  # times the calls that are made, so that operators which follow the progress are at their start
_GENES = ("lower", "upper", "integer", "categorical")
_NUMBER = re.compile(r"-?\d+\.\d+(?:e[-+]?\d+)?")


class _Enough(BaseException):
    pass


class _MadeUp:
    """Stands in for `evaluate`. Its values follow from the count of calls, which no rounding changes."""

    def __init__(self, objectives: int, calls: int) -> None:
        self.seen: list[tuple[float, float]] = []
        self.first: Any = None
        self._steps, self.calls = np.pi ** (1 / np.arange(2, 2 + objectives)), calls

    def __call__(self, individual: Any) -> tuple[float, ...]:
        self.first = self.first if self.seen else individual
        self.seen.append(_summary(individual))
        if len(self.seen) >= self.calls:
            raise _Enough
        return tuple((len(self.seen) * self._steps % 1).tolist())


def rehearse(problem: Problem, variant: Algorithm, objectives: int, calls: int) -> _MadeUp:
    """Run the variant on made-up values, for so many calls or until it fails, which its runs will report."""
    made_up = _MadeUp(objectives, calls)
    stand_in = Problem(problem.name, [0], [1], made_up, maximize=problem.maximize, n_objectives=objectives)
    vars(stand_in).update({name: getattr(problem, name) for name in _GENES if hasattr(problem, name)})
    stand_in.species = problem.species and replace(problem.species, map=None)
    files = _writing_nothing() if getattr(variant, "loop", None) else nullcontext()
    with files, warnings.catch_warnings(action="ignore"), suppress(_Enough, Exception):
        optimize(stand_in, variant, seed=_SEED, evaluations=_BUDGET * max(variant.population, calls))
    return made_up


@contextmanager
def _writing_nothing() -> Iterator[None]:
    """A script's `main` may log or save its results, and those of made-up values must not be kept."""
    original = io.open

    def open_unless_writing(file: Any, mode: str = "r", *arguments: Any, **keywords: Any) -> Any:
        if set(mode) & set("wax") and not isinstance(file, int) and "__pycache__" not in str(file):
            keywords["opener"] = lambda *_: os.open(os.devnull, os.O_RDWR)
        return original(file, mode, *arguments, **keywords)

    builtins.open = io.open = open_unless_writing
    try:
        yield
    finally:
        builtins.open = io.open = original


def children(problem: Problem, variant: Algorithm, objectives: int) -> Reading:
    """The first population and two broods, the second of which shows what was selected."""
    started, calls = work_seconds(), _GENERATIONS * max(variant.population, _LEAST_POPULATION)
    made_up = rehearse(problem, variant, objectives, calls)
    seen = np.array(made_up.seen).reshape(-1, 2) * (1 + np.arange(len(made_up.seen)) * np.e % 1)[:, None]
    sums = [part.sum(axis=0) for part in np.array_split(seen, _PARTS)]
    values = {str(place): row.tolist() if np.isfinite(row).all() else None for place, row in enumerate(sums)}
    return Reading(values if made_up.seen else {}, work_seconds() - started)


def _summary(individual: Any) -> tuple[float, float]:
    """A weighted sum of its real numbers, which rounding hardly moves, and a checksum of all else."""
    plain = not getattr(individual, "__dict__", {}).keys() - {"fitness", "violation"}
    if plain and (genes := as_genes([individual])) is not None:
        numbers, rest = genes[0], ""
    else:
        text = re.sub("0x[0-9a-fA-F]+", "", as_text(individual))
        numbers, rest = np.array(_NUMBER.findall(text), float), _NUMBER.sub("", text)
    weights = 1 + np.arange(len(numbers)) * np.pi % 1
    return float(numbers @ weights), zlib.crc32(rest.encode(errors="backslashreplace"))

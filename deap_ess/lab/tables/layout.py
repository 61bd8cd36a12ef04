"""The columns that one experiment's factors, objectives and designs add to the tables."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, Protocol

import numpy as np

from deap_ess.evolution.problem import Design
from deap_ess.lab.statistics.samples import Row
from deap_ess.lab.tables import schema
from deap_ess.lab.tables.problem_info import ProblemInfo


class Declared(Protocol):
    """What the tables need of a variant."""

    @property
    def name(self) -> str: ...

    @property
    def factors(self) -> Mapping[str, Any]: ...


class Layout:
    def __init__(self, infos: Iterable[ProblemInfo], variants: Sequence[Declared]) -> None:
        infos = list(infos)
        self.objectives = schema.objective_columns(max((info.n_objectives for info in infos), default=2))
        taken = {*self.objectives, *schema.TEXT, *schema.FLAGS}
        taken.update(column for table in schema.WITH_FACTORS for column in schema.COLUMNS[table])
        designs = [design for info in infos for design in info.designs]
        self.figures = _named((name for design in designs for name in design.figures), taken)
        self.steps = _named((name for design in designs for name in design.schedule), taken)
        taken.update(self.figures.values(), self.steps.values())
        self.factors = _named((name for variant in variants for name in variant.factors), taken)
        self.levels = {
            variant.name: {self.factors[name]: plain(level) for name, level in variant.factors.items()}
            for variant in variants
        }

    def columns(self, table: str) -> list[str]:
        columns = list(schema.COLUMNS[table])
        if table in schema.WITH_OBJECTIVES:
            columns += self.objectives[2:]
        if table in ("compromises", "baselines"):
            columns += self.figures.values()
        if table in ("schedules", "baseline_schedules"):
            columns += self.steps.values()
        if table in schema.WITH_FACTORS:
            after_keys = columns.index("seed" if "seed" in columns else "variant") + 1
            columns[after_keys:after_keys] = self.factors.values()
        return columns

    def by_objective(self, values: Iterable[Any]) -> Row:
        return dict(zip(self.objectives, values, strict=False))

    def figures_of(self, design: Design | None) -> Row:
        figures = design.figures if design else {}
        return {column: figures[name] for name, column in self.figures.items() if name in figures}

    def schedule_of(self, design: Design | None) -> Row:
        schedule = design.schedule if design else {}
        columns = {column: schedule[name] for name, column in self.steps.items() if name in schedule}
        return columns | {"step": np.arange(max(map(len, columns.values()), default=0))}


def plain(level: Any) -> str | int | float:
    """A number or text for a factor's level. A function's own text would hold its address."""
    if isinstance(level, Real) and not isinstance(level, bool):
        return int(level) if isinstance(level, Integral) else float(level)
    if callable(level):
        function = getattr(level, "func", level)
        options = ", ".join(f"{key}={plain(value)}" for key, value in getattr(level, "keywords", {}).items())
        return getattr(function, "__name__", type(function).__name__) + (f"({options})" if options else "")
    return str(level)


def _named(names: Iterable[str], taken: set[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for name in dict.fromkeys(names):
        columns[name] = schema.free_name(str(name), {*taken, *columns.values()})
    return columns

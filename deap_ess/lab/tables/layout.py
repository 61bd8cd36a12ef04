"""The columns that one experiment's factors, objectives, metrics, outputs and designs add to the tables."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from numbers import Integral, Real
from typing import Any, Protocol

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.evolution.problem import Design, Problem
from deap_ess.evolution.result import Generation, Result
from deap_ess.evolution.space import Dimension
from deap_ess.lab.statistics.samples import Row
from deap_ess.lab.tables import schema
from deap_ess.lab.tables.individuals import as_text, individual_columns
from deap_ess.lab.tables.problem_info import ProblemInfo


class Declared(Protocol):
    """What the tables need of a variant."""

    @property
    def name(self) -> str: ...

    @property
    def factors(self) -> Mapping[str, Any]: ...

    @property
    def level_labels(self) -> Mapping[str, str]: ...


class Layout:
    def __init__(
        self, infos: Iterable[ProblemInfo], variants: Sequence[Declared], metrics: Iterable[str]
    ) -> None:
        infos, self.metrics = list(infos), list(metrics)
        self.objectives = schema.objective_columns(max((info.n_objectives for info in infos), default=2))
        self.genes = {
            table: schema.gene_columns(max((info.n_genes[table] for info in infos), default=0))
            for table in schema.WITH_GENES
        }
        ours = {column for table in schema.WITH_FACTORS for column in schema.COLUMNS[table]}
        # No table has both these and a design's figures, which may well include one.
        apart = {"violation", "evaluation", "cause", "count", *schema.ADDED_COLUMNS[1]["runs"]}
        taken = {*self.objectives, *schema.TEXT, *schema.FLAGS, *ours} - apart
        designs = [design for info in infos for design in info.designs]
        self.figures = _named((name for design in designs for name in design.figures), taken)
        self.steps = _named((name for design in designs for name in design.schedule), taken)
        taken.update(self.figures.values(), self.steps.values(), apart, self.metrics, *self.genes.values())
        self.factors = _named((name for variant in variants for name in variant.factors), taken)
        beside = {*self.objectives, *self.factors.values()}
        beside.update(
            name for table, genes in self.genes.items() for name in (*schema.COLUMNS[table], *genes)
        )
        self.names = _named((name for info in infos for name in info.problem.space or ()), beside)
        beside.update(self.names.values())
        self.outputs = _named((name for info in infos for name in info.outputs), beside)
        self.levels = {
            variant.name: {self.factors[name]: plain(level) for name, level in variant.factors.items()}
            for variant in variants
        }

    def columns(self, table: str) -> list[str]:
        columns = list(schema.COLUMNS[table])
        if table in schema.WITH_OBJECTIVES:
            after_f1 = columns.index("f1") + 1
            columns[after_f1:after_f1] = self.objectives[1:]
        if table in schema.WITH_GENES:
            columns += [*self.genes[table], *self.names.values(), *self.outputs.values()]
        if table == "runs":
            columns += self.metrics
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

    def genes_of(self, problem: Problem, individuals: Result | Generation) -> Row:
        if problem.space is None or individuals.genes is None:
            return individual_columns(individuals)
        named = zip(problem.space.items(), individuals.genes.T, strict=True)
        return {self.names[name]: _shown(dimension, genes) for (name, dimension), genes in named}

    def outputs_of(self, individuals: Result | Generation) -> Row:
        return {
            self.outputs[name]: values if values.dtype.kind in "fiub" else as_text(values.tolist())
            for name, values in individuals.outputs.items()
        }

    def figures_of(self, design: Design | None) -> Row:
        figures = design.figures if design else {}
        return {column: figures[name] for name, column in self.figures.items() if name in figures}

    def schedule_of(self, design: Design | None) -> Row:
        schedule = design.schedule if design else {}
        columns = {column: schedule[name] for name, column in self.steps.items() if name in schedule}
        return columns | {"step": np.arange(max(map(len, columns.values()), default=0))}


def plain(level: Any) -> str | int | float:
    """A number or text for a factor's level. An object's own text would hold its address."""
    if isinstance(level, Real) and not isinstance(level, bool):
        return int(level) if isinstance(level, Integral) else float(level)
    if callable(level):
        function: Any = level
        keywords: dict[str, Any] = {}
        while isinstance(function, partial):
            function, keywords = function.func, function.keywords | keywords
        options = ", ".join(f"{key}={plain(value)}" for key, value in keywords.items())
        return getattr(function, "__name__", type(function).__name__) + (f"({options})" if options else "")
    return type(level).__name__ if not isinstance(level, str) and " at 0x" in str(level) else str(level)


def _shown(dimension: Dimension, genes: Floats) -> Any:
    """Choices that read alike, as two lambdas do, are told apart by their places."""
    if not dimension.categorical:
        return dimension.column(genes)
    labels = [each if isinstance(each, bool) else plain(each) for each in dimension.values or ()]
    if len(set(map(str, labels))) < len(labels):
        labels = [f"{place}: {label}" for place, label in enumerate(labels)]
    return as_text(labels)[genes.round().astype(int)]


def _named(names: Iterable[str], taken: set[str]) -> dict[str, str]:
    """A name that is taken gets underscores, until it is no other's either."""
    columns = {name: str(name) for name in names}
    for name, column in columns.items():
        if column in taken:
            columns[name] = schema.free_name(column, {*taken, *columns.values()})
    return columns

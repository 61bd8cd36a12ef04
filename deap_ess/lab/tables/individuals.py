"""Individuals as columns: a number for each gene where they are numbers, and any text of theirs."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from deap_ess.evolution.result import Generation, Result
from deap_ess.lab.statistics.samples import Row
from deap_ess.lab.tables import schema
from deap_ess.lab.tables.csvfile import Text

# A real gene takes 17 digits, so longer genomes would make individuals.csv many times the other tables' size.
MOST_REAL_GENES = 10


def gene_count(individuals: Result | Generation) -> int:
    return 0 if individuals.genes is None or not len(individuals.genes) else int(individuals.genes.shape[1])


def is_bulky(result: Result) -> bool:
    """Whether only the median run's individuals are worth a table."""
    several = result.objectives.shape[1] > 1 and not result.outputs
    return several and gene_count(result) > MOST_REAL_GENES and _numbers(result).dtype.kind == "f"


def individual_columns(individuals: Result | Generation) -> Row:
    columns: Row = {}
    if count := gene_count(individuals):
        columns |= zip(schema.gene_columns(count), _numbers(individuals).T, strict=True)
    if individuals.texts:
        columns["individual"] = as_text(individuals.texts)
    return columns


def as_text(values: Iterable[Any]) -> NDArray[np.object_]:
    """A column in which text stays text, though it looks like a number."""
    return np.array([Text(value) if isinstance(value, str) else value for value in values], dtype=object)


def _numbers(individuals: Result | Generation) -> Any:
    """Whole numbers, as of a permutation, lose their decimal point."""
    genes = np.asarray(individuals.genes, dtype=float)
    return genes.astype(np.int64) if ((genes == genes.round()) & (np.abs(genes) < 2**53)).all() else genes

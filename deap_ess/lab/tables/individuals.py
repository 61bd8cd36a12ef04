"""Individuals as columns: a number for each gene where they are numbers, and any text of theirs."""

from typing import Any

import numpy as np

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
    return gene_count(result) > MOST_REAL_GENES and _numbers(result).dtype.kind == "f"


def individual_columns(individuals: Result | Generation) -> Row:
    columns: Row = {}
    if count := gene_count(individuals):
        columns |= zip(schema.gene_columns(count), _numbers(individuals).T, strict=True)
    if individuals.texts:
        columns["individual"] = np.array([Text(text) for text in individuals.texts], dtype=object)
    return columns


def _numbers(individuals: Result | Generation) -> Any:
    """Whole numbers, as of a permutation, lose their decimal point."""
    genes = np.asarray(individuals.genes, dtype=float)
    return genes.astype(np.int64) if ((genes == genes.round()) & (np.abs(genes) < 2**53)).all() else genes

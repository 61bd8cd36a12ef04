"""The tables of a results folder, and the columns that each always has."""

from collections.abc import Collection
from math import nan

from deap_ess.lab.statistics.samples import LARGER_IS_BETTER

_RUN = ("problem", "variant", "seed")
RUN_METRICS = ("evaluations", "generations", "seconds", "front_size", *LARGER_IS_BETTER)

# An experiment adds its factors, its objectives beyond f2, and the figures of its problems' designs.
COLUMNS = {
    "runs": (*_RUN, "status", "error", *RUN_METRICS, "median_run"),
    "fronts": (*_RUN, "f1", "f2"),
    "compromises": (*_RUN, "f1", "f2"),
    "genes": (*_RUN, "gene", "value"),
    "individuals": (*_RUN, "compromise", "f1", "f2", "individual"),
    "least_infeasible": (*_RUN, "violation", "f1", "f2", "individual"),
    "schedules": (*_RUN, "step"),
    "history": (*_RUN, "evaluations", "hypervolume_ratio"),
    "summary": (
        "problem",
        "variant",
        "metric",
        "runs",
        "n",
        "min",
        "max",
        "mean",
        "sd",
        "median",
        "q1",
        "q3",
    ),
    "convergence": ("problem", "variant", "evaluations", "n", "q1", "median", "q3"),
    "attainment": ("problem", "variant", "percentile", "f1", "f2"),
    "comparisons": (
        *("problem", "metric", "variant_a", "variant_b", "n_a", "n_b"),
        *("p_value", "p_adjusted", "effect_size", "verdict", "note"),
    ),
    "effects": ("problem", "metric", "term", "order", "n", "estimate", "low", "high", "verdict", "note"),
    "ranks": ("metric", "variant", "mean_rank", "problems", "p_value", "verdict", "note"),
    "problems": ("problem", "reference", "note"),
    "objectives": ("problem", "objective", "label", "low", "high", "sense", "reference_point"),
    "variants": ("variant",),
    "factors": ("factor", "off", "on", "off_label", "on_label"),
    "true_fronts": ("problem", "exact", "f1", "f2"),
    "baselines": ("problem", "baseline", "f1", "f2"),
    "baseline_schedules": ("problem", "baseline", "step"),
    "published": ("source", "variant", "metric", "statistic", "value", "problem"),
}

# What a folder of release 0.1.0 lacks: these tables, and these columns, which then hold this value.
ADDED_TABLES = ("individuals", "least_infeasible")
ADDED_COLUMNS: dict[str, dict[str, str | float]] = {
    "runs": {"hypervolume": nan, "igd": nan},
    "objectives": {"sense": "min", "reference_point": nan},
    "factors": {"off_label": "", "on_label": ""},
    "published": {"problem": ""},
}

WITH_GENES = ("individuals", "least_infeasible")
WITH_FACTORS = (
    "runs",
    "fronts",
    "compromises",
    "genes",
    "schedules",
    "history",
    "summary",
    "variants",
    *WITH_GENES,
)
WITH_OBJECTIVES = ("fronts", "compromises", "true_fronts", "baselines", *WITH_GENES)

# Read as text whatever they hold, so that a variant named "NA" or "1" keeps its name.
TEXT = frozenset(
    {
        *("problem", "variant", "variant_a", "variant_b", "baseline", "factor", "off", "on", "term"),
        *("status", "error", "metric", "verdict", "note", "reference", "objective", "label"),
        *("source", "statistic", "sense", "individual", "off_label", "on_label"),
    }
)
STATUSES = ("ok", "infeasible", "failed")
KEYWORDS = {"status": STATUSES, "reference": ("true", "pooled", "none"), "sense": ("min", "max")}
FLAGS = frozenset({"median_run", "exact", "compromise"})


def objective_columns(count: int) -> list[str]:
    return [f"f{number}" for number in range(1, count + 1)]


def gene_columns(count: int) -> list[str]:
    return [f"gene_{number}" for number in range(count)]


def free_name(name: str, taken: Collection[str]) -> str:
    """A user's column name, kept apart from those of the table that it joins.

    >>> free_name("seed", COLUMNS["runs"]), free_name("mate.eta", COLUMNS["runs"])
    ('seed_', 'mate.eta')
    """
    while name in taken:
        name += "_"
    return name

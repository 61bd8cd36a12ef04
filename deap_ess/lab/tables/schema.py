"""The tables of a results folder, and the columns that each always has."""

from collections.abc import Collection
from math import nan

from deap_ess.lab.metrics import RUN_COLUMNS

_RUN = ("problem", "variant", "seed")

# An experiment adds its factors, objectives beyond f1, metrics, outputs, and the figures of its designs.
COLUMNS = {
    "runs": RUN_COLUMNS,
    "fronts": (*_RUN, "f1"),
    "compromises": (*_RUN, "f1"),
    "genes": (*_RUN, "gene", "value"),
    "individuals": (*_RUN, "compromise", "f1", "individual"),
    "least_infeasible": (*_RUN, "violation", "f1", "individual"),
    "evaluations": (*_RUN, "evaluation", "violation", "f1", "individual"),
    "failures": (*_RUN, "cause", "count"),
    "schedules": (*_RUN, "step"),
    "history": (*_RUN, "evaluations", "hypervolume_ratio", "best"),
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
    "convergence": ("problem", "variant", "evaluations", "n", "q1", "median", "q3", "metric"),
    "attainment": ("problem", "variant", "percentile", "f1", "f2"),
    "ecdf": ("problem", "variant", "evaluations", "share"),
    "comparisons": (
        *("problem", "metric", "variant_a", "variant_b", "n_a", "n_b"),
        *("p_value", "p_adjusted", "effect_size", "verdict", "note", "p_control"),
    ),
    "effects": ("problem", "metric", "term", "order", "n", "estimate", "low", "high", "verdict", "note"),
    "ranks": ("metric", "variant", "mean_rank", "problems", "p_value", "verdict", "note"),
    "problems": ("problem", "reference", "note"),
    "objectives": ("problem", "objective", "label", "low", "high", "sense", "reference_point", "optimum"),
    "variants": ("variant",),
    "factors": ("factor", "off", "on", "off_label", "on_label"),
    "true_fronts": ("problem", "exact", "f1"),
    "baselines": ("problem", "baseline", "f1"),
    "baseline_schedules": ("problem", "baseline", "step"),
    "published": ("source", "variant", "metric", "statistic", "value", "problem"),
}

# What came after release 0.1.0, and after 0.2.0. An earlier folder has these tables empty, and these columns
# filled with this value.
ADDED_TABLES = (("individuals", "least_infeasible"), ("evaluations", "failures", "ecdf"))
ADDED_COLUMNS: tuple[dict[str, dict[str, str | float]], ...] = (
    {
        "runs": {"hypervolume": nan, "igd": nan},
        "objectives": {"sense": "min", "reference_point": nan},
        "factors": {"off_label": "", "on_label": ""},
        "published": {"problem": ""},
    },
    {
        "runs": {
            "best": nan,
            "precision": nan,
            "ecdf_area": nan,
            "failed_evaluations": nan,
            "auto_choice": "",
        },
        "history": {"best": nan},
        "convergence": {"metric": "hypervolume_ratio"},
        "comparisons": {"p_control": nan},
        "objectives": {"optimum": nan},
    },
)

WITH_GENES = ("individuals", "least_infeasible", "evaluations")
WITH_FACTORS = (
    "runs",
    "fronts",
    "compromises",
    "genes",
    "schedules",
    "history",
    "failures",
    "summary",
    "variants",
    *WITH_GENES,
)
WITH_OBJECTIVES = ("fronts", "compromises", "true_fronts", "baselines", *WITH_GENES)

# Where they are a table's own columns, these are read as text whatever they hold, so that a variant named
# "NA" or "1" keeps its name.
TEXT = frozenset(
    {
        *("problem", "variant", "variant_a", "variant_b", "baseline", "factor", "off", "on", "term"),
        *("status", "error", "metric", "verdict", "note", "reference", "objective", "label", "auto_choice"),
        *("source", "statistic", "sense", "individual", "off_label", "on_label", "cause"),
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

"""The field's usual table: problems down, variants across, and a test against the control in each cell."""

import math
import re
from collections import Counter
from collections.abc import Iterator

from deap_ess.lab.metrics import BUILT_IN
from deap_ess.report.formatting import ABSENT, METRIC_LABELS, capital, direction, number
from deap_ess.report.results import Record, Results
from deap_ess.report.tables.table import DisplayTable, RowGroup, strong_if

BETTER, WORSE, SIMILAR, UNTESTED = "+", "−", "≈", "?"
_MARKS = {"better": BETTER, "worse": WORSE, "no clear difference": SIMILAR, "all ties": SIMILAR}
_UNSCALED = {
    "igd": " It is measured on the unscaled objectives.",
    "hypervolume": " It is measured on the unscaled objectives, up to each problem's reference point.",
}


def results_tables(results: Results) -> Iterator[DisplayTable]:
    for metric in results.metrics:
        yield results_table(results, metric)


def results_table(results: Results, metric: str, *, brief: bool = False) -> DisplayTable:
    """A `brief` one leaves out the standard deviations, to fit a terminal."""
    variants = [*results.rivals, results.control]
    marks = {problem: _marks(results, problem, metric) for problem in results.problems}
    pooled = results.pooled([metric])
    rows = [
        [
            problem + " †" * (problem in pooled),
            *_cells(results, problem, metric, variants, marks[problem], brief),
        ]
        for problem in results.problems
    ]
    counts = [Counter(found[variant] for found in marks.values()) for variant in results.rivals]
    tally = [f"{count[BETTER]}/{count[WORSE]}/{count[SIMILAR]}" for count in counts]
    label = METRIC_LABELS[metric]
    caption = [
        f"Mean{'' if brief else ' (standard deviation)'} over the seeds; {direction(metric)}, and the "
        f"best mean is bold.{_UNSCALED.get(metric, '')}"
    ]
    if counts:
        caption.append(
            f"{BETTER}, {WORSE} and {SIMILAR}: better than, worse than and not separable from "
            f"{results.control}, by the Mann-Whitney (Wilcoxon rank-sum) test at 0.05 with Holm's correction."
        )
    if any(count[UNTESTED] for count in counts):
        caption.append(f"{UNTESTED}: not tested, for too few seeds, failed runs or no values.")
    if any(cell.partition("[")[1] for row in rows for cell in row[1:]):
        caption.append("In square brackets: the runs that have a value, where some have none.")
    if pooled:
        caption.append("†: pooled reference.")
    return DisplayTable(
        f"results_{metric}",
        f"{capital(label)} by problem",
        " ".join([*caption, *results.caveats([metric])]),
        ["Problem", *variants],
        [
            RowGroup("", rows),
            *([RowGroup("", [[f"{BETTER}/{WORSE}/{SIMILAR}", *tally, ""]])] if tally else []),
        ],
        folded=metric not in ("hypervolume_ratio", "igd_plus"),
        layout="wide",
    )


def _marks(results: Results, problem: str, metric: str) -> dict[str, str]:
    return {
        variant: _MARKS.get(results.relation(problem, metric, variant, results.control), UNTESTED)
        for variant in results.rivals
    }


def _cells(
    results: Results, problem: str, metric: str, variants: list[str], marks: dict[str, str], brief: bool
) -> Iterator[str]:
    rows = {variant: results.summary(problem, variant, metric) for variant in variants}
    # A mean over the lucky runs alone is no match for one over all.
    means = [row["mean"] for row in rows.values() if row.get("n") and row["n"] == row["runs"]]
    tied = len(means) == len(rows) and len(set(means)) == 1
    best = None if tied else (max if BUILT_IN[metric].larger_is_better else min)(means, default=None)
    for variant, row in rows.items():
        text = " ".join(filter(None, [_figures(row, metric, brief), marks.get(variant)]))
        yield strong_if(bool(row.get("n")) and row["n"] == row["runs"] and row["mean"] == best, text)


def _figures(row: Record, metric: str, brief: bool) -> str:
    if not row.get("n"):
        return ABSENT
    # Hypervolumes agree in their first digits.
    decimals = 2 if brief else 4 if metric == "hypervolume" else 3
    mean = number(row["mean"]) if metric == "hypervolume_ratio" else _scientific(row["mean"], decimals)
    spread = "" if brief or math.isnan(row["sd"]) else f" ({_scientific(row['sd'], 1)})"
    return mean + spread + (f" [{row['n']}]" if row["n"] < row["runs"] else "")


def _scientific(value: float, decimals: int) -> str:
    """
    >>> _scientific(0.00391234, 4), _scientific(1234.5, 2), _scientific(0.0, 2)
    ('3.9123e-3', '1.23e+3', '0')
    """
    return re.sub(r"(?<=e[-+])0(?=\d)", "", f"{value:.{decimals}e}") if value else "0"

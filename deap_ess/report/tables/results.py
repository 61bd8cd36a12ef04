"""The field's usual table: problems down, variants across, and a test against the control in each cell."""

import math
import re
from collections import Counter
from collections.abc import Iterator

from deap_ess.lab.metrics import HYPERVOLUME_RATIO, MetricSpec, Prominence
from deap_ess.report.formatting import ABSENT, capital, distinctly, number
from deap_ess.report.results import Results
from deap_ess.report.tables.table import DisplayTable, RowGroup, strong_if

BETTER, WORSE, SIMILAR, UNTESTED = "+", "−", "≈", "?"
_MARKS = {"better": BETTER, "worse": WORSE, "no clear difference": SIMILAR, "all ties": SIMILAR}


def results_tables(results: Results) -> Iterator[DisplayTable]:
    """The page shows medians, which the tests and findings rest on. Papers also print means."""
    for metric in results.metrics():
        yield results_table(results, metric)
        yield results_table(results, metric, means=True)


def results_table(
    results: Results, metric: MetricSpec, *, means: bool = False, brief: bool = False
) -> DisplayTable:
    """A `brief` one leaves out the spread, to fit a terminal."""
    variants, problems = [*results.rivals, results.control], results.having(metric)
    marks = {problem: _marks(results, problem, metric) for problem in problems}
    pooled, rows = results.pooled([metric]), []
    for problem in problems:
        cells = (
            _means(results, problem, metric) if means else median_cells(results, problem, metric, brief=brief)
        )
        marked = [type(cells[v])(f"{cells[v]} {marks[problem].get(v, '')}".rstrip()) for v in variants]
        rows.append([problem + " †" * (problem in pooled), *marked])
    counts = [Counter(found[variant] for found in marks.values()) for variant in results.rivals]
    tally = [f"{count[BETTER]}/{count[WORSE]}/{count[SIMILAR]}" for count in counts]
    middle, spread = ("mean", "standard deviation") if means else ("median", "interquartile range")
    caption = [
        f"{capital(middle)}{f' ({spread})' * (not brief)} over the seeds; {results.direction(metric)}, "
        f"and the best {middle} is bold.",
        metric.remark,
    ]
    if counts:
        caption.append(
            f"{BETTER}, {WORSE} and {SIMILAR}: better than, worse than and not separable from "
            f"{results.control}, by the Mann-Whitney (Wilcoxon rank-sum) test at 0.05, with Holm's "
            "correction over the comparisons with this control alone."
            + " The test ranks the runs, so one far-off run can make a mean point the other way."
            * means
        )
    if any(count[UNTESTED] for count in counts):
        caption.append(f"{UNTESTED}: not tested, for too few seeds, failed runs or no values.")
    if any(cell.partition("[")[1] for row in rows for cell in row[1:]):
        caption.append("In square brackets: the runs that have a value, where some have none.")
    if pooled:
        caption.append("†: pooled reference.")
    return DisplayTable(
        f"{'results' if means else 'medians'}_{results.stem(metric)}",
        f"{capital(metric.label)} by problem",
        " ".join(filter(None, [*caption, *results.caveats([metric])])),
        ["Problem", *variants],
        [
            RowGroup("", rows),
            *([RowGroup("", [[f"{BETTER}/{WORSE}/{SIMILAR}", *tally, ""]])] if tally else []),
        ],
        folded=metric.prominence < Prominence.SECONDARY,
        layout="wide",
        on_page=not means,
    )


def median_cells(
    results: Results, problem: str, metric: MetricSpec, *, brief: bool = False
) -> dict[str, str]:
    """Each variant's median and interquartile range. The best of those with no failed run is bold."""
    medians, cells = results.medians(problem, metric), {}
    figure = distinctly(medians.values(), 3 if brief else 4)
    whole = {v: median for v, median in medians.items() if not results.sample(problem, v, metric).failed}
    best = _best(results, problem, metric, whole)
    for variant in results.variants:
        sample, (q1, median, q3) = (
            results.sample(problem, variant, metric),
            results.quartiles(problem, variant, metric),
        )
        spread = "" if brief or math.isnan(median) else f" ({number(q3 - q1, 2)})"
        count = f" [{len(sample.known)}]" * (0 < len(sample.known) < len(sample.values))
        cells[variant] = strong_if(variant in best, figure(median) + spread + count)
    return cells


def _marks(results: Results, problem: str, metric: MetricSpec) -> dict[str, str]:
    return {
        variant: _MARKS.get(results.relation(problem, metric, variant, results.control), UNTESTED)
        for variant in results.rivals
    }


def _best(results: Results, problem: str, metric: MetricSpec, values: dict[str, float]) -> set[str]:
    """The variants with the best value; none if all tie."""
    top = (max if results.spec(problem, metric).larger_is_better else min)(values.values(), default=None)
    best = {variant for variant, value in values.items() if value == top}
    return best if len(best) < len(results.variants) else set()


def _means(results: Results, problem: str, metric: MetricSpec) -> dict[str, str]:
    rows = {variant: results.summary(problem, variant, metric.name) for variant in results.variants}
    known = {variant: row for variant, row in rows.items() if row.get("n")}
    # A mean over the lucky runs alone is no match for one over all.
    best = _best(results, problem, metric, {v: r["mean"] for v, r in known.items() if r["n"] == r["runs"]})
    form = number if metric.name == HYPERVOLUME_RATIO.name else _scientific
    figure = distinctly((row["mean"] for row in known.values()), form=form)
    cells = dict.fromkeys(rows, ABSENT)
    for variant, row in known.items():
        spread = "" if math.isnan(row["sd"]) else f" ({_scientific(row['sd'], 2)})"
        count = f" [{row['n']}]" * (row["n"] < row["runs"])
        cells[variant] = strong_if(variant in best, figure(row["mean"]) + spread + count)
    return cells


def _scientific(value: float, digits: int) -> str:
    """
    >>> _scientific(0.00391234, 5), _scientific(1234.5, 3), _scientific(0.0, 3)
    ('3.9123e-3', '1.23e+3', '0')
    """
    return re.sub(r"(?<=e[-+])0(?=\d)", "", f"{value:.{digits - 1}e}") if value else "0"

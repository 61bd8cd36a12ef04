"""Demšar's critical-difference diagram of the variants' mean ranks across problems."""

from collections.abc import Iterator, Sequence
from functools import partial
from math import ceil, isnan

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from deap_ess.lab.metrics import MetricSpec, Prominence
from deap_ess.lab.statistics.ranks import critical_difference
from deap_ess.lab.statistics.samples import counted
from deap_ess.report.figures.panels import FigureSpec, add_notes, text_inches, wrapped
from deap_ess.report.formatting import capital, p_value
from deap_ess.report.results import Record, Results
from deap_ess.report.theme import INK, styles

_AXIS_INCHES, _ROW_INCHES = 3.4, 0.2


def critical_differences(results: Results) -> Iterator[FigureSpec]:
    """Only where Friedman's test was made, and the widest gap that ranks can have would be a clear one."""
    for metric in results.metrics(Prominence.SECONDARY):
        rows = results.mean_ranks(metric)
        tested = rows and not isnan(rows[0]["p_value"])
        if tested and critical_difference(len(rows), rows[0]["problems"]) < len(rows) - 1:
            caption = (
                f"Mean rank by {metric.label}; 1 is best. A thick bar joins variants that cannot be "
                "told apart: their ranks lie within the critical difference (CD) of Nemenyi's test at 0.05, "
                "or Friedman's test finds no difference at all."
            )
            yield FigureSpec(
                results.file_name("critical_difference", metric),
                caption,
                partial(_draw, results, metric, rows),
            )


def cliques(ranks: Sequence[float], difference: float) -> list[tuple[int, int]]:
    """The first and last place of each longest run of ascending `ranks` that spans at most `difference`.

    >>> cliques([1.0, 1.5, 2.2, 4.0], 1.0)
    [(0, 1), (1, 2)]
    """
    found: list[tuple[int, int]] = []
    for first, rank in enumerate(ranks):
        last = sum(other - rank <= difference for other in ranks) - 1
        if last > first and (not found or last > found[-1][1]):
            found.append((first, last))
    return found


def _draw(results: Results, metric: MetricSpec, rows: list[Record]) -> Figure:
    count, test, ranks = len(rows), rows[0], [row["mean_rank"] for row in rows]
    difference = critical_difference(count, test["problems"])
    bars = cliques(ranks, difference if test["verdict"] == "ranks differ" else count)
    names = [wrapped(f"{row['variant']} ({row['mean_rank']:.2f})") for row in rows]
    # Heights are in rows of text, down from the axis; widths are in ranks.
    half, step = ceil(count / 2), 1 + max(name.count("\n") for name in names)
    first_row = 1.1 + 0.4 * len(bars)
    top, bottom = -3.6, first_row + (half - 0.4) * step
    per_inch = (max(count, 1 + difference) - 1) / _AXIS_INCHES
    margin = text_inches(names) + 0.4
    figure = Figure((_AXIS_INCHES + 2 * margin, (bottom - top) * _ROW_INCHES + 0.1), layout="constrained")
    ax = figure.add_subplot(
        xlim=(1 - margin * per_inch, 1 + (_AXIS_INCHES + margin) * per_inch), ylim=(bottom, top)
    )
    ax.set_axis_off()
    _draw_scale(ax, count, difference)
    found = styles(results.variants)
    for place, (row, name) in enumerate(zip(rows, names, strict=True)):
        left, style = place < half, found[row["variant"]]
        height = first_row + step * (place if left else count - 1 - place)
        end, side = (1 - 0.15 * per_inch, -1) if left else (count + 0.15 * per_inch, 1)
        ax.plot([ranks[place], ranks[place], end], [0, height, height], color=style.colour, linewidth=1.1)
        ax.plot(ranks[place], 0, style.marker, color=style.colour, markersize=4.5, zorder=4)
        ax.text(end + side * 0.05 * per_inch, height, name, ha="right" if left else "left", va="center")
    for level, (first, last) in enumerate(bars):
        ends = [ranks[first] - 0.03 * per_inch, ranks[last] + 0.03 * per_inch]
        ax.plot(ends, [0.55 + 0.4 * level] * 2, color=INK, linewidth=3, solid_capstyle="butt", zorder=3)
    problems = counted(test["problems"], "problem")
    title = f"Mean rank by {metric.label} on {problems} (Friedman: {p_value(test['p_value'])})"
    ax.text(0.5, 1, title, transform=ax.transAxes, ha="center", va="top")
    add_notes(figure, [*([f"{capital(test['note'])}."] if test["note"] else []), *results.caveats([metric])])
    return figure


def _draw_scale(ax: Axes, count: int, difference: float) -> None:
    ax.plot([1, count], [0, 0], color=INK, linewidth=0.9)
    for rank in range(1, count + 1, ceil(count / 16)):
        ax.plot([rank, rank], [0, -0.3], color=INK, linewidth=0.9)
        ax.text(rank, -0.4, str(rank), ha="center", va="bottom", size=9)
    ax.plot(
        [1, 1 + difference], [-1.55] * 2, "|-", color=INK, linewidth=1.1, markersize=5, markeredgewidth=1.1
    )
    ax.text(1 + difference / 2, -1.7, f"CD = {difference:.2f}", ha="center", va="bottom", size=9)

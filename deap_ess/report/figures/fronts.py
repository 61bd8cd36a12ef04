"""Figures in objective space: fronts, attainment and compromises."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations, cycle, pairwise

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from deap_ess.arrays import Floats
from deap_ess.lab.tables.reference import thinned
from deap_ess.report.figures.panels import (
    FigureSpec,
    Key,
    Panel,
    figure_specs,
    mark,
    say_empty,
    scatter,
    variant_key,
    wrapped,
)
from deap_ess.report.results import Results, records, where
from deap_ess.report.theme import GREY, INK, PALE, Style, styles

Pair = tuple[str, str]

# Past this many corners in a panel, a PDF is far smaller with a bitmap of the bands.
_MOST_VECTOR_CORNERS = 2500
# Points of a true front further apart than this share of its extent are not joined.
_GAP = 0.05


def median_fronts(results: Results) -> Iterator[FigureSpec]:
    caption = "The final front of each variant's median run, over the true front where that is known."
    return figure_specs(results, "fronts", caption, _panels(results, _draw_fronts), key=variant_key(results))


def compromises(results: Results) -> Iterator[FigureSpec]:
    caption = "The compromise of every run: its point with the largest sum of memberships."
    return figure_specs(
        results, "compromises", caption, _panels(results, _draw_compromises), key=variant_key(results)
    )


def attainment(results: Results) -> Iterator[FigureSpec]:
    caption = (
        "Median attainment: half of a variant's runs reach or beat each point of its line. The band lies "
        "between what a quarter and three quarters of them reach."
    )
    attained = set(results.tables.attainment["problem"])
    panels = [panel for panel in _panels(results, _draw_attainment) if panel.problem in attained]
    return figure_specs(results, "attainment", caption, panels, key=variant_key(results, line=True))


def _panels(results: Results, draw: Callable[[Results, str, Pair, Axes], Key]) -> list[Panel]:
    """One for each pair of up to four objectives, and beyond that for each pair of neighbours."""

    def labelled(problem: str, pair: Pair, ax: Axes) -> Key:
        key, labels = draw(results, problem, pair, ax), results.labels(problem)
        ax.set(xlabel=wrapped(labels[pair[0]]), ylabel=wrapped(labels[pair[1]], 32))
        return key

    return [
        Panel(problem, problem, partial(labelled, problem, pair))
        for problem in results.problems
        for names in [list(results.labels(problem))]
        for pair in (combinations(names, 2) if len(names) <= 4 else pairwise(names))
    ]


def _draw_fronts(results: Results, problem: str, pair: Pair, ax: Axes) -> Key:
    _scatter(results, where(results.of_median_runs("fronts"), problem=problem), pair, ax, size=11)
    key = {}
    for row, marker in zip(records(results.tables.baselines, problem=problem), cycle("x+1234")):
        (key[row["baseline"]],) = ax.plot(
            row[pair[0]], row[pair[1]], marker, color=INK, ms=7, mew=1.3, zorder=4
        )
    return {
        **_draw_published(results, pair, ax),
        **_draw_true_front(results, problem, pair, ax, whole=True),
        **key,
    }


def _draw_compromises(results: Results, problem: str, pair: Pair, ax: Axes) -> Key:
    points = where(results.tables.compromises, problem=problem)
    _scatter(results, points, pair, ax, size=22 if len(points) < 200 else 9)
    # A projection may squeeze the compromises into a line, and an axis fitted to that would show only noise.
    whole = len(results.labels(problem)) > 2
    return {**_draw_published(results, pair, ax), **_draw_true_front(results, problem, pair, ax, whole=whole)}


def _draw_attainment(results: Results, problem: str, pair: Pair, ax: Axes) -> Key:
    surfaces = where(results.tables.attainment, problem=problem).sort_values("f1")
    bitmap = len(surfaces) > _MOST_VECTOR_CORNERS
    for place, (variant, style) in enumerate(styles(results.variants).items()):
        best, median, worst = (
            where(surfaces, variant=variant, percentile=percentile)[list(pair)].to_numpy()
            for percentile in (25, 50, 75)
        )
        if len(worst):
            # Each surface runs on for ever, up and to the right; the band closes where both have ended.
            right, top = np.vstack([best, worst]).max(axis=0)
            outline = np.vstack([_stairs(best, right, top), _stairs(worst, right, top)[::-1]])
            ax.fill(*outline.T, color=style.colour, alpha=0.18, linewidth=0, rasterized=bitmap)
        if len(median):
            marked = thinned(median[place % len(median) :], 5)
            ax.plot(*median.T, color=style.colour, drawstyle="steps-post", linewidth=1)
            ax.plot(*marked.T, style.marker, color=style.colour, markersize=3.5)
    return _draw_true_front(results, problem, pair, ax, whole=True)


def _stairs(corners: Floats, right: float, top: float) -> Floats:
    return np.column_stack(
        [np.append(np.repeat(corners[:, 0], 2), right), np.append(top, np.repeat(corners[:, 1], 2))]
    )


def _scatter(results: Results, points: pd.DataFrame, pair: Pair, ax: Axes, size: float) -> None:
    if points.empty:
        say_empty(ax, "no feasible point")
    else:
        scatter(results, points, *pair, ax, size)


def _draw_published(results: Results, pair: Pair, ax: Axes) -> Key:
    key = {}
    for variant, style in styles(results.variants).items():
        point = [results.published(variant).get(f"compromise_{name}", np.nan) for name in pair]
        if not np.isnan(point).any():
            ax.plot(*point, "*", color=style.colour, markersize=11, markeredgecolor=INK, mew=0.6, zorder=5)
            key["published"] = mark(Style("white", "*"), markersize=10, markeredgecolor=INK, mew=0.6)
    return key


def _draw_true_front(results: Results, problem: str, pair: Pair, ax: Axes, *, whole: bool) -> Key:
    """The axes take in the exact part if `whole`, and never stretch for the part that is only a bound."""
    front = where(results.tables.true_fronts, problem=problem)
    exact, bound = (
        front.loc[front["exact"] == flag, list(pair)].to_numpy(dtype=float) for flag in (True, False)
    )
    if whole:
        ax.update_datalim(exact)
    if not np.isfinite(ax.dataLim.get_points()).all():
        ax.set(xticks=[], yticks=[])
    ax.autoscale_view()
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    key: dict[str, Artist] = {}
    if len(results.labels(problem)) > 2:
        if len(exact):
            (key["true front, projected"],) = ax.plot(
                *thinned(exact, 600).T, ".", color=PALE, ms=2.5, zorder=1
            )
        return key
    for name, points, colour, line in (("true front", exact, INK, "-"), ("bound only", bound, GREY, ":")):
        if len(points) and (whole or name == "true front"):
            (key[name],) = ax.plot(
                *_broken(points, ax), color=colour, linestyle=line, linewidth=0.9, zorder=2
            )
    return key


def _broken(points: Floats, ax: Axes) -> Floats:
    """Rows of x and y for a line that lifts at each gap. A point alone is drawn here, as a dot."""
    points = points[np.argsort(points[:, 0])]
    span = np.ptp(points, axis=0)
    steps = np.linalg.norm(np.diff(points, axis=0) / np.where(span > 0, span, 1), axis=1)
    pieces = np.split(points, np.flatnonzero(steps > _GAP) + 1)
    if alone := [piece[0] for piece in pieces if len(piece) == 1]:
        ax.plot(*np.transpose(alone), ".", color=INK, markersize=3, zorder=2)
    return np.vstack([np.vstack([piece, [np.nan, np.nan]]) for piece in pieces]).T

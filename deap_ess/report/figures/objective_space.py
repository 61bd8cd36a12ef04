"""Points in objective space: two objectives in the plane, three in 3-D, more as parallel coordinates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from deap_ess.arrays import Floats
from deap_ess.report.figures.panels import Key, mark, say_empty, scatter, wrapped
from deap_ess.report.formatting import number
from deap_ess.report.results import Results, where
from deap_ess.report.theme import GREY, INK, Style, styles

# Points of a true front further apart than this share of its extent are not joined.
_GAP = 0.05
_MOST_TRUE_POINTS = 500
_SILVER = "#b0b0b0"
_MOST_LINES = 600
# Objectives share one axis while each still takes up this share of it.
_LEAST_SHARE = 0.07


@dataclass(frozen=True, eq=False)
class Landmark:
    """A single named point, such as a baseline."""

    name: str
    point: Floats
    style: Style

    @property
    def options(self) -> dict[str, Any]:
        size, edge = (11, 0.6) if self.style.marker == "*" else (7, 1.3)
        return {"markersize": size, "markeredgecolor": INK, "markeredgewidth": edge, "zorder": 5}


def projection(results: Results, problem: str) -> str | None:
    return "3d" if len(results.labels(problem)) == 3 else None


def true_points(results: Results, problem: str, *, exact: bool = True) -> Floats:
    front = where(results.of_problem("true_fronts", problem), exact=exact)
    return front[list(results.labels(problem))].to_numpy(dtype=float)


def draw_points(
    results: Results,
    problem: str,
    points: pd.DataFrame,
    ax: Axes,
    *,
    size: float,
    take_in: Floats,
    landmarks: Sequence[Landmark] = (),
) -> Key:
    """Each variant's `points` over the true front. The axes also take in the rows of `take_in`."""
    names = list(results.labels(problem))
    shown = np.vstack([points[names].to_numpy(dtype=float), take_in, *(each.point for each in landmarks)])
    if points.empty:
        say_empty(ax, "no feasible point")
    if not len(shown):
        ax.set_axis_off()
        return {}
    if len(names) > 3:
        key, heights = _draw_parallel(results, problem, points, ax, size, shown)
    else:
        key = (_draw_plane if len(names) == 2 else _draw_space)(results, problem, points, ax, size, shown)
    for each in landmarks:
        at = each.point[:, None] if len(names) <= 3 else (np.arange(len(names)), heights(each.point))
        ax.plot(*at, each.style.marker, color=each.style.colour, **each.options)
    return {
        **key,
        **{each.name: mark(Style("white", each.style.marker), **each.options) for each in landmarks},
    }


def _draw_plane(
    results: Results, problem: str, points: pd.DataFrame, ax: Axes, size: float, shown: Floats
) -> Key:
    if len(points):
        scatter(results, points, "f1", "f2", ax, size)
    ax.update_datalim(shown)
    return finish_plane(results, problem, ax)


def finish_plane(results: Results, problem: str, ax: Axes) -> Key:
    """Label the axes, and add the true front without stretching them for it."""
    first, second = results.labels(problem).values()
    ax.autoscale_view()
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim(), xlabel=wrapped(first), ylabel=wrapped(second, 32))
    key: dict[str, Artist] = {}
    for name, exact, colour, line in (("true front", True, INK, "-"), ("bound only", False, GREY, ":")):
        if len(points := true_points(results, problem, exact=exact)):
            (key[name],) = ax.plot(*_broken(points, ax), color=colour, linestyle=line, lw=0.9, zorder=2)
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


def _draw_space(
    results: Results, problem: str, points: pd.DataFrame, ax: Any, size: float, shown: Floats
) -> Key:
    key = {}
    if len(truth := true_points(results, problem)):
        dots = _at_most(truth, _MOST_TRUE_POINTS).T
        (key["true front (3-D)"],) = ax.plot(*dots, ".", color=_SILVER, markersize=3, markeredgewidth=0)
    for variant, style in styles(results.variants).items():
        if len(own := where(points, variant=variant)[["f1", "f2", "f3"]].to_numpy(dtype=float)):
            ax.plot(*own.T, style.marker, color=style.colour, markersize=size**0.5, markeredgewidth=0)
    low, high = _extent(np.vstack([shown, truth]))
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), zlim=(low[2], high[2]))
    for axis, label in zip((ax.xaxis, ax.yaxis, ax.zaxis), results.labels(problem).values(), strict=True):
        axis.set_major_locator(MaxNLocator(3, steps=[1, 2, 2.5, 5, 10]))
        axis.set_label_text(wrapped(label, 22), fontsize=8.5)
        axis.set_pane_color("white")
        axis.labelpad = -5
    ax.tick_params(pad=-2, labelsize=8)
    ax.view_init(elev=25, azim=40)
    ax.set_box_aspect(None, zoom=1.0)
    return key


def _draw_parallel(
    results: Results, problem: str, points: pd.DataFrame, ax: Axes, size: float, shown: Floats
) -> tuple[Key, Callable[[Floats], Floats]]:
    """Also returns what turns objectives into heights on the axes."""
    labels, truth = results.labels(problem), true_points(results, problem)
    places = np.arange(len(labels))
    low, high = _extent(np.vstack([shown, truth]))
    named = any(name != label for name, label in labels.items())
    if named or (high - low).min() < _LEAST_SHARE * (high.max() - low.min()):
        _label_own_scales(ax, low, high)
        origin, unit = low, high - low
    else:
        ax.set(
            ylabel="Value",
            ylim=np.array([low.min(), high.max()]) + np.array([-0.03, 0.03]) * np.ptp([low, high]),
        )
        origin, unit = np.zeros(len(low)), np.ones(len(low))
    key = {}
    if len(truth):
        ends = (np.array([truth.min(axis=0), truth.max(axis=0)]) - origin) / unit
        key["range of the true front"], _ = ax.plot(places, ends.T, "--", color=INK, lw=0.8, zorder=3)
    # Shuffled, so that no variant hides the others by being drawn last.
    drawn, found = points.iloc[_at_most(np.arange(len(points)), _MOST_LINES)], styles(results.variants)
    heights = (drawn[list(labels)].to_numpy(dtype=float) - origin) / unit
    lines = [np.column_stack([places, row]) for row in heights]
    colours = [found[variant].colour for variant in drawn["variant"]]
    ax.add_collection(LineCollection(lines, colors=colours, linewidths=size / 22, alpha=0.6), autolim=False)
    if named:
        texts = [wrapped(label, 36) for label in labels.values()]
        ax.set_xticks(places, texts, rotation=35, ha="right", rotation_mode="anchor", size=8)
    else:
        ax.set_xticks(places, [str(place + 1) for place in places])
    ax.set(xlim=(-0.3, len(places) - 0.7), xlabel="" if named else "Objective")
    return key, lambda values: (values - origin) / unit


def _label_own_scales(ax: Axes, low: Floats, high: Floats) -> None:
    """Objectives in different units each run from their least value to their greatest."""
    for place, ends in enumerate(zip(low, high, strict=True)):
        for height, value, side in zip((-0.02, 1.02), ends, ("top", "bottom"), strict=True):
            text = number(value, 3) if len(low) < 7 else f"{value:.2g}"
            ax.text(place, height, text, ha="center", va=side, size=7, color=INK, in_layout=False)
    ax.set(ylim=(-0.12, 1.12), yticks=[], ylabel="Each on its own scale")
    ax.spines[["left", "bottom"]].set_visible(False)


def _extent(points: Floats) -> tuple[Floats, Floats]:
    """An objective that is constant gets some room around its value."""
    low, high = points.min(axis=0), points.max(axis=0)
    room = np.where(high - low > 1e-9 * np.abs(high), 0, 0.05 * np.maximum(np.abs(high), 1))
    return low - room, high + room


def _at_most(rows: Any, count: int) -> Any:
    """A fixed random choice. Evenly spaced rows of a lattice would show as stripes."""
    return rows[np.random.default_rng(0).permutation(len(rows))[:count]]

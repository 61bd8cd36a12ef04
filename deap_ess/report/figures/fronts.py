"""Figures in objective space: fronts, attainment and compromises."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import cycle, permutations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.spatial import KDTree

from deap_ess.arrays import Floats
from deap_ess.lab.tables.reference import thinned
from deap_ess.report.figures.objective_space import (
    Landmark,
    draw_points,
    finish_plane,
    projection,
    true_points,
)
from deap_ess.report.figures.panels import FigureSpec, Key, Panel, figure_specs, file_stem, variant_key
from deap_ess.report.results import Record, Results, records, where
from deap_ess.report.theme import INK, Style, styles

# Past this many corners in a panel, a PDF is far smaller with a bitmap of the bands.
_MOST_VECTOR_CORNERS = 2500
# Markers nearer than this share of the axes touch. Fronts overlap if a quarter of one touches another.
_TOUCHING, _OVERLAPPING = 0.02, 0.25
# A front that lies within so many spans of the reference shares its axes with the others.
_NEAR = 2


def median_fronts(results: Results) -> Iterator[FigureSpec]:
    caption = "The final front of each variant's median run, over the true front where that is known."
    panels = _panels(results, _draw_fronts)
    return figure_specs(results, "fronts", caption, panels, key=variant_key(results))


def fronts_by_variant(results: Results) -> Iterator[FigureSpec]:
    """A figure for each problem on which the variants' fronts hide each other."""
    for problem in results.multi:
        points = where(results.of_median_runs("fronts"), problem=problem)
        names = list(results.labels(problem))
        fronts = {variant: own for variant in results.variants if len(own := where(points, variant=variant))}
        arrays = [front[names].to_numpy(dtype=float) for front in fronts.values()]
        if len(arrays) < 2 or not _overlap(arrays, true_points(results, problem)):
            continue
        common = _common_extent(results, problem, arrays)
        draw = partial(draw_points, results, problem, size=11, take_in=common)
        panels = [
            Panel(problem, variant, partial(draw, front), projection(results, problem))
            for variant, front in fronts.items()
        ]
        caption = (
            f"{problem}: the final front of each variant's median run. The panels share their limits, but "
            "for a front that lies far off."
        )
        name = file_stem(results, "fronts_by_variant", problem)
        yield from figure_specs(results, name, caption, panels, title=problem)


def compromises(results: Results) -> Iterator[FigureSpec]:
    caption = "The compromise of every run: its point with the largest sum of memberships."
    panels = _panels(results, _draw_compromises)
    return figure_specs(results, "compromises", caption, panels, key=variant_key(results))


def attainment(results: Results) -> Iterator[FigureSpec]:
    caption = (
        "Median attainment: half of a variant's runs reach or beat each point of its line. The band lies "
        "between what a quarter and three quarters of them reach."
    )
    attained = set(results.tables.attainment["problem"])
    panels = [panel for panel in _panels(results, _draw_attainment) if panel.problem in attained]
    return figure_specs(results, "attainment", caption, panels, key=variant_key(results, line=True))


def _panels(results: Results, draw: Callable[[Results, str, Axes], Key]) -> list[Panel]:
    return [Panel(p, p, partial(draw, results, p), projection(results, p)) for p in results.multi]


def _overlap(fronts: list[Floats], truth: Floats) -> bool:
    """Beyond two objectives any view is a projection, in which fronts always do."""
    if truth.shape[1] > 2:
        return True
    span = np.ptp(np.vstack([*fronts, truth]), axis=0)
    trees = [KDTree(front / np.where(span > 0, span, 1)) for front in fronts]
    return any(np.mean(b.query(a.data)[0] < _TOUCHING) >= _OVERLAPPING for a, b in permutations(trees, 2))


def _common_extent(results: Results, problem: str, fronts: list[Floats]) -> Floats:
    """Two corners round the reference and the fronts near it. One far off would squeeze the rest to a dot."""
    scaling = results.of_problem("objectives", problem).set_index("objective")
    low, high = scaling.loc[list(results.labels(problem)), ["low", "high"]].to_numpy(dtype=float).T
    reach = _NEAR * (high - low)
    near = [front for front in fronts if ((front >= low - reach) & (front <= high + reach)).all()]
    points = np.vstack([low, high, *near])
    return np.array([points.min(axis=0), points.max(axis=0)])


def _draw_fronts(results: Results, problem: str, ax: Axes) -> Key:
    points = where(results.of_median_runs("fronts"), problem=problem)
    return _draw_with_landmarks(
        results,
        problem,
        points,
        ax,
        11,
        true_points(results, problem),
        records(results.tables.baselines, problem=problem),
    )


def _draw_compromises(results: Results, problem: str, ax: Axes) -> Key:
    points = results.of_problem("compromises", problem)
    nothing = np.empty((0, len(results.labels(problem))))
    return _draw_with_landmarks(results, problem, points, ax, 22 if len(points) < 200 else 9, nothing, [])


def _draw_with_landmarks(
    results: Results,
    problem: str,
    points: pd.DataFrame,
    ax: Axes,
    size: float,
    take_in: Floats,
    baselines: list[Record],
) -> Key:
    """The points, and a mark for each baseline and each published compromise."""
    names = list(results.labels(problem))
    landmarks = []
    for variant, style in styles(results.variants).items():
        point = np.array(
            [results.published(variant, problem=problem).get(f"compromise_{n}", np.nan) for n in names]
        )
        if not np.isnan(point).any():
            landmarks.append(Landmark("published", point, Style(style.colour, "*")))
    for row, marker in zip(baselines, cycle("x+1234")):
        landmarks.append(
            Landmark(row["baseline"], np.array([row[name] for name in names]), Style(INK, marker))
        )
    return draw_points(results, problem, points, ax, size=size, take_in=take_in, landmarks=landmarks)


def _draw_attainment(results: Results, problem: str, ax: Axes) -> Key:
    surfaces, signs = results.of_problem("attainment", problem), results.signs(problem)
    bitmap = len(surfaces) > _MOST_VECTOR_CORNERS
    surfaces = surfaces.sort_values("f1", ascending=bool(signs[0] > 0))
    for place, (variant, style) in enumerate(styles(results.variants).items()):
        own = where(surfaces, variant=variant)[["percentile", "f1", "f2"]].to_numpy(dtype=float)
        best, median, worst = (own[own[:, 0] == percentile, 1:] for percentile in (25, 50, 75))
        if len(worst):
            # Each surface runs on for ever towards worse values; the band closes where both have ended.
            ends = (np.vstack([best, worst]) * signs).max(axis=0) * signs
            outline = np.vstack([_stairs(best, *ends), _stairs(worst, *ends)[::-1]])
            ax.fill(*outline.T, color=style.colour, alpha=0.18, linewidth=0, rasterized=bitmap)
        if len(median):
            marked = thinned(median[place % len(median) :], 5)
            ax.plot(*median.T, color=style.colour, drawstyle="steps-post", linewidth=1)
            ax.plot(*marked.T, style.marker, color=style.colour, markersize=3.5)
    ax.update_datalim(true_points(results, problem))
    return finish_plane(results, problem, ax)


def _stairs(corners: Floats, worst_x: float, worst_y: float) -> Floats:
    return np.column_stack(
        [np.append(np.repeat(corners[:, 0], 2), worst_x), np.append(worst_y, np.repeat(corners[:, 1], 2))]
    )

"""Each swept setting against the metric: the median at each level, with its interval."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from numbers import Real

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from deap_ess.arrays import Floats
from deap_ess.lab.metrics import MetricSpec
from deap_ess.lab.statistics.effects import Level
from deap_ess.lab.statistics.summary import median_interval
from deap_ess.report.figures.panels import FigureSpec, Panel, figure_specs, mark, say_empty, wrapped
from deap_ess.report.figures.scales import drawable, metric_axis
from deap_ess.report.formatting import slug
from deap_ess.report.results import Results, records
from deap_ess.report.theme import Style, styles

_MOST_LINES = 8
_MOST_TICKS = 9
_CAPTION = (
    "The median over the seeds at each level of {factor}, with a 95 % interval from order statistics; under "
    "6 seeds the bar is their range. A level with a failed run is left out. A run with no value ranks "
    "last, and a bar that reaches it stops at the worst value that there is."
)

# The variants at each level of the factor. There are several only where the other factors are averaged over.
Line = dict[Level, list[str]]


def sensitivity(results: Results) -> Iterator[FigureSpec]:
    """A figure for each swept setting and each metric of the findings."""
    used: Counter[str] = Counter()
    for factor in results.tables.variants.columns[1:]:
        levels = results.tables.variants[factor].dropna().unique().tolist()
        if len(levels) < 2 or set(levels) == {"off", "on"}:
            continue
        lines = _lines(results, factor)
        looks = styles(list(lines))
        key = [(name, mark(style, linestyle="-")) for name, style in looks.items() if name]
        for metric, problems in results.told_of().items():
            name = results.file_name(f"sensitivity_{slug(factor)}", metric)
            used[name] += 1
            draw = partial(_draw, results, metric, factor, levels, lines, looks)
            yield from figure_specs(
                results,
                name + "_" * (used[name] - 1),
                _CAPTION.format(factor=factor),
                [Panel(problem, problem, partial(draw, problem)) for problem in problems],
                key=key,
                metric=metric,
            )


def _lines(results: Results, factor: str) -> dict[str, Line]:
    """By name, a line for each base variant and setting of the other factors."""
    found: dict[tuple[str, int], Line] = {}
    seen: Counter[tuple[str, Level]] = Counter()
    for row in records(results.tables.variants.dropna(subset=factor)):
        variant, level = row.pop("variant"), row.pop(factor)
        others = ", ".join(f"{name}={_text(value)}" for name, value in row.items() if value == value)
        found.setdefault((others, seen[others, level]), {})[level] = [variant]
        seen[others, level] += 1
    if len(found) > _MOST_LINES:
        levels = dict.fromkeys(level for line in found.values() for level in line)
        whole = [line for line in found.values() if len(line) == len(levels)]
        if whole:
            name = f"each seed's mean over {len(whole)} settings of the rest"
            return {name: {level: [line[level][0] for line in whole] for level in levels}}
    lines: dict[str, Line] = {}
    own_level = re.compile(rf", {re.escape(factor.rstrip('_'))}=[^,]*")
    for (others, _), line in found.items():
        names = {own_level.sub("", variant) for (variant,) in line.values()}
        name = names.pop() if len(names) == 1 else others
        lines[name if name not in lines else next(iter(line.values()))[0]] = line
    return lines


def _draw(
    results: Results,
    metric: MetricSpec,
    factor: str,
    levels: list[Level],
    lines: dict[str, Line],
    looks: dict[str, Style],
    problem: str,
    ax: Axes,
) -> None:
    numeric = all(isinstance(level, Real) and np.isfinite(float(level)) for level in levels)
    levels = sorted(levels) if numeric else levels
    places = np.array(levels if numeric else range(len(levels)), dtype=float)
    # Levels such as 5, 20, 80 lie more evenly on a logarithmic axis.
    log = numeric and len(places) > 2 and places[0] > 0 and _unevenness(np.log(places)) < _unevenness(places)
    along, drawn = np.log(places) if log else places, []
    for order, (name, line) in enumerate(lines.items()):
        low, median, high = np.transpose(
            [_point(results, problem, metric, line.get(at, [])) for at in levels]
        )
        # The lines stand a little apart, so that no bar hides another.
        x = along + (order - (len(lines) - 1) / 2) * min(0.012 * np.ptp(along), 0.06 * np.diff(along).min())
        x, style = np.exp(x) if log else x, looks[name]
        ax.vlines(x, low, high, color=style.colour, linewidth=1)
        ax.plot(x, median, marker=style.marker, color=style.colour, ms=4, ls="-" if numeric else "", lw=1)
        drawn += [low, median, high]
    if np.isnan(drawn).all():
        say_empty(ax, "no values")
        ax.set_yticks([])
    if log:
        ax.set_xscale("log")
        ax.xaxis.set_minor_locator(NullLocator())
    every = -(-len(levels) // _MOST_TICKS)
    if log or not numeric or (every == 1 and _unevenness(places) < 6):
        step = every if numeric else 1
        ax.set_xticks(places[::step], [wrapped(_text(level), 14) for level in levels[::step]])
    ax.set_xlabel(wrapped(factor))
    ends = along[[0, -1]] + np.array([-0.08, 0.08]) * np.ptp(along)
    ax.set_xlim(np.exp(ends) if log else ends)
    metric_axis(results, problem, metric, ax, "y", np.array(drawn))


def _point(results: Results, problem: str, metric: MetricSpec, variants: list[str]) -> Floats:
    """The interval's ends and the median between them. They are NaN if there is no median."""
    samples = [results.sample(problem, variant, metric) for variant in variants]
    if not samples or any(sample.failed for sample in samples):
        return np.full(3, np.nan)
    each = [
        replace(sample, values=drawable(sample.values)).losses[np.argsort(sample.seeds)] for sample in samples
    ]
    losses = np.mean(each, axis=0)
    best, worst = median_interval(losses)
    if np.isinf(median := np.median(losses)):
        return np.full(3, np.nan)
    point = np.array([best, median, min(worst, losses[np.isfinite(losses)].max())])
    return -point[::-1] if samples[0].larger_is_better else point


def _unevenness(places: Floats) -> float:
    return float(np.diff(places).max() / np.diff(places).min())


def _text(level: Level) -> str:
    return level if isinstance(level, str) else f"{level:g}"

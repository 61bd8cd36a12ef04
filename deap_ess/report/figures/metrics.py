"""Figures of the metrics: their distributions, and the factors' effects."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from deap_ess.lab.metrics import MetricSpec, Prominence
from deap_ess.report.effect_findings import factor_notes, term_labels
from deap_ess.report.figures.panels import (
    FigureSpec,
    Key,
    Panel,
    figure_specs,
    mark,
    remark,
    say_empty,
    scatter,
    wrapped,
)
from deap_ess.report.figures.scales import drawable, metric_axis
from deap_ess.report.formatting import capital
from deap_ess.report.results import Results, records, where
from deap_ess.report.theme import GREY, INK, Style, styles

_STAR: dict[str, Any] = {"markersize": 9, "markeredgecolor": INK, "markeredgewidth": 0.6}
_MOST_DOTS = 60
_VERDICTS = {"helps": Style(INK, "o"), "harms": Style(INK, "X"), "no clear effect": Style(GREY, ".")}


def distributions(results: Results) -> Iterator[FigureSpec]:
    for metric in results.metrics(Prominence.PLOTTED):
        caption = (
            f"{capital(metric.label)} of each run (dots, of up to {_MOST_DOTS} seeds), with the median "
            f"(bar), the quartiles (box) and the range (line). {metric.remark}"
        ).strip()
        problems = [
            p for p in results.having(metric) if results.spec(p, metric).prominence >= Prominence.PLOTTED
        ]
        panels = [Panel(p, p, partial(_draw_distribution, results, p, metric)) for p in problems]
        fold = capital(metric.label) * (metric.prominence < Prominence.SECONDARY)
        for spec in figure_specs(
            results, results.stem(metric), caption, panels, rows=results.variants, metric=metric
        ):
            yield replace(spec, fold=": ".join(filter(None, [fold, spec.fold])))


def effects(results: Results) -> Iterator[FigureSpec]:
    changes, notes = term_labels(results), factor_notes(results)
    for metric in results.metrics(Prominence.SECONDARY):
        caption = f"Main effects and interactions on the mean {metric.label}, with 95 % bootstrap intervals."
        if where(results.tables.effects, metric=metric.name)["estimate"].notna().any():
            draw = partial(_draw_effects, results, metric, list(changes))
            panels = [Panel(p, p, partial(draw, p)) for p in results.having(metric)]
            name, rows = results.file_name("effects", metric), list(changes.values())
            yield from figure_specs(results, name, caption, panels, rows=rows, notes=notes, metric=metric)


def _draw_distribution(results: Results, problem: str, metric: MetricSpec, ax: Axes) -> Key:
    runs = results.of_problem("runs", problem)
    runs = runs[["variant"]].assign(value=metric.compared(drawable(runs[metric.name])))
    runs = runs.dropna(subset="value")
    if runs.empty:
        say_empty(ax, "no values")
        ax.set_xticks([])
        return {}
    key = {}
    for row, (variant, style) in enumerate(styles(results.variants).items()):
        summary = results.summary(problem, variant, metric.name)
        if summary["n"]:
            ends = metric.compared(drawable([summary["min"], summary["max"]]))
            ax.plot(ends, [row, row], color=style.colour, linewidth=0.6)
            q1, median, q3 = drawable(results.quartiles(problem, variant, metric))
            # A box that takes in runs with no value reaches to the worst run that has one.
            quartiles = np.repeat(np.where(np.isnan([q1, q3]), ends, [q1, q3]), 2)
            ax.fill(
                quartiles,
                row + np.array([-0.34, 0.34, 0.34, -0.34]),
                color=style.colour,
                alpha=0.25,
                linewidth=0,
            )
            ax.plot([median] * 2, [row - 0.38, row + 0.38], color=INK, linewidth=1.2, zorder=4)
        for statistic in ("value", "median", "mean"):
            if (value := results.published(variant, statistic, problem).get(metric.name)) is not None:
                ax.plot(value, row, "*", color=style.colour, zorder=5, **_STAR)
                key["published"] = mark(Style("white", "*"), **_STAR)
        if summary["n"] < summary["runs"]:
            remark(ax, row, f"{summary['n']} of {summary['runs']} runs")
    dots = runs.groupby("variant", sort=False).head(_MOST_DOTS)
    # Seaborn's own jitter is drawn from NumPy's global generator; steps of the golden ratio are repeatable.
    jitter = (dots.groupby("variant").cumcount().to_numpy() * 0.618 + 0.5) % 1 - 0.5
    heights = np.array([results.variants.index(variant) for variant in dots["variant"]]) + 0.5 * jitter
    scatter(results, dots.assign(height=heights), "value", "height", ax, size=9)
    metric_axis(results, problem, metric, ax, "x", runs["value"].to_numpy(dtype=float))
    ax.set_ylabel("")
    return key


def _draw_effects(results: Results, metric: MetricSpec, terms: list[str], problem: str, ax: Axes) -> Key:
    ax.axvline(0, color=GREY, linewidth=0.8)
    for effect in records(results.of_problem("effects", problem), metric=metric.name):
        row = terms.index(effect["term"])
        style = _VERDICTS.get(effect["verdict"], _VERDICTS["no clear effect"])
        ax.plot(drawable([effect["low"], effect["high"]]), [row, row], color=style.colour, linewidth=1.3)
        ax.plot(
            drawable(effect["estimate"]),
            row,
            style.marker,
            color=style.colour,
            markersize=7 if style.marker == "." else 5.5,
        )
        if effect["verdict"] not in _VERDICTS:
            remark(ax, row, effect["verdict"])
    ax.set_xlabel(wrapped(f"Change in {metric.label}"))
    return {verdict: mark(style, linestyle="-") for verdict, style in _VERDICTS.items()}

"""Figures of the metrics: their distributions, convergence and the factors' effects."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from deap_ess.lab.metrics import BUILT_IN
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
    variant_key,
)
from deap_ess.report.formatting import METRIC_LABELS, capital, direction
from deap_ess.report.results import Results, records, where
from deap_ess.report.theme import GREY, INK, Style, styles

_DRAWN = ("hypervolume_ratio", "igd_plus", "spacing", "spacing_normalized")
_STAR: dict[str, Any] = {"markersize": 9, "markeredgecolor": INK, "markeredgewidth": 0.6}
_MOST_DOTS = 60
_RATIO_TICKS = np.array([0, 0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 1])
_VERDICTS = {"helps": Style(INK, "o"), "harms": Style(INK, "X"), "no clear effect": Style(GREY, ".")}


def distributions(results: Results) -> Iterator[FigureSpec]:
    for metric in _DRAWN:
        caption = (
            f"{capital(METRIC_LABELS[metric])} of each run (dots, of up to {_MOST_DOTS} seeds), with the "
            "median (bar), the quartiles (box) and the range (line) of all that have one."
        )
        if metric in results.metrics:
            panels = [Panel(p, p, partial(_draw_distribution, results, p, metric)) for p in results.problems]
            yield from figure_specs(results, metric, caption, panels, rows=results.variants, metric=metric)


def convergence(results: Results) -> Iterator[FigureSpec]:
    caption = (
        "Median hypervolume ratio, with a band between the quartiles. An axis marked non-linear is "
        "logarithmic in the distance from just above 1. A lone marker is a variant of which only the final "
        "front is known."
    )
    followed = set(results.tables.convergence["problem"])
    panels = [Panel(p, p, partial(_draw_convergence, results, p)) for p in results.problems if p in followed]
    drawn = set(results.tables.convergence["variant"])
    key = [entry for entry in variant_key(results, line=True) if entry[0] in drawn]
    return figure_specs(results, "convergence", caption, panels, key=key, metric="hypervolume_ratio")


def effects(results: Results) -> Iterator[FigureSpec]:
    changes, notes = term_labels(results), factor_notes(results)
    for name, metric in (("effects", "hypervolume_ratio"), ("effects_igd_plus", "igd_plus")):
        caption = (
            f"Main effects and interactions on the {METRIC_LABELS[metric]}, with 95 % bootstrap intervals."
        )
        if where(results.tables.effects, metric=metric)["estimate"].notna().any():
            draw = partial(_draw_effects, results, metric, list(changes))
            panels = [Panel(p, p, partial(draw, p)) for p in results.problems]
            rows = list(changes.values())
            yield from figure_specs(results, name, caption, panels, rows=rows, notes=notes, metric=metric)


def _draw_distribution(results: Results, problem: str, metric: str, ax: Axes) -> Key:
    runs = results.of_problem("runs", problem).dropna(subset=metric)
    if runs.empty:
        say_empty(ax, "no values")
        ax.set_xticks([])
        return {}
    key = {}
    for row, (variant, style) in enumerate(styles(results.variants).items()):
        summary = results.summary(problem, variant, metric)
        if summary["n"]:
            ax.plot([summary["min"], summary["max"]], [row, row], color=style.colour, linewidth=0.6)
            quartiles = np.repeat([summary["q1"], summary["q3"]], 2)
            ax.fill(
                quartiles,
                row + np.array([-0.34, 0.34, 0.34, -0.34]),
                color=style.colour,
                alpha=0.25,
                linewidth=0,
            )
            ax.plot([summary["median"]] * 2, [row - 0.38, row + 0.38], color=INK, linewidth=1.2, zorder=4)
        for statistic in ("value", "median", "mean"):
            if (value := results.published(variant, statistic, problem).get(metric)) is not None:
                ax.plot(value, row, "*", color=style.colour, zorder=5, **_STAR)
                key["published"] = mark(Style("white", "*"), **_STAR)
        if summary["n"] < summary["runs"]:
            remark(ax, row, f"{summary['n']} of {summary['runs']} runs")
    dots = runs.groupby("variant", sort=False).head(_MOST_DOTS)
    # Seaborn's own jitter is drawn from NumPy's global generator; steps of the golden ratio are repeatable.
    jitter = (dots.groupby("variant").cumcount().to_numpy() * 0.618 + 0.5) % 1 - 0.5
    heights = np.array([results.variants.index(variant) for variant in dots["variant"]]) + 0.5 * jitter
    scatter(results, dots[["variant", metric]].assign(height=heights), metric, "height", ax, size=9)
    if not BUILT_IN[metric].larger_is_better and runs[metric].max() > 30 * runs[metric].min() > 0:
        ax.set_xscale("log")
        ax.xaxis.set(major_locator=LogLocator(numticks=5), minor_locator=NullLocator())
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.set(xlabel=f"{capital(METRIC_LABELS[metric])} ({direction(metric)})", ylabel="")
    return key


def _draw_convergence(results: Results, problem: str, ax: Axes) -> None:
    curves = results.of_problem("convergence", problem).sort_values("evaluations")
    for place, (variant, style) in enumerate(styles(results.variants).items()):
        evaluations, q1, median, q3 = (
            where(curves, variant=variant)[["evaluations", "q1", "median", "q3"]].to_numpy(dtype=float).T
        )
        every = max(1, len(median) // 5)
        ax.fill_between(evaluations, q1, q3, color=style.colour, alpha=0.18, linewidth=0)
        ax.plot(
            evaluations,
            median,
            color=style.colour,
            marker=style.marker,
            ms=3.5,
            markevery=(place % every, every),
        )
    ax.set(xlabel="Evaluations", ylabel="Hypervolume ratio")
    _stretch_towards_one(ax, float(curves["q1"].min()), float(curves["q3"].max()))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))


def _stretch_towards_one(ax: Axes, low: float, high: float) -> None:
    """Variants differ in the last hundredths, which a linear axis from 0 would squeeze into a line."""
    ticks = _RATIO_TICKS[(low - 0.02 <= _RATIO_TICKS) & (high + 0.002 >= _RATIO_TICKS)]
    if high == 0:
        ax.set_ylim(-0.05, 1)
    if len(ticks) < 4:
        return
    pole = max(high, 1.0) + 0.005
    ax.set_yscale(
        "function", functions=(lambda y: -np.log(np.maximum(pole - y, 1e-9)), lambda z: pole - np.exp(-z))
    )
    ax.set_ylabel("Hypervolume ratio\n(non-linear: stretched near 1)")
    ax.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set_ylim(low - 0.1 * (pole - low), high + 0.2 * (pole - high))


def _draw_effects(results: Results, metric: str, terms: list[str], problem: str, ax: Axes) -> Key:
    ax.axvline(0, color=GREY, linewidth=0.8)
    for effect in records(results.of_problem("effects", problem), metric=metric):
        row = terms.index(effect["term"])
        style = _VERDICTS.get(effect["verdict"], _VERDICTS["no clear effect"])
        ax.plot([effect["low"], effect["high"]], [row, row], color=style.colour, linewidth=1.3)
        ax.plot(
            effect["estimate"],
            row,
            style.marker,
            color=style.colour,
            markersize=7 if style.marker == "." else 5.5,
        )
        if effect["verdict"] not in _VERDICTS:
            remark(ax, row, effect["verdict"])
    ax.set_xlabel(f"Change in {METRIC_LABELS[metric]}")
    return {verdict: mark(style, linestyle="-") for verdict, style in _VERDICTS.items()}

"""Figures against the evaluations: convergence, and the ECDF of targets."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from deap_ess.arrays import Floats
from deap_ess.lab.metrics import ECDF_AREA, HYPERVOLUME_RATIO, PRECISION
from deap_ess.lab.statistics.samples import counted
from deap_ess.report.figures.panels import FigureSpec, Panel, figure_specs, say_empty, variant_key, wrapped
from deap_ess.report.figures.scales import drawable, log_axis, spans_decades
from deap_ess.report.results import Results, where
from deap_ess.report.theme import Style, styles

_RATIO_TICKS = np.array([0, 0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 1])
_THOUSANDS = "{:,.0f}".format
# The first guesses can be worse by orders of magnitude, so a linear axis fits what follows this share.
_START = 0.01


def best_so_far(results: Results) -> Iterator[FigureSpec]:
    """Of the problems with one objective."""
    caption = (
        "The best value so far: the median over the seeds, with a band between the quartiles. Where the "
        "optimum is known, it is the distance to it, on a logarithmic axis. A line starts once more than "
        "half of the runs have a feasible point."
    )
    panels = [Panel(p, p, partial(_draw_best, results, p)) for p in results.single]
    return figure_specs(results, "convergence", caption, panels, key=variant_key(results, line=True))


def convergence(results: Results) -> Iterator[FigureSpec]:
    """Of the problems with several objectives."""
    caption = (
        "Median hypervolume ratio, with a band between the quartiles. An axis marked non-linear is "
        "logarithmic in the distance from just above 1. A lone marker is a variant of which only the final "
        "front is known."
    )
    curves = results.tables.convergence
    followed, drawn = set(curves["problem"]), set(curves["variant"])
    panels = [Panel(p, p, partial(_draw_ratio, results, p)) for p in results.multi if p in followed]
    key = [entry for entry in variant_key(results, line=True) if entry[0] in drawn]
    name = "convergence_fronts" if results.single else "convergence"
    return figure_specs(results, name, caption, panels, key=key, metric=HYPERVOLUME_RATIO)


def ecdf(results: Results) -> Iterator[FigureSpec]:
    """Over all problems together, and for each."""
    shares = results.tables.ecdf.sort_values("evaluations", kind="stable")
    followed, drawn = set(shares["problem"]), set(shares["variant"])
    problems = [problem for problem in results.problems if problem in followed]
    caption = (
        "The empirical cumulative distribution (ECDF) of the evaluations needed to reach a target: the share "
        "of all pairs of a run and one of 51 targets that is reached so far. Higher is better."
    )
    key = [entry for entry in variant_key(results, line=True) if entry[0] in drawn]
    panels = [Panel(p, p, partial(_draw_ecdf, results, where(shares, problem=p))) for p in problems]
    if len(problems) < 2:
        yield from figure_specs(results, "ecdf", caption, panels, key=key, metric=ECDF_AREA)
        return
    together = Panel("", f"All {counted(len(problems), 'problem')}", partial(_draw_ecdf, results, shares))
    caveats = [*results.notes(problems), *results.caveats([ECDF_AREA], problems)]
    yield from figure_specs(results, "ecdf", caption, [together], key=key, notes=caveats)
    for spec in figure_specs(results, "ecdf_by_problem", caption, panels, key=key, metric=ECDF_AREA):
        yield replace(spec, fold=": ".join(filter(None, ["ECDF by problem", spec.fold])))


def _draw_line(ax: Axes, x: Floats, y: Floats, style: Style, place: int, *, steps: bool = False) -> None:
    """Five markers, at other places for each variant."""
    known = np.flatnonzero(~np.isnan(y))
    ax.plot(x, y, color=style.colour, drawstyle="steps-post" if steps else "default")
    if len(known):
        along = np.log(x[known]) if ax.get_xscale() == "log" else x[known]
        wanted = along[0] + np.ptp(along) * (np.arange(5) + 1 - place * 0.382 % 1) / 5
        marked = known[np.searchsorted(along, wanted).clip(max=len(known) - 1)]
        ax.plot(x[marked], y[marked], style.marker, color=style.colour, markersize=3.5)


def _draw_quartiles(results: Results, curves: pd.DataFrame, ax: Axes, *, steps: bool = False) -> None:
    curves = curves.sort_values("evaluations")
    for place, (variant, style) in enumerate(styles(results.variants).items()):
        own = where(curves, variant=variant)[["evaluations", "q1", "median", "q3"]]
        evaluations, q1, median, q3 = own.to_numpy(dtype=float).T
        ax.fill_between(
            evaluations, q1, q3, color=style.colour, alpha=0.18, lw=0, step="post" if steps else None
        )
        _draw_line(ax, evaluations, median, style, place, steps=steps)
    ax.set_xlabel("Evaluations")
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _THOUSANDS(value)))


def _draw_best(results: Results, problem: str, ax: Axes) -> None:
    curves, columns = results.of_problem("convergence", problem), ["q1", "median", "q3"]
    if curves["median"].isna().all():
        say_empty(ax, "too few runs with a feasible point")
        ax.set(xticks=[], yticks=[])
        return
    (label,), (sign,) = results.labels(problem).values(), results.signs(problem)
    if distance := results.told(problem)[0].name == PRECISION.name:
        optimum = results.of_problem("objectives", problem)["optimum"].item()
        curves = curves.assign(**{name: (sign * (curves[name] - optimum)).clip(lower=0) for name in columns})
    curves = curves.assign(**{name: drawable(curves[name]) for name in columns})
    _draw_quartiles(results, curves, ax, steps=True)
    values = curves[columns].to_numpy(dtype=float)
    worst_end = (sign * curves.sort_values("evaluations").groupby("variant")["median"].last()).max()
    fitted = values if distance else sign * _without_penalties(sign * values, worst_end)
    if distance or (sign > 0 and spans_decades(fitted)):
        log_axis(ax, "y", fitted)
    else:
        later = fitted[curves["evaluations"] >= _START * curves["evaluations"].max()]
        later = later[~np.isnan(later)]
        if len(later) and 0 < 3 * (span := np.ptp(later)) < np.nanmax(values) - np.nanmin(values):
            ax.set_ylim(later.min() - 0.05 * span, later.max() + 0.05 * span)
    ax.set_ylabel("Distance to the optimum" if distance else wrapped(f"Best so far: {label}", 32))


def _without_penalties(losses: Floats, kept: float) -> Floats:
    """NaN for the worst values, if they are under half, above `kept`, and far beyond the others' range.

    >>> _without_penalties(np.array([1e9, 30.0, 20.0, 10.0]), kept=10).tolist()
    [nan, 30.0, 20.0, 10.0]
    """
    ordered = np.sort(losses[~np.isnan(losses)])
    worse = ordered[(len(ordered) - 1) // 2 :]
    spans = worse[:-1] - ordered[0]
    below_a_gap = worse[:-1][(np.diff(worse) > 10_000 * spans) & (spans > 0) & (worse[:-1] >= kept)]
    return np.where(losses > below_a_gap.min(initial=np.inf), np.nan, losses)


def _draw_ratio(results: Results, problem: str, ax: Axes) -> None:
    curves = results.of_problem("convergence", problem)
    _draw_quartiles(results, curves, ax)
    ax.set_ylabel("Hypervolume ratio")
    _stretch_towards_one(ax, float(curves["q1"].min()), float(curves["q3"].max()))


def _draw_ecdf(results: Results, shares: pd.DataFrame, ax: Axes) -> None:
    """Each problem weighs the same, so a variant with no curve on one of them is left out."""
    ax.set_xscale("log")
    marks, problems = np.unique(shares["evaluations"]).astype(float), shares["problem"].nunique()
    for place, (variant, style) in enumerate(styles(results.variants).items()):
        each = [
            np.append(0.0, own["share"])[np.searchsorted(own["evaluations"], marks, side="right")]
            for _, own in where(shares, variant=variant).groupby("problem")
        ]
        if len(each) == problems:
            _draw_line(ax, marks, np.mean(each, axis=0), style, place, steps=True)
    ax.set(xlabel="Evaluations", ylabel="Share of targets reached", ylim=(-0.02, 1.02))
    log_axis(ax, "x", marks)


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

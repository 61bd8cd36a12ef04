"""Figures in time: a site's load and PV, and each compromise's schedule against no battery."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MultipleLocator

from deap_ess.arrays import Floats
from deap_ess.report.figures.panels import FigureSpec, Key, Panel, figure_specs, file_stem
from deap_ess.report.results import NO_BATTERY, Results, where
from deap_ess.report.theme import GREY, INK, PALE, styles

_NEEDED = ["load_kw", "pv_kw", "charge_kw", "discharge_kw", "grid_kw"]
# A week of quarter-hours. Longer series would be a solid block.
_MOST_STEPS = 672
_LONG = f" Of a longer series, the first {_MOST_STEPS} steps are shown."


def sites(results: Results) -> Iterator[FigureSpec]:
    distinct: dict[bytes, Panel] = {}
    long = False
    for problem in results.problems:
        for steps in (_baseline(results, problem), *_by_variant(results, problem).values()):
            if len(steps):
                curves = steps[["load_kw", "pv_kw"]].to_numpy(dtype=float).tobytes()
                distinct.setdefault(curves, Panel(problem, problem, partial(_draw_site, steps)))
                long |= len(steps) == _MOST_STEPS
    return figure_specs(
        results, "site", "The site's total load and PV output." + _LONG * long, list(distinct.values())
    )


def schedules(results: Results) -> Iterator[FigureSpec]:
    for problem in results.problems:
        chosen, baseline = _by_variant(results, problem), _baseline(results, problem)
        shown = [
            steps.assign(discharge_kw=-steps["discharge_kw"])
            for steps in (baseline, *chosen.values())
            if len(steps)
        ]
        if not chosen:
            continue
        powers = pd.concat(shown)[["charge_kw", "discharge_kw", "grid_kw"]].to_numpy(dtype=float)
        extent = (float(np.nanmin(powers)), float(np.nanmax(powers)))
        panels = [
            Panel(problem, variant, partial(_draw_schedule, chosen[variant], baseline, style.colour, extent))
            for variant, style in styles(results.variants).items()
            if variant in chosen
        ]
        caption = f"{problem}: the compromise of each variant's median run. Import and charging are positive."
        name = file_stem(results, "schedules", problem)
        yield from figure_specs(
            results, name, caption + _LONG * (len(shown[-1]) == _MOST_STEPS), panels, title=problem
        )


def _drawable(steps: pd.DataFrame) -> pd.DataFrame:
    """Only a battery's schedule is drawn; another problem's has other columns."""
    if not set(_NEEDED) <= set(steps.columns):
        return steps.iloc[:0]
    return steps[steps["step"] < _MOST_STEPS].dropna(subset=_NEEDED).sort_values("step")


def _baseline(results: Results, problem: str) -> pd.DataFrame:
    return _drawable(where(results.tables.baseline_schedules, problem=problem, baseline=NO_BATTERY))


def _by_variant(results: Results, problem: str) -> dict[str, pd.DataFrame]:
    steps = _drawable(where(results.of_median_runs("schedules"), problem=problem))
    return {str(variant): rows for variant, rows in steps.groupby("variant", sort=False)}


def _draw_site(steps: pd.DataFrame, ax: Axes) -> Key:
    edges = _time_axis(steps, ax)
    ax.stairs(steps["load_kw"], edges, baseline=None, color=INK, linewidth=1.4)
    pv = ax.stairs(steps["pv_kw"], edges, fill=True, color=PALE, linewidth=0, zorder=0.9)
    return {"load": Line2D([], [], color=INK), "PV": pv}


def _draw_schedule(
    steps: pd.DataFrame, baseline: pd.DataFrame, colour: str, extent: tuple[float, float], ax: Axes
) -> Key:
    edges = _time_axis(steps, ax)
    # Each is drawn on its own side of zero, so that charging while discharging shows.
    for power in (steps["charge_kw"], -steps["discharge_kw"]):
        battery = ax.stairs(power, edges, fill=True, color=PALE, linewidth=0, zorder=0.9)
    width = 1.8 if len(steps) <= 48 else 1.1
    if len(baseline) == len(steps):
        ax.stairs(baseline["grid_kw"], edges, baseline=None, color=INK, linestyle="--", linewidth=width / 2)
    ax.stairs(steps["grid_kw"], edges, baseline=None, color=colour, linewidth=width)
    ax.update_datalim([(edges[0], power) for power in extent])
    ax.use_sticky_edges = False
    ax.autoscale_view()
    return {
        "grid, with battery": Line2D([], [], color=GREY, linewidth=1.8),
        "grid, no battery": Line2D([], [], color=INK, linestyle="--", linewidth=0.9),
        "battery (charging above 0)": battery,
    }


def _time_axis(steps: pd.DataFrame, ax: Axes) -> Floats:
    """The steps' edges, in hours unless those turn back, as at midnight or a clock change."""
    hours = steps["hour"].to_numpy(dtype=float) if "hour" in steps else np.empty(0)
    by_hour = len(hours) > 1 and bool((np.diff(hours) > 0).all())
    starts = hours if by_hour else steps["step"].to_numpy(dtype=float)
    edges = np.append(starts, 2 * starts[-1] - starts[-2] if by_hour else starts[-1] + 1)
    if by_hour and 12 <= edges[-1] - edges[0] <= 48:
        ax.xaxis.set_major_locator(MultipleLocator(6))
    ax.set(xlabel="Time (h)" if by_hour else "Step", ylabel="Power (kW)", xlim=(edges[0], edges[-1]))
    return edges

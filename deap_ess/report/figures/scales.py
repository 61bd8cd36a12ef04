"""A metric's axis, linear or logarithmic."""

from math import ceil
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from deap_ess.arrays import Floats
from deap_ess.lab.metrics import MetricSpec
from deap_ess.report.figures.panels import wrapped
from deap_ess.report.formatting import capital
from deap_ess.report.results import Results

# A logarithmic axis draws what is smaller as 0, or a run that goes on to 1e-300 would flatten all others.
_LEAST_EXPONENT = -30
# Scripts use the largest float as a penalty, and an axis that reaches it overflows.
_LARGEST = 1e100


def drawable(values: ArrayLike) -> Floats:
    clipped: Floats = np.clip(np.asarray(values, dtype=float), -_LARGEST, _LARGEST)
    return clipped


def metric_axis(
    results: Results, problem: str, metric: MetricSpec, ax: Axes, side: Literal["x", "y"], values: Floats
) -> None:
    """Label the axis, and make it logarithmic for losses that lie orders of magnitude apart."""
    if not results.spec(problem, metric).larger_is_better and spans_decades(values):
        log_axis(ax, side, values)
    gap = " " if side == "x" and len(metric.label) < 24 else "\n"
    label = f"{wrapped(capital(metric.label), 32)}{gap}({results.direction(metric, [problem])})"
    ax.set(**{f"{side}label": label})


def spans_decades(values: Floats) -> bool:
    positive = values[values > 0]
    return bool(len(positive) and not (values < 0).any() and positive.max() > 30 * positive.min())


def log_axis(ax: Axes, side: Literal["x", "y"], values: Floats) -> None:
    """Where some of the `values` are 0, that gets a tick of its own below the smallest power of ten."""
    known, axis = values[~np.isnan(values)], getattr(ax, f"{side}axis")
    if not len(positive := known[known > 0]):
        return
    low = max(_LEAST_EXPONENT, int(np.floor(np.log10(positive.min()))))
    high = max(low + 1, int(np.ceil(np.log10(positive.max()))))
    step = ceil((high - low) / (6 if side == "y" else 4))
    if known.min() < 10.0**low:
        getattr(ax, f"set_{side}scale")("symlog", linthresh=10.0**low, linscale=0.8 * step)
        axis.set_ticks([0, *10.0 ** np.arange(low + -low % step, high + 1, step)])
        ax.set(**{f"{side}lim": (-0.25 * 10.0**low, positive.max() * 10 ** (0.2 * step))})
    else:
        getattr(ax, f"set_{side}scale")("log")
        if positive.max() >= 3 * positive.min():
            ax.set(
                **{f"{side}lim": (positive.min() / 10 ** (0.2 * step), positive.max() * 10 ** (0.2 * step))}
            )
        narrow = positive.max() < 30 * positive.min()
        axis.set_major_locator(
            LogLocator(subs=(1, 2, 5)) if narrow else LogLocator(numticks=7 if side == "y" else 6)
        )
        if positive.max() < 3 * positive.min():
            axis.set_major_locator(MaxNLocator(5))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))

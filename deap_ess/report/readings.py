"""What was read from the meter and price files. A person sees a shift or a doubling here at once."""

import numpy as np
from matplotlib import colormaps, dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from deap_ess.arrays import Floats, Integers, Timestamps
from deap_ess.report.formatting import one_line
from deap_ess.report.theme import BLUE, GREEN, ORANGE, PALE

_DAY, _QUARTER_HOUR = 86_400, 900
_HOUR_TICKS = range(0, 25, 6)


def readings_figure(
    clock: Timestamps, load_kw: Floats, pv_kw: Floats, price: Floats | None = None, currency: str = ""
) -> Figure:
    """A row each for load, PV and price: the mean day, and a heat map of day by hour. Call it in `theme()`.

    `clock` is the start of each step. A series of zeros, or a flat price, gets no row. NaN shows as grey.
    """
    rows = [
        (label, values, colour, shades)
        for label, values, colour, shades in (
            ("load, kW", load_kw, BLUE, "Blues"),
            ("PV, kW", pv_kw, ORANGE, "Oranges"),
        )
        if np.nansum(np.abs(values))
    ] or [("load, kW", load_kw, BLUE, "Blues")]
    if price is not None and np.ptp(price):
        rows.append((f"price, {one_line(currency)} per kWh".replace("  ", " "), price, GREEN, "Greens"))
    seconds = clock.astype("datetime64[s]").astype(np.int64)
    figure = Figure((7, 0.5 + 1.55 * len(rows)), layout="constrained")
    panels = figure.subplots(len(rows), 2, squeeze=False, sharex="col", width_ratios=(2, 5))
    for (left, right), (label, values, colour, shades) in zip(panels, rows, strict=True):
        by_day = _day_by_time(seconds, values)
        _draw_mean_day(left, by_day, colour)
        _draw_heat_map(right, by_day, int(seconds.min() // _DAY), shades)
        left.set_ylabel(label)
    panels[0, 0].set_title("mean day, 10 to 90 %")
    panels[0, 1].set_title("every day")
    panels[-1, 0].set_xlabel("hour")
    return figure


def _day_by_time(seconds: Integers, values: Floats) -> Floats:
    """Means with a row per day and a column per step, or per quarter hour if the steps are finer."""
    step = int(np.median(np.diff(seconds))) if len(seconds) > 1 else 3600
    step = step * -(-_QUARTER_HOUR // step)
    step = step if _DAY % step == 0 else 3600
    days = int(seconds.max() // _DAY - seconds.min() // _DAY) + 1
    known = np.isfinite(values)
    cells = (seconds[known] - seconds.min() // _DAY * _DAY) // step
    counts = np.bincount(cells, minlength=days * _DAY // step)
    means = np.bincount(cells, values[known], len(counts)) / np.where(counts > 0, counts, np.nan)
    return means.reshape(days, -1)


def _draw_mean_day(axes: Axes, by_day: Floats, colour: str) -> None:
    edges = np.linspace(0, 24, by_day.shape[1] + 1)
    filled = np.where(np.isnan(by_day).all(axis=0), 0.0, by_day)
    low, high = np.nanquantile(filled, (0.1, 0.9), axis=0)
    axes.stairs(high, edges, baseline=low, fill=True, color=colour, alpha=0.2, linewidth=0)
    axes.stairs(np.nanmean(filled, axis=0), edges, baseline=None, color=colour, linewidth=1.3)
    axes.set(xlim=(0, 24), xticks=_HOUR_TICKS)
    axes.set_ylim(bottom=min(0.0, 1.05 * low.min()), top=1.05 * max(high.max(), axes.get_ylim()[1]))


def _draw_heat_map(axes: Axes, by_day: Floats, first_day: int, shades: str) -> None:
    known = by_day[np.isfinite(by_day)]
    # One spike would leave all else pale.
    low, high = np.quantile(known, (0.002, 0.998))
    start = float(dates.date2num(np.datetime64(first_day, "D")))  # type: ignore[no-untyped-call]
    image = axes.imshow(
        by_day.T,
        colormaps[shades].with_extremes(bad=PALE),
        aspect="auto",
        interpolation="nearest",
        origin="lower",
        extent=(start, start + len(by_day), 0, 24),
        vmin=min(0.0, low),
        vmax=high,
    )
    axes.figure.colorbar(image, pad=0.015, aspect=14)
    axes.grid(visible=False)
    axes.set(ylabel="hour", yticks=_HOUR_TICKS)
    if len(by_day) <= 7:
        axes.set_xticks(start + 0.5 + np.arange(len(by_day)))
    else:
        axes.xaxis.set_major_locator(dates.AutoDateLocator(minticks=3, maxticks=6))  # type: ignore[no-untyped-call]
    form = "%d %b" if len(by_day) < 150 else "%b %y"
    axes.xaxis.set_major_formatter(ticker.FuncFormatter(lambda day, _: f"{dates.num2date(day):{form}}"))  # type: ignore[no-untyped-call]

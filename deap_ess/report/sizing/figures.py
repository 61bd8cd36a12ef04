"""The trade-off, two weeks, the monthly bills and the peak days. Call these inside `theme()`."""

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from deap_ess.arrays import Floats
from deap_ess.report.formatting import one_line
from deap_ess.report.sizing.amounts import amount, money, size_of
from deap_ess.report.theme import BLUE, GREEN, GREY, INK, ORANGE, PALE
from deap_ess.sizing.advice.answer import Answer
from deap_ess.sizing.advice.appraisal import Appraisal
from deap_ess.storage.site import Site

_METHODS = {
    "controller": (BLUE, "controller, fitted to the data"),
    "foresight": (ORANGE, "perfect foresight"),
}
_THOUSANDS = ticker.StrMethodFormatter("{x:z,.10g}")


def trade_off_figure(answer: Answer) -> Figure:
    """In a buyer's terms: money saved against the fluctuation that is removed."""
    figure = Figure((7, 3.8), layout="constrained")
    axes = figure.subplots()
    none = answer.no_battery

    def place(cost: np.ndarray | float, fluctuation: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        removed = 100 * (none.fluctuation - fluctuation) / (none.fluctuation or 1)
        # Rounded, or an answer with one point would be drawn at the scale of the solver's noise.
        return np.round(removed, 4), np.round(365 * (none.cost - cost), 4)

    axes.axhline(0, color=GREY, linewidth=0.8)
    for method, finding in reversed(answer.findings.items()):
        colour, label = _METHODS[method]
        if finding.bounds is not None:
            axes.plot(
                *place(*finding.bounds.T[:2]), ":", color=GREY, zorder=3, label="bound that nothing beats"
            )
        axes.plot(
            *place(*finding.front.T[:2]), "o-", color=colour, markersize=2.5, linewidth=1.2, label=label
        )
    finding = answer.findings[answer.method]
    marks = [("today", none, "s", 6)]
    designs = answer.designs(answer.method)
    first, design = next(iter(designs.items()))
    if design.energy_kwh:
        marks.append((f"{first}: {size_of(design)}", design, "*", 11))
    if "levelled" in designs:
        marks.append((f"levelled: {size_of(designs['levelled'])}", designs["levelled"], "^", 6))
    if finding.compromise.cost > finding.cheapest.cost:
        marks.append((f"compromise: {size_of(finding.compromise)}", finding.compromise, "D", 6))
    for label, design, marker, size in marks:
        spot = place(design.cost, design.fluctuation)
        axes.plot(*spot, marker, color=INK, markersize=size, zorder=4, label=label)
    _leave_out_ruinous(axes, answer)
    axes.set_xlabel("load levelling: fluctuation removed, %")
    axes.set_ylabel(_with_currency("ideal net saving a year", answer.case.site))
    axes.yaxis.set_major_formatter(_THOUSANDS)
    axes.legend(loc="best")
    return figure


def _leave_out_ruinous(axes: Axes, answer: Answer) -> None:
    """The last few percent of steadiness cost so much that they would flatten all that a buyer weighs."""
    named = [design for method in answer.findings for design in answer.designs(method).values()]
    savings = [0.0, *(design.yearly_net_saving for design in named)]
    span = max(savings) - min(savings)
    if span and min(savings) - span > axes.get_ylim()[0]:
        axes.set_ylim(min(savings) - span, max(savings) + 0.12 * span)


def map_figure(answer: Answer, kwp: Floats, kwh: Floats, savings: Floats) -> Figure:
    """The net saving over sizes of panels and of the battery."""
    figure = Figure((7, 3.8), layout="constrained")
    axes, shown = figure.subplots(), np.ma.masked_invalid(savings)
    reach = float(np.abs(shown).max() or 1)
    axes.imshow(shown, "RdBu", vmin=-1.6 * reach, vmax=1.6 * reach, origin="lower", aspect="auto")
    for (row, column), saving in np.ndenumerate(savings):
        text = money(round(saving), "").removesuffix(".00") if np.isfinite(saving) else "over limit"
        weight = "bold" if saving == savings.max() else "normal"
        axes.text(column, row, text, ha="center", va="center", fontsize="small", fontweight=weight, color=INK)
    axes.set_xticks(range(len(kwp)), map(amount, kwp))
    axes.set_yticks(range(len(kwh)), map(amount, kwh))
    axes.set(
        xlabel="new panels, kWp",
        ylabel="battery, kWh",
        title=_with_currency("net saving a year", answer.case.site),
    )
    axes.grid(False)
    return figure


def week_figure(answer: Answer, design: Appraisal, span: slice) -> Figure:
    """The grid power with and without a design, and its stored energy, over some steps."""
    site = design.site
    figure = Figure((7, 3.6), layout="constrained")
    power, charge = figure.subplots(2, sharex=True, height_ratios=(5, 2))
    # Evenly spaced times, since the wall clock runs an hour twice in autumn.
    times = site.clock[span][0] + np.arange(span.stop - span.start) * np.timedelta64(
        round(site.step_hours * 3600), "s"
    )
    if site.pv_kw[span].any():
        power.fill_between(times, site.pv_kw[span], color=ORANGE, alpha=0.25, linewidth=0, label="PV output")
    for each, colour, label in ((answer.no_battery, GREY, "before"), (design, BLUE, "after")):
        power.plot(times, each.grid_kw[span], color=colour, linewidth=0.8, label=f"grid, {label}")
    power.set_ylabel("kW (export below 0)")
    charge.fill_between(times, design.schedule.stored_kwh[span], color=GREEN, alpha=0.6, linewidth=0)
    charge.set(ylabel="stored, kWh", ylim=(0, 1.05 * design.energy_kwh or 1), xlim=(times[0], times[-1]))
    _label_days(charge, len(times) * site.step_hours / 24)
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def monthly_figure(answer: Answer, design: Appraisal) -> Figure:
    """Each month's bill with and without a design."""
    site = answer.case.site
    figure = Figure((7, 2.6), layout="constrained")
    axes = figure.subplots()
    months = site.clock[site.month_edges[:-1]].tolist()
    places = np.arange(len(months))
    for shift, each, colour, label in (
        (-0.2, answer.no_battery, PALE, "before"),
        (0.2, design, BLUE, "after"),
    ):
        axes.bar(places + shift, each.bill.monthly, 0.4, color=colour, label=label)
    every = -(-len(months) // 13)
    axes.set_xticks(places[::every], [f"{month:%b\n%Y}" for month in months[::every]])
    margin = max(0.6, (6 - len(months)) / 2)
    axes.set(xlim=(-margin, len(months) - 1 + margin), ylabel=_with_currency("bill", site))
    axes.xaxis.grid(False)
    axes.yaxis.set_major_formatter(_THOUSANDS)
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def peak_days_figure(answer: Answer, design: Appraisal) -> Figure:
    """The days whose peaks set the costliest demand charge with a design, in each month or year."""
    site = answer.case.site
    meter = site.tariff.demand[int(answer.no_battery.bill.demand.sum(axis=1).argmax())]
    before, after = answer.no_battery.grid_kw, design.grid_kw
    # The battery holds many days at one cap. Of those, the one with the highest load is shown.
    peaks = meter.daily_peaks(after) + 1e-4 * meter.daily_peaks(before)
    periods = meter.day_span if meter.charge.span == "year" else site.tariff.month[site.day_edges[:-1]]
    days = [int(np.argmax(peaks * (periods == period))) for period in np.unique(periods[peaks > 0])][-12:]
    rows = -(-len(days) // 4)
    figure = Figure((7, 1.2 + 1.4 * rows), layout="constrained")
    panels = figure.subplots(rows, min(len(days), 4), sharex=True, sharey=True, squeeze=False).ravel()
    for axes, day in zip(panels, days, strict=False):
        steps = slice(*site.day_edges[day : day + 2])
        start = site.clock[steps.start]
        edges = site.step_hours * np.arange(steps.stop - steps.start + 1)
        edges += (start - start.astype("datetime64[D]")) / np.timedelta64(1, "h")
        axes.stairs(before[steps], edges, baseline=None, color=GREY, linewidth=0.9, label="before")
        axes.stairs(after[steps], edges, baseline=None, color=BLUE, linewidth=1.1, label="after")
        billed = np.where(meter.counts, meter.step_kw(after), np.nan)[steps]
        axes.stairs(
            billed, edges, baseline=None, color=ORANGE, linestyle="--", linewidth=0.9, label="billed kW"
        )
        axes.set(xlim=(0, 24), xticks=(0, 6, 12, 18))
        axes.set_title(f"{start.item():%a %d %b %Y}", fontsize="small")
    for axes in panels[len(days) :]:
        axes.set_axis_off()
    figure.supylabel("grid power, kW", fontsize="medium")
    figure.supxlabel("hour of the day", fontsize="medium")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def _label_days(axes: Axes, days: float) -> None:
    hours, form = ([0], "%a %d %b") if days > 2 else (range(0, 24, 6), "%a %H:%M")
    axes.xaxis.set_major_locator(dates.HourLocator(hours))  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(dates.DateFormatter(form))  # type: ignore[no-untyped-call]


def _with_currency(label: str, site: Site) -> str:
    return f"{label}, {one_line(site.currency)}" if site.currency else label

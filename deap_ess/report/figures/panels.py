"""A figure as a grid of panels, with one legend above and the problems' notes below."""

import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from deap_ess.lab.metrics import MetricSpec
from deap_ess.report.formatting import one_line, slug
from deap_ess.report.results import Results
from deap_ess.report.theme import GREY, Style, styles

MOST_PANELS = 12
_LETTER_INCHES = 0.066
_LINE_INCHES = 0.17
_NAME_LETTERS = 44
# Past this many markers in a panel, a PDF is smaller and opens faster with a bitmap of them.
_MOST_VECTOR_POINTS = 2000

# Legend entries that a panel adds, by their text.
Key = Mapping[str, Artist]


@dataclass(frozen=True)
class Panel:
    problem: str
    title: str
    draw: Callable[[Axes], Key | None]
    projection: str | None = None


@dataclass(frozen=True)
class FigureSpec:
    """A figure that is yet to be drawn, so that several can be drawn at once. `name` is its file's stem.

    One with a `fold` is closed under that heading until the page's reader opens it.
    """

    name: str
    caption: str
    draw: Callable[[], Figure]
    fold: str = ""


def figure_specs(
    results: Results,
    name: str,
    caption: str,
    panels: Sequence[Panel],
    *,
    key: Sequence[tuple[str, Artist]] = (),
    rows: Sequence[str] = (),
    title: str = "",
    notes: Sequence[str] = (),
    metric: MetricSpec | None = None,
) -> Iterator[FigureSpec]:
    """As many figures as the panels need. With `rows`, each panel has these names down its y axis.

    `title` names the problem if all panels are of one, and `metric` what they show, which may need a caveat.
    """

    def draw(shown: Sequence[Panel]) -> Figure:
        figure, axes = _grid(shown, [wrapped(row) for row in rows])
        added: dict[str, Artist] = {}
        for panel, ax in zip(shown, axes, strict=True):
            ax.set_title(wrapped(panel.title, 40 if len(shown) > 1 else 60))
            added |= panel.draw(ax) or {}
        _add_legend(figure, [*key, *added.items()], title)
        problems = [panel.problem for panel in shown]
        add_notes(
            figure, [*notes, *results.notes(problems), *results.caveats([metric] if metric else [], problems)]
        )
        return figure

    for page, first in enumerate(range(0, len(panels), MOST_PANELS), start=1):
        stem = name if page == 1 else f"{name}_{page}"
        shown = panels[first : first + MOST_PANELS]
        fold = f"{title}, by variant" if title and results.many_problems else ""
        if page > 1 and not title:
            fold = f"Continued: {shown[0].problem}" + f" to {shown[-1].problem}" * (len(shown) > 1)
        yield FigureSpec(stem, caption, partial(draw, shown), fold)


def file_stem(results: Results, name: str, problem: str) -> str:
    """Of one problem's figure."""
    return f"{name}_{results.problems.index(problem) + 1}_{slug(problem.replace('_', ' '))}".rstrip("_")


def variant_key(results: Results, *, line: bool = False) -> list[tuple[str, Artist]]:
    return [
        (name, mark(style, linestyle="-" if line else "")) for name, style in styles(results.variants).items()
    ]


def mark(style: Style, **options: Any) -> Line2D:
    return Line2D([], [], **{"color": style.colour, "marker": style.marker, "linestyle": "", **options})


def scatter(results: Results, points: pd.DataFrame, x: str, y: str, ax: Axes, size: float) -> None:
    """The variants take turns with shuffled points, so that none hides the others by being drawn last."""
    found = styles(results.variants)
    points = points.sample(frac=1, random_state=0)
    rows = list(points.groupby("variant", sort=False).indices.values())
    turns = np.column_stack([np.resize(own, max(map(len, rows))) for own in rows])
    sns.scatterplot(
        points.iloc[turns.ravel()].reset_index(drop=True),
        x=x,
        y=y,
        hue="variant",
        style="variant",
        palette={name: style.colour for name, style in found.items()},
        markers={name: style.marker for name, style in found.items()},
        legend=False,
        s=size,
        linewidth=0,
        rasterized=turns.size > _MOST_VECTOR_POINTS,
        zorder=3,
        ax=ax,
    )
    # Seaborn gives each point its own outline. One round of them is cycled, and a PDF then holds each once.
    dots = ax.collections[-1]
    dots.set_paths(dots.get_paths()[: len(rows)])


def say_empty(ax: Axes, text: str) -> None:
    # Not `ax.text`, which takes a third coordinate in 3-D.
    Axes.text(ax, 0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=GREY)
    ax.grid(False)


def remark(ax: Axes, row: int, text: str) -> None:
    """Small print at the right end of a row."""
    ax.text(1, row, text, transform=ax.get_yaxis_transform(), ha="right", va="bottom", size=7.5, zorder=5)


def wrapped(text: str, letters: int = _NAME_LETTERS) -> str:
    text = one_line(text)
    return (
        text if _letters([text]) <= letters else textwrap.fill(text, letters * len(text) // _letters([text]))
    )


def _letters(texts: Iterable[str]) -> int:
    """The longest line's width, a Chinese character counting as two."""
    lines = (line for text in texts for line in text.split("\n"))
    return max(
        (sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in line) for line in lines), default=0
    )


def text_inches(texts: Iterable[str]) -> float:
    return _letters(texts) * _LETTER_INCHES


def _grid(panels: Sequence[Panel], rows: Sequence[str]) -> tuple[Figure, list[Axes]]:
    count = len(panels)
    across = count if count < 3 else 2 if count == 4 else 3
    down = ceil(count / across)
    width, height = {1: (5.6, 3.7), 2: (3.8, 3.1), 3: (3.1, 2.5)}[across]
    if any(panel.projection for panel in panels):
        height *= 1.15
    if rows:
        lines = max(row.count("\n") for row in rows) + 1
        width, height = 0.85 * width, 1.3 + len(rows) * (0.05 + lines * _LINE_INCHES)
    figure = Figure((across * width + text_inches(rows), down * height), layout="constrained")
    grid = figure.add_gridspec(down, across)
    axes = [
        figure.add_subplot(grid[index], projection=panel.projection) for index, panel in enumerate(panels)
    ]
    for index, ax in enumerate(axes):
        ax.xaxis.set_major_locator(MaxNLocator(8 - across, steps=[1, 2, 2.5, 5, 10]))
        if rows:
            ax.set_yticks(range(len(rows)), rows)
            ax.tick_params(labelleft=index % across == 0)
            ax.set_ylim(len(rows) - 0.4, -0.6)
    return figure, axes


def _add_legend(figure: Figure, entries: Sequence[tuple[str, Artist]], title: str) -> None:
    if not entries:
        if title:
            figure.suptitle(wrapped(title, 80))
        return
    names = [wrapped(name) for name, _ in entries]
    fitting = max(1, int(figure.get_figwidth() / (0.5 + text_inches(names))))
    lines = ceil(len(names) / fitting)
    legend = figure.legend(
        [artist for _, artist in entries],
        ["name"] * len(names),
        loc="outside upper center",
        ncols=ceil(len(names) / lines),
        title=wrapped(title, 80) or None,
        handletextpad=0.4,
        columnspacing=1.2,
    )
    # Set afterwards, because matplotlib leaves out an entry whose name starts with an underscore.
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)
    tall = lines + bool(title) + sum(name.count("\n") for name in names) * lines / len(names)
    figure.set_figheight(figure.get_figheight() + tall * 1.15 * _LINE_INCHES)


def add_notes(figure: Figure, notes: Sequence[str]) -> None:
    if notes:
        text = "\n".join(wrapped(note, int(figure.get_figwidth() * 19)) for note in notes)
        figure.supxlabel(text, fontsize=8, color=GREY, x=0.01, ha="left", linespacing=1.1)
        figure.set_figheight(figure.get_figheight() + (text.count("\n") + 1) * 0.135)

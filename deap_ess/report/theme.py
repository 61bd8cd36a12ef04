"""One style for every figure, and one colour and marker for each variant."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import count
from typing import Any

import matplotlib.style
from matplotlib import font_manager
from matplotlib.rcsetup import cycler

# Okabe and Ito's colours, which people with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, VERMILLION = "#0072b2", "#e69f00", "#009e73", "#d55e00"
SKY, PINK = "#56b4e9", "#cc79a7"
INK, GREY, PALE = "#222222", "#777777", "#c8c8c8"

# It comes with matplotlib, matches a paper's Times, and is far quicker than DejaVu to embed in a PDF.
_SERIF = "STIXGeneral"
# Glyphs that the first font lacks are taken from the others, where they are installed.
_FONTS = (
    *("DejaVu Sans", "Noto Sans CJK SC", "Noto Sans CJK JP", "Source Han Sans SC", "Microsoft YaHei"),
    *("Arial Unicode MS", "WenQuanYi Micro Hei", "Droid Sans Fallback"),
)


@dataclass(frozen=True)
class Style:
    """No two variants share both colour and marker, so neither has to tell them apart alone."""

    colour: str
    marker: str


_SHIPPED = {
    "NSGA-II": Style(BLUE, "o"),
    "NSGA-III": Style(GREEN, "s"),
    "SPEA2": Style(ORANGE, "^"),
    "INSGA-II": Style(VERMILLION, "D"),
    "HV-DE": Style(PINK, "v"),
    "GA": Style("#999933", "<"),
    "DE": Style(SKY, "X"),
    "CMA-ES": Style("#332288", "P"),
}
# Beyond Okabe and Ito's, these are from Paul Tol's muted and light schemes.
_COLOURS = (
    *(PINK, "#332288", SKY, "#999933", "#882255", "#44bb99"),
    *("#555555", "#ee8866", "#aa4499", "#117733", "#ddcc77", "#663333"),
)
_MARKERS = ("v", "P", "X", "<", "p", ">", "h", "d", "o", "s", "^")


def styles(variants: Sequence[str]) -> dict[str, Style]:
    """The variants that we ship look the same in every experiment; the others take the rest in order.

    >>> styles(["mine", "SPEA2"])["SPEA2"] == styles(["SPEA2"])["SPEA2"]
    True
    """
    taken = {style.colour for name, style in _SHIPPED.items() if name in variants}
    colours = [colour for colour in (*_COLOURS, BLUE, GREEN, ORANGE, VERMILLION) if colour not in taken]
    # Each time a colour comes round again, it has the next marker.
    spare = (
        Style(colour, _MARKERS[(place + lap) % len(_MARKERS)])
        for lap in count()
        for place, colour in enumerate(colours)
    )
    return {variant: _SHIPPED.get(variant) or next(spare) for variant in variants}


@contextmanager
def theme(*, serif: bool = False) -> Iterator[None]:
    """Draw and save inside this block. All text is plain, so `$x$` in a name is not taken for maths."""
    fonts = logging.getLogger("matplotlib.font_manager")
    level = fonts.level
    fonts.setLevel(logging.ERROR)  # It reports each fallback font that lacks the weight asked for.
    try:
        with matplotlib.style.context(["default", _settings(serif)]), warnings.catch_warnings():
            # With no font for a script its letters show as boxes; the tables and the page still hold them.
            warnings.filterwarnings(
                "ignore", message="Glyph .* missing from|Matplotlib currently does not support"
            )
            yield
    finally:
        fonts.setLevel(level)


@cache
def _settings(serif: bool) -> dict[str, Any]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    scale = 1.1 if serif else 1
    return {
        # A white grid at a paper's sizes. Taking them from seaborn would add a second or two of imports.
        **dict.fromkeys(("axes.labelcolor", "xtick.color", "ytick.color", "text.color"), ".15"),
        **dict.fromkeys(
            ("font.size", "axes.labelsize", "axes.titlesize", "legend.title_fontsize"), 9.6 * scale
        ),
        **dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize"), 8.8 * scale),
        **dict.fromkeys(("axes.grid", "axes.axisbelow", "patch.force_edgecolor"), True),
        **dict.fromkeys(("xtick.bottom", "ytick.left"), False),
        "lines.linewidth": 1.2,
        "lines.markersize": 4.8,
        "lines.solid_capstyle": "round",
        "patch.edgecolor": "w",
        "patch.linewidth": 0.8,
        "font.family": [_SERIF] * serif + [font for font in _FONTS if font in installed],
        "text.parse_math": False,
        "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, VERMILLION, SKY, PINK]),
        "axes.formatter.useoffset": False,
        "axes.formatter.limits": (-5, 7),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.edgecolor": GREY,
        "axes.linewidth": 0.7,
        "axes.titley": 1.0,  # Finding a place for each title takes a tenth of the drawing time.
        "xtick.major.size": 0,
        "ytick.major.size": 0,
        "figure.constrained_layout.w_pad": 0.07,
        "grid.color": "#ebebeb",
        "grid.linewidth": 0.7,
        "legend.frameon": False,
        "figure.dpi": 160,
        "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
        "pdf.compression": 9,
    }

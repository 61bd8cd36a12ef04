"""A figure as the bytes of a file, or as the source of an image in a page. Call these inside `theme()`."""

from base64 import b64encode
from io import BytesIO

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image


def png(figure: Figure) -> bytes:
    """A palette image, which is a third the size of a full-colour one."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # type: ignore[no-untyped-call]
    # The layout is now settled, and working it out again for the next format would cost as much as drawing.
    figure.set_layout_engine(None)
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")  # type: ignore[no-untyped-call]
    output = BytesIO()
    _with_palette(image).save(output, "PNG", optimize=True, dpi=(figure.dpi, figure.dpi))
    return output.getvalue()


def pdf(figure: Figure) -> bytes:
    """With no date in it, so that the same figure gives the same file."""
    output = BytesIO()
    figure.savefig(output, format="pdf", metadata={"CreationDate": None, "Creator": None, "Producer": None})
    return output.getvalue()


def data_uri(image: bytes) -> str:
    """The `src` of an `<img>` that holds a PNG file in itself."""
    return "data:image/png;base64," + b64encode(image).decode("ascii")


def _with_palette(image: Image.Image) -> Image.Image:
    reduced = image.quantize(128, method=Image.Quantize.FASTOCTREE)
    # The reduction averages white with the palest greys, which would show as a box on a white page.
    palette = np.reshape(reduced.getpalette() or [], (-1, 3))
    palette[palette.min(axis=1) >= 250] = 255
    reduced.putpalette(palette.ravel().tolist())
    return reduced

"""The one style that all figures share, and how they are saved."""

import io
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from acoubal.errors import InputError

# Okabe and Ito's palette, whose colours stay apart under every common colour blindness.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
VERMILION = "#D55E00"
SKY = "#56B4E9"
PURPLE = "#CC79A7"
PALETTE = (BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE)
INK = "#222222"
# Grey leaves every colour free for what is drawn over a spectrogram, and prints well.
LEVEL_COLORMAP = "Greys"

FORMATS = ("png", "svg")

_SETTINGS: dict[Any, Any] = {
    "axes.prop_cycle": f"cycler('color', {list(PALETTE)})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "grid.color": "#DDDDDD",
    "legend.frameon": False,
    "savefig.dpi": 150,
    "svg.hashsalt": "acoubal",
    # A name with dollar signs in it is a name, not a formula.
    "text.parse_math": False,
    "text.usetex": False,
}


@contextmanager
def styled() -> Iterator[None]:
    """Apply the style to figures made inside the block, and leave the caller's own alone."""
    with mpl.rc_context(_SETTINGS):
        yield


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write `figure` as PNG or SVG, by the file's ending. No other kind of file is replaced."""
    path = Path(path)
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"{path}: figures are PNG or SVG. End the name with .png or .svg.")
    picture = io.BytesIO()
    with styled(), warnings.catch_warnings():
        # A name in a script that the font lacks is drawn with boxes; the figure is still good.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        figure.savefig(picture, format=kind)
    try:
        path.write_bytes(picture.getvalue())
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Choose a folder that exists and that "
            "you can write to."
        ) from None

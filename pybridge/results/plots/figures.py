"""The look of every plot. Nothing here touches pyplot."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

WIDTH = 10.0  # inches
INK, QUIET, FAINT, GOOD, BAD = "#1c2733", "#5b6875", "#ccd5de", "#1d8a4e", "#c9372c"
# The first six are from Okabe and Ito's palette, which people with any common colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a4c9c", "#444444")
LONGEST_LABEL = 32

STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # names are users' text, and may hold dollar signs
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "font.size": 9,
    "text.color": INK,
    "figure.facecolor": "white",
    "figure.constrained_layout.h_pad": 0.07,
    "axes.titlepad": 8,
    "axes.facecolor": "white",
    "axes.edgecolor": FAINT,
    "axes.labelcolor": QUIET,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.xmargin": 0,
    "grid.color": "#edf0f3",
    "xtick.color": FAINT,
    "ytick.color": FAINT,
    "xtick.labelcolor": QUIET,
    "ytick.labelcolor": QUIET,
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "svg.fonttype": "none",  # text stays text: smaller, searchable, and in any script that the browser has
    "svg.hashsalt": "pybridge",  # the same figure gives the same bytes
    "svg.image_inline": True,
}


class Plot(Figure):
    """A figure that a notebook shows although pyplot has never heard of it."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


@contextmanager
def drawing(height: float) -> Iterator[Figure]:
    """A figure as wide as the page. Draw inside the block, where the style holds; it is undone afterwards."""
    with matplotlib.rc_context(STYLE):
        yield Plot(figsize=(WIDTH, height), layout="constrained")


def line_style(index: int) -> dict[str, Any]:
    """A colour, and once those run out a dash pattern too."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": ("-", "--", ":")[index // len(COLOURS) % 3]}


def short(text: str, most: int = LONGEST_LABEL) -> str:
    """Text that fits a plot: one line, with its middle cut out if it is long."""
    line = "".join(c if c.isprintable() else " " for c in text)
    return line if len(line) <= most else f"{line[: most // 2]}…{line[-(most - most // 2 - 1) :]}"


def legend(owner: Axes | Figure, entries: Sequence[tuple[Artist, str]], **options: Any) -> None:
    """A legend of (artist, label), to the right of an Axes or under a whole figure."""
    place: dict[str, Any] = {"loc": "outside lower center", "ncols": min(len(entries), 6)}
    if isinstance(owner, Axes):
        place = {"loc": "upper left", "bbox_to_anchor": (1.005, 1), "borderaxespad": 0, "labelspacing": 0.35}
    # The labels are set afterwards, since Matplotlib hides any that starts with an underscore.
    box = owner.legend([artist for artist, _ in entries], ["-"] * len(entries), **place | options)
    for text, (_, label) in zip(box.get_texts(), entries, strict=True):
        text.set_text(short(label))

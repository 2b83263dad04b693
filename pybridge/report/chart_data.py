"""What a figure of signals against time shows, as data from which the page's script draws it again."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_hex, to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

DIGITS = 5  # significant ones, of a value
DASHES = {"--": "5 3", ":": "1.5 2.5", "-.": "6 2 1.5 2"}
MARKERS = {"v": "▼", "^": "▲", "D": "◆", "s": "■", "X": "✖"}


def chart_data(figure: Figure) -> str:
    """JSON; or "" for a figure with another axis than time, or with anything that the script would leave out."""
    if not figure.axes or not all(map(_is_time_plot, figure.axes)):
        return ""
    times: dict[tuple[float, ...], int] = {}
    panels = [_panel(ax, times) for ax in figure.axes]
    data = {"span": figure.axes[0].get_xlim(), "times": list(times), "panels": panels}
    return json.dumps(data, separators=(",", ":"), allow_nan=False)


def _is_time_plot(ax: Axes) -> bool:
    return (
        {each.get_xlabel() for each in ax.figure.axes} - {""} == {"Time (s)"}
        and len(ax.get_shared_y_axes().get_siblings(ax)) == 1  # the script gives each plot a scale of its own
        and ax.get_xlim() == ax.figure.axes[0].get_xlim()
        and ax.get_xscale() == ax.get_yscale() == "linear"
        and not (ax.texts or ax.patches or ax.images)
        and all(isinstance(each, PolyCollection) or _is_event_line(ax, each) for each in ax.collections)
    )


def _is_event_line(ax: Axes, collection: Artist) -> bool:
    return isinstance(collection, LineCollection) and collection.get_transform() is ax.get_xaxis_transform()


def _panel(ax: Axes, times: dict[tuple[float, ...], int]) -> dict[str, Any]:
    """`times` numbers the distinct lists of times, which most lines share."""
    boxes = filter(None, [*ax.figure.legends, *(each.get_legend() for each in ax.figure.axes), ax.get_legend()])
    names = {
        _look(handle): text.get_text()
        for box in boxes
        for handle, text in zip(box.legend_handles, box.get_texts(), strict=True)
    }
    shapes = []
    for artist in [*(each for each in ax.collections if isinstance(each, PolyCollection)), *ax.lines]:
        colour, dash, marker = look = _look(artist)
        shape: dict[str, Any] = {"name": names.get(look, ""), "colour": colour, "dash": dash}
        if isinstance(artist, PolyCollection):
            outlines = [np.asarray(path.vertices) for path in artist.get_paths()]
            shapes.append(shape | {"kind": "band", "outlines": [[_times(v[:, 0]), _values(v[:, 1])] for v in outlines]})
            continue
        assert isinstance(artist, Line2D)
        t, y = np.asarray(artist.get_path().vertices).T  # with the corners of a staircase
        if artist.get_transform() is ax.get_xaxis_transform():
            shapes.append(shape | {"kind": "events", "at": sorted({*_times(t)}), "mark": MARKERS.get(marker, "●")})
        elif artist.get_transform() is ax.get_yaxis_transform():
            shapes.append(shape | {"kind": "level", "y": _values(y[:1])})
        else:
            shapes.append(shape | {"kind": "line", "t": times.setdefault(_times(t), len(times)), "y": _values(y)})
    return {"title": ax.get_title("left") or ax.get_title(), "unit": ax.get_ylabel(), "shapes": shapes}


def _look(artist: Any) -> tuple[str, str, str]:
    """The colour, dashes and marker by which a legend tells it from others."""
    if isinstance(artist, Line2D):
        colour = to_hex(to_rgba(artist.get_color(), artist.get_alpha()), keep_alpha=True)
        return colour, DASHES.get(str(artist.get_linestyle()), ""), str(artist.get_marker()).replace("None", "")
    fill = artist.get_facecolor() if isinstance(artist, Patch | PolyCollection) else artist.get_color()
    return to_hex(tuple(np.ravel(fill)[:4]), keep_alpha=True), "", "band"


def _times(values: np.ndarray) -> tuple[float, ...]:
    return tuple(np.round(values, 9).tolist())


def _values(values: np.ndarray) -> list[float | None]:
    return [float(f"{value:.{DIGITS}g}") if abs(value) < np.inf else None for value in values.tolist()]

"""The grid as it stands after each switching."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pybridge.report import layout
from pybridge.report.page import Section, count
from pybridge.report.svg import picture
from pybridge.results import RunInfo
from pybridge.results.plots.figures import BAD, COLOURS, GOOD, QUIET, WIDTH, drawing, legend, short

MOST_TOPOLOGIES = 8
MOST_NAMED = 40  # areas
MOST_AS_VECTORS = 400  # areas or ties; more are drawn as an image, which is smaller
TIE_STYLES: dict[str, dict[str, Any]] = {
    "tie": {"color": QUIET},
    "just closed": {"color": GOOD, "linewidth": 2.4},
    "just opened": {"color": BAD, "linewidth": 1.2, "linestyle": (0, (2, 2))},
}
Tie = tuple[int, int]


def topology_section(info: RunInfo) -> Section:
    if not info.topologies or not info.areas:
        return Section("Topology", [])
    caption = "Areas of one colour form one island."
    if len(info.topologies) > MOST_TOPOLOGIES:
        caption += f" These are the first {MOST_TOPOLOGIES} of {len(info.topologies):,}; summary.json has them all."
    return Section("Topology", [picture(plot_topologies(info), "The closed ties of each topology", caption)])


def plot_topologies(info: RunInfo) -> Figure:
    """A panel for each topology, with every area in the same place throughout."""
    shown = info.topologies[:MOST_TOPOLOGIES]
    number = {area: index for index, area in enumerate(info.areas)}
    closed = [{(min(number[a], number[b]), max(number[a], number[b])) for a, b in each.ties} for each in shown]
    points = layout.positions(len(number), _array(set().union(*closed)))
    columns = math.ceil(len(shown) / math.ceil(len(shown) / (4 if len(number) <= layout.MOST_ON_A_CIRCLE else 3)))
    rows = math.ceil(len(shown) / columns)
    across, up = _reach(points)
    tallest = 2.3 if len(number) <= layout.MOST_ON_A_CIRCLE else 4.5
    row_height = 0.3 + min(tallest, min(6, WIDTH / columns) * up / across)
    with drawing(0.3 + rows * row_height) as figure:
        entries: dict[str, Artist] = {}
        for index, (topology, ties) in enumerate(zip(shown, closed, strict=True)):
            ax = figure.add_subplot(rows, columns, index + 1)
            islands = layout.islands(len(number), _array(ties))
            entries |= _draw_ties(ax, points, ties, before=closed[max(0, index - 1)])
            _draw_areas(ax, points, info.areas, islands)
            facts = f"{count(len(ties), 'tie')}, {count(int(islands.max()) + 1, 'island')}"
            ax.set_title(f"From {topology.start:g} s: {facts}", loc="center", fontsize=9)
        if len(entries) > 1:
            legend(figure, [(entries[label], label) for label in TIE_STYLES if label in entries])
    return figure


def _draw_ties(ax: Axes, points: np.ndarray, ties: set[Tie], *, before: set[Tie]) -> dict[str, Artist]:
    entries: dict[str, Artist] = {}
    for (label, style), group in zip(TIE_STYLES.items(), (ties & before, ties - before, before - ties), strict=True):
        if not group:
            continue
        ends = points[_array(group)]
        x, y = np.concatenate([ends, np.full((len(ends), 1, 2), np.nan)], axis=1).reshape(-1, 2).T
        width: dict[str, Any] = {"linewidth": 1.3 if len(points) <= MOST_NAMED else 0.5}
        (entries[label],) = ax.plot(x, y, rasterized=len(group) > MOST_AS_VECTORS, **width | style)
        if label != "tie" and len(points) > MOST_NAMED:  # one tie among so many is too short to see
            rings = ends.mean(axis=1)[:MOST_NAMED].T
            (entries[label],) = ax.plot(*rings, "o", ms=9, mfc="none", mew=1.5, color=style["color"], zorder=4)
    return entries


def _draw_areas(ax: Axes, points: np.ndarray, areas: list[str], islands: np.ndarray) -> None:
    size = 22 if len(areas) <= layout.MOST_ON_A_CIRCLE else 13 if len(areas) <= MOST_NAMED else 50 / len(areas) ** 0.5
    for index, colour in enumerate(COLOURS):
        # The largest island has the first colour to itself.
        members = points[np.where(islands, 1 + (islands - 1) % (len(COLOURS) - 1), 0) == index].T
        ax.plot(*members, "o", ms=max(size, 1.2), mew=0, color=colour, rasterized=len(areas) > MOST_AS_VECTORS)
    if len(areas) <= MOST_NAMED:
        fits_inside = max(map(len, areas)) <= 3
        for area, point in zip(areas, points, strict=True):
            ax.annotate(
                short(area, 16),
                tuple(point),
                (0, 0 if fits_inside else -size / 2 - 6),
                textcoords="offset points",
                ha="center",
                va="center_baseline",
                fontsize=8.5 if size > 20 else 6.5,
                color="white" if fits_inside else None,
                bbox=None if fits_inside else {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.5},
            )
    across, up = _reach(points)
    ax.set(xlim=(-across, across), ylim=(-up, up), aspect="equal")
    ax.set_axis_off()


def _reach(points: np.ndarray) -> np.ndarray:
    """Half the width and half the height of a panel, with room for the markers and names."""
    return np.abs(points).max(axis=0) + (0.3 if len(points) <= layout.MOST_ON_A_CIRCLE else 0.12)


def _array(ties: Collection[Tie]) -> np.ndarray:
    return np.array(sorted(ties), dtype=np.intp).reshape(-1, 2)

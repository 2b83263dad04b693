"""The safety filter's part of a report: the band, and each order split into the controller's part and the filter's."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pybridge.report.page import Block, Section, Table, Text
from pybridge.report.svg import picture
from pybridge.results import Results, metrics
from pybridge.results.plots import decimate
from pybridge.results.plots.figures import BAD, COLOURS, INK, QUIET, drawing, legend, line_style, short
from pybridge.results.plots.signals import MOST_LINES, largest, mark_events

MOST_ORDERS = 4  # panels
KINDS = ("u", "u_nominal", "u_safety")


def safety_section(results: Results) -> Section:
    design = results.info.design
    if not (safety := design.get("safety")):
        return Section("Safety filter", [])
    layered, laws = design["type"] == "double-layer", safety["areas"]
    blocks: list[Block] = [Text(f"It runs every {safety['period']:g} s, from {safety['start']:g} s on.")]
    if areas := _furthest(results, laws, ("df",), MOST_LINES):
        blocks.append(picture(plot_band(results, {area: laws[area] for area in areas}), "Protected frequencies"))
    if areas := _furthest(results, laws, KINDS, MOST_ORDERS):
        labels = ("u", "bottom layer", "top layer") if layered else ("u", "controller", "safety filter")
        caption = f"The {len(areas)} largest of {len(laws)}." if len(laws) > len(areas) else ""
        blocks.append(picture(plot_orders(results, areas, labels), "Each order and its two parts", caption))
    return Section(
        "Top layer" if layered else "Safety filter", [*blocks, _table(laws, design.get("safety_record", {}))]
    )


def plot_band(results: Results, laws: Mapping[str, Mapping[str, float]]) -> Figure:
    with drawing(3.0) as figure:
        ax = figure.subplots()
        ax.set(title="Protected frequencies", xlabel="Time (s)", ylabel="Hz")
        styles = [line_style(index) for index in range(len(laws))]
        entries = _lines(ax, results, [f"{area}.df" for area in laws], list(laws), styles)
        reach = {"low": -ax.dataLim.y0, "high": ax.dataLim.y1}
        near = [side for side in reach if any(reach[side] > abs(law[f"{side}_threshold"]) / 2 for law in laws.values())]
        for label, suffix, colour, dashes in (("bound", "", BAD, "--"), ("threshold", "_threshold", QUIET, ":")):
            levels = sorted({law[side + suffix] for law in laws.values() for side in near or reach})
            lines = [ax.axhline(level, color=colour, linestyle=dashes, linewidth=0.9, zorder=1) for level in levels]
            entries.append((lines[0], label))
        legend(ax, entries + mark_events(ax, results.info.events, start=results.time[0], stop=results.time[-1]))
    return figure


def plot_orders(results: Results, areas: Sequence[str], labels: Sequence[str]) -> Figure:
    columns = min(2, len(areas))
    rows = -(-len(areas) // columns)
    styles = [{"color": INK, "linewidth": 2.2, "alpha": 0.35}, {"color": COLOURS[0]}, {"color": COLOURS[1]}]
    with drawing(0.6 + 2.2 * rows) as figure:
        for index, area in enumerate(areas, 1):
            ax = figure.add_subplot(rows, columns, index)
            ax.set(title=f"Order at {short(area)}", xlabel="Time (s)", ylabel="MW")
            entries = _lines(ax, results, [f"{area}.{kind}" for kind in KINDS], labels, styles)
            mark_events(ax, results.info.events, start=results.time[0], stop=results.time[-1])
        legend(figure, entries)
    return figure


def _lines(
    ax: Axes, results: Results, names: list[str], labels: Sequence[str], styles: Sequence[Any]
) -> list[tuple[Artist, str]]:
    times, values = decimate.lines(results.window(names))
    return [(ax.plot(times[:, i], values[:, i], **styles[i])[0], label) for i, label in enumerate(labels)]


def _furthest(results: Results, areas: Mapping[str, Any], kinds: Sequence[str], most: int) -> list[str]:
    """Of the areas for which all these kinds were recorded, those where the last kind goes furthest."""
    recorded = [area for area in areas if all(f"{area}.{kind}" in results.info.units for kind in kinds)]
    if not recorded or not len(results.time):
        return []
    sizes = metrics.max_abs(results.window([f"{area}.{kinds[-1]}" for area in recorded]))
    chosen = largest(dict(zip(recorded, sizes, strict=True)), most)
    return [area for area in recorded if area in chosen]


def _table(laws: Mapping[str, Mapping[str, float]], record: Mapping[str, Mapping[str, float]]) -> Table:
    rows = [
        [area, law["low"], law["high"], law["gamma"], *(record.get(area, {}).get(key) for key in ("excess", "limited"))]
        for area, law in laws.items()
    ]
    return Table(
        ["Area", "Low (Hz)", "High (Hz)", "γ (MW)", "Furthest outside (Hz)", "At its limit (s)"],
        rows,
        "The last two count every sample of the filter, recorded or not; the first of them only once it was inside.",
        most=40,
    )

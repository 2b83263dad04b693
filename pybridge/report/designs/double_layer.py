"""The bottom layer of the double-layered controller: what each bus injects, its cost, and the regions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from pybridge.report import layout
from pybridge.report.page import Block, Section, Table, Tile, Tiles, cell_text, quantity
from pybridge.report.svg import picture
from pybridge.results import Results, RunInfo, metrics
from pybridge.results.plots.figures import COLOURS, FAINT, INK, drawing, legend, short
from pybridge.results.plots.signals import Panel, plot_panels

MOST_DRAWN = 120  # buses


def sections(results: Results) -> list[Section]:
    design = results.info.design
    recorded = [bus for bus in design["controlled"] if f"{bus}.u" in results.info.units and len(results.time) > 1]
    orders = [f"{bus}.u" for bus in recorded]
    efforts = metrics.ise(results.window(orders)) / design["base"] ** 2 if orders else []
    costs = {bus: float(design["controlled"][bus]["c"] * effort) for bus, effort in zip(recorded, efforts, strict=True)}
    blocks: list[Block] = [_tiles(design, costs)]
    if orders:
        figure = plot_panels(results, [Panel("Injection at the controlled buses", "MW", orders)])
        blocks.append(picture(figure, "What both layers together inject"))
    if len(results.info.areas) <= MOST_DRAWN:
        caption = "Squares are controlled, and those with a dark edge protected too. Grey buses are in no region."
        blocks.append(picture(plot_regions(results.info), "The regions of the MPC", caption))
    return [Section("Double-layered control", [*blocks, _regions(design, costs)])]


def plot_regions(info: RunInfo) -> Figure:
    design, number = info.design, {area: index for index, area in enumerate(info.areas)}
    ties = np.array([(number[a], number[b]) for a, b in info.topologies[0].ties], dtype=np.intp).reshape(-1, 2)
    points = layout.positions(len(number), ties)
    with drawing(4.4) as figure:
        ax = figure.subplots()
        for ends in points[ties]:
            ax.plot(*ends.T, color=FAINT, linewidth=1.2, zorder=1)
        ax.plot(*points.T, "o", ms=15, color=FAINT, mew=0)
        entries: list[tuple[Artist, str]] = []
        seen: set[str] = set()
        for index, region in enumerate(design["regions"]):
            colour = COLOURS[index % len(COLOURS)]
            for bus in region:
                marker = "s" if bus in design["controlled"] else "o"
                edge = 2 * (bus in design["safety"]["areas"])
                fill = "right" if bus in seen else "full"  # a bus that regions share
                ax.plot(*points[number[bus]], marker, ms=17, color=colour, mec=INK, mew=edge, fillstyle=fill)
            seen.update(region)
            entries.append((ax.plot([], [], "o", ms=8, color=colour)[0], f"region {index + 1}"))
        for area, point in zip(info.areas, points, strict=True):
            colour = "white" if area in seen else INK
            ax.text(point[0], point[1], short(area, 5), ha="center", va="center_baseline", fontsize=6.5, color=colour)
        ax.set(title="Regions", xmargin=0.05)
        ax.set_axis_off()
        legend(ax, entries[: len(COLOURS)])
    return figure


def _tiles(design: Mapping[str, Any], costs: Mapping[str, float]) -> Tiles:
    scale = "as it is" if design["forecast_scale"] == 1 else f"times {design['forecast_scale']:g}"
    cost = cell_text(sum(costs.values())) if len(costs) == len(design["controlled"]) else "–"
    return Tiles(
        [
            Tile("Cost", cost, f"Σ c ∫(u/{design['base']:g} MW)² dt"),
            Tile("MPC period", quantity(design["period"], "s"), f"horizon {design['horizon']:g} s"),
            Tile("Penalty d", cell_text(design["d"]), "on leaving the band"),
            Tile("Forecast", design["forecast"], scale),
        ]
    )


def _regions(design: Mapping[str, Any], costs: Mapping[str, float]) -> Table:
    rows = []
    for index, region in enumerate(design["regions"]):
        own = [bus for bus in region if bus in design["controlled"]]
        cost = sum(costs[bus] for bus in own) if costs.keys() >= set(own) else None
        tally = design["solves"][index] if "solves" in design else {}  # a run that ended early has none
        mean = 1e3 * tally["seconds"] / tally["solves"] if tally.get("solves") else None
        rows.append([index + 1, len(region), len(own), cost, tally.get("solves"), tally.get("failed"), mean])
    return Table(["Region", "Buses", "Controlled", "Cost", "Solves", "Failed", "CPU per solve (ms)"], rows, most=40)

"""Plug-and-play control: each area's margins, its allowance of tie stiffness, and its gains."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pybridge.report.page import Block, Fold, Section, Table, Tile, Tiles, quantity
from pybridge.report.svg import picture
from pybridge.results import Results
from pybridge.results.plots.figures import BAD, COLOURS, INK, drawing, legend, short

MOST_PLOTTED = 24
MARGINS = (
    "An area is certified if it is stable alone, absorbs the energy of slow swings (passivity above 0°), and allows "
    "more stiffness than its ties have. The modulus is how far its own loop stays from instability."
)

Entry = Mapping[str, Any]


def sections(results: Results) -> list[Section]:
    design = results.info.design
    plants = {
        name + f" from {entry.get('at', 0):g} s" * ("at" in entry): entry
        for name, first in design["areas"].items()
        for entry in (first, *first["swaps"])
    }
    certified = sum(area["certified"] for area in design["areas"].values())
    tiles = [
        Tile("Certified", f"{certified} of {len(design['areas'])}", "areas, with every plant that they have"),
        Tile("Band", quantity(design["band"], "rad/s"), "up to which all areas must absorb energy"),
        Tile("Period", quantity(design["period"], "s"), "of each area's controller"),
    ]
    caption = MARGINS + f" These are the {MOST_PLOTTED} with the least passivity." * (len(plants) > MOST_PLOTTED)
    blocks: list[Block] = [Tiles(tiles), picture(plot_margins(plants), "Each area's margins and allowance", caption)]
    return [Section("Plug-and-play control", [*blocks, Fold("Gains", [_gains(plants)])])]


def plot_margins(plants: Mapping[str, Entry]) -> Figure:
    worst = sorted(plants, key=lambda name: (plants[name]["certified"], plants[name]["margins"]["passivity"]))
    shown = {name: entry for name, entry in plants.items() if name in worst[:MOST_PLOTTED]}
    rows, colours = np.arange(len(shown)), [COLOURS[0] if entry["certified"] else BAD for entry in shown.values()]
    stiffness = [entry["stiffness"] for entry in shown.values()]
    with drawing(1.5 + 0.26 * len(shown)) as figure:
        axes = figure.subplots(1, 3, sharey=True, width_ratios=[2, 1, 1])
        allowances = [entry["allowance"] or 2 * max(stiffness) for entry in shown.values()]
        axes[0].barh(rows, allowances, 0.6, color=colours)
        (marks,) = axes[0].plot(stiffness, rows, "|", color=INK, markersize=16, markeredgewidth=2)
        axes[0].set(title="Allowance", xlabel="Sum of k over closed ties (MW/(Hz s))")
        for ax, key, label in zip(axes[1:], ("passivity", "modulus"), ("Degrees", "Distance from −1"), strict=True):
            bars = ax.barh(rows, [entry["margins"][key] for entry in shown.values()], 0.6, color=colours)
            ax.bar_label(bars, fmt="%.2g", padding=3)
            ax.set(title=key.capitalize(), xlabel=label, xmargin=0.2)
        axes[0].set(
            yticks=rows, yticklabels=[short(name) for name in shown], ylim=(len(shown) - 0.5, -0.5), xmargin=0.03
        )
        kinds = [(Patch(color=COLOURS[0]), "certified"), *[(Patch(color=BAD), "not certified")] * (BAD in colours)]
        legend(figure, [*kinds, (marks, "its stiffest topology")])
    return figure


def _gains(plants: Mapping[str, Entry]) -> Table:
    lags = next(iter(plants.values()))["gains"]["lags"]
    rows = [
        [name, entry["gains"]["ki"], "bias df" if signal == "df" else signal, *entry["gains"][signal]]
        for name, entry in plants.items()
        for signal in ("df", "p_tie", "ace")
        if signal in entry["gains"]
    ]
    columns = ["Area", "ki (1/s)", "Signal", *(f"Lag {lag:g} s" for lag in lags)]
    return Table(columns, rows, "Each area orders −ki ∫ace, plus each gain times its signal after that lag.")

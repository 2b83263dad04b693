"""The plots of wide-area damping."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, to_rgba
from matplotlib.figure import Figure

from pybridge.results import Results
from pybridge.results.plots.figures import BAD, COLOURS, FAINT, GOOD, INK, QUIET, drawing, legend, line_style, short

Design = Mapping[str, Any]

METHODS = {"gdare": (COLOURS[1], "s"), "descent": (COLOURS[0], "o")}
SIDES = ("without control", "with control")
HIGHEST_HZ = 2.5


def plot_residues(design: Design, names: list[str]) -> Figure:
    sizes, thresholds = np.array(design["residues"]["speed"]), [each["threshold"] for each in design["structures"]]
    shades = ListedColormap([to_rgba(COLOURS[0], 0.6 * k / len(thresholds)) for k in range(len(thresholds) + 1)])
    with drawing(0.9 + 0.25 * len(names)) as figure:
        ax = figure.subplots()
        levels = np.searchsorted(thresholds, sizes, side="right")
        ax.pcolormesh(levels, cmap=shades, vmin=-0.5, vmax=len(thresholds) + 0.5, edgecolors="white", linewidth=1)
        for (row, column), size in np.ndenumerate(sizes):
            ax.text(column + 0.5, row + 0.5, f"{size:.3f}", ha="center", va="center", size=8.5)
        ax.set_xticks(np.arange(sizes.shape[1]) + 0.5, [f"{hz:.3f}" for hz in design["residues"]["hz"]])
        ax.set_yticks(np.arange(len(names)) + 0.5, map(short, names))
        ax.set_title(f"Residues (rad/s), with thresholds {', '.join(f'{mu:.3g}' for mu in thresholds)}")
        ax.set(xlabel="Mode (Hz)", ylim=(len(names), 0))
        ax.grid(False)
    return figure


def plot_structures(design: Design, names: list[str]) -> Figure:
    structures, n = design["structures"], len(names)
    chosen = {each["sparsity"] for each in design["designs"] if each["fate"] == "chosen"}
    place = dict(zip(names, 1j * np.exp(-2j * np.pi * np.arange(n) / n), strict=True))
    rows = -(-len(structures) // 3)
    with drawing(3.1 * rows) as figure:
        for index, structure in enumerate(structures, 1):
            ax, links = figure.add_subplot(rows, 3, index), structure["links"]
            colour = GOOD if structure["sparsity"] in chosen else COLOURS[0]
            for a, b in links:
                ax.plot(np.real([place[a], place[b]]), np.imag([place[a], place[b]]), color=colour, lw=1, alpha=0.7)
            for name, z in place.items():
                ax.plot(z.real, z.imag, "o", ms=9, color=colour, mfc=colour if [name, name] in links else "white")
                ax.text(1.22 * z.real, 1.22 * z.imag, short(name, 8), ha="center", va="center", size=8.5)
            title = f"Ω{index}: {len(links)} of {n * (n + 1) // 2} links, {100 * structure['sparsity']:.1f} % sparse"
            ax.set(title=title, xlim=(-1.4, 1.4), ylim=(-1.35, 1.35), aspect="equal")
            ax.axis("off")
    return figure


def plot_trade_off(design: Design) -> Figure:
    with drawing(3.4) as figure:
        costs, poles = figure.subplots(1, 2)
        legend(figure, _draw_costs(costs, design) + _draw_modes(poles, design), ncols=7)
    return figure


def _draw_costs(ax: Axes, design: Design) -> list[tuple[Artist, str]]:
    """A candidate that is far worse than no control, or unstable, is drawn on the top edge."""
    none, candidates = design["open_loop_suboptimality"], design["designs"]
    top = 130 * (none or max((each["suboptimality"] or 0 for each in candidates), default=0) or 1)
    ax.set(title="Cost against sparsity", xlabel="Sparsity (%)", ylabel="Cost above the full LQR (%)")
    ax.set(xlim=(0, 100), ylim=(-0.04 * top, top))
    entries: dict[str, Artist] = {}
    if none is not None:
        entries["no control"] = ax.axhline(100 * none, color=QUIET, linestyle="--", linewidth=1)
    for each in candidates:
        point = 100 * each["sparsity"], min(100 * each["suboptimality"], top) if each["stable"] else top
        colour, marker = METHODS[each["method"]]
        (entries[each["method"]],) = ax.plot(*point, marker, color=colour, clip_on=False)
        if each["fate"] == "chosen":
            (entries["chosen"],) = ax.plot(*point, "o", ms=13, mfc="none", mec=GOOD, mew=1.5, clip_on=False)
        elif each["fate"].startswith("rejected"):
            (entries["rejected"],) = ax.plot(*point, "x", ms=11, color=BAD, clip_on=False)
    return [(artist, label) for label, artist in entries.items()]


def _draw_modes(ax: Axes, design: Design) -> list[tuple[Artist, str]]:
    ax.set(title="Modes before and after", xlabel="Frequency (Hz)", ylabel="Damping ratio")
    ax.axhline(0, color=FAINT, linewidth=0.7)
    ax.margins(x=0.08)
    entries: list[tuple[Artist, str]] = []
    for key, label, marker, colour in (("modes", "before", "+", INK), ("closed_loop_modes", "after", "D", GOOD)):
        if modes := design.get(key):
            hz, damping = ([mode[part] for mode in modes] for part in ("hz", "damping"))
            entries.append((ax.plot(hz, damping, marker, color=colour, mfc="none")[0], f"mode {label}"))
    return entries


def plot_responses(results: Results, design: Design) -> Figure:
    with drawing(5.2) as figure:
        axes = figure.subplots(2, 2, sharex=True, sharey="row")
        for row, (kind, title, unit) in zip(axes, [("speed", "Speeds", "rad/s"), ("p_e", "Powers", "MW")], strict=True):
            time, both = _both(results, design, kind)
            for ax, side, values in zip(row, SIDES, both, strict=True):
                entries = _draw_lines(ax, time, values - (values[0] if kind == "p_e" else 0), design["generators"])
                ax.set_title(f"{title}{', less those at the start,' * (kind == 'p_e')} {side}")
            row[0].set_ylabel(unit)
            for due in _switch_ins(design):
                row[1].axvline(due, color=INK, linestyle="--", linewidth=0.7)
        for ax in axes[1]:
            ax.set_xlabel("Time (s)")
        legend(figure, entries, ncols=10)
    return figure


def plot_spectra(results: Results, design: Design) -> Figure:
    time, both = _both(results, design, "speed")
    after, interval = time >= _switch_ins(design)[0], np.ptp(time) / max(len(time) - 1, 1) or 1.0
    hz = np.fft.rfftfreq(8 * len(time), interval)
    with drawing(2.9) as figure:
        axes = figure.subplots(1, 2, sharey=True)
        for ax, side, speeds in zip(axes, SIDES, both, strict=True):
            swings = (speeds - speeds.mean(axis=1, keepdims=True)) * after[:, None]
            sizes = interval * np.abs(np.fft.rfft(swings, 8 * len(time), axis=0))
            entries = _draw_lines(ax, hz[hz <= HIGHEST_HZ], sizes[hz <= HIGHEST_HZ], design["generators"])
            ax.set(title=f"Spectrum {side}", xlabel="Frequency (Hz)")
        axes[0].set_ylabel("rad/s per Hz")
        legend(figure, entries, ncols=10)
    return figure


def _both(results: Results, design: Design, kind: str) -> tuple[np.ndarray, list[np.ndarray]]:
    """Times, and (times, generators) without control and with it."""
    kept, signals = design["uncontrolled"], [f"{name}.{kind}" for name in design["generators"]]
    time = np.array(kept["time"])
    ours = [np.interp(time, results.time, results[signal]) for signal in signals]
    return time, [np.transpose([kept[signal] for signal in signals]), np.transpose(ours)]


def _switch_ins(design: Design) -> list[float]:
    return [each["switch_in"] for each in (design, *design["later"]) if each["applied"]]


def _draw_lines(ax: Axes, x: np.ndarray, columns: np.ndarray, names: list[str]) -> list[tuple[Artist, str]]:
    return [(ax.plot(x, columns[:, k], linewidth=0.9, **line_style(k))[0], name) for k, name in enumerate(names)]

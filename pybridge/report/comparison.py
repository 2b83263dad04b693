"""One page that overlays several runs."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from pybridge.errors import InputError, some
from pybridge.report.page import Block, Fold, Numeral, Section, Table, notices, write_page
from pybridge.report.svg import picture
from pybridge.report.verdicts import tally, verdict_blocks
from pybridge.results import metrics
from pybridge.results.comparison import Comparison, Runs, compare
from pybridge.results.plots import decimate
from pybridge.results.plots.figures import drawing, legend, line_style, short
from pybridge.results.plots.signals import MOST_PANELS, Panel, default_panels, largest, mark_events, panels_of

SIDE_BY_SIDE = 2  # signals of each kind


def write_comparison(runs: Comparison | Runs, path: str | os.PathLike[str], patterns: Sequence[str] = ()) -> Path:
    """Write the table of metrics, and overlay the signals that fit the patterns; by default, the main ones.

    `runs` are as for `compare`. The page goes to `path`, and `InputError` is raised if it cannot.
    """
    comparison = runs if isinstance(runs, Comparison) else compare(runs)
    rows = [[row.label, row.unit, *map(Numeral, row.cells)] for row in comparison.rows]
    caption = f"Of each kind of signal, the {SIDE_BY_SIDE} that go furthest in any run. Events are the first run's."
    checks: list[Block] = [
        Fold(name, verdict_blocks(run.verdicts), tally(run.verdicts), open=not run.passed)
        for name, run in comparison.runs.items()
        if run.verdicts
    ]
    sections = [
        Section("Metrics", [Table(["Metric", "Unit", *comparison.runs], rows)]),
        Section("Response", [picture(plot_comparison(comparison, *patterns), "The runs, overlaid", caption)]),
        Section("Checks", checks),
    ]
    return write_page(
        path,
        sections,
        kind="runs side by side",
        title="Comparison",
        subtitle=some(comparison.runs),
        lead=notices(comparison.warnings),
    )


def plot_comparison(comparison: Comparison, *patterns: str) -> Figure:
    """A row for each kind of signal, and in each plot a line for each run."""
    panels = _panels(comparison, patterns)
    baseline = next(iter(comparison.runs.values()))
    columns = max(len(panel.names) for panel in panels)
    with drawing(0.8 + 2.0 * len(panels)) as figure:
        for row, panel in enumerate(panels):
            for column, name in enumerate(panel.names):
                place = row * columns + column + 1
                ax = figure.add_subplot(
                    len(panels), columns, place if panel.names[1:] else (place, place + columns - 1)
                )
                ax.set(title=f"{panel.title}: {short(name)}" if panel.title != name else short(name))
                ax.set(ylabel=short(panel.unit), xlabel="Time (s)" if panel is panels[-1] else "")
                entries: list[tuple[Artist, str]] = [
                    (ax.plot(*decimate.lines(run.window([name])), **line_style(index))[0], label)
                    for index, (label, run) in enumerate(comparison.runs.items())
                ]
                entries += mark_events(ax, baseline.info.events, start=baseline.time[0], stop=baseline.time[-1])
        figure.align_ylabels()
        legend(figure, entries, loc="outside upper center", ncols=min(len(entries), 4 if len(entries) > 5 else 5))
    return figure


def _panels(comparison: Comparison, patterns: Sequence[str]) -> list[Panel]:
    runs, shared = list(comparison.runs.values()), set(comparison.signals)
    panels = []
    for panel in panels_of(runs[0], patterns) if patterns else default_panels(runs[0]):
        if names := [name for name in panel.names if name in shared]:
            sizes = np.max([metrics.max_abs(run.window(names)) for run in runs], axis=0)
            panels.append(Panel(panel.title, panel.unit, largest(dict(zip(names, sizes, strict=True)), SIDE_BY_SIDE)))
        elif patterns:
            raise InputError(f"Not every run has {some(panel.names, most=3)}. They share {some(comparison.signals)}.")
    if not panels:
        return _panels(comparison, comparison.signals[:MOST_PANELS])
    return panels if patterns else panels[:MOST_PANELS]

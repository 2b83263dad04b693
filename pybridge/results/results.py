"""The results of one run."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from pybridge.results.recording import Recording

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Results(Recording):
    """Recorded signals by name, with their metrics and the verdicts on them. The arrays are read-only."""

    def plot(self, *patterns: str) -> Figure:
        """A figure with one panel for each pattern; by default, the panels of the report."""
        from pybridge.results.plots.signals import plot_signals

        return plot_signals(self, *patterns)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the samples to a .csv, .parquet or .mat file."""
        from pybridge.results.formats import save

        return save(self, Path(path))

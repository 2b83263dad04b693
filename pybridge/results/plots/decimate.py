"""Fewer points that draw the same picture: every extreme that would show at a page's width is kept."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pybridge.results.samples import Window

BINS = 500  # slices of time, each about two pixels wide
MOST_SAMPLES = 2500  # that a line keeps whole, to be zoomed into
LARGEST = 1e100  # Matplotlib overflows on the last samples of a run that diverged


def lines(window: Window) -> tuple[np.ndarray, np.ndarray]:
    """Times and values, each (points, signals): both ends, and the lowest and highest sample of every slice."""
    signals = np.arange(len(window.columns))
    times, values = [], []
    for t, x in _slices(window):
        if len(t) <= 2 or len(window.rows) <= MOST_SAMPLES:
            rows = np.repeat(np.arange(len(t))[:, None], len(signals), axis=1)
        else:
            missing = np.isnan(x)
            extremes = [np.where(missing, np.inf, x).argmin(axis=0), np.where(missing, -np.inf, x).argmax(axis=0)]
            rows = np.sort(extremes, axis=0)
        times.append(t[rows])
        values.append(x[rows, signals])
    return np.concatenate(times), np.concatenate(values)


def envelope(window: Window) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Times, and the lowest and the highest of all the signals around each."""
    corners = []
    for t, x in _slices(window):
        low, high = np.fmin.reduce(x, axis=None), np.fmax.reduce(x, axis=None)
        corners += [(time, low, high) for time in sorted({t[0], t[-1]})]
    time, lows, highs = np.array(corners).T
    return time, lows, highs


def _slices(window: Window) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The first row, the last, and slices of those between. What cannot be drawn becomes NaN, a gap."""
    total = len(window.rows)
    edges = np.unique([0, *np.linspace(1, max(1, total - 1), BINS + 1).astype(int), total])
    for first, end in pairwise(edges):
        for t, x in replace(window, rows=window.rows[first:end]).chunks():
            yield t, np.where(np.abs(x) < LARGEST, x, np.nan)

"""The rows of a file that a profile needs: all of a small one, and of a large one those around its window."""

from __future__ import annotations

import hashlib
import os
import time
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from pybridge.data.profiles.calendar import HOUR
from pybridge.data.profiles.columns import filter_rows, find_time_columns, find_value_column
from pybridge.data.profiles.keys import ProfileKeys
from pybridge.data.profiles.time_axis import Timeline, read_timeline
from pybridge.data.profiles.wide import unpivot
from pybridge.data.profiles.window import find_spans, find_window
from pybridge.data.tables import Table, is_missing, read_bytes, read_table
from pybridge.data.tables.excerpt import LEAST_LINES, Excerpts
from pybridge.errors import InputError

LEAST_SAMPLE = 50  # rows of the series, from which its window can be placed


def needed_rows(keys: ProfileKeys, duration: float) -> Table:
    """Many areas often draw on one file, which is then read once."""
    assert keys.file is not None
    options: dict[str, Any] = {key: getattr(keys, key) for key in ("separator", "decimal", "encoding")}
    version = _version(keys.file)
    excerpts = _excerpts(keys.file, version, **options) if keys.sheet is None else None
    table = _around_window(excerpts, keys, duration) if excerpts else None
    return unpivot(filter_rows(table or _whole(keys.file, version, sheet=keys.sheet, **options), keys.where), keys)


def _around_window(excerpts: Excerpts, keys: ProfileKeys, duration: float) -> Table | None:
    """None if the sample does not show where the window is. The whole file then tells, or tells what is wrong."""
    try:
        sample = filter_rows(excerpts.sample, keys.where)
        if keys.step is not None and keys.time is None:
            return None if keys.where else _first_rows(excerpts, keys, duration)
        if len(sample) < LEAST_SAMPLE or unpivot(sample, keys) is not sample:
            return None
        columns = find_time_columns(sample, keys)
        index = find_value_column(sample, keys, columns)
        timeline = read_timeline(sample, columns, keys, index)
    except InputError:
        return None
    times, lines = timeline.times, np.array(timeline.table.lines)
    sound = np.array(
        [row not in timeline.flaws and not is_missing(c) for row, c in enumerate(timeline.table.columns[index])]
    )
    if sound.sum() < LEAST_SAMPLE or (np.diff(times[sound]) < -HOUR * (timeline.walls is not None)).any():
        return None
    try:
        begin, end, _ = find_window(
            find_spans(timeline, intervals=False, marks_end=False, max_gap=None), keys, duration
        )
    except InputError:
        is_far = keys.from_ is not None and not -HOUR <= _beyond(timeline, keys.from_) <= HOUR
        return excerpts.around(1, 1) if is_far else None  # its first and last rows then give the message
    slack = 0.0 if timeline.walls is None or timeline.zoned else HOUR  # for a repeated hour
    near = np.searchsorted(np.maximum.accumulate(times[sound]), [begin - slack, end + slack]) + np.array([-2, 2])
    edges = np.concatenate([lines[:1], lines[sound], lines[-1:]])[np.clip(near + 1, 0, sound.sum() + 1)]
    try:
        return excerpts.around(edges.min(), edges.max())
    except InputError:
        return None


def _beyond(timeline: Timeline, moment: float | str) -> float:
    """By how many seconds a moment lies outside the rows."""
    time = timeline.locate(moment, "from")
    return time - float(np.clip(time, timeline.times[0], timeline.times[-1]))


def _first_rows(excerpts: Excerpts, keys: ProfileKeys, duration: float) -> Table | None:
    """Rows with no times count from the first, so all up to the window's end are needed."""
    if isinstance(keys.from_, str) or isinstance(keys.to, str):
        return None
    rows = max(keys.to or 0.0, (keys.from_ or 0.0) + duration) / (keys.step or 1.0) + 2
    table = excerpts.around(1, int(min(1.1 * rows, 1e9)) + excerpts.sample.lines[0], with_tail=False)
    return table if len(table) > rows else None


def _version(path: Path) -> object:
    """Changes with the content. The time of a change is too coarse to tell apart those of the last seconds."""
    if os.access(path, os.R_OK) and abs(time.time() - (status := path.stat()).st_mtime) > 3:
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return hashlib.sha256(read_bytes(path)).digest()


@lru_cache(maxsize=2)
def _whole(path: Path, version: object, **options: Any) -> Table:
    return read_table(path, **options)


@lru_cache(maxsize=2)
def _excerpts(path: Path, version: object, **options: Any) -> Excerpts | None:
    data = read_bytes(path)
    is_long = not data.startswith(b"PK") and max(data.count(b"\n"), data.count(b"\r")) > LEAST_LINES
    return Excerpts(data, path, **options) if is_long else None

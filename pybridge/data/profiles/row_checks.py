"""Finds what is wrong with the rows that a run needs: disorder, clock changes and gaps."""

from __future__ import annotations

import datetime

import numpy as np

from pybridge.data.profiles.calendar import HOUR
from pybridge.data.profiles.columns import find_label
from pybridge.data.profiles.stamps import DAY, EPOCH
from pybridge.data.profiles.time_axis import Timeline
from pybridge.errors import InputError

SUNDAY = 6
_SET_ZONE = 'State the zone, as in time_zone = "Europe/Berlin"'


def usual_step(timeline: Timeline) -> float:
    """The median step between rows, the lower one of two; zero for a single row."""
    steps = np.diff(timeline.times)
    return float(np.quantile(steps[steps > 0], 0.5, method="lower")) if np.any(steps > 0) else 0.0


def longest_step(timeline: Timeline) -> float:
    """The longest step that is no gap. A few rows of plain numbers are corners that someone chose, and have no gaps."""
    steps, usual = np.diff(timeline.times), usual_step(timeline)
    steps = steps[steps > 0]
    dated = timeline.walls is not None
    if (dated or len(steps) >= 10) and 3 * np.sum(np.abs(steps - usual) <= 0.1 * usual) >= 2 * len(steps):
        return 1.5 * usual
    return 10 * usual if dated else np.inf


def check_order(timeline: Timeline, first: int, last: int) -> None:
    """Refuses a step back, a repeated time or an unexplained clock change that touches the rows `first` to `last`."""
    times, table = timeline.times, timeline.table
    steps = np.diff(times)
    touching = (np.maximum(times[:-1], times[1:]) >= times[first]) & (np.minimum(times[:-1], times[1:]) <= times[last])
    for row in (np.flatnonzero((steps <= 0) & touching) + 1).tolist():
        what = "repeats" if times[row] == times[row - 1] else f"comes before '{timeline.labels[row - 1]}' of"
        found = f"{table.place(row)}: the time '{timeline.labels[row]}' {what} line {table.lines[row - 1]}"
        if (label := find_label(table, row - 1, row)) is not None:
            example = f'where = {{ "{table.names[label]}" = "{table.columns[label][row - 1]}" }}'
            raise InputError(f"{found}. If the file holds several series, choose one, as in {example}.")
        if row > 1 and _may_be_clock_change(timeline, row) and steps[row - 1] > -HOUR:
            raise InputError(f"{found}, as when summer time ends. {_SET_ZONE}.")
        if not _is_jump(timeline, row):
            raise InputError(f"{found}. Sort the rows by time and remove repeats, or choose a series with `where`.")
    usual = usual_step(timeline)
    skips = np.flatnonzero((steps > HOUR + 0.1 * usual) & (steps <= HOUR + 1.5 * usual) & (steps > 1.5 * usual)) + 1
    for row in skips[(skips > first) & (skips <= last)].tolist():
        if _may_be_clock_change(timeline, row):
            raise InputError(
                f"{table.place(row)}: an hour is missing between '{timeline.labels[row - 1]}' and "
                f"'{timeline.labels[row]}', as when summer time begins. {_SET_ZONE}, or \"UTC\" if it is a gap."
            )


def check_blank_hour(timeline: Timeline, blank: np.ndarray, first: int, last: int) -> None:
    """Some publishers keep empty rows for the hour that the clocks skip. Bridging those would add an hour."""
    walls, rows = timeline.walls, first + np.flatnonzero(blank[first : last + 1])
    for run in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if len(rows) and walls is not None else ():
        assert walls is not None
        date = (EPOCH + datetime.timedelta(days=float(np.clip(walls[run[0]] // DAY, 0, 1e5)))).date()
        is_spring = date.weekday() == SUNDAY and date.month in (3, 4, 9, 10)
        if is_spring and len(run) * usual_step(timeline) == HOUR and _may_be_clock_change(timeline, int(run[0])):
            raise InputError(
                f"{timeline.table.place(int(run[0]))}: the hour from '{timeline.labels[run[0]]}' is blank, as when "
                f'summer time begins. {_SET_ZONE}, or "UTC" if it is a gap.'
            )


def _may_be_clock_change(timeline: Timeline, row: int) -> bool:
    """Clocks are changed between 23:00 and 04:00."""
    return timeline.walls is not None and not timeline.zoned and (timeline.walls[row] + HOUR) % DAY <= 5.5 * HOUR


def _is_jump(timeline: Timeline, row: int) -> bool:
    """Two rows at the same number of seconds are a jump, as in Modelica's tables, unless the file begins that way."""
    times = timeline.times
    return timeline.walls is None and row > 1 and times[0] < times[1] and times[row - 2] < times[row - 1] == times[row]


def describe_gap(timeline: Timeline, row: int, *, is_empty: bool) -> str:
    """The gap at a row that has no value, or else between this row and the one before."""
    place, labels = timeline.table.place(row), timeline.labels
    if is_empty:
        return f"{place}: there is no value at '{labels[row]}'"
    step = timeline.times[row] - timeline.times[row - 1]
    return (
        f"{place}: there is a gap from '{labels[row - 1]}' to '{labels[row]}' "
        f"({step:g} s, where {usual_step(timeline):g} s is usual)"
    )

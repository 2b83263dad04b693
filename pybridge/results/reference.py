"""A user's table of what some signals should be."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pybridge.errors import InputError, some, suggest
from pybridge.results.csv_text import as_text_cell
from pybridge.results.table import TIME_SLACK, SampleTable, Window

TIME_COLUMN = re.compile(r"(time|t)([ _/]*[(\[]?s[)\]]?)?", re.IGNORECASE)  # time, t, Time (s), t_s, ...


def read_reference(path: Path, columns: Sequence[str], *, start: float, stop: float) -> Window:
    """Columns of the file against its time, which must reach from `start` to `stop`."""
    from pybridge.tables import read_table

    table = read_table(path)
    known = dict.fromkeys(table.names)
    time_column = next((name for name in known if TIME_COLUMN.fullmatch(name)), None)
    if time_column is None:
        raise InputError(f"{path} has no column 'time', only {some(known)}. Give that name to the time in seconds.")
    headings = [name if name in known else as_text_cell(name) for name in columns]
    for name, heading in zip(columns, headings, strict=True):
        if heading not in known:
            raise InputError(f"{path} has no column '{name}'. {suggest(name, known)} Name it with `column`.")
    samples = np.column_stack([table.numbers(name) for name in (time_column, *headings)])
    samples = _in_order(samples, path, [time_column, *columns])
    first, last = samples[0, 0], samples[-1, 0]
    if first > start + TIME_SLACK or last < stop - TIME_SLACK:
        raise InputError(
            f"{path} covers {first:g} to {last:g} s, but the check covers {start:g} to {stop:g} s. "
            "Narrow the check with `from` and `to`."
        )
    return SampleTable(samples).everything()


def _in_order(samples: np.ndarray, path: Path, names: Sequence[str]) -> np.ndarray:
    """Modelica tools write an event's instant twice. The second row holds from then on, as in our own results."""
    if not len(samples):
        raise InputError(f"{path} has no rows of numbers. Give a table of time and signals.")
    if len(gaps := np.argwhere(~np.isfinite(samples))):
        row, column = gaps[0]
        raise InputError(
            f"{path}: data row {row + 1} has no finite number for '{names[column]}'. Fill it or remove it."
        )
    steps = np.diff(samples[:, 0])
    if len(back := np.flatnonzero(steps < 0)):
        before, after = samples[back[0] : back[0] + 2, 0]
        raise InputError(f"{path}: time goes back from {before:g} to {after:g} s. Sort the rows by time.")
    return samples[np.append(steps > 0, True)]

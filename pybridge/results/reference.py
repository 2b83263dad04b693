"""A user's table of what some signals should be."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pybridge.errors import InputError, some
from pybridge.results.csv_text import as_text_cell
from pybridge.results.samples import TIME_SLACK, SampleTable, Window

if TYPE_CHECKING:
    from pybridge.data.tables import Table


def read_reference(
    path: Path, columns: Sequence[tuple[str, str]], *, start: float, stop: float, **options: Any
) -> Window:
    """The (name, unit) columns of the file against its time, which must reach from `start` to `stop`."""
    from pybridge.data.tables import read_table

    table = read_table(path, **options)
    if (time_column := next((name for name in ("time", "t") if name in table), None)) is None:
        raise InputError(f"{path} has no column 'time', only {some(table.names)}. Give that name to the time in s.")
    samples = np.column_stack([_column(table, name, unit) for name, unit in [(time_column, "s"), *columns]])
    time = samples[:, 0]
    if len(back := np.flatnonzero(np.diff(time) < 0)):
        row = int(back[0]) + 1
        raise InputError(
            f"{table.place(row)}: time goes back from {time[row - 1]:g} to {time[row]:g} s. Sort the rows."
        )
    if time[0] > start + TIME_SLACK or time[-1] < stop - TIME_SLACK:
        raise InputError(
            f"{path} covers {time[0]:g} to {time[-1]:g} s, but the check covers {start:g} to {stop:g} s. "
            "Narrow the check with `from` and `to`."
        )
    # Modelica tools write an event's instant twice. The last row holds from then on, as in our own results.
    return SampleTable(samples[np.append(np.diff(time) > 0, True)]).everything()


def _column(table: Table, name: str, unit: str) -> np.ndarray:
    heading = as_text_cell(name) if as_text_cell(name) in table else name
    index = table.index(heading)
    stated = table.units[index]
    is_subscript = f"[{stated}]" in name or f"({stated})" in name  # as in x[1] and der(x)
    if unit and stated not in ("", "-", unit) and not is_subscript:
        raise InputError(f"{table.source}: '{table.names[index]}' is in {stated}, not in {unit}. Convert the column.")
    return table.numbers(heading)

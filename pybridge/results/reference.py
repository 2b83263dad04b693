"""A user's table or MAT file of what some signals should be."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import ValidationError

from pybridge.errors import InputError, some
from pybridge.results.csv_text import as_text_cell
from pybridge.results.mat_reader import is_mat, read_mat
from pybridge.results.samples import TIME_SLACK, SampleTable, Window

if TYPE_CHECKING:
    from pybridge.data.tables import Table


def read_reference(
    path: Path, columns: Sequence[tuple[str, str]], *, start: float, stop: float, **options: Any
) -> Window:
    """The (name, unit) columns of the file against its time, which must reach from `start` to `stop`."""
    from pybridge.data.tables import read_bytes

    if is_mat(data := read_bytes(path), path):
        samples, units = read_mat(data, path, [name for name, _ in columns])
        for (name, unit), stated in zip(columns, units, strict=True):
            _check_unit(f"{path}: '{name}'", stated, unit)
        if (np.diff(samples[:, 0]) < 0).any():
            raise InputError(f"{path}: its time goes back. Save one run in it.")
    else:
        samples = _from_table(path, columns, **options)
    time = samples[:, 0]
    if time[0] > start + TIME_SLACK or time[-1] < stop - TIME_SLACK:
        raise InputError(
            f"{path} covers {time[0]:g} to {time[-1]:g} s, but the check covers {start:g} to {stop:g} s. "
            "Narrow the check with `from` and `to`."
        )
    # Modelica tools write an event's instant twice. The last row holds from then on, as in our own results.
    return SampleTable(samples[np.append(np.diff(time) > 0, True)]).everything()


def _from_table(
    path: Path, columns: Sequence[tuple[str, str]], *, origin: str | None = None, **options: Any
) -> np.ndarray:
    """Its time is read as a profile's is. Timestamps count from `origin`, or else from the first."""
    from pybridge.data.profiles.columns import find_time_columns
    from pybridge.data.profiles.keys import ProfileKeys
    from pybridge.data.profiles.time_axis import read_timeline
    from pybridge.data.tables import is_number, read_table

    table = read_table(path, **{key: options.pop(key, None) for key in ("sheet", "separator", "decimal", "encoding")})
    named = next((name for name in ("time", "t") if name in table and is_number(table.text(name)[0])), None)
    try:
        given = {"signal": "reference", "file": path, "time": options.get("time") or named, "from": origin}
        keys = ProfileKeys.model_validate(options | given)
        found = find_time_columns(table, keys)
    except ValidationError as error:
        raise InputError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
    except InputError as error:
        if options.get("time"):
            raise
        raise InputError(f"{path} has no column 'time', only {some(table.names)}. Name the time in `time`.") from error
    timeline = read_timeline(table, found, keys)
    table, time = timeline.table, timeline.times
    for row, flaw in timeline.flaws.items():
        raise InputError(f"{table.place(row)}: {flaw}")
    if len(back := np.flatnonzero(np.diff(time) < 0 if timeline.walls is None else np.diff(time) <= 0)):
        before, after = timeline.labels[back[0] : back[0] + 2]
        remedy = "Sort the rows" + ", or state `time_zone` if the clocks changed" * (timeline.walls is not None)
        raise InputError(f"{table.place(int(back[0]) + 1)}: time goes back from {before} to {after}. {remedy}.")
    zero = timeline.locate(origin, "origin") if origin else 0.0 if timeline.walls is None else time[0]
    return np.column_stack([np.round(time - zero, 6) if zero else time, *(_column(table, *each) for each in columns)])


def _column(table: Table, name: str, unit: str) -> np.ndarray:
    heading = as_text_cell(name) if as_text_cell(name) in table else name
    index = table.index(heading)
    stated = table.units[index]
    if f"[{stated}]" not in name and f"({stated})" not in name:  # as in x[1] and der(x)
        _check_unit(f"{table.source}: '{table.names[index]}'", stated, unit)
    return table.numbers(heading)


def _check_unit(place: str, stated: str, unit: str) -> None:
    if unit and stated not in ("", "-", unit):
        raise InputError(f"{place} is in {stated}, not in {unit}. Convert the column.")

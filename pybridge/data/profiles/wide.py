"""Tables whose time runs across the page, turned into one row for each instant."""

from __future__ import annotations

import re
from dataclasses import replace

from pybridge.data.profiles.columns import RANGE
from pybridge.data.profiles.header_units import find_unit
from pybridge.data.profiles.keys import ProfileKeys
from pybridge.data.profiles.stamps import Stamp, split_stamp
from pybridge.data.tables import Table, is_missing, is_number
from pybridge.errors import InputError

_NUMBERED = re.compile(r"([^\W\d]{0,18}(?:[ _][^\W\d]+)?)[ _]?(\d{1,3})(?: ?[\[(].*)?")  # "HE 1", "SP01", "17 [MW]"
LEAST_NUMBERED = 23  # columns; fewer are more likely series, such as area1 to area6


def unpivot(table: Table, keys: ProfileKeys) -> Table:
    """The table as it is, unless its headings are times and `column` asks for no single one of them."""
    if keys.time is not None or len(table.names) < 3 or (isinstance(keys.column, int) or keys.column in table.names):
        return table
    if keys.column is not None and keys.column in table:
        return table
    heads = {k: stamp for k, name in enumerate(table.names) if (stamp := _stamp(name))}
    numbered = {
        k: found for k, name in enumerate(table.names) if k not in heads and (found := _NUMBERED.fullmatch(name))
    }
    others = [k for k in range(len(table.names)) if k not in heads]
    sides = {k: stamp for k in others if (stamp := _stamp(table.columns[k][0]))}
    days = [k for k, stamp in sides.items() if stamp.date and not stamp.clock]
    if len(heads) > 1 and all(stamp.date is None for stamp in heads.values()) and days:
        return _long(table, days[0], {k: table.names[k] for k in heads}, ("Date", "Time"), keys)
    if len(numbered) >= LEAST_NUMBERED and days:
        kind = next(iter(numbered.values()))[1] or ("Hour" if len(numbered) <= 25 else "Period")
        counts = {k: found[2] for k, found in numbered.items()}
        return _long(table, days[0], counts, ("Date", "Hour ending" if kind.upper() == "HE" else kind), keys)
    if len(heads) < 2 or not all(stamp.date for stamp in heads.values()) or not others:
        return table
    first = table.columns[others[0]][0]
    if others[0] in sides or is_number(first):
        name = table.names[others[0]]
        return _long(table, others[0], {k: table.names[k] for k in heads}, (name, "Date"), keys, by_column=True)
    return _transposed(table, others[0], list(heads))


def _stamp(cell: str) -> Stamp | None:
    return split_stamp(RANGE.split(cell)[0])


def _long(
    table: Table, side: int, heads: dict[int, str], names: tuple[str, str], keys: ProfileKeys, by_column: bool = False
) -> Table:
    """Columns for the side's cell, the heading and the value. Blanks that end a day are a shorter day's."""
    if keys.column is not None:
        raise InputError(f"{table.source} holds one series, laid out across the page. Leave out `column`.")
    rows, found = range(len(table)), []
    for day in ([(row, k) for row in rows] for k in heads) if by_column else ([(r, k) for k in heads] for r in rows):
        while len(day) > len(rows if by_column else heads) - 8 and _is_blank(table, *day[-1], heads):
            day.pop()
        found += day
    labels = [*(table.names[k] for k in range(len(table.names)) if k not in heads), *(table.units[k] for k in heads)]
    unit = next(filter(None, map(find_unit, labels)), "")
    cells = [(table.columns[side][row], heads[k], table.columns[k][row]) for row, k in found]
    lines = tuple(table.lines[row] for row, _ in found)
    columns = tuple(zip(*cells, strict=True)) or ((), (), ())
    return replace(table, names=(*names, "value"), units=("", "", unit), columns=columns, lines=lines, whole=None)


def _is_blank(table: Table, row: int, column: int, heads: dict[int, str]) -> bool:
    is_counted = heads[column].isdigit() or table.columns[0][row].isdigit()
    return is_counted and is_missing(table.columns[column][row]) and row + column > 0 and len(heads) + len(table) > 20


def _transposed(table: Table, side: int, heads: list[int]) -> Table:
    """Each row is a series, named in the column `side`."""
    names = ("Time", *(name or f"row {line}" for name, line in zip(table.columns[side], table.lines, strict=True)))
    columns = [tuple(table.names[k] for k in heads), *zip(*(table.columns[k] for k in heads), strict=True)]
    lines = (table.lines[0] - 1,) * len(heads)
    return replace(table, names=names, units=("",) * len(names), columns=tuple(columns), lines=lines, whole=None)

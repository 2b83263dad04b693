"""Finds the rows and columns of a table that a profile is about."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache

from pybridge.data.profiles.header_units import find_time_unit
from pybridge.data.profiles.keys import Column, ProfileKeys
from pybridge.data.profiles.stamps import Stamp, split_stamp
from pybridge.data.tables import Table, fold, is_missing, is_number
from pybridge.errors import InputError, some, suggest

RANGE = re.compile(r"(?<=[\d)A-Z]) [-–] (?=\d)|(?<=:\d\d)–(?=\d)")  # "00:00 - 00:15" in one cell

_TIME = re.compile(
    r"(t|(sim\w*? ?|elapsed ?|unix ?|date ?)?(time( ?stamp)?|zeit|temps|tiempo)|elapsed|epoch|unix|date|datum)\b"
)
_END = re.compile(r"\b(end(ing|e|time)?|to|until|bis|fin)\b")
_UTC = re.compile(r"\b(utc|gmt)\b(?! \d)")
_PARTS = {  # of a timestamp that is split over columns, by the last word of their headings
    "period": r"(.* )?(period[eo]?|interval|i?sp|ptu|mtu|half ?hour|quarter ?hour|viertelstunde)( (no|number|id))?",
    "year": r"year|yr|yyyy|jahr|année|annee|año",
    "month": r"month|mon|mo|monat|mois|mes",
    "day": r"day|dy|dd|tag|jour|día|dia",
    "hour": r"he|hb|(.* )?(h|hh|hrs?|hours?|std|stunden?|heures?|hora|ora)( (end\w*|beg\w*|of day|no|number))?",
    "minute": r"min|minute[ns]?",
    "second": r"s|secs?|seconds?|sekunden?",
}
_ZONE = re.compile(r"time ?zone|tz|zeitzone|utc offset")


@dataclass(frozen=True)
class TimeColumns:
    """Positions in `Table.columns`."""

    parts: tuple[int, ...]  # the time, or its parts from the date down; none if the rows are `step` apart
    end: int | None = None  # the end of each row's interval
    zone: int | None = None
    marks_end: bool = False  # the header says so, as in "Hour ending"
    in_utc: bool = False  # likewise


def filter_rows(table: Table, where: dict[str, str | int | float]) -> Table:
    """The rows that have these cells: one series of a file in long format."""
    for name, wanted in where.items():
        groups = table.groups(name)
        spelt = wanted if isinstance(wanted, str) else repr(wanted).removesuffix(".0")
        rows = groups.get(spelt) or sorted(row for cell in groups if _same(cell, spelt) for row in groups[cell])
        if not rows:
            raise InputError(
                f"{table.source}: no row has '{spelt}' in '{name}'. {suggest(spelt, filter(None, groups))}"
            )
        table = table.select(rows)
    return table


def _same(cell: str, wanted: str) -> bool:
    return fold(cell) == fold(wanted) or re.sub(r"[.,]0{1,2}$", "", cell) == wanted


def find_time_columns(table: Table, keys: ProfileKeys) -> TimeColumns:
    """The columns that `time` names, or the only ones that can be the time."""
    if keys.step is not None and keys.time is None and "period" not in map(part_of_time, table.names):
        return TimeColumns(())
    load = None if keys.column is None else table.index(keys.column)
    is_lookalike = load is not None and _first_stamp(table.columns[load]) and not _is_time_name(table.names[load])
    try:
        found = _search(table, keys.time, load if is_lookalike else None)  # a load of 20000115 W is no date
    except InputError:
        if keys.step is None or keys.time is not None:
            raise
        return TimeColumns(())
    return TimeColumns(()) if keys.step is not None and keys.time is None and len(found.parts) == 1 else found


def part_of_time(name: str) -> str | None:
    """What a column of numbers with this heading counts, from "year" down to "second", or "period"."""
    words = _words(re.sub(r"[\[(].*", "", name))
    return next((kind for kind, pattern in _PARTS.items() if re.fullmatch(pattern, words)), None)


@lru_cache(maxsize=1)  # a wide file is searched once for all its areas
def _search(table: Table, time: Column | tuple[Column, ...] | None, excluded: int | None) -> TimeColumns:
    words = [_words(name) for name in table.names]
    firsts = {index: _first_stamp(cells) for index, cells in enumerate(table.columns) if index != excluded}
    stamps = {index: stamp for index, stamp in firsts.items() if stamp}
    ends = [index for index in stamps if _END.search(words[index])]
    if time is None:
        parts = _choose(table, stamps, [index for index in firsts if index not in stamps])
    else:
        parts = tuple(map(table.index, time if isinstance(time, tuple) else [time]))
    in_utc = bool(_UTC.search(words[parts[-1]]))
    ends = [index for index in ends if index not in parts and bool(_UTC.search(words[index])) == in_utc]
    marks_end = any(_END.search(words[k]) or words[k] == "he" for k in parts[len(parts) > 1 :])
    return TimeColumns(
        parts,
        end=ends[-1] if ends and not marks_end and parts[0] in stamps else None,
        zone=None if in_utc else next((index for index, name in enumerate(words) if _ZONE.fullmatch(name)), None),
        marks_end=marks_end,
        in_utc=in_utc,
    )


def _choose(table: Table, stamps: dict[int, Stamp], others: list[int]) -> tuple[int, ...]:
    def narrowed(columns: list[int]) -> list[int]:
        columns = [index for index in columns if not _END.search(_words(table.names[index]))] or columns
        return [index for index in columns if _UTC.search(_words(table.names[index]))] or columns

    full = narrowed([index for index, stamp in stamps.items() if stamp.date and stamp.clock is not None])
    dates = narrowed([index for index, stamp in stamps.items() if stamp.clock is None])
    clocks = narrowed([index for index, stamp in stamps.items() if stamp.date is None])
    named = [index for index in others if _is_time_name(table.names[index])]
    # A workbook stores a date as its midnight.
    only_midnights = all(cell.endswith(("00:00:00", " 00:00")) for index in full for cell in table.columns[index])
    counted = {
        part_of_time(table.names[k]): k for k in reversed(others) if any(map(str.isdigit, _first(table.columns[k])))
    }
    ymd = [counted[kind] for kind in ("year", "month", "day") if kind in counted]
    days = dates + full if only_midnights and dates + full else ymd * (len(ymd) == 3 and not full)
    within = [counted[kind] for kind in ("hour", "minute", "second", "period") if kind in counted]
    if len(clocks) <= 1 and (days == ymd != [] or (len(days) == 1 and (clocks or within))):
        return (*days, *(clocks or within))
    found = full or clocks + dates or named or ([0] if table.names[0] == "column 1" and 0 in others else [])
    if len(found) == 1:
        return (found[0],)
    if found:
        names = [table.names[index] for index in found]
        raise InputError(f'{table.source}: any of {some(names)} may be the time. Name one, as in time = "{names[0]}".')
    raise InputError(
        f"{table.source}: none of the columns {some(table.names)} holds timestamps or is called time. "
        "Name one with `time`, or give the seconds between rows as `step`."
    )


def find_value_column(table: Table, keys: ProfileKeys, time: TimeColumns) -> int:
    """The column that `column` names, or the only named column of numbers besides the time."""
    if keys.column is not None:
        if (index := table.index(keys.column)) in time.parts:
            raise InputError(f"{table.source}: '{table.names[index]}' is the time. Name the load in `column`.")
        return index
    taken = {*time.parts, time.end, time.zone, *map(table.index, keys.where)}
    found = [index for index, cells in enumerate(table.columns) if index not in taken and is_number(_first(cells))]
    if len(found) == 1 and not table.names[found[0]].startswith("column "):
        return found[0]
    names = [table.names[index] for index in found] or table.names
    raise InputError(f"{table.source}: say in `column` which one holds the profile. Known: {some(names)}.")


def find_label(table: Table, first: int, second: int) -> int | None:
    """A column of words that tells two rows apart, as the zone does in a file in long format."""
    for index, cells in enumerate(table.columns):
        pair = cells[first], cells[second]
        if pair[0] != pair[1] and not any(is_number(cell) or is_missing(cell) or _first_stamp(pair) for cell in pair):
            return index
    return None


def _words(name: str) -> str:
    return re.sub(r"[\W_]+", " ", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).strip()


def _is_time_name(name: str) -> bool:
    words = _words(name)
    bare = _END.sub("", words).strip()
    is_unit = " " not in bare and len(bare) > 2 and find_time_unit(bare) is not None and bare != "min"
    return is_unit or bool(_TIME.match(words) and not _ZONE.fullmatch(words))


def _first(cells: tuple[str, ...]) -> str:
    return next((cell for cell in cells if not is_missing(cell)), "")


def _first_stamp(cells: tuple[str, ...]) -> Stamp | None:
    """A flaw in the first cell must not hide the column, so the next two may speak for it."""
    first, *others = [split_stamp(RANGE.split(cell)[0]) for cell in (_first(cells), *cells[1:3])]
    return first or (others[0] if len(others) == 2 and all(others) else None)

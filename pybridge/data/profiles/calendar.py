"""Time that is split over several columns: a date or its parts, and then a clock, an hour or a count of periods."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pybridge.data.profiles.columns import TimeColumns, part_of_time
from pybridge.data.profiles.stamps import DAY
from pybridge.data.tables import Table, fold
from pybridge.data.tables.numbers import parse
from pybridge.errors import InputError, some

HOUR = 3600.0
PER_DAY = (24, 48, 96, 144, 288, 1440)  # the counts of periods that publishers use
_SECONDS = {"hour": HOUR, "minute": 60.0, "second": 1.0}
_MARKED = re.compile(r"(?:[^\W\d]{1,2} ?)?(\d+) ?(?:[ABX*]|DST)?", re.IGNORECASE)  # "HE2", and the repeated "2X"


@dataclass(frozen=True)
class Readings:
    labels: Sequence[str]  # for messages
    stamps: Sequence[str]
    elapsed: np.ndarray | None = None  # s after each stamp, which run on through a clock change; NaN if unreadable
    length: float | None = None  # s, of each row's interval
    marks_end: bool = False


def read_parts(table: Table, columns: TimeColumns, step: float | None) -> Readings:
    """`step` is the length of a period, if the user has stated it."""
    if len(columns.parts) == 1:
        cells = table.columns[columns.parts[0]]
        return Readings(cells, cells)
    dates, rest = _dates(table, list(columns.parts))
    labels = [" ".join(cells) for cells in zip(dates, *(table.columns[k] for k in rest), strict=True)]
    if not rest or (len(rest) == 1 and ":" in "".join(table.columns[rest[0]][:50])):
        return Readings(labels, labels)
    numbers = {_kind(table, k, place, len(rest)): _counts(table.columns[k]) for place, k in enumerate(rest)}
    if len(numbers) < len(rest):
        raise InputError(f"{table.source}: {some(table.names[k] for k in rest)} are no hour and minute. Check `time`.")
    hours = numbers.get("hour")
    from_one = hours is not None and 0 not in hours and (24 in hours or "period" in numbers or columns.marks_end)
    if set(numbers) == {"period"} or (set(numbers) == {"hour"} and _count_on(dates, numbers["hour"])):
        (counts,) = numbers.values()
        length = HOUR if hours is not None else step or _length(table, rest[0], dates)
        return Readings(labels, dates, (counts - (0 not in counts)) * length, length)
    clocks = sum(numbers[kind] * seconds for kind, seconds in _SECONDS.items() if kind in numbers)
    if "period" not in numbers:
        return Readings(labels, _stamps(dates, clocks), marks_end=bool(from_one) and set(numbers) == {"hour"})
    counts = numbers["period"]
    if (most := np.nanmax(counts, initial=0)) > 12 or not (step or (most in (2, 4, 6, 12) and np.ptp(clocks) > 0)):
        raise _unknown_length(table, rest[-1])
    length = step or HOUR / most
    return Readings(labels, _stamps(dates, clocks - HOUR * from_one + (counts - 1) * length), length=length)


def _dates(table: Table, parts: list[int]) -> tuple[list[str], list[int]]:
    """Each row's date, and the columns that are left."""
    named = {part_of_time(table.names[k]): k for k in parts}
    if len(parts) >= 3 and len(table.columns[parts[0]][0]) <= 4:
        ymd = (
            [named[kind] for kind in ("year", "month", "day")]
            if named.keys() >= {"year", "month", "day"}
            else parts[:3]
        )
        cells = zip(*(table.columns[k] for k in ymd), strict=True)
        dates = [f"{y}-{m}-{d}" if m.isdigit() else f"{d} {m} {y}" for y, m, d in cells]
        return dates, [k for k in parts if k not in ymd]
    plain = (re.sub(r"[ T]00:00(:00(\.0+)?)?$", "", date) for date in table.columns[parts[0]])
    return [re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", date) for date in plain], parts[1:]


def _kind(table: Table, index: int, place: int, count: int) -> str:
    kind = part_of_time(table.names[index])
    if kind in (*_SECONDS, "period"):
        return kind
    return "period" if count == 1 else ("hour", "minute", "second")[min(place, 2)]


def _counts(cells: Sequence[str]) -> np.ndarray:
    def read(cell: str) -> float | None:
        found = _MARKED.fullmatch(cell)
        value = parse(found[1] if found else cell.replace(",", "."), ".")
        return value if value is not None and 0 <= value <= 2 * DAY else None

    known = {cell: read(cell) for cell in set(cells)}
    return np.array([known[cell] for cell in cells], float)


def _count_on(dates: Sequence[str], hours: np.ndarray) -> bool:
    """Whether the hours are counted through a clock change, to 23 or 25, and not read off the clock."""
    ends = [row for row in range(22, len(dates) - 1) if dates[row] != dates[row + 1]]
    is_short = any(hours[row] == 23 and hours[row - 22] == 1 and dates[row - 22] == dates[row] for row in ends)
    return 0 not in hours and (25 in hours or (is_short and 24 in hours))


def _length(table: Table, index: int, dates: Sequence[str]) -> float:
    """From the periods in a day, or else Britain's half hour if the heading has its term."""
    counts = _counts((table.whole or table).columns[index])
    most = np.nanmax(counts, initial=0) + (0 in counts)
    is_british = re.search(r"settlement|half.?hour|^sp$", fold(table.names[index])) and most <= 50
    for count in PER_DAY:
        if abs(most - count) <= count / 24 and (len(set(dates)) > 1 or (most == count and not is_british)):
            return DAY / count
    if is_british:
        return DAY / 48
    raise _unknown_length(table, index)


def _unknown_length(table: Table, index: int) -> InputError:
    return InputError(
        f"{table.source}: '{table.names[index]}' counts periods, and the file does not show how long one is. "
        "State that in seconds, as in step = 900."
    )


def _stamps(dates: Sequence[str], clocks: np.ndarray | float) -> list[str]:
    return [
        f"{date} {clock // 3600:.0f}:{clock // 60 % 60:02.0f}:{clock % 60:06.3f}" if clock >= 0 else ""
        for date, clock in zip(dates, np.broadcast_to(clocks, len(dates)).tolist(), strict=True)
    ]

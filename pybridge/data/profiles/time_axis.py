"""The time of each row, on an axis that runs evenly through clock changes."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from pybridge.data.profiles.columns import RANGE, TimeColumns
from pybridge.data.profiles.header_units import SECONDS, find_time_unit
from pybridge.data.profiles.keys import ProfileKeys
from pybridge.data.profiles.stamps import (
    DAY,
    DateOrder,
    Stamp,
    find_zone,
    looks_like_stamp,
    midnight,
    possible_orders,
    split_stamp,
    utc_offset,
    zone_offsets,
)
from pybridge.data.tables import Table, fold, is_number
from pybridge.errors import InputError

_JITTER = 1e-4  # of an interval; times that a spreadsheet adds up are a millisecond off now and then
_UNIX_TIME = 1e9  # s; reached in 2001, and longer than any run


@dataclass(frozen=True, eq=False)
class Timeline:
    """The rows of a table, oldest first, with their times in seconds."""

    table: Table
    labels: Sequence[str]  # each row's time as the file spells it
    times: np.ndarray  # not yet checked for order or gaps
    ends: np.ndarray | None = None  # of each row's interval, if the file gives them
    walls: np.ndarray | None = None  # what the clock showed, in s since 1970; None for plain numbers
    zoned: bool = False  # `times` are UTC, so clock changes are accounted for
    zone: datetime.tzinfo | None = None
    order: DateOrder = "dmy"

    def locate(self, moment: float | str, key: str) -> float:
        """Where `from` or `to` falls on the axis. A time of day is on the first row's date."""
        if not isinstance(moment, str):
            return moment if self.walls is None else self.times[0] + moment
        stamp, place = split_stamp(moment), f'{self.table.source}: {key} = "{moment}"'
        if self.walls is None or stamp is None:
            raise InputError(f"{place} is a timestamp, but the file's times are plain numbers. Give seconds.")
        day = midnight(stamp.date, self.order) if stamp.date else self.walls[0] // DAY * DAY
        if day is None:
            raise InputError(f"{place} is no date. Write it as year-month-day.")
        wall = day + (stamp.clock or 0.0)
        if stamp.zone:
            if not self.zoned or (offset := utc_offset(stamp.zone)) is None:
                raise InputError(f"{place} cannot be placed on the file's clock. Drop its zone, or set `time_zone`.")
            return wall - offset
        if self.zone:
            return wall - zone_offsets(wall, self.zone)[0]
        row = max(np.searchsorted(np.maximum.accumulate(self.walls), wall, side="right") - 1, 0)
        row = int(np.argmax(self.walls[: row + 1]))  # the first pass through a repeated hour
        return wall - self.walls[row] + self.times[row]


def read_timeline(table: Table, columns: TimeColumns, keys: ProfileKeys) -> Timeline:
    """The times of the rows: `step` apart, or from a column of numbers, or from timestamps."""
    if keys.step is not None:
        times = keys.step * np.arange(len(table))
        return Timeline(table, [f"{time:g} s" for time in times], times)
    first = table.columns[columns.parts[0]][0]
    read: Callable[..., Timeline] = (
        _from_numbers if len(columns.parts) == 1 and is_number(first) and not looks_like_stamp(first) else _from_stamps
    )
    timeline = read(table, columns, keys)
    steps = np.diff(timeline.times)
    if np.sum(steps < 0) > np.sum(steps > 0):  # the newest row comes first
        timeline = read(table.select(reversed(range(len(table)))), columns, keys)
    return timeline


def _from_numbers(table: Table, columns: TimeColumns, keys: ProfileKeys) -> Timeline:
    index = columns.parts[0]
    numbers = table.numbers(index + 1)
    unit = keys.time_unit or find_time_unit(table.units[index] or table.names[index])
    if unit is None and table.units[index] and not columns.in_utc:
        raise InputError(f"{table.source}: '{table.units[index]}' is no known unit of time. State `time_unit`.")
    if unit in (None, "d") and 30_000 < numbers[0] < 60_000:  # a spreadsheet's count of days, from 1982 to 2064
        if unit is None and fold(table.names[index]) not in ("date", "datum", "datetime", "date time"):
            raise InputError(
                f"{table.place(0)}: '{table.columns[index][0]}' may be seconds, or a date that a spreadsheet saved "
                'as a number. State time_unit = "s" or time_unit = "d".'
            )
        return _from_stamps(table, columns, keys, labels=_serial_dates(table, numbers))
    times = numbers * SECONDS[unit or ("ms" if numbers[0] >= 1000 * _UNIX_TIME else "s")]
    if times[0] < _UNIX_TIME:
        return Timeline(table, table.columns[index], times)
    zone = find_zone(keys.time_zone) if keys.time_zone else None
    return Timeline(table, table.columns[index], times, walls=times, zoned=True, zone=zone)


def _serial_dates(table: Table, days: np.ndarray) -> list[str]:
    if (stray := np.flatnonzero((days < 0) | (days > 1e6))).size:
        raise InputError(f"{table.place(int(stray[0]))}: {days[stray[0]]:g} is no date. Correct it, or remove the row.")
    return (np.datetime64("1899-12-30", "ms") + np.rint(days * DAY * 1000).astype(np.int64)).astype(str).tolist()


def _from_stamps(table: Table, columns: TimeColumns, keys: ProfileKeys, labels: Sequence[str] = ()) -> Timeline:
    labels = labels or _labels(table, columns)
    halves = [RANGE.split(label, maxsplit=1) for label in labels]
    stamps = _split_all(table, [half[0] for half in halves])
    order = keys.date_order or _date_order(table, columns, stamps, keys)
    walls = _walls(table, stamps, order, days=None)
    zone = find_zone(keys.time_zone) if keys.time_zone else None
    offsets = _stated_offsets(table, columns, stamps)
    if offsets is None and zone:
        offsets = _offsets_in_zone(table, labels, walls, zone)
    times = walls if offsets is None else walls - offsets
    timeline = Timeline(table, labels, times, walls=walls, zoned=offsets is not None, zone=zone, order=order)
    if columns.end is None and len(halves[0]) == 1:
        return timeline
    ends = _split_all(table, [half[-1] for half in halves] if columns.end is None else table.columns[columns.end])
    return replace(timeline, ends=_interval_ends(timeline, walls, ends))


def _labels(table: Table, columns: TimeColumns) -> Sequence[str]:
    if len(columns.parts) == 1:
        return table.columns[columns.parts[0]]
    dates = (date.removesuffix(" 00:00:00").removesuffix(" 00:00") for date in table.columns[columns.parts[0]])
    clocks = (f"{clock}:00" if clock.isdigit() else clock for clock in table.columns[columns.parts[1]])
    return [f"{date} {clock}" for date, clock in zip(dates, clocks, strict=True)]


def _split_all(table: Table, cells: Sequence[str]) -> list[Stamp]:
    stamps: list[Stamp] = []
    for row, cell in enumerate(cells):
        stamp = split_stamp(cell)
        if stamp is None or (stamps and bool(stamp.date) != bool(stamps[0].date)):
            problem = f"'{cell}' is not a timestamp such as 2025-05-01 06:00" if cell else "the time is missing"
            raise InputError(f"{table.place(row)}: {problem}. Correct it, or remove the row.")
        stamps.append(stamp)
    return stamps


def _date_order(table: Table, columns: TimeColumns, stamps: list[Stamp], keys: ProfileKeys) -> DateOrder:
    dates = [stamp.date or "" for stamp in stamps]
    orders = possible_orders(filter(None, dates))
    if len(orders) > 1 and table.whole:  # rows of other series may settle it
        orders = _orders_in_column(table.whole, columns.parts[0])
    window = (split_stamp(moment) for moment in (keys.from_, keys.to) if isinstance(moment, str))
    date_matters = len(set(dates)) > 1 or keys.time_zone or any(stamp and stamp.date for stamp in window)
    if len(orders) > 1 and date_matters:
        row = next((row for row, date in enumerate(dates) if midnight(date, "dmy") != midnight(date, "mdy")), 0)
        raise InputError(
            f"{table.place(row)}: '{dates[row]}' may have the day or the month first, and no other date settles it. "
            'State date_order = "dmy" or date_order = "mdy".'
        )
    return orders[0]


@lru_cache(maxsize=1)
def _orders_in_column(table: Table, index: int) -> tuple[DateOrder, ...]:
    stamps = (split_stamp(RANGE.split(cell)[0]) for cell in table.groups(index + 1))
    return possible_orders(stamp.date for stamp in stamps if stamp and stamp.date)


def _walls(table: Table, stamps: list[Stamp], order: DateOrder, days: np.ndarray | None) -> np.ndarray:
    """What the clock showed. A stamp without a date falls on its row's entry in `days`."""
    walls = np.empty(len(stamps))
    for row, stamp in enumerate(stamps):
        day = midnight(stamp.date, order) if stamp.date else 0.0 if days is None else days[row]
        if day is None:
            raise InputError(f"{table.place(row)}: '{stamp.date}' is no date. Correct it, or check `date_order`.")
        walls[row] = day + (stamp.clock or 0.0)
    return walls


def _stated_offsets(table: Table, columns: TimeColumns, stamps: list[Stamp]) -> np.ndarray | None:
    """Each row's offset from UTC, if its stamp, a column or the header gives it."""
    default = ("UTC" if columns.in_utc else "",) * len(table) if columns.zone is None else table.columns[columns.zone]
    names = [stamp.zone or other for stamp, other in zip(stamps, default, strict=True)]
    if not any(names) or (len(set(names)) == 1 and utc_offset(names[0]) is None):
        return None  # a constant such as "Eastern" says nothing of clock changes
    offsets = [utc_offset(name) for name in names]
    if None in offsets:
        row = offsets.index(None)
        problem = (
            f"the time zone '{names[row]}' is unknown" if names[row] else "this row has no time zone, as others do"
        )
        raise InputError(f"{table.place(row)}: {problem}. Write an offset such as +01:00.")
    return np.array(offsets)


def _offsets_in_zone(table: Table, labels: Sequence[str], walls: np.ndarray, zone: datetime.tzinfo) -> np.ndarray:
    """A reading that comes twice is taken as the first, unless the row before is already that late."""
    offsets, latest = np.empty(len(walls)), -np.inf
    for row, wall in enumerate(walls.tolist()):
        before, after = zone_offsets(wall, zone)
        if before < after:
            raise InputError(
                f"{table.place(row)}: the clocks in {zone} skipped '{labels[row]}'. If the file ignores summer time, "
                'give a fixed offset, as in time_zone = "+01:00".'
            )
        offsets[row] = after if wall - before <= latest else before
        latest = wall - offsets[row]
    return offsets


def _interval_ends(timeline: Timeline, walls: np.ndarray, stamps: list[Stamp]) -> np.ndarray:
    ends = _walls(timeline.table, stamps, timeline.order, days=walls // DAY * DAY)
    if not stamps[0].date:
        ends[ends == walls // DAY * DAY] += DAY  # 23:45 to 00:00
    shortfall = walls[1:] - ends[:-1]
    if shortfall.size and (usual := np.median(shortfall)) in (1, 60) and usual < np.median(ends - walls):
        ends += usual  # 00:00 to 00:14, then 00:15 to 00:29
    times = timeline.times + ends - walls
    # At a clock change, publishers write the end by the old clock or by the new one.
    for row, stamp in enumerate(stamps):
        if row + 1 < len(walls) and abs(ends[row] - walls[row + 1]) <= _JITTER * abs(ends[row] - walls[row]):
            times[row] = timeline.times[row + 1]
        elif stamp.zone and (offset := utc_offset(stamp.zone)) is not None:
            times[row] = ends[row] - offset
        elif timeline.zone:
            readings = [times[row], *(ends[row] - offset for offset in zone_offsets(ends[row], timeline.zone))]
            times[row] = min((time for time in readings if time > timeline.times[row]), default=times[row])
    return times

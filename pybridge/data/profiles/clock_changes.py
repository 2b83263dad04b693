"""Each row's offset from UTC: as the file states it, or as a time zone's rules give it."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence

import numpy as np

from pybridge.data.profiles.columns import TimeColumns
from pybridge.data.profiles.stamps import Stamp, find_zone, utc_offset, zone_offsets
from pybridge.data.tables import Table

MARKS = ("DST", "A", "B", "X", "*")  # of a repeated hour, which the order of the rows tells apart anyway
_PAIRS = {"CET/CEST": "Europe/Berlin", "MEZ/MESZ": "Europe/Berlin", "EET/EEST": "Europe/Athens"}
_PAIRS |= {"WET/WEST": "Europe/Lisbon", "GMT/BST": "Europe/London"}


def zone_of(table: Table, columns: TimeColumns, stated: str | None) -> datetime.tzinfo | None:
    """The user's, or else the one that a heading such as "Time (CET/CEST)" names."""
    heading = re.sub(r"\s", "", table.names[columns.parts[-1]].upper())
    name = stated or next((zone for pair, zone in _PAIRS.items() if pair in heading), None)
    return find_zone(name) if name else None


def zone_names(table: Table, columns: TimeColumns, stamps: Sequence[Stamp | None]) -> list[str]:
    """What each row's stamp, a column or the heading says of its offset. It is empty where they say nothing."""
    default = ("UTC" if columns.in_utc else "",) * len(table) if columns.zone is None else table.columns[columns.zone]
    own = (stamp.zone if stamp and stamp.zone and stamp.zone.upper() not in MARKS else "" for stamp in stamps)
    names = [zone or other for zone, other in zip(own, default, strict=True)]
    if len(set(names)) == 1 and utc_offset(names[0]) is None:
        return [""] * len(names)  # a constant such as "Eastern" says nothing of clock changes
    return names


def offsets_in_zone(walls: np.ndarray, zone: datetime.tzinfo, *, marks_end: bool) -> np.ndarray:
    """NaN for a reading that the clocks skipped. One that comes twice is the first, unless the row before is that late.

    The end of an interval may be written by the clock that held during it, or by the one that follows.
    """
    offsets, latest = np.full(len(walls), np.nan), -np.inf
    for row in np.flatnonzero(np.isfinite(walls)).tolist():
        wall = walls.item(row)
        pairs = [zone_offsets(wall - earlier, zone) for earlier in (1, 0)[not marks_end :]]
        if possible := sorted({each for before, after in pairs if before >= after for each in (before, after)})[::-1]:
            offsets[row] = next((offset for offset in possible if wall - offset > latest), possible[-1])
            latest = wall - offsets[row]
    return offsets

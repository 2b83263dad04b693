"""Dates, times of day and time zones as they are spelt in cells."""

from __future__ import annotations

import datetime
import re
import zoneinfo
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, NamedTuple

DateOrder = Literal["dmy", "mdy", "ymd"]

DAY = 86400.0
LONGEST = 80  # characters
EPOCH = datetime.datetime(1970, 1, 1)

_MONTHS = (  # how the names begin in English, German, French, Spanish, Italian and Dutch
    *("jan|jän|ene|gen", "feb|fév|fev", "mar|mär|mrz|maa|mrt", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu"),
    *("jul|juil|lug", "aug|aoû|aou|ago", "sep|set", "oct|okt|ott", "nov", "dec|dez|déc|dic"),
)
_HOURS_EAST = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2}
_HOURS_EAST |= {"EET": 2, "EEST": 3, "JST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "AST": -4, "ADT": -3}
_HOURS_EAST |= {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])([01]?\d)(?::?([0-5]\d))?")

_NAME = r"[^\W\d_]{3,10}\.?"
_STAMP = re.compile(
    rf"""(?:(?:[^\W\d_]{{2,10}}\.?,?\ )??  # a day of the week
            (?P<date>\d{{1,4}}[-./]\ ?\d\d?[-./]\ ?\d{{1,4}}(?!\d)
                    |\d\d?\.?[-/\ ]?{_NAME}[-/\ ]?(?:\d{{4}}|\d\d(?!\d))|{_NAME}\ \d\d?,?\ \d{{4}}))?
        [T,_\ ]*
        (?:(?P<hour>\d{{1,4}})[AB]?:(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?
            \ ?(?:(?P<half>[AP])\.?M\.?|Uhr)?
            \ ?\(?(?P<zone>[A-Z]{{1,4}}|\*|(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?)?\)?)?""",
    re.VERBOSE | re.IGNORECASE,
)
_COMPACT = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[T _]?([0-2]\d)(?::?(\d\d))?(?::?(\d\d))?(Z|[+-][\d:]+)?)?")


class Stamp(NamedTuple):
    """A timestamp in its parts. The date stays text, since the order of day and month is a matter of the whole file."""

    date: str | None
    clock: float | None  # s since midnight
    zone: str | None


def split_stamp(cell: str) -> Stamp | None:
    """The parts of a date, a time of day or both; None for anything else."""
    if len(cell := " ".join(cell.split())) > LONGEST:
        return None
    if compact := _COMPACT.fullmatch(cell):
        year, month, day, hour, minute, second, zone = compact.groups()
        cell = f"{year}-{month}-{day}" + (f" {hour}:{minute or '00'}:{second or '00'}{zone or ''}" if hour else "")
    match = _STAMP.fullmatch(cell)
    if not match or not (match["date"] or match["hour"]):
        return None
    if not match["hour"]:
        return Stamp(match["date"], None, None)
    hours = int(match["hour"])
    if match["half"]:
        if hours > 12:
            return None
        hours = hours % 12 + (12 if match["half"] in "Pp" else 0)
    clock = 3600 * hours + 60 * int(match["minute"]) + float((match["second"] or "0").replace(",", "."))
    return None if match["date"] and clock > DAY else Stamp(match["date"], clock, match["zone"])


def looks_like_stamp(cell: str) -> bool:
    return split_stamp(cell) is not None


@lru_cache(maxsize=4096)
def midnight(date: str, order: DateOrder) -> float | None:
    """Seconds from 1970 to the start of this date, if it exists. A leading year or a month's name overrides `order`."""
    parts = re.findall(r"\d+|[^\W\d_]+", date.lower())
    if name := next((part for part in parts if not part.isdigit()), None):
        month = next((number for number, starts in enumerate(_MONTHS, 1) if re.match(starts, name)), 0)
        day, year = (part for part in parts if part != name)
    else:
        fields = dict(zip("ymd" if len(parts[0]) == 4 else order, parts, strict=True))
        day, month, year = fields["d"], int(fields["m"]), fields["y"]
    century = {2: 1900 if int(year) >= 70 else 2000, 4: 0}.get(len(year))
    try:
        return None if century is None else (datetime.datetime(century + int(year), month, int(day)) - EPOCH).days * DAY
    except ValueError:
        return None


def possible_orders(dates: Iterable[str]) -> tuple[DateOrder, ...]:
    """The orders of day and month that these dates leave open. Dates with dots have the day first unless one cannot."""
    orders: tuple[DateOrder, ...] = ("dmy", "mdy")
    distinct = list(dict.fromkeys(dates))
    for date in distinct:
        if len(fitting := tuple(order for order in orders if midnight(date, order) is not None)) == 1:
            return fitting
    in_doubt = any("." not in date and midnight(date, "dmy") != midnight(date, "mdy") for date in distinct)
    return orders if in_doubt else ("dmy",)


@lru_cache(maxsize=64)
def utc_offset(zone: str) -> float | None:
    """Seconds east of Greenwich for "+01:00" or an abbreviation such as "EST", if it is known."""
    if match := _OFFSET.fullmatch(zone.upper()):
        return (3600.0 * int(match[2]) + 60 * int(match[3] or 0)) * (1 if match[1] == "+" else -1)
    return 3600.0 * _HOURS_EAST[zone.upper()] if zone.upper() in _HOURS_EAST else None


def find_zone(name: str) -> datetime.tzinfo:
    """The zone for a name such as "Europe/Berlin", or the fixed offset of "+01:00", "UTC" or "CET"."""
    if (offset := utc_offset(name)) is not None:
        return datetime.timezone(datetime.timedelta(seconds=offset))
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(
            f'\'{name}\' is no known time zone. Use a name such as "Europe/Berlin", or "+01:00".'
        ) from None


def zone_offsets(wall: float, zone: datetime.tzinfo) -> tuple[float, float]:
    """The offset from UTC before and after a clock change at this reading: it falls if the reading comes twice."""
    moment = EPOCH + datetime.timedelta(seconds=min(max(wall, -6e10), 2.5e11))  # within the years that Python has
    before, after = (zone.utcoffset(moment.replace(fold=fold)) or datetime.timedelta() for fold in (0, 1))
    return before.total_seconds(), after.total_seconds()

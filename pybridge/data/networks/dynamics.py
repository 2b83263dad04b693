"""The table of inertia and damping, which a power-flow case lacks."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pybridge.data.networks.case import Case
from pybridge.data.tables import Table, read_table
from pybridge.errors import InputError, some

UNITS = {"M": ("MW s/Hz",), "E": ("MW/Hz",), "H": ("s", "MW s/MVA"), "rating": ("MVA", "MW"), "area": ()}


@dataclass(frozen=True)
class Dynamics:
    """Each by the number of its bus, where the table gives it."""

    M: dict[int, float] = field(default_factory=dict)  # MW s/Hz
    E: dict[int, float] = field(default_factory=dict)  # MW/Hz
    area: dict[int, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def read_dynamics(path: Path, case: Case, *, frequency: float | None, decimal: str | None = None) -> Dynamics:
    """Columns `bus`, and any of `M`, `E`, `H`, `rating` and `area`. Rows for one bus, such as its machines, add up.

    M = 2 H rating/frequency, with the case's base power where there is no rating.
    """
    table = read_table(path, decimal=decimal)
    buses = _buses(table, case)
    M, E, H, rating, area = (_column(table, name) for name in UNITS)
    if np.isnan([M, E, H, area]).all():
        raise InputError(f"{table.source} gives no M, H or E, but {some(table.names)}. Name its columns so.")
    for row in np.flatnonzero(~np.isnan(rating) & np.isnan(H) & np.isnan(M)).tolist():
        raise InputError(f"{table.place(row)}: a machine has a rating, but no H. Fill it in.")
    for row in np.flatnonzero(~np.isnan(H)).tolist():
        if not np.isnan(M[row]):
            raise InputError(f"{table.place(row)}: both M and H are given. Keep one of them.")
        if frequency is None:
            raise InputError(f"{table.place(row)}: H needs the nominal frequency. State network.frequency, in Hz.")
        M[row] = 2 * H[row] * np.nan_to_num(rating[row], nan=case.base_power) / frequency
    areas: dict[int, int] = {}
    for row in np.flatnonzero(~np.isnan(area)).tolist():
        if areas.setdefault(buses[row], int(area[row])) != area[row]:
            raise InputError(f"{table.place(row)}: area is {area[row]:g}. Give one whole number for each bus.")

    read = {table.index(name) for name in ("bus", *UNITS) if name in table}
    unread = [name for index, name in enumerate(table.names) if index not in read]
    warnings = [f"{table.source}: only bus, {some(UNITS)} are read, not {some(unread)}."] if unread else []
    notes = list(table.notes)
    if (np.isnan(rating) & ~np.isnan(H)).any():
        notes.append(f"{table.source}: H with no rating is taken on the case's base, {case.base_power:g} MVA.")
    return Dynamics(_totals(buses, M), _totals(buses, E), areas, tuple(notes), tuple(warnings))


def _buses(table: Table, case: Case) -> list[int]:
    known, numbers = {bus.number for bus in case.buses}, []
    for row, cell in enumerate(table.text("bus")):
        found = re.fullmatch(r"b?(\d{1,18})([.,]0)?", cell, re.IGNORECASE)
        if not found or int(found[1]) not in known:
            raise InputError(
                f"{table.place(row)}: the case has no bus '{cell}'. Give a bus's number, or remove the row."
            )
        numbers.append(int(found[1]))
    return numbers


def _column(table: Table, name: str) -> np.ndarray:
    """NaN where there is no value."""
    if name not in table:
        return np.full(len(table), np.nan)
    unit = table.units[table.index(name)]
    if _letters(unit) and UNITS[name] and _letters(unit) not in map(_letters, UNITS[name]):
        raise InputError(f"{table.source}: {name} is in {unit}. Convert it to {UNITS[name][0]}.")
    values = table.numbers(name, allow_missing=True)
    for row in np.flatnonzero(values < 0).tolist():
        raise InputError(f"{table.place(row)}: {name} is {values[row]:g}. Give a number that is not negative.")
    return values


def _letters(unit: str) -> str:
    return re.sub(r"[^a-z/]", "", unit.lower())


def _totals(buses: list[int], values: np.ndarray) -> dict[int, float]:
    totals: dict[int, float] = {}
    for bus, value in zip(buses, values.tolist(), strict=True):
        if not np.isnan(value):
            totals[bus] = totals.get(bus, 0.0) + value
    return totals

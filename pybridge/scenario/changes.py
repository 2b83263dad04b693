"""Change a scenario's data by dotted keys, as `--set` and sweeps do."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any

from pybridge.errors import InputError, suggest

NAMED = ("areas", "components")  # a misspelt name in these would make a new entry, not an error
LISTS = ("ties", "events", "connections", "profiles", "checks", "comparisons")
FLAT = ("parameters", "inputs", "set")  # the rest of the key is one name, dots and all

Path = tuple[str | int, ...]


def apply_changes(data: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`*` in a key stands for every entry, and entries of a list count from 1. A value of None removes the key."""
    changed = copy.deepcopy(dict(data))
    for key, value in changes.items():
        for path in reversed(expand(changed, key)):  # backwards, so that removing an entry moves no other
            table: Any = changed
            last: Any = path[-1]
            for part in path[:-1]:
                table = table[int(part)] if isinstance(table, list) else table.setdefault(part, {})
            if value is not None:
                table[last] = copy.deepcopy(value)
            elif isinstance(table, list) or last in table:
                del table[last]
    return changed


def expand(data: Mapping[str, Any], key: str) -> list[Path]:
    """The places that a dotted key stands for."""
    parts = key.split(".")
    flat = next(
        (index for index, part in enumerate(parts[:-1]) if part in FLAT and parts[:index][-1:] != ["areas"]), None
    )
    if flat is not None:
        parts[flat + 1 :] = [".".join(parts[flat + 1 :])]
    found: list[tuple[Path, Any]] = [((), data)]
    for part in parts:
        found = [((*path, name), child) for path, table in found for name, child in _entries(table, part, path, key)]
    if not found:
        raise InputError(f"'{key}' matches nothing in the scenario. Name entries that it has.")
    return [path for path, _ in found]


def _entries(table: Any, part: str, path: Path, key: str) -> list[tuple[str | int, Any]]:
    if isinstance(table, list):
        if part == "*":
            return list(enumerate(table))
        if not part.isdecimal() or not 1 <= int(part) <= len(table):
            raise InputError(f"In '{key}', '{part}' must be * or a number from 1 to {len(table)}.")
        return [(int(part) - 1, table[int(part) - 1])]
    if not isinstance(table, Mapping):
        raise InputError(f"In '{key}', '{path[-1]}' is a single value and has no '{part}'. End the key there.")
    if part == "*":
        return list(table.items())
    if len(path) == 1 and path[0] in NAMED and part not in table and key != f"{path[0]}.{part}":
        raise InputError(f"In '{key}', there is no '{part}' among the {path[0]}. {suggest(part, table)}")
    return [(part, table.get(part, [] if not path and part in LISTS else {}))]


def overlay(base: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """Tables merge, and all else replaces. A controller of another type replaces the base's whole."""
    result = dict(base)
    for key, value in own.items():
        before = result.get(key)
        if isinstance(before, dict) and isinstance(value, dict) and value.get("type") in (None, before.get("type")):
            value = overlay(before, value)
        result[key] = value
    return result

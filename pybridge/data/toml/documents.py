"""Parse a TOML document, and lay one over another."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pybridge.errors import InputError

MAX_DEPTH = 40
_DOTTED_KEY = re.compile(r"(?m)(?:^[ \t]*\[*|[{,])[ \t]*[\w\"'-][\w\"'. \t-]{400,}")
HINTS = [  # for a line that TOML refuses
    (r'"[^"]*\\', "A backslash between double quotes is an escape: write paths with / or between single quotes."),
    (r"[“”„‘’]", "It has typographic quotes: use straight ones."),
    (r"=\s*-?\d+,\d+\s*(#|$|[,}])", "Write numbers with a decimal point."),
    (r"=\s*-?(\.\d|\d+\.(\D|$))", "A decimal point needs a digit on each side."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"[\u00a0\u2212]", "It has a no-break space or a typographic minus: type them again."),
    (r"=\s*[A-Za-z]", "Text needs quotes."),
]


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    too_deep = InputError(f"{path} nests its keys or values too deeply: the limit is {MAX_DEPTH} levels. Correct it.")
    if any(found[0].count(".") > 10 * MAX_DEPTH for found in _DOTTED_KEY.finditer(text)):  # tomllib would take minutes
        raise too_deep
    try:
        level: list[Any] = [data := tomllib.loads(text)]
        for _ in range(MAX_DEPTH):
            inner = (item for each in level for item in (each.values() if isinstance(each, dict) else each))
            if not (level := [item for item in inner if isinstance(item, dict | list)]):
                return data
        raise too_deep
    except RecursionError:
        raise too_deep from None
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip() if found else ""
        twice = "Cannot overwrite" in str(error) or "twice" in str(error)
        hint = next((hint for pattern, hint in HINTS if re.search(pattern, line)), "Correct that line.")
        remedy = "A key or a section may appear only once." if twice else hint
        raise InputError(
            f"{path} is not valid TOML: {error}. {remedy}" + (f"\n  {line[:120]}" if line else "")
        ) from None


def overlay(base: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """Tables merge, and all else replaces. A controller of another type replaces the base's whole."""
    result = dict(base)
    for key, value in own.items():
        before = result.get(key)
        if isinstance(before, dict) and isinstance(value, dict) and value.get("type") in (None, before.get("type")):
            value = overlay(before, value)
        result[key] = value
    return result

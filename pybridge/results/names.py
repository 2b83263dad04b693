"""Finding signals by name."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable

from pybridge.errors import suggest


def matching(pattern: str, names: Collection[str]) -> list[str]:
    """The names that fit a pattern, in which `*` is any text and `?` one character. Brackets are plain text."""
    if pattern in names:
        return [pattern]
    wildcards = {"*": ".*", "?": "."}
    fits = re.compile("".join(wildcards.get(c) or re.escape(c) for c in re.sub(r"\*+", "*", pattern)), re.DOTALL)
    return list(filter(fits.fullmatch, names))


def suggest_signal(pattern: str, names: Iterable[str]) -> str:
    """A sentence that offers the nearest name, or the nearest `*.kind` for a pattern of that form."""
    if pattern.startswith("*."):
        return suggest(pattern, dict.fromkeys(f"*.{name.rpartition('.')[2]}" for name in names))
    return suggest(pattern, names)

"""Names that every tool takes, and that do not collide."""

from __future__ import annotations

import itertools
import re
from collections.abc import Container


def identifier(name: str) -> str:
    """SSP allows any name, but OMSimulator takes only letters, digits and underscores, and a letter first."""
    return re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W", "_", name, flags=re.ASCII))


def unique(name: str, taken: Container[str]) -> str:
    """The name itself, or else the first of name_2, name_3, ... that is free."""
    return next(free for count in itertools.count(1) if (free := name + f"_{count}" * (count > 1)) not in taken)


class FileNames:
    """Places under resources/ for FMUs, which stay distinct where file names ignore case."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def new(self, stem: str) -> str:
        plain = re.sub(r"[^\w-]", "_", stem[:100], flags=re.ASCII)
        free = unique(plain.lower(), self._taken)
        self._taken.add(free)
        return f"resources/{plain}{free[len(plain) :]}.fmu"

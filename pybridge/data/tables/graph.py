"""A graph as a file states it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from pybridge.data.tables.numbers import parse
from pybridge.data.tables.table import fold
from pybridge.errors import InputError

TRUTH = dict.fromkeys(("true", "yes", "y", "on", "1", "1.0", "closed", "wahr", "ja", "vrai", "oui", "verdadero"), True)
TRUTH |= dict.fromkeys(("false", "no", "n", "off", "0", "0.0", "open", "falsch", "nein", "faux", "non", "falso"), False)


class Edge(NamedTuple):
    a: str
    b: str
    attributes: dict[str, Any]  # "k" (a float) and "closed" (a bool), where the file gives them
    line: int | None  # None in GraphML


@dataclass(frozen=True)
class EdgeList:
    source: str  # the file and sheet, for messages
    nodes: tuple[str, ...]  # in order of appearance, those without an edge included
    edges: tuple[Edge, ...]
    ignored: tuple[str, ...] = ()  # the names of other columns or attributes, such as "weight"

    def place(self, edge: Edge) -> str:
        """Where the edge stands, to begin a message with."""
        return f"{self.source}, line {edge.line}" if edge.line else f"{self.source}, edge {edge.a} - {edge.b}"


def read_attributes(stated: Mapping[str, object], place: str) -> dict[str, Any]:
    """The `k` and `closed` among an edge's data, whatever their case, as a float and a bool."""
    cells = {fold(str(name)): str(value).strip() for name, value in stated.items()}
    attributes: dict[str, Any] = {}
    if k := cells.get("k"):
        attributes["k"] = parse(k, ".")
        if attributes["k"] is None:
            raise InputError(f"{place}: k is '{k}', which is not a number. Correct it.")
    if closed := cells.get("closed"):
        if closed.lower() not in TRUTH:
            raise InputError(f"{place}: closed is '{closed}'. Write true or false.")
        attributes["closed"] = TRUTH[closed.lower()]
    return attributes

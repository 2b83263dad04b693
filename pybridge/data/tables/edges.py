"""Topologies from edge lists and GraphML."""

from __future__ import annotations

import itertools
import os
import re
from pathlib import Path

from pybridge.data.tables.edge_list import edges_from_grid, edges_from_text
from pybridge.data.tables.graph import Edge, EdgeList
from pybridge.data.tables.graphml import edges_from_graphml
from pybridge.data.tables.text import decode, read_bytes
from pybridge.data.tables.workbook import is_workbook, split_workbook
from pybridge.errors import InputError

MOST_ROWS = 500_000
_DECLARED_ENCODING = re.compile(rb"<\?xml[^>]*encoding=[\"']([\w.-]+)")


def read_edges(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    most: int = MOST_ROWS,
) -> EdgeList:
    """Read an undirected graph from GraphML, or from a table or text with one edge a row.

    Rows are `a b [k] [closed]`, unless a header names the columns. A row with one name is a node without an edge.
    A file with more than `most` rows, or nodes and edges, is refused before it is parsed.

    `path`, `sheet`, `separator`, `decimal` and `encoding` are as for `read_table`.

    Raises
    ------
    InputError
        If the file cannot be read, has no nodes, or has a loop, a repeated edge, or a bad `k` or `closed`.
    """
    path = Path(path)
    data = read_bytes(path)
    if is_workbook(data, path):
        graph = edges_from_grid(split_workbook(data, path, sheet, most), decimal)
    else:
        declared = _DECLARED_ENCODING.match(data)
        is_legacy = declared and not declared[1].lower().startswith(b"utf")
        text = decode(data, path, encoding or (declared[1].decode("ascii") if declared and is_legacy else None))
        is_graphml = text.lstrip().startswith("<") or path.suffix.lower() == ".graphml"
        entries = re.finditer(r"<(node|edge)\b" if is_graphml else r"(?m)^[ \t,;]*[^\s,;#%]", text)
        if next(itertools.islice(entries, most, None), None):
            raise InputError(f"{path} has over {most:,} nodes and edges, which is the limit. Merge some areas.")
        graph = edges_from_graphml(text, path) if is_graphml else edges_from_text(text, path, separator, decimal)
    _check(graph)
    return graph


def _check(graph: EdgeList) -> None:
    if not graph.nodes:
        raise InputError(f"{graph.source} has no nodes. Expected two names a line, or GraphML.")
    seen: dict[frozenset[str], Edge] = {}
    for edge in graph.edges:
        if edge.a == edge.b:
            raise InputError(f"{graph.place(edge)}: '{edge.a}' is joined to itself. Correct one of the names.")
        if (earlier := seen.setdefault(frozenset((edge.a, edge.b)), edge)) is not edge:
            where = f" on line {earlier.line}" if earlier.line else ""
            raise InputError(
                f"{graph.place(edge)}: '{edge.a}' and '{edge.b}' are already joined{where}. An edge has no direction: "
                "keep one, and add up the k of parallel lines."
            )

"""Graphs from GraphML, as networkx, yEd and Gephi write it."""

from __future__ import annotations

import re
import warnings
from pathlib import Path

from pybridge.data.tables.graph import Edge, EdgeList, read_attributes
from pybridge.errors import InputError


def edges_from_graphml(text: str, path: Path) -> EdgeList:
    """Nodes go by their id. Ids that an editor made up (n0, n1, ...) give way to labels, if each node has its own."""
    import networkx

    if "<!ENTITY" in text:
        raise InputError(f"{path} defines XML entities, which GraphML has no use for. Export it again without them.")
    try:
        with warnings.catch_warnings(action="ignore"):  # about ports, and keys without a type
            graph = networkx.parse_graphml(text.lstrip(), force_multigraph=True)
    except (SyntaxError, networkx.NetworkXError, KeyError, ValueError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is not valid GraphML ({error}). Export it again, or use an edge list.") from error
    names = {node: node.strip() for node in graph}
    labels = {node: str(data.get("label") or data.get("name") or "").strip() for node, data in graph.nodes(data=True)}
    if all(re.fullmatch(r"n\d+", node) for node in graph) and len(set(labels.values()) - {""}) == len(graph):
        names = labels
    if "None" in graph and '"None"' not in text:  # what networkx makes of a missing attribute
        raise InputError(f"{path} has a node without an id, or an edge without a source or target. Complete it.")
    edges, others = [], set()
    for source, target, data in graph.edges(data=True):
        a, b, stated = names[source], names[target], graph.graph.get("edge_default", {}) | data
        edges.append(Edge(a, b, read_attributes(stated, f"{path}, edge {a} - {b}"), None))
        others |= {name for name in stated if name.lower() not in ("k", "closed", "id")}
    return EdgeList(str(path), tuple(names.values()), tuple(edges), tuple(sorted(others)))

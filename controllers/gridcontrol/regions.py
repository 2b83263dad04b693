"""The regions of the double-layered controller: eq. 14 of Zhang and Cortés."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Sequence
from typing import TypeVar

import networkx as nx

from gridcontrol.errors import DesignError

Node = TypeVar("Node", bound=Hashable)


def regions_by_hops(
    graph: nx.Graph, *, protected: Collection[Node], controlled: Collection[Node], hops: int
) -> list[list[Node]]:
    """The buses within `hops` lines of each protected one. Neighbourhoods that share a controlled bus are merged.

    The nodes of `graph` are the buses, and its edges the lines.
    """
    order = {node: index for index, node in enumerate(graph)}
    if strangers := [node for node in protected if node not in order]:
        raise DesignError(f"The graph has no bus {strangers[0]}. Protect only its own.")
    near = {node: nx.single_source_shortest_path_length(graph, node, hops).keys() for node in protected}
    claims, owned = nx.utils.UnionFind(), {*controlled, *protected}
    for members in near.values():
        claims.union(*(member for member in members if member in owned))
    regions = [
        sorted({m for node in group for m in near.get(node, ())}, key=order.__getitem__) for group in claims.to_sets()
    ]
    return sorted(regions, key=lambda region: [order[node] for node in region])


def check_regions(regions: Sequence[Collection[Node]], controlled: Collection[Node]) -> None:
    """Each controlled bus must lie in one region (eq. 14a), and in no other (eq. 14b). Other buses may be shared.

    `regions` are lists of buses. Raises `DesignError` if that does not hold.
    """
    homes: dict[Node, list[int]] = {node: [] for node in controlled}
    for index, region in enumerate(regions, 1):
        for node in homes.keys() & set(region):
            homes[node].append(index)
    for node, found in homes.items():
        if not found:
            raise DesignError(f"{node} is controlled, but lies in no region (eq. 14a). Widen a region to take it in.")
        if len(found) > 1:
            raise DesignError(
                f"{node} is controlled, and lies in regions {found[0]} and {found[1]} (eq. 14b). Keep it in one."
            )

"""From a case to nodes and lines, where a node is one bus or all the buses of an area."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from pybridge.data.networks.case import Case
from pybridge.data.networks.dc_flow import DcFlow


@dataclass(frozen=True)
class Line:
    """All the branches between two nodes."""

    between: tuple[str, str]
    k: float  # MW/(Hz s)
    scheduled: float  # MW, from the first node to the second
    closed: bool
    branches: int


def lump_lines(case: Case, flow: DcFlow, node_of: Mapping[int, str]) -> list[Line]:
    """Parallel branches add up, and those within a node vanish. Open ones count only where none is closed."""
    groups: dict[frozenset[str], list[int]] = {}
    ends = [(node_of[branch.between[0]], node_of[branch.between[1]]) for branch in case.branches]
    for index, (a, b) in enumerate(ends):
        if a != b:
            groups.setdefault(frozenset((a, b)), []).append(index)
    lines = []
    for group in groups.values():
        closed = [index for index in group if case.branches[index].closed]
        between = ends[group[0]]
        scheduled = sum(flow.flow[index] * (1 if ends[index] == between else -1) for index in closed)
        k = math.tau * flow.stiffness[closed or group].sum()
        lines.append(Line(between, float(k), float(scheduled), bool(closed), len(closed or group)))
    return lines


def lump(values: Mapping[int, float], node_of: Mapping[int, str]) -> dict[str, float]:
    """The total of each node, in which a bus with no value counts as 0."""
    totals = dict.fromkeys(node_of.values(), 0.0)
    for bus, value in values.items():
        totals[node_of[bus]] += value
    return totals

"""What every controller is told about the grid, and what it gives back."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from pybridge.master.system import Findings, System
from pybridge.scenario import Scenario

if TYPE_CHECKING:
    from networkx import Graph

    from gridcontrol import LinearDesign

STATES = ("df", "p_gen", "p_tie", "ace_integral")  # x of an area

Pair = tuple[str, str]


@dataclass(frozen=True)
class Epoch:
    """The closed ties and the working communication links, from `start` until the next epoch."""

    start: float
    ties: tuple[Pair, ...]
    links: tuple[Pair, ...]


@dataclass
class Grid:
    areas: list[str]
    period: float  # of the controller, s
    ties: dict[Pair, str] = field(default_factory=dict)  # each tie's name, by its ends as the scenario gives them
    epochs: list[Epoch] = field(default_factory=list)
    bias: dict[str, float] = field(default_factory=dict)  # of each area's control error, MW/Hz
    nominal: dict[str, float] = field(default_factory=dict)  # the design model: Kp, Tp, R, Tt, Kt and k
    nominal_notes: list[str] = field(default_factory=list)  # where it was not simply given

    def graph(self, pairs: Iterable[Pair]) -> Graph:
        import networkx as nx

        graph = nx.Graph()
        graph.add_nodes_from(self.areas)
        graph.add_edges_from(pairs)
        return graph

    def signals(self, *kinds: str) -> list[str]:
        """Names such as a1.df, a1.p_gen, a2.df, ...: area by area."""
        return [f"{area}.{kind}" for area in self.areas for kind in kinds]


class Control:
    """A designed controller. This base class is the controller that does nothing."""

    linear: LinearDesign | None = None  # if it is a state feedback, which certificates can judge
    bias: float | None = None  # for every area's control error, if the design assumes one

    def __init__(self) -> None:
        self.summary: dict[str, Any] = {}  # plain data, for `pybridge design` and the report
        self.findings = Findings()

    def install(self, system: System) -> None:
        """Add the tasks that run it."""

    def certificates(self) -> list[dict[str, Any]]:
        """Proofs about the design model that take too long to make for every run."""
        return []


def certificate(name: str, holds: bool | None, statement: str, assumptions: str = "", **more: Any) -> dict[str, Any]:
    """`holds` is None where nothing was proved either way."""
    return {"name": name, "holds": holds, "statement": statement, "assumptions": assumptions, **more}


def design(scenario: Scenario, grid: Grid) -> Control:
    return Control()

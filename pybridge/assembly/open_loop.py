"""The assembled system before any controller, and all that a controller may know of it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pybridge.assembly.signal_table import SignalTable
from pybridge.engine.master.system import Component, Findings, System
from pybridge.results import Mark
from pybridge.scenario.controllers import Communication
from pybridge.scenario.plants import Limits
from pybridge.scenario.safety import Safety

if TYPE_CHECKING:
    import numpy as np
    from networkx import Graph

    from pybridge.data.profiles import Series, Sine

STATES = ("df", "p_gen", "p_tie", "ace_integral")  # x of an area
GENERATOR_STATES = (
    *("angle", "speed", "e_q_t", "e_d_t", "e_q_st", "e_d_st"),  # of the machine
    *("e_fd", "regulator", "washout", "lead1", "lead2", "valve", "reheater"),  # of its controls
)

Pair = tuple[str, str]


@dataclass(frozen=True)
class Epoch:
    """The closed ties and the working communication links, from `start` until the next epoch."""

    start: float
    ties: tuple[Pair, ...]  # the areas that a closed AC tie joins, each pair once
    links: tuple[Pair, ...]
    closed: tuple[str, ...]  # the names of all closed ties, DC links among them


@dataclass(frozen=True, eq=False)
class TiePlant:
    between: Pair  # as the scenario gives them
    component: Component
    is_synchronous: bool


@dataclass(frozen=True, eq=False)
class AreaPlant:
    """The plant that is in an area from `start` on."""

    start: float
    component: Component
    bias: float  # MW/Hz
    limits: Limits | None  # as the scenario states them

    def is_like(self, other: AreaPlant) -> bool:
        ours, theirs = ((p.component.fmu.sha256, p.bias, [*p.component.parameters.values()]) for p in (self, other))
        return ours == theirs


@dataclass(frozen=True)
class Swing:
    """M df' = p_gen - p_load - p_tie - E df, as an area's plant declares it from `start` on. None is unknown."""

    start: float
    model: str
    M: float | None  # MW s/Hz
    E: float | None  # MW/Hz
    lag: float | None  # s, of its fast actuator; 0 if u is itself an injection, beside p_gen
    share: float = 1.0  # of u that goes to that actuator
    limit: float = math.inf  # MW, of that actuator


@dataclass(frozen=True, eq=False)
class NetworkChange:
    """The machines' network from `time` until its next change."""

    time: float
    inputs: dict[str, float]  # of the network's FMU
    faulted: bool
    islands: int


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """A steady state of the machines, and dx/dt = A x + B u for deviations from it. x is of `GENERATOR_STATES`."""

    x: np.ndarray
    A: np.ndarray
    B: np.ndarray


@dataclass
class Machines:
    generators: list[str]
    components: list[Component]  # the generators, and their network
    marks: list[Mark]
    network: dict[str, float]  # the inputs of the network's FMU at the start
    changes: list[NetworkChange] = field(default_factory=list)

    def signals(self, *kinds: str) -> list[str]:
        return [f"{generator}.{kind}" for generator in self.generators for kind in kinds]


@dataclass(eq=False)
class OpenLoop:
    """It is filled in while it is assembled. After that, many runs with different controllers may share it."""

    system: System
    table: SignalTable
    findings: Findings
    timeout: float  # s, for one call of an FMU
    folder: Path  # from which the scenario's paths start
    communication: Communication
    safety: Safety | None
    areas: list[str] = field(default_factory=list)
    ties: dict[str, TiePlant] = field(default_factory=dict)  # by name
    plants: dict[str, list[AreaPlant]] = field(default_factory=dict)  # by area, in the order of time
    connected: list[str] = field(default_factory=list)  # the areas and ties into which connections lead
    links: list[Pair] = field(default_factory=list)  # all that can ever carry data
    epochs: list[Epoch] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    bias: dict[str, float] = field(default_factory=dict)  # of each area's control error, MW/Hz
    bias_changes: list[tuple[float, str, float]] = field(default_factory=list)  # at swaps: time, area, bias
    bias_notes: list[str] = field(default_factory=list)  # where it had to be assumed
    nominal: dict[str, float] = field(default_factory=dict)  # the design model: Kp, Tp, R, Tt, Kt, k and any Td
    nominal_notes: list[str] = field(default_factory=list)  # where it was not simply given
    profiles: dict[str, Series | Sine] = field(default_factory=dict)  # by the signal that each one writes
    swings: dict[str, list[Swing]] = field(default_factory=dict)  # this and the next only with [network] or [safety]
    k: dict[str, float | None] = field(default_factory=dict)  # of each AC tie, MW/(Hz s)
    machines: Machines | None = None
    fmus: list[dict[str, Any]] = field(default_factory=list)  # for the results' provenance

    @property
    def actuators(self) -> list[str]:
        """The orders that a controller gives: each area's and each generator's u."""
        return [*self.signals("u"), *(self.machines.signals("u") if self.machines else ())]

    @property
    def measurements(self) -> list[str]:
        """The state x = [df, p_gen, p_tie, ∫ace] of each area."""
        return self.signals(*STATES)

    @property
    def plant_changes(self) -> list[float]:
        """The times from which some area has another plant, beginning with 0."""
        return sorted({0.0, *(plant.start for plants in self.plants.values() for plant in plants)})

    @property
    def has_schedules(self) -> bool:
        """Whether the scenario changes any area's scheduled export."""
        return any(signal in self.table.recorded for signal in self.signals("p_schedule"))

    def plant_at(self, area: str, time: float) -> AreaPlant:
        return next(plant for plant in reversed(self.plants[area]) if plant.start <= time)

    def topology_at(self, time: float) -> Epoch:
        return next(epoch for epoch in reversed(self.epochs) if epoch.start <= time)

    def graph(self, pairs: Iterable[Pair]) -> Graph:
        return graph_of(self.areas, pairs)

    def signals(self, *kinds: str) -> list[str]:
        """Names such as a1.df, a1.p_gen, a2.df, ...: area by area."""
        return [f"{area}.{kind}" for area in self.areas for kind in kinds]


def graph_of(areas: Iterable[str], pairs: Iterable[Pair]) -> Graph:
    import networkx as nx

    graph = nx.Graph()
    graph.add_nodes_from(areas)
    graph.add_edges_from(pairs)
    return graph

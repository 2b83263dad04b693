"""Linear state feedback u = G x in the compiled loop, with a gain that follows the communication graph."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pybridge.assembly.control.base import Control, Grid
from pybridge.assembly.control.links import LinkedFeedback, link_qualities, required_links
from pybridge.assembly.control.sensors import measure
from pybridge.engine.master.system import Signals, System, Task
from pybridge.engine.native import Block, Floats, Integers, compiled, view
from pybridge.scenario import Scenario

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from gridcontrol import LinearDesign


class LinearControl(Control):
    linear: LinearDesign

    def __init__(self, scenario: Scenario, grid: Grid, linear: LinearDesign) -> None:
        super().__init__()
        self.scenario, self.grid, self.linear = scenario, grid, linear

    def install(self, system: System) -> None:
        measured, grid = measure(system, self.grid, self.scenario.communication), self.grid
        qualities = link_qualities(self.scenario, grid)
        law = LinkedFeedback(grid, measured, qualities) if qualities else Feedback(grid, measured)
        system.controls.append(law)
        gains = {links: self.linear.gain(grid.graph(links)) for links in dict.fromkeys(e.links for e in grid.epochs)}
        if qualities and not any(map(required_links, gains.values())):
            self.findings.warnings.append("No area uses another's data, so delay and loss on the links have no effect.")
        for epoch in grid.epochs:
            system.at(epoch.start).actions.append(functools.partial(law.use, gains[epoch.links]))


class Gain(NamedTuple):
    values: Floats
    orders: Integers  # slots
    starts: Integers  # of each order's entries, in the next two
    states: Integers  # slots
    weights: Floats


class Feedback(Task):
    name = "the controller"

    def __init__(self, grid: Grid, measured: list[str]) -> None:
        self.period, self.reads, self.writes = grid.period, measured, grid.signals("u")

    def start(self, signals: Signals) -> tuple[int, int]:
        self._states, none = signals.slots(self.reads), np.zeros(0, np.int64)
        self._block = Block(Gain(signals.values, signals.slots(self.writes), none, none, np.zeros(0)))
        return compiled(feed_back).address, self._block.address

    def use(self, gain: csr_array) -> None:
        self._block.replace(starts=gain.indptr.astype(np.int64), states=self._states[gain.indices], weights=gain.data)


def feed_back(address: int) -> int:
    gain = view(address, Gain)
    for area in range(len(gain.orders)):
        total = 0.0
        for entry in range(gain.starts[area], gain.starts[area + 1]):
            total += gain.weights[entry] * gain.values[gain.states[entry]]
        gain.values[gain.orders[area]] = total
    return 0

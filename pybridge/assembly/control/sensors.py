"""What a controller measures: the areas' states, with noise if the scenario asks for it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pybridge.assembly.control.base import STATES, Grid
from pybridge.assembly.control.counter_rng import normal
from pybridge.engine.master.system import Signals, System, Task
from pybridge.engine.native import Block, Floats, Integers, compiled, view
from pybridge.scenario.controllers import Communication


def measure(system: System, grid: Grid, communication: Communication) -> list[str]:
    """The signals that hold x, area by area, as the controller sees it."""
    noise = communication.noise
    if not (noise.df or noise.p_gen or noise.p_tie):
        return grid.signals(*STATES)
    sensors = NoisySensors(grid, communication)
    system.controls.append(sensors)
    return list(sensors.writes)


class Sensors(NamedTuple):
    values: Floats
    true: Integers  # slots
    measured: Integers
    deviation: Floats  # of df, p_gen and p_tie
    bias: Floats
    drift: Floats  # the noise that each area's ∫ace has gathered
    samples: Integers
    period: float
    seed: int


class NoisySensors(Task):
    name = "the sensors"

    def __init__(self, grid: Grid, communication: Communication) -> None:
        self._grid, self._communication, self.period = grid, communication, grid.period
        self.reads = grid.signals(*STATES)
        self.writes = [f"{signal}:measured" for signal in self.reads]

    def start(self, signals: Signals) -> tuple[int, int]:
        noise, areas = self._communication.noise, self._grid.areas
        self._block = Block(
            Sensors(
                values=signals.values,
                true=signals.slots(self.reads),
                measured=signals.slots(self.writes),
                deviation=np.array([noise.df, noise.p_gen, noise.p_tie]),
                bias=np.array([self._grid.bias[area] for area in areas]),
                drift=np.zeros(len(areas)),
                samples=np.zeros(1, np.int64),
                period=self.period,
                seed=self._communication.seed,
            )
        )
        return compiled(add_noise).address, self._block.address


def add_noise(address: int) -> int:
    """∫ace is built from the same noisy df and p_tie, so it gathers their noise."""
    s = view(address, Sensors)
    for area in range(len(s.bias)):
        first = 4 * area
        s.values[s.measured[first + 3]] = s.values[s.true[first + 3]] + s.drift[area]
        for state in range(3):
            noise = s.deviation[state] * normal(s.seed, first + state, s.samples[0])
            s.values[s.measured[first + state]] = s.values[s.true[first + state]] + noise
            s.drift[area] += s.period * noise * (s.bias[area] if state == 0 else 1.0 if state == 2 else 0.0)
    s.samples[0] += 1
    return 0

"""Linear state feedback over links that delay and lose packets.

At each sample every area sends its state to those who use it. An area uses its own state at once, and for each
other area the newest packet that has arrived.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, NamedTuple

import numpy as np

from pybridge.assembly.control.base import STATES, Grid
from pybridge.assembly.control.counter_rng import uniform
from pybridge.data.toml.messages import Place
from pybridge.engine.master.system import Signals, Task
from pybridge.engine.native import Block, Floats, Integers, Matrix, compiled, view
from pybridge.scenario import Scenario

if TYPE_CHECKING:
    from scipy.sparse import csr_array

N = len(STATES)
MAX_HISTORY = 2**27  # values in flight
LINK = np.dtype([("receiver", "i8"), ("sender", "i8"), ("delay", "i8"), ("loss", "f8"), ("new", "i8")])


@dataclass(frozen=True)
class Qualities:
    """(delay in controller periods, chance of loss), in general and for particular links."""

    usual: tuple[int, float]
    particular: dict[frozenset[str], tuple[int, float]]
    seed: int

    @property
    def longest(self) -> int:
        return max(delay for delay, _ in (self.usual, *self.particular.values()))

    def of(self, receiver: str, sender: str) -> tuple[int, float]:
        return (0, 0.0) if receiver == sender else self.particular.get(frozenset((receiver, sender)), self.usual)


def link_qualities(scenario: Scenario, grid: Grid) -> Qualities | None:
    """None if all links are perfect."""
    table = scenario.communication

    def periods(delay: float, *place: str | int) -> int:
        count = round(delay / grid.period)
        where: Place = ("communication", *place, "delay")
        if abs(count * grid.period - delay) > 1e-9 * grid.period:
            raise scenario.error(
                where,
                f"{delay:g} s is no whole number of controller periods ({grid.period:g} s). A packet is used only at "
                f"a sample: give {np.ceil(delay / grid.period) * grid.period:g}, or shorten controller.period.",
            )
        if count * N * len(grid.areas) > MAX_HISTORY:
            raise scenario.error(where, f"More than {MAX_HISTORY} values would be in flight. Shorten the delay.")
        return count

    usual = periods(table.delay), table.loss
    particular = {
        frozenset(link.between): (
            usual[0] if link.delay is None else periods(link.delay, "links", index),
            usual[1] if link.loss is None else link.loss,
        )
        for index, link in enumerate(table.links or ())
    }
    imperfect = any(any(quality) for quality in (usual, *particular.values()))
    return Qualities(usual, particular, table.seed) if imperfect else None


class Network(NamedTuple):
    values: Floats
    states: Integers  # slots
    orders: Integers
    history: Matrix  # a ring of past samples of all states
    links: Annotated[np.ndarray, LINK, 1]  # with a perfect one from each area to itself
    gains: Matrix  # a row for each link
    received: Matrix
    samples: Integers
    seed: int


class LinkedFeedback(Task):
    name = "the controller"

    def __init__(self, grid: Grid, measured: list[str], qualities: Qualities) -> None:
        self.period, self.reads, self.writes = grid.period, measured, grid.signals("u")
        self._areas, self._qualities = grid.areas, qualities

    def start(self, signals: Signals) -> tuple[int, int]:
        self._block = Block(
            Network(
                values=signals.values,
                states=signals.slots(self.reads),
                orders=signals.slots(self.writes),
                history=np.zeros((self._qualities.longest + 1, len(self.reads))),
                links=np.zeros(0, LINK),
                gains=np.zeros((0, N)),
                received=np.zeros((0, N)),
                samples=np.zeros(1, np.int64),
                seed=self._qualities.seed,
            )
        )
        return compiled(feed_back_over_links).address, self._block.address

    def use(self, gain: csr_array) -> None:
        """A link that stays keeps its last packet. A new one starts with a packet that is not lost."""
        before, blocks = self._block.fields, gain.tobsr(blocksize=(1, N))
        kept = dict(zip(before.links[["receiver", "sender"]].tolist(), before.received, strict=True))
        receivers = np.repeat(np.arange(len(self._areas)), np.diff(blocks.indptr))
        ends = list(zip(receivers.tolist(), blocks.indices.tolist(), strict=True))
        self._block.replace(
            links=np.array([(*pair, *self._quality(*pair), pair not in kept) for pair in ends], LINK),
            gains=np.ascontiguousarray(blocks.data.reshape(-1, N)),
            received=np.array([kept.get(pair, np.zeros(N)) for pair in ends]).reshape(-1, N),
        )

    def _quality(self, receiver: int, sender: int) -> tuple[int, float]:
        return self._qualities.of(self._areas[receiver], self._areas[sender])


def required_links(gain: csr_array | np.ndarray) -> set[tuple[int, int]]:
    """(receiver, sender) for each area whose order depends on another's state."""
    receivers, columns = gain.nonzero()
    return {(i, j) for i, j in zip(receivers.tolist(), (columns // N).tolist(), strict=True) if i != j}


def feed_back_over_links(address: int) -> int:
    net = view(address, Network)
    sample, depth, areas = net.samples[0], len(net.history), len(net.orders)
    for k in range(len(net.states)):
        net.history[sample % depth, k] = net.values[net.states[k]]
    for area in range(areas):
        net.values[net.orders[area]] = 0.0
    for k in range(len(net.links)):
        link = net.links[k]
        stream = N * areas + link.receiver * areas + link.sender  # after those of the sensors
        if link.new or not link.loss or uniform(net.seed, stream, sample) >= link.loss:
            link.new = 0
            for state in range(N):
                net.received[k, state] = net.history[(sample + depth - link.delay) % depth, N * link.sender + state]
        for state in range(N):
            net.values[net.orders[link.receiver]] += net.gains[k, state] * net.received[k, state]
    net.samples[0] += 1
    return 0

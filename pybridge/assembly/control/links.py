"""Links that delay and lose packets.

At each sample every area sends its state to those who use it. An area uses its own state at once, and for each
other area the newest packet that has arrived.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import numpy as np

from pybridge.assembly.control.counter_rng import uniform
from pybridge.assembly.control.state_space import Matrices
from pybridge.assembly.open_loop import (
    STATES,
    OpenLoop,
)
from pybridge.engine.master.system import KernelTask, RunningTask, Signals, Task
from pybridge.engine.native import Floats, Integers, Matrix, view
from pybridge.errors import InputError, Place

if TYPE_CHECKING:
    from scipy.sparse import csr_array

N = len(STATES)
MAX_HISTORY = 2**27  # values in flight
IDLE, NEW, WORKING = range(3)  # how a link stands
LINK = np.dtype([("receiver", "i8"), ("sender", "i8"), ("delay", "i8"), ("loss", "f8"), ("standing", "i8")])


@dataclass(frozen=True)
class Qualities:
    """(delay in controller periods, chance of loss), in general and for particular links."""

    usual: tuple[int, float]
    particular: dict[frozenset[str], tuple[int, float]]
    seed: int

    def of(self, receiver: str, sender: str) -> tuple[int, float]:
        return (0, 0.0) if receiver == sender else self.particular.get(frozenset((receiver, sender)), self.usual)


def link_qualities(open_loop: OpenLoop, period: float) -> Qualities | None:
    """None if all links are perfect."""
    table = open_loop.communication

    def periods(delay: float, *place: str | int) -> int:
        count = round(delay / period)
        where: Place = ("communication", *place, "delay")
        if abs(count * period - delay) > 1e-9 * period:
            raise InputError(
                f"{delay:g} s is no whole number of controller periods ({period:g} s). A packet is used only at "
                f"a sample: give {np.ceil(delay / period) * period:g}, or shorten controller.period.",
                place=where,
            )
        if count * N * len(open_loop.areas) > MAX_HISTORY:
            raise InputError(f"More than {MAX_HISTORY} values would be in flight. Shorten the delay.", place=where)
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


def required_links(gain: csr_array | np.ndarray) -> set[tuple[int, int]]:
    """Return the (receiver, sender) area indices of the gain's nonzero off-diagonal blocks."""
    receivers, columns = gain.nonzero()
    return {(i, j) for i, j in zip(receivers.tolist(), (columns // N).tolist(), strict=True) if i != j}


@dataclass(frozen=True, eq=False, kw_only=True)
class Links(Task):
    """It reads every area's state, and writes what each receiver has of each sender's. Events say which links work."""

    name: str = "the links"
    pairs: dict[tuple[int, int], tuple[int, float]]  # the delay and loss of each (receiver, sender)
    seed: int

    @classmethod
    def between(
        cls, areas: Sequence[str], pairs: list[tuple[int, int]], states: list[str], qualities: Qualities, period: float
    ) -> Links:
        writes = [f"{states[N * j + k]}:at {areas[i]}" for i, j in pairs for k in range(N)]
        by_pair = {(i, j): qualities.of(areas[i], areas[j]) for i, j in pairs}
        return cls(period=period, reads=states, writes=writes, pairs=by_pair, seed=qualities.seed)

    def rewired(self, gain: csr_array) -> Matrices:
        """The gain on what is read here followed by what is written, with each area's own state still at once."""
        place = {pair: len(self.reads) + N * number for number, pair in enumerate(self.pairs)}
        plain = Matrices.of(gain)
        entries = zip(np.repeat(np.arange(gain.shape[0]), np.diff(plain.starts)).tolist(), plain.columns, strict=True)
        columns = [place.get((area, column // N), column - column % N) + column % N for area, column in entries]
        return plain._replace(columns=np.array(columns, np.int64))

    def start(self, signals: Signals) -> RunningTask:
        links = np.array([(*pair, *quality, IDLE) for pair, quality in self.pairs.items()], LINK)
        history, slots = (
            np.zeros((links["delay"].max() + 1, len(self.reads))),
            self.slots(signals),
        )
        return _Running(transmit, Network(signals.values, *slots, history, links, np.zeros(1, np.int64), self.seed))


class Network(NamedTuple):
    values: Floats
    states: Integers  # slots
    received: Integers
    history: Matrix  # a ring of past samples of all states
    links: Annotated[np.ndarray, LINK, 1]
    samples: Integers
    seed: int


class _Running(KernelTask[Network]):
    def change(self, setting: Any) -> None:
        """A link that stays keeps its last packet. A new one starts with a packet that is not lost."""
        links = self.block.fields.links
        works = [pair in setting for pair in links[["receiver", "sender"]].tolist()]
        links["standing"] = np.where(works, np.maximum(links["standing"], NEW), IDLE)


def transmit(address: int) -> int:
    net = view(address, Network)
    sample, depth, areas = net.samples[0], len(net.history), len(net.states) // N
    for k in range(len(net.states)):
        net.history[sample % depth, k] = net.values[net.states[k]]
    for k in range(len(net.links)):
        link = net.links[k]
        stream = N * areas + link.receiver * areas + link.sender  # after those of the sensors
        arrives = link.standing == WORKING and (not link.loss or uniform(net.seed, stream, sample) >= link.loss)
        if arrives or link.standing == NEW:
            link.standing = WORKING
            for state in range(N):
                sent = net.history[(sample + depth - link.delay) % depth, N * link.sender + state]
                net.values[net.received[N * k + state]] = sent
    net.samples[0] += 1
    return 0

"""Stations in other processes, so that heavy FMUs step on several cores.

They are processes and never threads, because FMI does not promise that two instances can run at once. The loop sees a
worker's units through the same addresses as its own, so the arithmetic, and the results, are the same.
"""

from __future__ import annotations

import functools
import itertools
import os
import pickle
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from pybridge.master import mailbox
from pybridge.master.faults import check
from pybridge.master.station import Station
from pybridge.master.system import Component, Port, System
from pybridge.master.unit import Target, Unit
from pybridge.native import Block, address_of, compiled
from pybridge.supervisor import Link, Phase, Subordinate
from pybridge.supervisor.board import NOBODY

RESTLESS_PAUSES = 2000  # a few milliseconds, after which a waiting process sleeps between its looks


def share_out(groups: Sequence[Sequence[Component]], stations: int) -> dict[str, int]:
    """The station of each component, by name. Instances of one FMU that step together are dealt out evenly."""
    in_order = [c for group in groups for c in sorted(group, key=lambda c: c.fmu.sha256)]
    return {component.name: index % stations for index, component in enumerate(in_order)}


class Worker:
    """A `Station` in a process of its own."""

    def __init__(self, system: System, link: Link, number: int) -> None:
        self._board, self._folder = link.board, link.folder / f"worker{number}"
        self._folder.mkdir()
        most_values = max(sum(port.variable.size for port in c.inputs + c.outputs) for c in system.all_components)
        self.mailbox = mailbox.open_mailbox(self._folder / "mailbox", most_values, self._pause)
        job = functools.partial(_work, system.backend, system.tolerance, system.step, most_values)
        self._process = Subordinate(job, self._folder, link.board)

    def make(self, component: Component, actor: int, time: float, taken_over: Mapping[Port, float]) -> RemoteUnit:
        return RemoteUnit(self, component, actor, *self.ask("make", component, actor, time, taken_over))

    def give_solver(self, unit: RemoteUnit) -> None:
        unit.stepper = unit.by_post(mailbox.post_step, self.ask("give_solver", unit.number))

    def notes(self) -> list[str]:
        return self.ask("notes")

    def close(self) -> None:
        self.ask("close")
        self._process.stop()

    def ask(self, method: str, *arguments: Any) -> Any:
        """Call a method of the worker's `_Desk`."""
        (self._folder / "request").write_bytes(pickle.dumps((method, arguments)))
        with self._board.calling(NOBODY, Phase.COMPUTING):
            check(compiled(mailbox.post_python)(self.mailbox.address))
        return pickle.loads((self._folder / "reply").read_bytes())

    def _pause(self, pauses: int) -> None:
        self._process.follow()
        _rest(pauses)


class RemoteUnit(Unit):
    """Stands in for a worker's unit. Ports travel as their places in the component's list."""

    def __init__(
        self, worker: Worker, component: Component, actor: int, number: int, epoch: float, targets: Sequence[Target]
    ) -> None:
        self._worker, self.component, self.actor, self.number, self.epoch = worker, component, actor, number, epoch
        self._places = {port: place for place, port in enumerate(component.inputs + component.outputs)}
        self._blocks: list[Block[mailbox.Address]] = []
        self._written = {}
        kernels = (mailbox.post_set, mailbox.post_step, mailbox.post_get)
        self.setter, self.stepper, self.getter = map(self.by_post, kernels, targets)
        self.waiter = compiled(mailbox.drain).address, worker.mailbox.address

    def by_post(self, kernel: Any, target: Target) -> Target:
        self._blocks.append(Block(mailbox.Address(self._worker.mailbox.address, self.actor, *target)))
        return compiled(kernel).address, self._blocks[-1].address

    def address_of(self, references: tuple[int, ...]) -> int:
        return self._worker.ask("call", self.number, "address_of", references)

    def write(self, values: Mapping[Port, float]) -> None:
        self._send("write", values)

    def _jump(self, changes: Mapping[Port, float]) -> None:
        self._send("change", changes)

    def read(self, ports: Sequence[Port]) -> list[float]:
        return self._worker.ask("read", self.number, [self._places[port] for port in ports])

    def initialise(self) -> list[str]:
        return self._worker.ask("call", self.number, "initialise")

    def try_reading(self, ports: Sequence[Port]) -> list[float] | None:
        return self._worker.ask("read", self.number, [self._places[port] for port in ports], "try_reading")

    def _send(self, method: str, values: Mapping[Port, float]) -> None:
        self._worker.ask("send", self.number, method, {self._places[port]: value for port, value in values.items()})
        self._written |= values


class _Desk:
    """The worker's side: it answers requests with plain data."""

    def __init__(self, station: Station) -> None:
        self._station, self.notes, self.close = station, station.notes, station.close

    def make(self, *arguments: Any) -> tuple[int, float, list[Target]]:
        unit = self._station.make(*arguments)
        return len(self._station.units) - 1, unit.epoch, [unit.setter, unit.stepper, unit.getter]

    def give_solver(self, number: int) -> Target:
        self._station.give_solver(self._station.units[number])
        return self._station.units[number].stepper

    def call(self, number: int, method: str, *arguments: Any) -> Any:
        return getattr(self._station.units[number], method)(*arguments)

    def send(self, number: int, method: str, values: Mapping[int, float]) -> None:
        self.call(number, method, dict(zip(self._ports(number, values), values.values(), strict=True)))

    def read(self, number: int, places: Sequence[int], method: str = "read") -> list[float] | None:
        return self.call(number, method, self._ports(number, places))

    def _ports(self, number: int, places: Iterable[int]) -> list[Port]:
        component = self._station.units[number].component
        ports = component.inputs + component.outputs
        return [ports[place] for place in places]


def _work(backend: str, tolerance: float, step: float, most_values: int, link: Link) -> None:
    station, flags = Station(link, backend, tolerance, step), np.zeros(4, np.int64)
    desk = _Desk(station)
    box = mailbox.open_mailbox(link.folder / "mailbox", most_values, _rest)
    for turn in itertools.count():
        result = compiled(mailbox.serve)(box.address, address_of(link.board.status), address_of(flags), min(turn, 1))
        check(station.cause(result))
        link.board.note(NOBODY)
        method, arguments = pickle.loads((link.folder / "request").read_bytes())
        (link.folder / "reply").write_bytes(pickle.dumps(getattr(desk, method)(*arguments)))


def _rest(pauses: int) -> None:
    if pauses > RESTLESS_PAUSES:
        time.sleep(1e-4)
    elif hasattr(os, "sched_yield"):
        os.sched_yield()

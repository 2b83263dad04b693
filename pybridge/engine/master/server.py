"""The supervised process's side of a simulation: one run after another, on libraries that stay loaded."""

from __future__ import annotations

import gc
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from pybridge.engine.fmi.host import Host
from pybridge.engine.master.master import Master, Tested
from pybridge.engine.master.system import Event, Findings, System
from pybridge.engine.native import release_callbacks
from pybridge.engine.native.loader import loaded_kernels
from pybridge.engine.supervisor import ParentChannel

MOST_GROWTH = 16 * 2**20  # bytes that FMUs may leak before the process is replaced
ASSUMED_LEAK = MOST_GROWTH // 200  # for each run, where memory cannot be measured

Request = tuple[str, tuple[Any, ...]]  # a method and its arguments


class Server:
    """`first` is the system that the process was started with, which therefore need not be pickled."""

    _master: Master

    def __init__(self, first: System, channel: ParentChannel) -> None:
        self._first, self._channel, self._host = first, channel, Host(channel.folder, first.backend)
        self._saved: dict[int, Any] = {}
        self._runs = self._memory = 0

    def start(self) -> None:
        gc.disable()  # setting up a large grid makes millions of objects, and no garbage
        self._begin(self._first, None)
        gc.freeze()
        gc.enable()

    def restart(self, system: System) -> bool:
        """Begin another run; without components, on those of the last. Returns whether there may be one more."""
        before = self._master
        before.close()
        release_callbacks()
        self._saved.clear()
        if system.components:
            self._begin(system, None)
        else:
            self._begin(replace(system, components=before.system.components), before.tested)
        self._runs += 1
        peak = _peak_memory() or self._runs * ASSUMED_LEAK
        self._memory = self._memory or peak
        return peak - self._memory < MOST_GROWTH

    def step(self, values: dict[str, float], until: int) -> bytes:
        """Set these signals, go on to this tick, and return the observed signals."""
        self._advance(values, lambda: self._master.advance(until))
        return self._master.observe().tobytes()

    def reschedule(self, events: list[Event]) -> None:
        self._master.schedule(events)
        self._master.advance(self._master.tick)

    def run(self, values: dict[str, float]) -> None:
        self._advance(values, self._master.run)

    def finish(self, values: dict[str, float]) -> tuple[Findings, float, list[Callable[..., int]] | None]:
        """Run to the stop. Returns the findings, the seconds of stepping, and after a first run its kernels."""
        self.run(values)
        self._channel.end_log()
        return self._master.findings(), self._seconds, None if self._runs else loaded_kernels()

    def observe(self) -> bytes:
        return self._master.observe().tobytes()

    def shut_down(self) -> None:
        self._saved.clear()
        self._master.close()
        self._channel.end_log()

    def replay(self, requests: Sequence[Request]) -> None:
        for method, arguments in requests:
            getattr(self, method)(*arguments)

    def save(self, key: int, unwanted: Sequence[int]) -> bool:
        """Keep the present state under this key if that can be done, and forget others."""
        for old in unwanted:
            self._saved.pop(old, None)
        if (state := self._master.save()) is not None:
            self._saved[key] = state
        return state is not None

    def restore(self, key: int) -> bool:
        if key in self._saved:
            self._master.restore(self._saved[key])
        return key in self._saved

    def _begin(self, system: System, tested: Tested | None) -> None:
        self._master, self._seconds = Master(system, self._channel, self._host, tested), 0.0
        self._master.advance(0)

    def _advance(self, values: dict[str, float], go: Callable[[], None]) -> None:
        started = time.perf_counter()
        if values:
            self._master.apply(Event(self._channel.shared.clock.item(0), values))
        go()
        self._seconds += time.perf_counter() - started


def _peak_memory() -> int | None:
    if sys.platform == "win32":
        return None
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)

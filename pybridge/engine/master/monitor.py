"""Watch signals for leaving a bound, at every instant of a run, whatever is recorded."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pybridge.engine.master.system import Excursion, Findings, KernelTask, RunningTask, Signals, Task
from pybridge.engine.native import Floats, Integers, view


class Watched(NamedTuple):
    values: Floats
    slots: Integers
    times: Floats  # at which each first passed the bound
    peaks: Floats  # each one's largest size since then, or else the bound


@dataclass(frozen=True, eq=False, kw_only=True)
class Monitor(Task):
    name: str = "the monitor"
    bound: float  # on the size of each signal that it reads

    def start(self, signals: Signals) -> RunningTask:
        count = len(self.reads)
        fields = Watched(signals.values, signals.slots(self.reads), np.full(count, np.inf), np.full(count, self.bound))
        return _Running(list(self.reads), fields)


class _Running(KernelTask[Watched]):
    def __init__(self, signals: list[str], fields: Watched) -> None:
        super().__init__(watch, fields)
        self._signals = signals

    def findings(self) -> Findings:
        times, peaks = self.block.fields.times, self.block.fields.peaks
        passed = np.flatnonzero(np.isfinite(times))
        return Findings(excursions=[Excursion(times.item(k), self._signals[k], peaks.item(k)) for k in passed])


def watch(address: int, time: float, step: float) -> int:
    watched = view(address, Watched)
    for k in range(len(watched.slots)):
        size = abs(watched.values[watched.slots[k]])
        if size > watched.peaks[k]:
            watched.peaks[k] = size
            if time < watched.times[k]:
                watched.times[k] = time
    return 0

"""Signals that are functions of time.

A step gets a signal's mean over that step. So a ramp costs no order of accuracy, and a jump between two instants
delivers exactly the energy that it should.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Annotated, NamedTuple

import numpy as np

from pybridge.engine.master.system import Signals, Task
from pybridge.engine.native import Block, Floats, compiled, view

CURVE = np.dtype([("slot", "i8"), ("first", "i8"), ("last", "i8")])
WAVE = np.dtype([("slot", "i8"), *[(name, "f8") for name in ("amplitude", "period", "phase", "start", "offset")]])


class Curves(NamedTuple):
    values: Floats
    curves: Annotated[np.ndarray, CURVE, 1]
    times: Floats
    levels: Floats
    smooth: int


class Knots(Task):
    """Signals given by (times, values): interpolated if `smooth`, else held, and constant beyond both ends."""

    name = "the profiles"

    def __init__(self, curves: Mapping[str, tuple[np.ndarray, np.ndarray]], *, smooth: bool) -> None:
        self._curves, self.smooth, self.writes = curves, smooth, list(curves)

    def start(self, signals: Signals) -> tuple[int, int]:
        times, levels = (np.concatenate(part).astype(float) for part in zip(*self._curves.values(), strict=True))
        ends = np.cumsum([0, *(len(knots) for knots, _ in self._curves.values())])
        curves = np.array(list(zip(signals.slots(self.writes), ends, ends[1:], strict=False)), CURVE)
        self._block = Block(Curves(signals.values, curves, times, levels, int(self.smooth)))
        return compiled(follow_knots).address, self._block.address


def follow_knots(address: int, time: float, step: float) -> int:
    data = view(address, Curves)
    for curve in data.curves:
        knot = _first_after(data.times, curve.first, curve.last, time)
        begin, end, area = time, time + step, 0.0
        while knot < curve.last and data.times[knot] < end:
            area += (data.times[knot] - begin) * _level(data, curve, knot, (begin + data.times[knot]) / 2)
            begin, knot = data.times[knot], knot + 1
        level = _level(data, curve, knot, (begin + end) / 2)
        data.values[curve.slot] = level if begin == time else (area + (end - begin) * level) / step
    return 0


def _first_after(times: np.ndarray, low: int, high: int, time: float) -> int:
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if times[middle] <= time else (low, middle)
    return low


def _level(data: Curves, curve: np.record, knot: int, time: float) -> float:
    """The value at a time on the piece that ends at this knot."""
    if knot == curve.first:
        return data.levels[knot]
    before = knot - 1
    if knot == curve.last or not data.smooth or data.times[knot] == data.times[before]:
        return data.levels[before]
    share = (time - data.times[before]) / (data.times[knot] - data.times[before])
    return data.levels[before] + share * (data.levels[knot] - data.levels[before])


class Waves(NamedTuple):
    values: Floats
    waves: Annotated[np.ndarray, WAVE, 1]


class Sines(Task):
    """Signals offset + amplitude sin(2π (t - start)/period + phase) from `start` on, and `offset` before."""

    name = "the profiles"
    smooth = True

    def __init__(self, waves: Mapping[str, tuple[float, float, float, float, float]]) -> None:
        self._waves, self.writes = waves, list(waves)

    def start(self, signals: Signals) -> tuple[int, int]:
        waves = np.array([(signals.slot[name], *wave) for name, wave in self._waves.items()], WAVE)
        self._block = Block(Waves(signals.values, waves))
        return compiled(follow_sines).address, self._block.address


def follow_sines(address: int, time: float, step: float) -> int:
    data = view(address, Waves)
    for wave in data.waves:
        begin, end, speed = max(time, wave.start), time + step, math.tau / wave.period
        mean = 0.0
        if end >= begin:
            mean = math.sin(speed * ((begin + end) / 2 - wave.start) + wave.phase)
            if step:
                mean *= math.sin(speed * (end - begin) / 2) / (speed * step / 2)
        data.values[wave.slot] = wave.offset + wave.amplitude * mean
    return 0

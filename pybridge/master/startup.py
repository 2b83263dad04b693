"""Initialise coupled units together, so that each starts from the others' true outputs."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping

from pybridge.master.system import Component, Port, Signals
from pybridge.master.unit import Unit
from pybridge.master.wiring import Wiring

MAX_ROUNDS = 100


def inputs_of(ports: list[Port], wiring: Wiring, signals: Signals) -> dict[Port, float]:
    """The present values of these ports' signals."""
    sums = {port: wiring.resolve(port.signal) for port in ports}
    return {
        port: sum_.offset + sum(weight * signals.values.item(signals.slot[s]) for s, weight in sum_.terms.items())
        for port, sum_ in sums.items()
    }


def _publish(unit: Unit, wiring: Wiring, signals: Signals) -> list[str]:
    """Read a unit's live outputs into their signals, and return those that changed."""
    ports = [port for port in unit.component.outputs if port.signal in wiring.live]
    changed = []
    for port, value in zip(ports, unit.read(ports), strict=True):
        slot = signals.slot[port.signal]
        if math.isfinite(value) and value != signals.values[slot]:  # the loop reports a lasting NaN
            signals.values[slot] = value
            changed.append(port.signal)
    return changed


def initialise(units: Mapping[Component, Unit], wiring: Wiring, signals: Signals) -> None:
    """Pass values round in initialisation mode until they stop changing, and then leave that mode.

    If they never stop there is an algebraic loop, which the first instant of the run solves or refuses.
    """
    readers: dict[str, list[Component]] = {}
    for component, ports in wiring.varying_inputs.items():
        for source in {source for port in ports for source in wiring.sources(port.signal)}:
            readers.setdefault(source, []).append(component)
    waiting, queued = deque(units), set(units)
    for _ in range(MAX_ROUNDS * len(units)):
        if not waiting:
            break
        component = waiting.popleft()
        queued.remove(component)
        units[component].write(inputs_of(component.inputs, wiring, signals))
        for signal in _publish(units[component], wiring, signals):
            fresh = [reader for reader in readers.get(signal, ()) if reader not in queued]
            queued.update(fresh)
            waiting += fresh
    for unit in units.values():
        unit.initialise()
        if unit.component.delayed:  # the loop reads it only after a step
            _publish(unit, wiring, signals)

"""Initialise coupled units together, so that each starts from the others' true outputs."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable

from pybridge.engine.master.running_component import RunningComponent
from pybridge.engine.master.system import Component, Port, Signals
from pybridge.engine.master.wiring import Wiring

MAX_ROUNDS = 100


def inputs_of(ports: list[Port], wiring: Wiring, signals: Signals) -> dict[Port, float]:
    """The present values of these ports' signals."""
    sums = {port: wiring.resolve(port.signal) for port in ports}
    return {
        port: sum_.offset + sum(weight * signals.values.item(signals.slot[s]) for s, weight in sum_.terms.items())
        for port, sum_ in sums.items()
    }


class Startup:
    """Passes values round in initialisation mode. `make` gives a new unit of a component, to replace a failed one."""

    def __init__(
        self, units: dict[Component, RunningComponent], signals: Signals, make: Callable[[Component], RunningComponent]
    ) -> None:
        self._units, self._signals, self._make = units, signals, make
        self._known: set[str] = set()  # the outputs that have been read

    def settle(self, wiring: Wiring) -> None:
        """Go on until the values stop changing.

        If they never stop there is an algebraic loop, which the first instant of the run solves or refuses.
        """
        readers: dict[str, list[Component]] = {}
        for component, ports in wiring.varying_inputs.items():
            for source in {source for port in ports for source in wiring.sources(port.signal)}:
                readers.setdefault(source, []).append(component)
        waiting, queued, failures = deque(_producers_first(wiring)), set(self._units), 0
        for _ in range(MAX_ROUNDS * len(self._units)):
            if not waiting:
                break
            component = waiting.popleft()
            changed = self._visit(component, wiring, may_fail=failures < len(waiting))
            if changed is None:  # it may need an input that is not known yet
                self._units[component], failures = self._make(component), failures + 1
                waiting.append(component)
                continue
            queued.remove(component)
            failures = 0
            for signal in changed:
                fresh = [reader for reader in readers.get(signal, ()) if reader not in queued]
                queued.update(fresh)
                waiting += fresh

    def finish(self, wiring: Wiring) -> list[str]:
        """Leave initialisation mode, and return the warnings."""
        warnings = []
        for unit in self._units.values():
            warnings += unit.initialise()
            if unit.component.delayed:  # the loop reads it only after a step
                ports = _live_outputs(unit.component, wiring)
                self._publish(ports, unit.read(ports))
        return warnings

    def _visit(self, component: Component, wiring: Wiring, *, may_fail: bool) -> list[str] | None:
        """Hand a unit its inputs and take its outputs. Returns the signals that changed, or None if it failed."""
        unit, ports = self._units[component], _live_outputs(component, wiring)
        unknown = {
            port: port.idle
            for port in wiring.varying_inputs[component]
            if port.is_free and any(s in wiring.producer and s not in self._known for s in wiring.sources(port.signal))
        }
        unit.write(inputs_of(component.inputs, wiring, self._signals) | unknown)
        values = unit.try_reading(ports) if unknown and may_fail else unit.read(ports)
        return None if values is None else self._publish(ports, values)

    def _publish(self, ports: list[Port], values: list[float]) -> list[str]:
        signals, changed = self._signals, []
        for port, value in zip(ports, values, strict=True):
            slot, is_new = signals.slot[port.signal], port.signal not in self._known
            if math.isfinite(value):  # the loop reports a lasting NaN
                changed += [port.signal] if is_new or value != signals.values[slot] else []
                signals.values[slot] = value
                self._known.add(port.signal)
        return changed


def _live_outputs(component: Component, wiring: Wiring) -> list[Port]:
    return [port for port in component.outputs if port.signal in wiring.live]


def _producers_first(wiring: Wiring) -> list[Component]:
    """Each component after those that feed its free inputs, where no circle prevents that."""
    feeders = {
        component: [
            wiring.producer[s] for p in ports if p.is_free for s in wiring.sources(p.signal) if s in wiring.producer
        ]
        for component, ports in wiring.varying_inputs.items()
    }
    if not any(feeders.values()):
        return list(feeders)
    import networkx as nx

    return list(nx.dfs_postorder_nodes(nx.DiGraph(feeders)))

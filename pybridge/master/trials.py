"""Short trials on spare instances before the run, for what an FMU's description does not tell."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pybridge.errors import InputError, SimulationError, some
from pybridge.fmi.description import CO_SIMULATION
from pybridge.master.faults import check
from pybridge.master.solver import Solver
from pybridge.master.station import Station
from pybridge.master.system import Component, Findings, Port, System
from pybridge.master.unit import Unit
from pybridge.master.wiring import Wiring
from pybridge.native import address_of, call
from pybridge.supervisor import Board, Phase

DRIFT_STEPS = 10
DRIFT = 1e-6  # per second, in the signal's own unit
TRIAL_VALUE = 0.0125  # small enough for any limit, in Hz and in MW


class Trials:
    def __init__(self, system: System, station: Station, board: Board, findings: Findings) -> None:
        self._system, self._station, self._board, self._findings = system, station, board, findings
        self._actors = {name: index for index, name in enumerate(system.actors)}
        self._late: dict[str, list[str]] = {}  # by component, the outputs that wait for its next step

    def run(self, wiring: Wiring) -> bool:
        """May correct the offsets of components' outputs, and whether those answer at once. Says if it did."""
        starting = set(self._system.components)
        for component in self._system.all_components:
            if component.relative:
                self._refer(component)
            if component.at_rest:
                self._watch_for_drift(component)
            if component not in starting:
                self._try_taking_over(component)
            if component.interface == CO_SIMULATION and not component.fmu.is_embedded:
                self._try_feedthrough(component, wiring)
        if late := [signal for signals in self._late.values() for signal in signals]:
            self._findings.warnings.append(
                f"{some(list(self._late))} did not update {some(late)} when inputs changed without a step, so the "
                "direct feedthrough may arrive one step late. Export for Model Exchange, or shorten the step."
            )
        return any(component.relative or component.delayed for component in starting)

    def _spare(self, component: Component, inputs: Mapping[Port, float], taken_over: Mapping[Port, float]) -> Unit:
        unit = self._station.make(component, self._actors[component.name], 0.0, taken_over)
        unit.write({**self._idle(component), **inputs})
        unit.initialise()
        return unit

    def _idle(self, component: Component) -> dict[Port, float]:
        return {port: self._system.values.get(port.signal, 0.0) for port in component.inputs}

    def _refer(self, component: Component) -> None:
        ports = [port for port in component.outputs if port.signal in component.relative]
        starts = dict(zip(ports, self._spare(component, {}, {}).read(ports), strict=True))
        component.outputs = [replace(p, offset=p.offset - starts[p]) if p in starts else p for p in component.outputs]
        found = ", ".join(f"{port.signal} = {value:.6g}" for port, value in starts.items())
        self._findings.notes.append(f"{component.name} is referred to its operating point at the start: {found}.")

    def _watch_for_drift(self, component: Component) -> None:
        ports = [port for port in component.outputs if port.signal in component.at_rest]
        unit = self._spare(component, {}, {})
        before = unit.read(ports)
        duration = self._step(unit)
        for port, first, last in zip(ports, before, unit.read(ports), strict=True):
            if abs(first) > DRIFT:
                self._findings.warnings.append(
                    f"{port.signal} starts at {first:.6g}, but signals are deviations from schedule. If the FMU "
                    f'{component.fmu.path.name} works in absolute values, set operating_point = "start".'
                )
            elif abs(last - first) > DRIFT * duration:
                self._findings.warnings.append(
                    f"{port.signal} drifts with zero inputs, by {last - first:.3g} in {duration:g} s. "
                    f"Start {component.fmu.path.name} in equilibrium, or the drift will count as a disturbance."
                )

    def _step(self, unit: Unit) -> float:
        solver = Solver([unit], self._board, self._system.tolerance) if unit.model_exchange else None
        function, context = solver.stepper if solver else unit.stepper
        times = np.minimum(np.arange(DRIFT_STEPS + 1) * self._system.step, self._system.stop)
        flags = np.zeros(4, np.int64)
        for time, step in zip(times.tolist(), np.diff(times).tolist(), strict=False):
            with self._board.calling(unit.actor, Phase.STEPPING):
                if step:
                    check(call(function, context, time, step, 1, *(address_of(flags) + 8 * k for k in range(4))))
        return float(times[-1])

    def _try_taking_over(self, component: Component) -> None:
        wanted = {port: TRIAL_VALUE * (1 + k) for k, port in enumerate(p for p in component.outputs if p.start)}
        for port, value in zip(wanted, self._spare(component, {}, wanted).read(list(wanted)), strict=True):
            if not math.isclose(value, wanted[port], rel_tol=1e-4):
                raise InputError(
                    f"{component.fmu.path.name} cannot take over {port.signal}: asked through "
                    f"{port.start and port.start.name} to start at {wanted[port]:g}, it starts at {value:g}. Name the "
                    "parameter that does set this output's start value, with `start` in the swap's `ports`"
                )

    def _try_feedthrough(self, component: Component, wiring: Wiring) -> None:
        """FMI lets a Co-Simulation FMU keep its outputs as they are until its next step."""
        varying = [port for port in component.inputs if wiring.sources(port.signal)]
        names = {port.variable.name for port in varying}
        ports = [port for port in component.outputs if component.fmu.feedthrough(port.variable) & names]
        if not ports:
            return
        moved = {
            port: value + (TRIAL_VALUE if port.variable.is_float else 1)
            for port, value in self._idle(component).items()
            if port in varying
        }
        unit = self._spare(component, {}, {})
        before = unit.read(ports)
        try:
            unit.write(moved)
            if unit.read(ports) != before:
                return
        except SimulationError:
            self._station.units.remove(unit)  # after an error, an instance may not be terminated
            self._board.note(-1)
            component.delayed = True
        started = self._spare(component, moved, {}).read(ports)
        declared = component.fmu.dependencies
        late = [
            p.signal for p, a, b in zip(ports, before, started, strict=True) if a != b or p.variable.name in declared
        ]
        if late:
            self._late.setdefault(component.name, []).extend(late)

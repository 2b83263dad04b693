"""One run, inside the supervised process: start the units, then alternate events with the compiled loop."""

from __future__ import annotations

import gc
import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from pybridge.engine.master import loop
from pybridge.engine.master.clock import clock_of
from pybridge.engine.master.instance_pool import InstancePool
from pybridge.engine.master.preflight import Preflight
from pybridge.engine.master.running_component import RunningComponent
from pybridge.engine.master.schedule import Schedule
from pybridge.engine.master.schemes import SCHEMES
from pybridge.engine.master.solver import Solver
from pybridge.engine.master.startup import Startup, inputs_of
from pybridge.engine.master.status import check
from pybridge.engine.master.system import Component, Event, Findings, Signals, System
from pybridge.engine.master.wiring import Wiring
from pybridge.engine.master.workers import Worker, share_out
from pybridge.engine.native import Block, call, compiled
from pybridge.engine.supervisor import ParentChannel
from pybridge.engine.supervisor.shared_status import NOBODY, WRITTEN
from pybridge.errors import InputError, SimulationError, some

STRETCH = 0.1  # wall-clock seconds between hand-overs of recorded rows


def simulate(system: System, channel: ParentChannel) -> None:
    """The supervisor's job. It delivers the findings before any FMU is shut down, which is when some crash."""
    gc.disable()  # setting up a large grid makes millions of objects, and no garbage
    simulation = Master(system, channel)
    gc.freeze()
    gc.enable()
    started = time.perf_counter()
    simulation.run()
    channel.deliver((simulation.findings(), time.perf_counter() - started))
    simulation.close()


class Master:
    """A system with all its units initialised, at time 0."""

    def __init__(self, system: System, channel: ParentChannel) -> None:
        self.system, self._channel, self._shared = system, channel, channel.shared
        self.signals = Signals(_signal_names(system))
        self.signals.values[self.signals.slots(system.values)] = list(system.values.values())
        self._clock, self._findings, self._sums = clock_of(system), Findings(), dict(system.sums)
        self._most_steps = 1
        self._home = InstancePool(channel, system.backend, system.tolerance, system.step)
        self._pools: list[Any] = [self._home, *(Worker(system, channel, k) for k in range(1, system.workers))]

        preflight = Preflight(system, self._home, self._shared, self._findings)
        preflight.find_operating_points()
        self.wiring = Wiring(system, system.components, self._sums)
        self._places = share_out(self.wiring.groups, system.workers)
        self._tasks = {task: task.start(self.signals) for task in system.tasks}
        for source in system.sources:
            check(call(*self._tasks[source], 0.0, 0.0))
        self._start(preflight)
        self._machine = Block(self._blank_machine())
        self._add_solvers(list(self.units.values()))
        self._write_program()

    def run(self) -> None:
        for event in sorted(self.system.events.values(), key=lambda event: event.time):
            self.advance(self._clock.ticks(event.time))
            self.apply(event)
        self.advance(self._clock.ticks(self.system.stop) + 1)

    def advance(self, until: int) -> None:
        """Run the compiled loop up to a tick, coming back now and then to hand over what it recorded."""
        advance, state = compiled(loop.advance), self._machine.fields.state
        while state[loop.TICK] < until:
            started, written = time.perf_counter(), self._shared.status[WRITTEN]
            self._check(advance(self._machine.address, until, self._most_steps))
            if time.perf_counter() - started < STRETCH / 2:
                self._most_steps = min(4 * self._most_steps, 2**40)
            if self._shared.status[WRITTEN] > written or not self._shared.room:
                self._channel.flush()
        self._shared.clock[0] = min(until / self._clock.rate, self.system.stop)

    def apply(self, event: Event) -> None:
        signals = self.signals
        signals.values[signals.slots(event.values)] = list(event.values.values())
        for action in event.actions:
            action()
        for component in dict.fromkeys(c for signal in event.values for c in self._readers.get(signal, ())):
            held = [port for port in component.inputs if port not in self.wiring.varying_inputs[component]]
            self.units[component].change(inputs_of(held, self.wiring, signals))
        self._sums |= event.sums
        for component in event.swaps:
            self._swap(component, event.time)
        if event.swaps or event.sums:
            self.wiring = Wiring(self.system, list(self.units), self._sums)
            self._blank_absent_outputs()
            self._write_program()
        else:
            self._perform(self._after_event)

    def findings(self) -> Findings:
        self._findings.notes += [note for pool in self._pools for note in pool.notes()]
        self._findings.notes += [
            f"The algebraic loop of {some(found)} is solved by iteration." for found in self._loops
        ]
        for task in self.system.tasks:
            self._findings.add(task.findings())
        return self._findings

    def close(self) -> None:
        for pool in reversed(self._pools):
            pool.close()

    def _start(self, preflight: Preflight) -> None:
        """Make and initialise the units. The preflight need the inputs' first values, and may correct components."""
        system, actors = self.system, {component: actor for actor, component in enumerate(self.system.components)}

        def make(component: Component) -> RunningComponent:
            return self._pool(component).make(component, actors[component], 0.0, {})

        self.units = {component: make(component) for component in system.components}
        startup = Startup(self.units, self.signals, make)
        startup.settle(self.wiring)
        if corrected := preflight.run(self.wiring, self.signals):
            self.wiring = Wiring(system, system.components, self._sums)
            self.units |= {component: make(component) for component in corrected}
            startup.settle(self.wiring)
        self._findings.warnings += startup.finish(self.wiring)
        self._blank_absent_outputs()

    def _blank_absent_outputs(self) -> None:
        """A variable that only some of an area's plants have is NaN while another is in place."""
        outputs = {port.signal for component in self.system.all_components for port in component.outputs}
        self.signals.values[self.signals.slots(outputs - self.wiring.producer.keys())] = math.nan

    def _pool(self, component: Component) -> InstancePool:
        return self._pools[self._places[component.name]]

    def _swap(self, component: Component, now: float) -> None:
        old = next(unit for unit in self.units.values() if unit.component.name == component.name)
        present = dict(zip((p.signal for p in old.component.outputs), old.read(old.component.outputs), strict=True))
        taken_over = {port: present[port.signal] for port in component.outputs if port.start}
        unit = self._pool(component).make(component, old.actor, now, taken_over)
        unit.write(inputs_of(component.inputs, self.wiring, self.signals))
        self._findings.warnings += unit.initialise()
        for (port, before), after in zip(taken_over.items(), unit.read(list(taken_over)), strict=True):
            if not math.isclose(before, after, rel_tol=1e-6, abs_tol=1e-9):
                self._findings.warnings.append(
                    f"{port.signal} jumps from {before:.6g} to {after:.6g} at the swap at t = {now:g} s. "
                    "The new plant may be at a limit."
                )
        self.units = {
            (component if c is old.component else c): (unit if u is old else u) for c, u in self.units.items()
        }
        self._add_solvers([unit])

    def _add_solvers(self, units: list[RunningComponent]) -> None:
        system = self.system
        if system.method not in SCHEMES:
            integrals = self.signals.values[self.signals.slots(system.integrals)].tolist()
            members = list(self.units.values())
            self._home.solvers.append(Solver(members, self._shared, system.tolerance, system.step, integrals))
            return
        for unit in units:
            if unit.model_exchange:
                self._pool(unit.component).give_solver(unit)

    def _write_program(self) -> None:
        system, signals = self.system, self.signals
        schedule = Schedule(system, signals, self.wiring, self.units, self._tasks)
        whole = None if system.method in SCHEMES else self._home.solvers[-1]
        step_moves = schedule.instant(whole.stepper if whole else None)
        end_moves = schedule.whole_step(whole.stepper) if whole else schedule.split_step()
        self._after_event = end_moves, schedule.after_event()
        if whole:
            whole.block.replace(
                values=signals.values,
                integrals=signals.slots(system.integrals),
                integrands=signals.slots(system.integrals.values()),
                machine=self._machine.address,
                perform=self._machine.fields.perform,
                exchange_moves=self._after_event[1],
                discrete_moves=schedule.exchange(),
                end_moves=schedule.discrete_exchange(),
            )
        self._machine.replace(**schedule.program.tables(), step_moves=step_moves, end_moves=end_moves)
        self._loops = sorted(schedule.loops)
        self._readers: dict[str, list[Component]] = {}
        for component in self.units:
            for port in component.inputs:
                for signal in self.wiring.resolve(port.signal).terms:
                    self._readers.setdefault(signal, []).append(component)
        self._perform(self._after_event)

    def _blank_machine(self) -> loop.LoopState:
        system, ticks = self.system, self._clock.ticks
        periods = np.array([ticks(p) for p in (system.record, system.step, *(c.period for c in system.controls))])
        return loop.LoopState(
            values=self.signals.values,
            moves=np.zeros(0, loop.MOVE),
            formulas=np.zeros(0, loop.FORMULA),
            terms=np.zeros(0, loop.TERM),
            buffer=np.zeros(0),
            flags=np.zeros(4, np.int64),
            state=np.zeros(2, np.int64),
            periods=periods,
            due=np.zeros_like(periods),
            status=self._shared.status,
            clock=self._shared.clock,
            ring=self._shared.ring,
            perform=compiled(loop.perform).address,
            step_moves=0,
            end_moves=0,
            rate=self._clock.rate,
            stop=ticks(system.stop),
        )

    def _perform(self, moves: tuple[int, int]) -> None:
        now = float(self._shared.clock[0])
        self._check(compiled(loop.perform)(self._machine.address, *moves, now, now, now))

    def _check(self, result: int) -> None:
        slot = self._machine.fields.state[loop.CULPRIT]
        signal = self.signals.names[slot]
        circle = next((found for found in self._loops if signal in found), None)
        if result in (loop.LOOP_UNSOLVED, loop.NOT_FINITE) and circle:
            self._shared.note(NOBODY)
            started = self._machine.fields.state[loop.TICK] > 0
            raise (SimulationError if started else InputError)(
                f"The algebraic loop of {some(circle)} cannot be solved: iteration does not converge. "
                "Put a lag in the loop, or model the loop within one FMU"
            )
        if result == loop.NOT_FINITE:
            value = self.signals.values[slot]
            raise SimulationError(
                f"{signal} is {'NaN' if math.isnan(value) else 'infinite, so the system is unstable'}"
            )
        check(self._home.cause(result))
        self._shared.note(NOBODY)


def _signal_names(system: System) -> Iterator[str]:
    yield from (port.signal for component in system.all_components for port in component.outputs)
    yield from (signal for task in system.tasks for signal in task.writes)
    yield from (*system.values, *system.sums, *system.integrals)

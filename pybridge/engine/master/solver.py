"""The Python half of Model Exchange integration: set-up, events, and the hand-over to CVODE."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pybridge.engine.fmi.instance import failed
from pybridge.engine.master import runge_kutta
from pybridge.engine.master.loop import DISCARD, ERROR, failure
from pybridge.engine.master.ode import FUNCTIONS, MEMBER, Ode, settle, slope
from pybridge.engine.master.running_component import RunningComponent
from pybridge.engine.master.sundials import load_sundials
from pybridge.engine.native import Block, address_of, call, callback, compiled, forget_pending, raise_pending
from pybridge.engine.supervisor import Phase, SharedStatus
from pybridge.engine.supervisor.shared_status import ACTOR

STIFF_ATTEMPTS = 300  # explicit steps in one communication step, beyond which restarting CVODE is cheaper
MAX_DENSE_STATES = 2000  # for an automatic hand-over: CVODE's Jacobian is dense
HISTORY_STEP, HISTORY_POINTS = 0.002, 50  # delay() interpolates linearly between steps: this far apart, or this many


class Solver:
    """Integrates initialised Model Exchange units as one ODE. `stepper` is its doStep."""

    def __init__(
        self,
        units: Sequence[RunningComponent],
        shared: SharedStatus,
        tolerance: float,
        step: float,
        integrals: Sequence[float] = (),
    ) -> None:
        self.units, self._shared = units, shared
        self.went_stiff: float | None = None  # when CVODE took over by itself
        self.retried: set[str] = set()  # the components that failed at trial points
        self._cvode: Any = None
        delays = any(unit.component.fmu.runtime.delays for unit in units)
        members = _members(units)
        x = np.concatenate([np.zeros(members["states"].sum()), integrals])
        indicators, none = members["indicators"].sum(), np.zeros(0, np.int64)
        self.block = Block(
            Ode(
                members=members,
                x=x,
                nominal=np.ones_like(x),
                z=np.zeros(indicators),
                z_before=np.zeros(indicators),
                work=np.zeros((runge_kutta.VECTORS, len(x))),
                memory=np.array([math.inf, _patience({unit.component.solver for unit in units}, len(x)), 0]),
                flags=np.zeros(3, np.int64),
                status=shared.status,
                tolerance=tolerance,
                longest=max(HISTORY_STEP, step / HISTORY_POINTS) if delays else math.inf,
                lazy=int(members["get_doubles"].any()),
                slope=compiled(slope).address,
                settle=compiled(settle).address,
                on_event=callback(self._handle_event, int),
                on_error=callback(self._excuse_error),
                stiff=callback(self._integrate_stiff, float, float),
                values=np.zeros(0),
                integrals=none,
                integrands=none,
                machine=0,
                perform=0,
                exchange_moves=0,
                discrete_moves=0,
                end_moves=0,
            )
        )
        self.stepper = compiled(runge_kutta.integrate).address, self.block.address
        for index, unit in enumerate(units):
            unit.on_event = functools.partial(members["wants_event"].__setitem__, index, 1)
            with shared.calling(unit.actor, Phase.INITIALISING):
                self._after_event(index)

    def save(self) -> Any:
        return self.block.save(), self._cvode, self.went_stiff

    def restore(self, saved: Any) -> None:
        block, self._cvode, self.went_stiff = saved
        self.block.restore(block)

    def _handle_event(self, index: int) -> None:
        with self._shared.calling(self.units[index].actor, Phase.HANDLING_AN_EVENT):
            self.units[index].instance.event({})
            self._after_event(index)

    def _excuse_error(self) -> int:
        """At a point outside a function's domain, OpenModelica returns Error for Discard, and can go on."""
        unit = next((unit for unit in self.units if unit.actor == self._shared.status[ACTOR]), None)
        if unit is None or unit.component.fmu.openmodelica is None:
            return ERROR
        forget_pending()
        self.retried.add(unit.component.name)
        return DISCARD

    def _after_event(self, index: int) -> None:
        ode, instance = self.block.fields, self.units[index].instance
        member, functions = ode.members[index], instance.functions
        member["wants_event"], member["next_event"] = 0, instance.next_event
        nominal = ode.nominal[member["first_state"] :][: member["states"]]
        indicators = ode.z_before[member["first_indicator"] :][: member["indicators"]]
        for function, into in ((functions.get_nominals, nominal), (functions.get_indicators, indicators)):
            if len(into) and failure(status := call(function, instance.handle, address_of(into), len(into))):
                raise_pending()
                raise failed("reading its nominal values and event indicators", status)
        if instance.fmu.openmodelica is not None:  # it answers 1, whatever the model says
            nominal[:] = [state.nominal or 1.0 for state, _ in instance.fmu.states]
        nominal[~(nominal > 0)] = 1.0

    def _integrate_stiff(self, time: float, end: float) -> int:
        if self._cvode is None:
            load_sundials()
            from pybridge.engine.master.cvode import Cvode

            memory = self.block.fields.memory
            self.went_stiff = time if memory[runge_kutta.PATIENCE] else None
            memory[runge_kutta.PATIENCE] = 0
            self._cvode = Cvode(self.block)
        return self._cvode.integrate(time, end)


def _patience(choices: set[str], states: int) -> float:
    if "cvode" in choices and states:
        return 0
    return STIFF_ATTEMPTS if "runge-kutta" not in choices and 0 < states <= MAX_DENSE_STATES else math.inf


def _members(units: Sequence[RunningComponent]) -> np.ndarray:
    rows, first_state, first_indicator = [], 0, 0
    for unit in units:
        instance, fmu = unit.instance, unit.component.fmu
        functions = (getattr(instance.functions, name) for name in FUNCTIONS)
        ranges = (first_state, len(fmu.states), first_indicator, fmu.indicators)
        lazy = fmu.any_double if fmu.openmodelica is not None and fmu.indicators else None
        update = (instance.functions.get_doubles, unit.address_of((lazy.reference,))) if lazy else (0, 0)
        rows.append((unit.actor, instance.handle, *functions, *ranges, 0, *update, unit.epoch, math.inf))
        first_state, first_indicator = first_state + len(fmu.states), first_indicator + fmu.indicators
    return np.array(rows, dtype=MEMBER)

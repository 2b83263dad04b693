"""The units that one process holds, from their making to their end."""

from __future__ import annotations

from collections.abc import Mapping

from pybridge.engine.fmi.host import Host
from pybridge.engine.master.loop import DISCARD
from pybridge.engine.master.running_component import RunningComponent, shut_down
from pybridge.engine.master.solver import Solver
from pybridge.engine.master.system import Component, Port
from pybridge.engine.supervisor import SharedStatus
from pybridge.engine.supervisor.shared_status import ACTOR
from pybridge.errors import some


class InstancePool:
    def __init__(self, host: Host, shared: SharedStatus, tolerance: float, step: float) -> None:
        self.host, self._shared = host, shared
        self._tolerance, self._step = tolerance, step
        self.units: list[RunningComponent] = []  # retired ones too: none is freed before the end
        self.solvers: list[Solver] = []
        self._spares: list[RunningComponent] = []

    def make(self, component: Component, actor: int, time: float, taken_over: Mapping[Port, float]) -> RunningComponent:
        self.units.append(RunningComponent(component, actor, self.host, self._shared, time, taken_over))
        return self.units[-1]

    def spare(self, component: Component, actor: int, taken_over: Mapping[Port, float]) -> RunningComponent:
        """A unit for a trial, which is no part of the run."""
        self._spares.append(RunningComponent(component, actor, self.host, self._shared, 0.0, taken_over))
        return self._spares[-1]

    def give_solver(self, unit: RunningComponent) -> None:
        """Make an initialised Model Exchange unit step by itself."""
        self.solvers.append(Solver([unit], self._shared, self._tolerance, self._step))
        unit.stepper = self.solvers[-1].stepper

    def cause(self, result: int) -> int:
        """The result of the last call, made more exact by the unit that gave it."""
        if result != DISCARD:
            return result
        culprit = next((unit for unit in reversed(self.units) if unit.actor == self._shared.status[ACTOR]), None)
        return culprit.cause(result) if culprit else result

    def notes(self) -> list[str]:
        stiff = [
            f"{some(u.component.name for u in solver.units)}: stiff from t = {solver.went_stiff:.6g} s, "
            "so CVODE took over."
            for solver in self.solvers
            if solver.went_stiff is not None
        ]
        return stiff + [
            f"{name} could not be evaluated at some trial points, which are not on the solution. Those steps were "
            "taken again, shorter, and the errors in its log did no harm."
            for solver in self.solvers
            for name in sorted(solver.retried)
        ]

    def close(self) -> None:
        shut_down([*self._spares, *self.units], self._shared)

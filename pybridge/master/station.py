"""The units that one process holds, from their making to their end."""

from __future__ import annotations

from collections.abc import Mapping

from pybridge.errors import some
from pybridge.fmi.host import Host
from pybridge.master.loop import DISCARD
from pybridge.master.solver import Solver
from pybridge.master.system import Component, Port
from pybridge.master.unit import Unit, shut_down
from pybridge.supervisor import Link
from pybridge.supervisor.board import ACTOR


class Station:
    def __init__(self, link: Link, backend: str, tolerance: float, step: float) -> None:
        self.host, self._board = Host(link.folder, backend), link.board
        self._tolerance, self._step = tolerance, step
        self.units: list[Unit] = []  # retired ones too: none is freed before the end
        self.solvers: list[Solver] = []
        self._spares: list[Unit] = []

    def make(self, component: Component, actor: int, time: float, taken_over: Mapping[Port, float]) -> Unit:
        self.units.append(Unit(component, actor, self.host, self._board, time, taken_over))
        return self.units[-1]

    def spare(self, component: Component, actor: int, taken_over: Mapping[Port, float]) -> Unit:
        """A unit for a trial, which is no part of the run."""
        self._spares.append(Unit(component, actor, self.host, self._board, 0.0, taken_over))
        return self._spares[-1]

    def give_solver(self, unit: Unit) -> None:
        """Make an initialised Model Exchange unit step by itself."""
        self.solvers.append(Solver([unit], self._board, self._tolerance, self._step))
        unit.stepper = self.solvers[-1].stepper

    def cause(self, result: int) -> int:
        """The result of the last call, made more exact by the unit that gave it."""
        if result != DISCARD:
            return result
        culprit = next((unit for unit in reversed(self.units) if unit.actor == self._board.status[ACTOR]), None)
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
        shut_down([*self._spares, *self.units], self._board)

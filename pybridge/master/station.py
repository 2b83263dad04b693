"""The units that one process holds, from their making to their end."""

from __future__ import annotations

from collections.abc import Mapping

from pybridge.errors import some
from pybridge.fmi.host import Host
from pybridge.master.solver import Solver
from pybridge.master.system import Component, Port
from pybridge.master.unit import Unit, shut_down
from pybridge.supervisor import Link


class Station:
    def __init__(self, link: Link, backend: str, tolerance: float) -> None:
        self.host, self._board, self._tolerance = Host(link.folder, backend), link.board, tolerance
        self.units: list[Unit] = []  # retired ones too: none is freed before the end
        self.solvers: list[Solver] = []

    def make(self, component: Component, actor: int, time: float, taken_over: Mapping[Port, float]) -> Unit:
        self.units.append(Unit(component, actor, self.host, self._board, time, taken_over))
        return self.units[-1]

    def give_solver(self, unit: Unit) -> None:
        """Make an initialised Model Exchange unit step by itself."""
        self.solvers.append(Solver([unit], self._board, self._tolerance))
        unit.stepper = self.solvers[-1].stepper

    def notes(self) -> list[str]:
        return [
            f"{some(u.component.name for u in solver.units)}: stiff from t = {solver.went_stiff:.6g} s, "
            "so CVODE took over."
            for solver in self.solvers
            if solver.went_stiff is not None
        ]

    def close(self) -> None:
        shut_down(self.units, self._board)

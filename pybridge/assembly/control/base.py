"""What every controller gives back once it is designed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from pybridge.assembly.open_loop import OpenLoop
from pybridge.engine.master.system import Findings, System, Task
from pybridge.errors import InputError
from pybridge.scenario.controllers import Controller, ControllerType

Setting = tuple[float, Task, Any]  # at this time, this task's `change` is given this


class Control:
    """A designed controller. This base class is the controller that does nothing."""

    delay = 0.0  # s, from measurement to order
    bias: float | None = None  # for every area's control error, if the design assumes one
    needs_bias = False  # a bias that had to be assumed is then worth a warning

    def __init__(self, period: float) -> None:
        self.period = period  # s
        self.tasks: list[Task] = []  # in the order in which they run
        self.delayed_tasks: list[Task] = []  # what runs in their place if there is a delay
        self.summary: dict[str, Any] = {}  # plain data, for `pybridge design` and the report
        self.findings = Findings()
        self.units: dict[str, str] = {}  # of signals of its own that are to be recorded

    def settings(self, open_loop: OpenLoop) -> Iterator[Setting]:
        """What its tasks are told as the run goes on. The open loop may have more events than it was designed for."""
        yield from ()

    def certificates(self) -> list[dict[str, Any]]:
        """Proofs about the design model that take too long to make for every run."""
        return []

    def rehearse(self, system: System) -> Findings:
        """For a controller that designs while it runs: what it would find, from as short a run as shows that."""
        return Findings()

    def broken_by_run(self, design: dict[str, Any]) -> dict[str, str]:
        """By the name of a certificate in its summary, how the finished run has broken that one's assumptions."""
        return {}

    def after_run(self, system: System, design: dict[str, Any]) -> list[dict[str, Any]]:
        """Certificates that need the finished run's `design`, to which it may add."""
        return []


def certificate(
    name: str, holds: bool | None, statement: str, assumptions: str = "", *, broken: Sequence[str] = (), **more: Any
) -> dict[str, Any]:
    """`holds` is None where nothing was proved either way. `broken` says how the scenario breaks the assumptions."""
    found = {"name": name, "holds": holds, "applies": True, "statement": statement, "assumptions": assumptions, **more}
    return not_applying(found, broken) if broken else found


def not_applying(proof: dict[str, Any], reasons: Sequence[str]) -> dict[str, Any]:
    """It no longer holds. One that fails even under its assumptions still counts as failed."""
    statement = f"It does not apply: {'; '.join(reasons)}. Under its assumptions: {proof['statement']}"
    return proof | {"holds": False if proof["holds"] is False else None, "applies": False, "statement": statement}


def require_areas(open_loop: OpenLoop) -> None:
    if not open_loop.areas:
        raise InputError("There are no areas to control. Add [areas], or remove this.", place=("controller", "type"))


NONE = ControllerType(Controller, lambda settings, open_loop: Control(settings.sampling_period(open_loop.system.step)))

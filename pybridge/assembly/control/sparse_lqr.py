"""Online sparse LQR on the machines: after each disturbance it takes the state, designs, waits, and switches in."""

from __future__ import annotations

import functools
import math
import time
from typing import Any, NamedTuple

import numpy as np

import gridcontrol
from gridcontrol.swing_design import input_weight
from pybridge.assembly.control import sparse_summary
from pybridge.assembly.control.base import GENERATOR_STATES, Control, Grid, Machines, NetworkChange, OperatingPoint
from pybridge.engine.master.system import Findings, Signals, System, Task
from pybridge.engine.native import Block, Floats, Integers, compiled, view
from pybridge.scenario import Scenario
from pybridge.scenario.controllers import SparseLqr

MAX_GENERATORS = 20  # the descent's step is a dense system of up to 13 n² unknowns
COST = "controller.cost"
STANDING = ("controller.on", "controller.sparsity", "controller.suboptimality", "controller.excess_removed")


def design(scenario: Scenario, grid: Grid) -> Control:
    table, machines = scenario.controller, grid.machines
    assert isinstance(table, SparseLqr)
    if machines is None:
        raise scenario.error(
            ("controller", "type"), 'sparse-lqr damps generators. Add [machines] with case = "ieee39".'
        )
    if (count := len(machines.generators)) > MAX_GENERATORS:
        raise scenario.error(
            ("controller", "type"), f"There are {count} generators, and the limit is {MAX_GENERATORS}. Merge some."
        )
    if scenario.communication.model_fields_set:
        raise scenario.error(
            ("communication",), "sparse-lqr chooses its own links, and takes them as ideal. Remove this."
        )
    try:
        input_weight(table.r, count)
    except gridcontrol.DesignError as error:
        raise scenario.error(("controller", "r"), str(error)) from None
    return SparseControl(scenario, machines, Damper(table, machines, grid.period))


class SparseControl(Control):
    """It can run only once `learn` has given it the plant's models, which takes the FMUs' own code."""

    def __init__(self, scenario: Scenario, machines: Machines, task: Damper) -> None:
        super().__init__()
        self.scenario, self.machines, self.task = scenario, machines, task
        self.units = dict.fromkeys((COST, *STANDING), "")
        self.clearings = [change.time for change in machines.changes if not change.faulted]
        if not self.clearings:
            self.findings.warnings.append("No fault is cleared and no line switched, so sparse-lqr never acts.")

    def install(self, system: System) -> None:
        driven = {*system.sums, *(signal for event in system.events.values() for signal in event.values)}
        if taken := driven.intersection(self.machines.signals("u")):
            raise self.scenario.error(("controller",), f"It drives {min(taken)}, and so does something else. Keep one.")
        system.controls.append(self.task)
        changes = self.machines.changes
        for change, end in zip(changes, [*(c.time for c in changes[1:]), math.inf], strict=False):
            due = self.task.switch_in(change.time)
            in_time = due < end and due <= system.stop
            system.at(change.time).actions.append(functools.partial(self.task.meet, change, in_time))
            if in_time and not change.faulted:
                system.at(due).actions.append(self.task.engage)

    def learn(self, points: dict[float | None, OperatingPoint]) -> dict[str, Any]:
        """Take the steady states, by the time from which each holds. Gives what is known before any disturbance."""
        table, period = self.task.table, self.task.period
        models = {p: gridcontrol.swing_model(p.A, p.B, period=period, R=table.r) for p in set(points.values())}
        self.task.models = {start: (point.x, models[point]) for start, point in points.items()}
        return sparse_summary.undisturbed(models[points[None]], self.machines, table)


class Law(NamedTuple):
    values: Floats
    states: Integers  # slots
    orders: Integers  # slots
    cost: int  # slot
    limit: float
    reference: Floats  # the steady state; empty while there is none
    deviation: Floats
    K: Floats  # row by row, as are Q and R; empty while no gain is on
    Q: Floats
    R: Floats


class Damper(Task):
    name = "the controller"

    def __init__(self, table: SparseLqr, machines: Machines, period: float) -> None:
        self.table, self._machines, self.period = table, machines, period
        self.reads, self.writes = machines.signals(*GENERATOR_STATES), [*machines.signals("u"), COST, *STANDING]
        self.models: dict[float | None, tuple[np.ndarray, gridcontrol.SwingModel]] = {}
        self.watch_only = False  # then it only adds up the cost

    def switch_in(self, cleared: float) -> float:
        """The first sample that is at least `delay` later. How long the design really takes plays no part."""
        return round(math.ceil((cleared + self.table.delay) / self.period - 1e-9) * self.period, 9)

    def start(self, signals: Signals) -> tuple[int, int]:
        weights, none = self.models[None][1].regulator, np.zeros(0)
        self._signals, self._findings = signals, Findings()
        self._disturbances: list[dict[str, Any]] = []
        self._waiting: tuple[np.ndarray, list[float]] | None = None
        law = Law(
            values=signals.values,
            states=signals.slots(self.reads),
            orders=signals.slots(self._machines.signals("u")),
            cost=signals.slot[COST],
            limit=self.table.limit,
            reference=none,
            deviation=np.zeros(len(self.reads)),
            K=none,
            Q=weights.Q.flatten(),
            R=weights.R.flatten(),
        )
        self._block = Block(law)
        return compiled(damp).address, self._block.address

    def meet(self, change: NetworkChange, in_time: bool) -> None:
        """The network has changed, so any gain for the old one goes off. If it is sound again, design for it."""
        known, self._waiting = self.models.get(change.time), None
        self._block.replace(K=np.zeros(0), reference=known[0] if known else np.zeros(0))
        self._signals.values[self._signals.slots(STANDING)] = 0.0
        if change.faulted or self.watch_only:
            return
        try:
            if not known:
                cause = "the machines are in islands" if change.islands > 1 else "this network has no steady state"
                raise gridcontrol.DesignError(f"There is nothing to steer to, as {cause}.")
            found = self._design(change.time, *known, in_time)
        except gridcontrol.DesignError as error:
            found = sparse_summary.undesigned(change.time, str(error))
        self._disturbances.append(found)
        expected = found["applied"] or self.table.choose == "none"
        (self._findings.notes if expected else self._findings.warnings).append(found["outcome"])

    def engage(self) -> None:
        if self._waiting:
            K, self._signals.values[self._signals.slots(STANDING)] = self._waiting
            self._block.replace(K=K.flatten())

    def findings(self) -> Findings:
        first, *later = self._disturbances or [{}]
        self._findings.design = {**first, "later": later, "cost": self._signals.values.item(self._signals.slot[COST])}
        return self._findings

    def _design(self, now: float, steady: np.ndarray, model: gridcontrol.SwingModel, in_time: bool) -> dict[str, Any]:
        table, due, started = self.table, self.switch_in(now), time.perf_counter()
        found = gridcontrol.design_sparse_lqr(
            model,
            self._signals.values[self._block.fields.states] - steady,
            delay=max(due - now, 0.0),
            structures=table.structures,
            modes=table.modes,
            methods=table.methods,
            tolerance=table.tolerance,
            iterations=table.iterations,
            time_budget=table.time_budget or math.inf,
        )
        seconds, chosen = time.perf_counter() - started, None
        if table.choose != "none":
            worst = math.inf if table.max_suboptimality is None else table.max_suboptimality
            chosen = found.choose(table.choose, max_suboptimality=worst, min_sparsity=table.min_sparsity)
        if chosen and chosen.K is not None:
            removed = 1 - chosen.suboptimality / found.open_loop_suboptimality
            self._waiting = chosen.K, [1.0, chosen.sparsity, chosen.suboptimality, removed]
        return {
            **sparse_summary.decision(found, chosen, table, cleared=now, due=due, in_time=in_time),
            **sparse_summary.evidence(found, chosen, model, self._machines),
            "steady_state": steady.tolist(),
            "design_seconds": seconds,
        }


def damp(address: int) -> int:
    """u = clamp(K x, ±limit) for the deviation x, and x'Qx + u'Ru is added to the cost."""
    law = view(address, Law)
    x, size, inputs = law.deviation, len(law.reference), len(law.orders)
    for j in range(size):
        x[j] = law.values[law.states[j]] - law.reference[j]
    for i in range(inputs):
        total = 0.0
        for j in range(size if len(law.K) else 0):
            total += law.K[i * size + j] * x[j]
        law.values[law.orders[i]] = min(max(total, -law.limit), law.limit)
    cost = 0.0
    for i in range(size):
        for j in range(size):
            cost += x[i] * law.Q[i * size + j] * x[j]
    for i in range(inputs):
        for j in range(inputs):
            cost += law.values[law.orders[i]] * law.R[i * inputs + j] * law.values[law.orders[j]]
    law.values[law.cost] += cost
    return 0

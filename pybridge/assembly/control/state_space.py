"""The one linear controller in the compiled loop. Static gains, PID and observers are choices of its matrices.

At each sample, with the measurements y and the states x:

    v = C x + D y,    u = v within its limits,    x⁺ = A x + B y + L (u - v).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pybridge.engine.master.system import KernelTask, RunningTask, Signals, Task
from pybridge.engine.native import Floats, Integers, Matrix, view

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from gridcontrol.compensator import Compensator

LOW, HIGH, MOST_CHANGE = range(3)  # rows of the limits


class Matrices(NamedTuple):
    """The rows of [[A, B, L], [C, D, 0]] in compressed form. Their columns are x, y and u - v.

    Any further rows give what is added to x after an event, from x and y.
    """

    starts: np.ndarray  # of each row's entries, in the next two
    columns: np.ndarray
    weights: np.ndarray
    states: int

    @classmethod
    def of(cls, law: Compensator, tracking: np.ndarray | None = None) -> Matrices:
        """Of a difference equation. Each order with `tracking` gets an offset, which gathers that share of u - v."""
        (outputs, inputs), n = law.D.shape, law.states
        tracked = np.zeros(0, np.int64) if tracking is None else np.flatnonzero(tracking)
        states, offsets = n + len(tracked), n + np.arange(len(tracked))
        parts = [
            _entries(law.A, 0, 0),
            _entries(law.B, 0, states),
            _entries(law.C, states, 0),
            _entries(law.D, states, states),
        ]
        if tracking is not None:
            ones = np.ones(len(tracked))
            parts += [
                (offsets, offsets, ones),
                (states + tracked, offsets, ones),
                (offsets, states + inputs + tracked, tracking[tracked]),
            ]
        if law.restart is not None:
            rows, columns, weights = _entries(law.restart, states + outputs, 0)
            parts.append((rows, np.where(columns < n, columns, columns + len(tracked)), weights))
        rows, columns, weights = (np.concatenate(each) for each in zip(*parts, strict=True))
        order, count = np.argsort(rows, kind="stable"), states + outputs + states * (law.restart is not None)
        return cls(np.searchsorted(rows[order], np.arange(count + 1)), columns[order], weights[order], states)


def _entries(matrix: csr_array, row: int, column: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows, columns and weights, with the matrix's corner at this place."""
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return rows + row, matrix.indices.astype(np.int64) + column, matrix.data.astype(float)


@dataclass(frozen=True, eq=False, kw_only=True)
class StateSpaceTask(Task):
    """Events give it its `Matrices`, the first at time 0. Its states carry over from one set to the next."""

    name: str = "the controller"
    states: int = 0
    limits: np.ndarray | None = None  # for each output, the rows LOW, HIGH and MOST_CHANGE

    def start(self, signals: Signals) -> RunningTask:
        none, outputs = np.zeros(0, np.int64), len(self.writes)
        limits = np.outer([-np.inf, np.inf, np.inf], np.ones(outputs)) if self.limits is None else self.limits
        z, slots = np.zeros(self.states + len(self.reads) + outputs), self.slots(signals)
        law = Law(
            signals.values, *slots, none, none, np.zeros(0), limits, z, np.zeros(self.states), np.array([1.0, 0.0])
        )
        return _Running(update, law)


class Law(NamedTuple):
    values: Floats
    measured: Integers  # slots
    orders: Integers  # slots
    starts: Integers
    columns: Integers
    weights: Floats
    limits: Matrix
    z: Floats  # x, y and u - v
    following: Floats  # x⁺
    jumped: Floats  # whether there has been an event since the last sample, and whether that sample restarted


class _Running(KernelTask[Law]):
    def change(self, setting: Any) -> None:
        self.block.replace(starts=setting.starts, columns=setting.columns, weights=setting.weights)

    def after_event(self) -> None:
        self.block.fields.jumped[0] = 1.0

    @property
    def state(self) -> np.ndarray:
        """x at the last sample."""
        return self.block.fields.z[: len(self.block.fields.following)]


def update(address: int) -> int:
    law = view(address, Law)
    states, inputs, outputs = len(law.following), len(law.measured), len(law.orders)
    for k in range(inputs):
        law.z[states + k] = law.values[law.measured[k]]
    _move_on(law)
    restarts = law.jumped[0] > law.jumped[1] and len(law.starts) > states + outputs + 1  # never twice running
    if restarts:
        for k in range(states):
            law.following[k] = law.z[k] + _row(law, states + outputs + k)
        _move_on(law)
    law.jumped[0], law.jumped[1] = 0.0, restarts
    for k in range(outputs):
        wanted, before, most = _row(law, states + k), law.values[law.orders[k]], law.limits[MOST_CHANGE, k]
        order = wanted
        if not (law.limits[LOW, k] <= wanted <= law.limits[HIGH, k] and abs(wanted - before) <= most):
            order = min(max(wanted, law.limits[LOW, k]), law.limits[HIGH, k])
            order = min(max(order, before - most), before + most)
        law.values[law.orders[k]], law.z[states + inputs + k] = order, order - wanted
    for k in range(states):
        law.following[k] = _row(law, k)
    return 0


def _row(law: Law, row: int) -> float:
    total = 0.0
    for entry in range(law.starts[row], law.starts[row + 1]):
        total += law.weights[entry] * law.z[law.columns[entry]]
    return total


def _move_on(law: Law) -> None:
    for k in range(len(law.following)):
        law.z[k] = law.following[k]

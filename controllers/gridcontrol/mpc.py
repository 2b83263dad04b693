"""The MPC of Zhang and Cortés (eq. 3) for one region, condensed to a QP in its inputs and one slack.

    minimise    Σ_i c_i (û_i/base)² + N d β²
    subject to  low_i - β ≤ df_i(k) ≤ high_i + β    at each protected bus, for k = 1 ... N
                |û_i| ≤ ε_i |α_i(0)|                at each controlled bus

    p_tie' = L df       M df' = p + α - p_tie - E df       α' = -α/T - base df + û

L is the Laplacian of the region's own lines, weighted by k. p_tie starts at each bus's whole net export, so what
crosses the boundary stays as it was measured: that is eq. 15, and no line's flow need be known.

Three things differ from the printed eq. 3, and are needed for the paper's results. The model is discretised exactly,
since Euler's method is unstable at the paper's step. α drives the swing, as it does in the plant, and û does not. And
d β² is charged at each of the N steps.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import daqp
import networkx as nx
import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from gridcontrol._arguments import number
from gridcontrol.bottom_layer import ControlledBus
from gridcontrol.errors import DesignError

MAX_BUSES = 500
MAX_STEPS = 2000
MAX_ENTRIES = 10**7  # steps × protected buses × buses


@dataclass(frozen=True, eq=False)
class Plan:
    u: np.ndarray  # û of each controlled bus, MW/s
    beta: float  # by how much the predicted frequency leaves its band, Hz
    failure: str | None = None  # why there is no solution; û is then zero, which the guarantees allow


class RegionMpc:
    """Condensed when it is made. Make it again when the region's lines or buses change.

    `graph` is the region alone. Its nodes have `M` in MW s/Hz and `E` in MW/Hz, and its edges `k` in MW/(Hz s).
    `protected` gives the (low, high) bounds of some of the `controlled` buses, in Hz.

    It predicts over `horizon` in steps of `step`, both in s. `d` weighs the excess over the bounds, and `base` is the
    power, in MW, in which the cost counts the inputs.
    """

    def __init__(
        self,
        graph: nx.Graph,
        *,
        controlled: Mapping[Hashable, ControlledBus],
        protected: Mapping[Hashable, tuple[float, float]],
        horizon: float = 2.0,
        step: float = 0.02,
        d: float = 100.0,
        base: float = 100.0,
    ) -> None:
        self.step, self._base = number("step", step), number("base", base)
        self.steps = max(1, math.ceil(number("horizon", horizon) / step - 1e-9))
        _check(graph, controlled, protected, self.steps)
        self._buses, inputs = len(graph), len(controlled)
        Ad, Bd = _discretise(*_model(graph, controlled, base), step)
        row = {node: len(graph) + index for index, node in enumerate(graph)}
        powers = [np.eye(len(Ad))[[row[node] for node in protected]]]
        for _ in range(self.steps):
            powers.append(powers[-1] @ Ad)
        pulses = np.array(powers[:-1]) @ Bd  # df(k + 1) for one step of each input at k = 0
        self._from_state = np.concatenate(powers[1:])
        self._from_injection = np.fft.rfft(pulses[:, :, inputs:], 2 * self.steps, axis=0)  # it is a convolution

        from_plan = base * np.cumsum(pulses[:, :, :inputs], axis=0).reshape(-1, inputs)
        slack = np.ones((len(from_plan), 1))
        self._rows = np.block([[from_plan, -slack], [-from_plan, -slack]])
        self._hessian = np.diag([*(bus.c for bus in controlled.values()), self.steps * number("d", d)]).astype(float)
        self._epsilon = np.array([bus.epsilon for bus in controlled.values()])
        self._low, self._high = np.tile(np.array(list(protected.values()), dtype=float).T, self.steps)

    def solve(self, *, df: ArrayLike, p_tie: ArrayLike, alpha: ArrayLike, injection: ArrayLike) -> Plan:
        """`df` and `p_tie` are in the order of the graph's nodes, and `alpha` in that of `controlled`.

        `injection` is the forecast of generation less load in MW: one row for each step, or one row that is held.
        """
        df, p_tie, alpha, injection = (np.asarray(each, dtype=float) for each in (df, p_tie, alpha, injection))
        buses, idle = (self._buses,), np.zeros(len(self._epsilon))
        if (df.shape, p_tie.shape, alpha.shape) != (buses, buses, idle.shape) or injection.shape not in (
            buses,
            (self.steps, *buses),
        ):
            raise DesignError(
                f"Give df, p_tie and each of 1 or {self.steps} rows of injection for {self._buses} buses, "
                f"and alpha for {len(idle)}."
            )
        if not all(np.isfinite(each).all() for each in (df, p_tie, alpha, injection)):
            return Plan(idle, math.nan, "a measurement or the forecast is not finite")
        spectrum = np.fft.rfft(np.broadcast_to(injection, (self.steps, *buses)), 2 * self.steps, axis=0)
        forced = np.fft.irfft((self._from_injection @ spectrum[:, :, None])[:, :, 0], axis=0)[: self.steps]
        unplanned = self._from_state @ np.concatenate([p_tie, df, alpha]) + forced.ravel()
        room = np.concatenate([self._high - unplanned, unplanned - self._low])
        if room.min() >= 0:
            return Plan(idle, 0.0)
        most = self._epsilon * np.abs(alpha) / self._base
        upper = np.concatenate([most, [np.inf], room])  # DAQP takes the bounds on the variables first
        lower = np.concatenate([-most, [0.0], np.full(len(room), -np.inf)])
        x, _, status, _ = daqp.solve(self._hessian, np.zeros(len(most) + 1), self._rows, upper, lower, primal_tol=1e-9)
        if status < 1 or not np.isfinite(x).all():
            return Plan(idle, math.nan, f"the solver DAQP stopped with status {status}")
        return Plan(self._base * np.clip(x[:-1], -most, most), float(x[-1]))


def _check(graph: nx.Graph, controlled: Mapping, protected: Mapping, steps: int) -> None:
    if not protected:
        raise DesignError("It has no protected bus, so there is nothing to plan for. Merge it with one that has.")
    for node in (*protected, *controlled):
        if node not in graph or node not in controlled:
            raise DesignError(f"{node} is not a controlled bus of this region. Add it, or leave it out.")
    for node, (low, high) in protected.items():
        if not -math.inf < low < high < math.inf:
            raise DesignError(f"The band of {node} is {low:g} to {high:g} Hz. Give two finite bounds, the lower first.")
    if len(graph) > MAX_BUSES or steps > MAX_STEPS or steps * len(protected) * len(graph) > MAX_ENTRIES:
        raise DesignError(
            f"It has {len(graph)} buses, {len(protected)} of them protected, and {steps} steps. The limits are "
            f"{MAX_BUSES} buses, {MAX_STEPS} steps, and {MAX_ENTRIES:.0e} for the product of the three. "
            "Use smaller regions or fewer steps."
        )


def _model(graph: nx.Graph, controlled: Mapping[Hashable, ControlledBus], base: float) -> tuple[np.ndarray, np.ndarray]:
    """(A, B) for the state (p_tie, df, α) and the input (û, p)."""
    n, m = len(graph), len(controlled)
    M = np.array([[number(f"M of {node}", value)] for node, value in graph.nodes(data="M")])
    E = np.diag([number(f"E of {node}", value, zero=True) for node, value in graph.nodes(data="E")])
    for a, b, k in graph.edges(data="k"):
        number(f"k of {a}-{b}", k)
    W = nx.to_numpy_array(graph, weight="k")
    S = np.array([[node == other for other in controlled] for node in graph], dtype=float)  # where each α goes in
    decay = np.diag([1 / bus.T for bus in controlled.values()])
    A = np.block(
        [
            [np.zeros((n, n)), np.diag(W.sum(axis=1)) - W, np.zeros((n, m))],
            [-np.eye(n) / M, -E / M, S / M],
            [np.zeros((m, n)), -base * S.T, -decay],
        ]
    )
    B = np.block([[np.zeros((n, m + n))], [np.zeros((n, m)), np.eye(n) / M], [np.eye(m), np.zeros((m, n))]])
    return A, B


def _discretise(A: np.ndarray, B: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """With the input held over each step."""
    n, m = B.shape
    both = scipy.linalg.expm(step * np.block([[A, B], [np.zeros((m, n + m))]]))
    return both[:n, :n], both[:n, n:]

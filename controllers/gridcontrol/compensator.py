"""A linear controller of any size, and the difference equations that run it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from gridcontrol.errors import DesignError
from gridcontrol.state_space import StateSpace


@dataclass(frozen=True, eq=False)
class Compensator:
    """dx/dt = A x + B y and u = C x + D y, in sparse matrices. If it is `discrete`, the first gives x⁺ instead."""

    A: sp.csr_array
    B: sp.csr_array
    C: sp.csr_array
    D: sp.csr_array
    discrete: bool = False
    restart: sp.csr_array | None = None  # what to add to x when y may have jumped, from x and y

    @classmethod
    def static(cls, gain: sp.csr_array | np.ndarray) -> Compensator:
        outputs, inputs = gain.shape
        return cls(sp.csr_array((0, 0)), sp.csr_array((0, inputs)), sp.csr_array((outputs, 0)), sp.csr_array(gain))

    @classmethod
    def of(cls, systems: Sequence[StateSpace], discrete: bool = False) -> Compensator:
        """The systems side by side."""
        A, B, C, D = (_diagonal(parts) for parts in zip(*systems, strict=True))
        return cls(A, B, C, D, discrete)

    @property
    def states(self) -> int:
        return self.A.shape[0]

    def dense(self) -> StateSpace:
        return StateSpace(self.A.toarray(), self.B.toarray(), self.C.toarray(), self.D.toarray())

    def continuous(self, period: float) -> StateSpace:
        """A discrete one is converted by Tustin's rule."""
        try:
            return self.dense().bilinear(period) if self.discrete else self.dense()
        except np.linalg.LinAlgError:
            raise DesignError("The controller has a pole at z = -1, and so no continuous equivalent.") from None

    def sampled(self, period: float) -> Compensator:
        """Exact if y runs straight from one sample to the next (the triangle hold), so it has no lag of its own.

        Its state is x less the part that the newest sample gives. An integrator becomes the trapezoidal rule.
        """
        if self.discrete or not self.states:
            return self
        step, phi1, phi2, _ = _phi(self.A, period)
        newest = period * phi2 @ self.B
        B = step @ newest + period * phi1 @ self.B - newest
        return Compensator(step, B, self.C, self.C @ newest + self.D, True)

    def newest(self, period: float) -> sp.csr_array:
        """x less the state of `sampled`, for each unit of y."""
        return period * _phi(self.A, period)[2] @ self.B

    def analogue(self, period: float) -> Compensator:
        """A difference equation whose held output acts on a plant as the continuous one does, to second order.

        It gives the mean of u over the coming period, with y extrapolated from its last two samples, and adds what
        the last such forecast missed. That keeps the area under u right when y has a corner, as it has at a load step.
        Its states are those of `sampled`, and then the two earlier samples of y.
        """
        (step, phi1, phi2, phi3), one = _phi(self.A, period), sp.eye_array(self.B.shape[1], format="csr")
        newest = period * phi2 @ self.B
        level = self.C @ (phi1 @ newest + newest) + self.D  # the mean of u, for each unit of y
        slope = period * self.C @ phi3 @ self.B + self.D / 2  # and for each unit that y rises in a period
        A = sp.block_array([[step, None, None], [None, None, 0 * one], [None, one, None]], format="csr")
        B = sp.vstack([step @ newest + period * phi1 @ self.B - newest, one, 0 * one], format="csr")
        C = sp.hstack([self.C @ phi1, -3 * slope, slope], format="csr")
        jump = sp.hstack([sp.csr_array(self.B.shape[::-1]), -2 * one, one, one])  # y less its forecast
        return Compensator(A, B, C, level + 2 * slope, True, sp.vstack([-newest, one, one], format="csr") @ jump)

    def integrating(self) -> np.ndarray:
        """Which outputs have a pole at zero: those whose response to a constant y never stops growing."""
        found = np.zeros(self.C.shape[0], bool)
        for states, blocks in _blocks(self.A):
            rates = blocks - self.discrete * np.eye(states.shape[1])
            _, sizes, right = np.linalg.svd(rates)
            for group, index in zip(*np.nonzero(sizes <= 1e-12 * np.maximum(sizes[:, :1], 1.0)), strict=True):
                rows = self.C[:, states[group]]
                found |= np.abs(rows @ right[group, index]) > 1e-9 * (abs(rows) @ np.abs(right[group, index]))
        return found


def _diagonal(blocks: Sequence[np.ndarray]) -> sp.csr_array:
    corners = np.cumsum([(0, 0), *(block.shape for block in blocks)], axis=0)
    places = [block.nonzero() for block in blocks]
    rows, columns = (np.concatenate([p[k] + c[k] for p, c in zip(places, corners, strict=False)]) for k in (0, 1))
    entries = np.concatenate([block[place] for block, place in zip(blocks, places, strict=True)])
    return sp.csr_array((entries, (rows, columns)), shape=tuple(corners[-1]), dtype=float)


def _blocks(A: sp.csr_array) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each size of the independent blocks on A's diagonal: their states, and a stack of the blocks."""
    from scipy.sparse.csgraph import connected_components  # slow to import, and a static law never comes here

    labels = connected_components(A, directed=False)[1]
    order, sizes, found = np.argsort(labels, kind="stable"), np.bincount(labels)[labels], []
    for size in np.unique(sizes):
        states = order[sizes[order] == size].reshape(-1, size)
        found.append((states, A[_places(states)].reshape(-1, size, size)))
    return found


def _places(states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.repeat(states, states.shape[1]), np.tile(states, states.shape[1]).ravel()


def _phi(A: sp.csr_array, period: float) -> list[sp.csr_array]:
    """exp(Z) and φ1(Z) to φ3(Z) for Z = A period, where φk(Z) = Σ Z^j / (j + k)!."""
    if not A.shape[0]:
        return [A] * 4
    entries, places = [], []
    for states, blocks in _blocks(A):
        n = states.shape[1]
        distinct, which = np.unique(blocks, axis=0, return_inverse=True)
        chain = np.tile(np.eye(4 * n, k=n), (len(distinct), 1, 1))
        chain[:, :n, :n] = distinct * period
        with np.errstate(over="ignore", invalid="ignore"):
            top = scipy.linalg.expm(chain)[which.ravel(), :n]
        if not np.isfinite(top).all():
            raise DesignError(f"The controller is so unstable that it overflows within {period:g} s. Check its signs.")
        entries.append([part.ravel() for part in np.split(top, 4, axis=2)])
        places.append(_places(states))
    return [sp.csr_array((part, np.hstack(places)), shape=A.shape) for part in np.hstack(entries)]

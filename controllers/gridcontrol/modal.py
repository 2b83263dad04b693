"""Modal analysis of any linear system: frequencies, damping, shapes, participation and residues."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from gridcontrol._arguments import array, matrix, number
from gridcontrol._linalg import balancing, rescaled
from gridcontrol.errors import DesignError

ZERO = 1e-6  # 1/s: a slower mode is taken to stand still, since a linearisation is no more exact than this
ROUND_OFF = 1e-15


@dataclass(frozen=True, eq=False)
class ModalAnalysis:
    """A mode is a real eigenvalue or a complex pair. The least damped come first, and those at zero last."""

    eigenvalues: np.ndarray  # 1/s; of a pair, the one in the upper half-plane
    shapes: np.ndarray  # (states, modes): right eigenvectors, each with 1 as its largest entry
    left: np.ndarray  # (modes, states): left eigenvectors, with left[j] @ shapes[:, j] = 1

    @property
    def hz(self) -> np.ndarray:
        return self.eigenvalues.imag / (2 * np.pi)

    @property
    def damping(self) -> np.ndarray:
        """The ratio -Re λ / |λ|: 1 for a plain decay, negative for growth, and 0 for λ = 0."""
        return _damping(self.eigenvalues)

    @property
    def participation(self) -> np.ndarray:
        """(states, modes): |left right|, which no choice of units changes, scaled so that a mode's add up to 1."""
        factors = np.abs(self.left.T * self.shapes)
        return factors / factors.sum(axis=0)

    def residues(self, state: ArrayLike) -> np.ndarray:
        """(states, modes): from `state`, the free response is x(t) = Σ r e^(λt), and a pair adds its conjugate too.

        These are eq. 4 and 5 of Jain, Chakrabortty and Biyik. A pair oscillates with an amplitude of 2 |r|.
        """
        x = array("state", state)
        if x.shape != (len(self.shapes),):
            raise DesignError(f"state has shape {x.shape}. Give {len(self.shapes)} numbers, one for each state.")
        found = self.shapes * (self.left @ x)
        total = found.real @ np.where(self.hz > 0, 2, 1)
        if max(np.abs(total - x).max(), ROUND_OFF * np.abs(found).max()) > 1e-6 * np.abs(x).max():
            raise DesignError(
                "This state excites a repeated eigenvalue that lacks an eigenvector, as two equal lags or integrators "
                "in a row have, so its response is no sum of exponentials. Make the two differ slightly."
            )
        return found


def modal_analysis(A: ArrayLike, *, period: float | None = None) -> ModalAnalysis:
    """The modes of dx/dt = A x; or, with `period`, those of x(k+1) = A x(k), as λ = log(z) / period."""
    size = len(np.atleast_1d(array("A", A)))
    A = matrix("A", A, (size, size), "a row and a column for each state")
    d = balancing(A)
    values, right = scipy.linalg.eig(rescaled(A, d))
    left = np.linalg.pinv(right, rcond=ROUND_OFF) / d
    keep = values.imag >= 0
    if period is not None:
        values = np.log(np.where(values == 0, np.finfo(float).tiny, values)) / number("period", period)
    values = np.where(np.abs(values) < ZERO, 0, values)
    values = np.where(np.abs(values.imag) < ZERO * np.abs(values), values.real, values)  # a repeated real one, split
    shapes = right * d[:, None]
    largest = shapes[np.abs(shapes).argmax(axis=0), np.arange(size)]
    order = np.lexsort((-values.real, _damping(values), values == 0))
    order = order[(keep | (values.imag == 0))[order]]
    return ModalAnalysis(values[order], (shapes / largest)[:, order], (left * largest[:, None])[order])


def _damping(values: np.ndarray) -> np.ndarray:
    return 0.0 - values.real / np.maximum(np.abs(values), np.finfo(float).tiny)

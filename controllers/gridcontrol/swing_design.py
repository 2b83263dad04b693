"""The design model of wide-area damping: generators that swing against each other, and the cost of their swings."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from gridcontrol._arguments import array, matrix, number, weight
from gridcontrol.errors import DesignError
from gridcontrol.modal import ModalAnalysis, modal_analysis
from gridcontrol.structured import Pattern, Regulator


@dataclass(frozen=True, eq=False)
class SwingModel:
    """n generators with one input and equally many states each, of which the first two are angle and speed."""

    A: np.ndarray  # dx/dt = A x + B u, with the angles counted from their mean
    regulator: Regulator  # the same, sampled, with its weights
    period: float  # s
    modes: ModalAnalysis

    @property
    def generators(self) -> int:
        return self.regulator.B.shape[1]

    @property
    def speeds(self) -> slice:
        return slice(1, None, len(self.A) // self.generators)

    def centred(self, state: ArrayLike) -> np.ndarray:
        """The same state, with its angles counted from their mean."""
        x = np.array(state, float).reshape(self.generators, -1)
        x[:, 0] -= x[:, 0].mean()
        return x.ravel()

    def pattern(self, omega: np.ndarray) -> Pattern:
        """The gains in which generator i uses the states of each j with `omega[i, j]`, and angles as differences."""
        each = len(self.A) // self.generators
        return Pattern(np.repeat(omega, each, axis=1), np.arange(len(self.A)) % each == 0)

    def closed_loop(self, K: np.ndarray) -> ModalAnalysis:
        """The modes of the sampled loop under u = K x."""
        return modal_analysis(self.regulator.A + self.regulator.B @ K, period=self.period)


def swing_weight(generators: int, states_each: int) -> np.ndarray:
    """Q of eq. 3 of Jain, Chakrabortty and Biyik: x'Qx = Σ_{i<j} (δi - δj)² + the squares of all other states.

    There are so many `generators`, with `states_each` states, of which the first is the rotor angle.
    """
    Q = np.eye(generators * states_each)
    Q[::states_each, ::states_each] = generators * np.eye(generators) - 1
    return Q


def input_weight(R: ArrayLike, generators: int) -> np.ndarray:
    """R as a matrix, from one number for all generators, a diagonal or itself."""
    given = array("R", R)
    return weight("R", given if given.ndim else np.full(generators, given), generators, definite=True)


def swing_model(A: ArrayLike, B: ArrayLike, *, period: float, R: ArrayLike = 0.1) -> SwingModel:
    """Sample dx/dt = A x + B u with u held for `period`, and weight it by `swing_weight` and R.

    x lists the generators one after another, each as angle (rad), speed (rad/s) and then its other states. R is one
    number for all inputs, a diagonal or a matrix.

    Turning all rotors together changes nothing: it is a mode at zero that Q does not see and no gain should. The
    sampled model takes the mean angle off after each step. That moves the mode to z = 0, and changes no cost.
    """
    B = array("B", B)
    if B.ndim != 2 or not B.size or len(B) % B.shape[1] or len(B) < 2 * B.shape[1]:
        raise DesignError(f"B has shape {B.shape}. Give a column for each generator, and two or more states to each.")
    (size, n), period = B.shape, number("period", period)
    A = matrix("A", A, (size, size), "a row and a column for each row of B")
    together = (np.arange(size) % (size // n) == 0).astype(float)
    if np.abs(A @ together).max() > 1e-5 * np.abs(A).max():
        raise DesignError("A changes when all angles turn together. Put each generator's angle first among its states.")
    relative = np.eye(size) - np.outer(together, together) / n
    A, B = relative @ A @ relative, relative @ B
    sampled = relative @ scipy.linalg.expm(period * np.block([[A, B], [np.zeros((n, size + n))]]))[:size]
    regulator = Regulator(sampled[:, :size], sampled[:, size:], swing_weight(n, size // n), input_weight(R, n))
    return SwingModel(A, regulator, period, modal_analysis(A))

"""Small dense helpers that the designs and the certificates share."""

import numpy as np
import scipy.linalg

from gridcontrol.errors import DesignError


def abscissa(M: np.ndarray) -> np.ndarray:
    """The largest real part of an eigenvalue, for a matrix or each of a stack."""
    return np.linalg.eigvals(M).real.max(axis=-1)


def balancing(*matrices: np.ndarray) -> np.ndarray:
    """Powers of two, d, such that every `rescaled(M, d)` has rows and columns of like size."""
    total = np.sum(np.abs(matrices), axis=0)
    return scipy.linalg.matrix_balance(total, permute=False, separate=True)[1][0]


def rescaled(M: np.ndarray, d: np.ndarray) -> np.ndarray:
    """The same dynamics in the state x / d."""
    return M * d / d[:, None]


def riccati(A: np.ndarray, B: np.ndarray, Q: np.ndarray, R: np.ndarray, *, names: str, advice: str) -> np.ndarray:
    """The stabilising solution of A' P + P A - P B R⁻¹ B' P + Q = 0."""
    refusal = DesignError(f"The Riccati equation of ({names}) has no stabilising solution. {advice}")
    try:
        P = scipy.linalg.solve_continuous_are(A, B, Q, R)
    except (np.linalg.LinAlgError, ValueError) as error:
        raise refusal from error
    poles = np.linalg.eigvals(A - B @ np.linalg.solve(R, B.T @ P))
    if poles.real.max() >= -1e-12 * np.abs(poles).max():
        raise refusal
    return P

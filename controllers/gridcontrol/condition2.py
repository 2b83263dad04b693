"""Condition 2: for which Laplacian eigenvalues λ the closed loop M(λ) is Hurwitz."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from gridcontrol._arguments import number
from gridcontrol._linalg import abscissa, balancing, rescaled
from gridcontrol.distributed import DistributedLqr
from gridcontrol.errors import DesignError

MAX_STATES = 40  # the pencil has n (n + 1) / 2 rows
_NEAREST, _FARTHEST = 1e-9, 1e8  # in units of n_l; roots beyond are zero and infinity, moved by round-off


@dataclass(frozen=True, eq=False)
class Condition2Curve:
    """The papers' graphical test: Condition 2 holds if `abscissa` is negative for 0 < λ ≤ n_l."""

    lam: np.ndarray
    abscissa: np.ndarray  # the largest real part of an eigenvalue of M(λ), in 1/s


def condition2_curve(design: DistributedLqr, *, lam_max: float | None = None, points: int = 201) -> Condition2Curve:
    """The curve from λ = 0 to `lam_max` (default n_l). In frequency control it starts at 0, the mode of Σ p_tie.

    It is the largest real part of the poles of `design`, in 1/s, at so many `points`.
    """
    if not isinstance(points, int) or points < 2:
        raise DesignError(f"points is {points!r}. Give a whole number of at least 2.")
    lam = np.linspace(0, design.n_l if lam_max is None else number("lam_max", lam_max), points)
    return Condition2Curve(lam=lam, abscissa=abscissa(design.M(lam)))


def lambda_limit(design: DistributedLqr) -> float:
    """The largest λ* such that M(λ) is Hurwitz for 0 < λ < λ*: `math.inf` if unbounded, 0 if it fails at once.

    Condition 2 holds when λ* > n_l. An eigenvalue reaches the imaginary axis only where two sum to zero, that is
    where the Kronecker sum M ⊕ M is singular. Those λ are eigenvalues of a pencil; one test between each pair decides.

    `design` gives M, and may have up to 40 states a node.
    """
    if (n := len(design.P)) > MAX_STATES:
        raise DesignError(f"design has {n} states per node; the exact test takes {MAX_STATES}. Use condition2_curve.")
    ends = design.M([0, design.n_l])
    M0, M_end = rescaled(ends, balancing(*ends))
    M1 = M_end - M0  # M = M0 + α M1, with α = λ / n_l
    roots = _singular_points(M0, M1)
    edges = np.r_[0.0, roots, math.inf]
    probes = np.minimum((edges[:-1] + edges[1:]) / 2, 2 * edges[:-1] + 1)
    stack = M0 + np.multiply.outer(probes, M1)
    between, noise = abscissa(stack), 1e-14 * np.abs(stack).max(axis=(1, 2))
    if between[0] >= -noise[0]:
        return 0.0
    for i, root in enumerate(roots):
        crosses = between[i + 1] > noise[i + 1]
        touches = between[i] < -noise[i] and abs(abscissa(M0 + root * M1)) < 1e-9 * -between[i]
        if crosses or touches:
            return float(root * design.n_l)
    return math.inf


def _singular_points(M0: np.ndarray, M1: np.ndarray) -> np.ndarray:
    """The positive α, ascending, at which two eigenvalues of M0 + α M1 may sum to zero."""
    top, bottom = scipy.linalg.eigvals(_lyapunov_operator(M0), -_lyapunov_operator(M1), homogeneous_eigvals=True)
    finite = np.abs(top) < _FARTHEST * np.abs(bottom)
    roots = top[finite] / bottom[finite]
    nearly_real = np.abs(roots.imag) <= 1e-5 * np.abs(roots)  # round-off splits a double root into a pair
    return np.unique(roots.real[nearly_real & (roots.real > _NEAREST)])


def _lyapunov_operator(M: np.ndarray) -> np.ndarray:
    """X ↦ M X + X M' on symmetric X: the Kronecker sum, with each sum of two eigenvalues once."""
    identity, (i, j) = np.eye(len(M)), np.triu_indices(len(M))
    full = (np.kron(M, identity) + np.kron(identity, M)).reshape(4 * M.shape[:1])[i, j]
    return full[:, i, j] + full[:, j, i]

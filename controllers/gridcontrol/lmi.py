"""One quadratic Lyapunov function for several matrices, and the paper's LMI test of Condition 2."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from gridcontrol._linalg import abscissa, balancing, rescaled
from gridcontrol.distributed import DistributedLqr
from gridcontrol.errors import DesignError

MAX_STATES = 20


@dataclass(frozen=True, eq=False)
class Family:
    """The matrices M(λ) for which one function x' P x is sought, in well-scaled coordinates y = S x.

    M(0) has a zero eigenvalue for each conserved sum, so no x' P x falls strictly there. It cannot rise if P is
    block diagonal in coordinates that split M(0) into diag(Ms, 0), and falls along Ms. For such a P that is the
    same as falling along diag(Ms, -I), which stands in for M(0) here.
    """

    matrices: np.ndarray  # (count, n, n)
    S: np.ndarray
    free: np.ndarray  # 1 where P may be other than zero

    @classmethod
    def of(cls, design: DistributedLqr, lam: np.ndarray) -> "Family | None":
        """The family at ascending `lam`, or None if a member is not Hurwitz."""
        if (n := len(design.P)) > MAX_STATES:
            raise DesignError(f"design has {n} states per node; the LMIs take {MAX_STATES}. Use lambda_limit.")
        stack = design.M(lam)
        d = balancing(*stack)
        stack, S = rescaled(stack, d), np.diag(1 / d)
        W = design.problem.conserved() * d[:, None]
        moving = n - W.shape[1] if lam[0] == 0 else n
        if moving < n:
            if abscissa(stack[0] - W @ W.T) >= 0:
                return None
            T = np.hstack([scipy.linalg.null_space(W.T), np.linalg.svd(stack[0])[2][moving:].T])
            stack, S = np.linalg.solve(T, stack @ T), np.linalg.solve(T, S)
            stack[0] = scipy.linalg.block_diag(stack[0, :moving, :moving], -np.eye(n - moving))
        if (abscissa(stack) >= 0).any():
            return None
        block = np.arange(n) < moving
        free = (block[:, None] == block).astype(float)
        guess = scipy.linalg.solve_continuous_lyapunov(stack[len(stack) // 2].T, -np.eye(n))
        root = scipy.linalg.cholesky(guess * free)  # the solver does best when the answer is near the identity
        return cls(matrices=similar(stack, root), S=root @ S, free=free)

    def in_states(self, P: np.ndarray) -> np.ndarray:
        """The same function of x."""
        return self.S.T @ P @ self.S


def similar(stack: np.ndarray, root: np.ndarray) -> np.ndarray:
    """The dynamics of `root` y, in which y' root' root y is the squared length."""
    return root @ stack @ np.linalg.inv(root)


def find_form(stack: np.ndarray, free: np.ndarray, *, discrete: bool = False) -> np.ndarray | None:
    """A P > 0 with M' P + P M < 0 (or M' P M < P) for each M, as checked by eigenvalues after the solver."""
    found = _most_margin(stack, free, discrete)
    if not np.isfinite(found).all() or np.linalg.eigvalsh(found)[0] <= 1e-10:
        return None
    if discrete:
        holds = np.linalg.norm(similar(stack, scipy.linalg.cholesky(found)), 2, axis=(1, 2)).max() < 1
    else:
        holds = decay_rate(stack, found) > 1e-10 * np.abs(stack).max()
    return found if holds else None


def _most_margin(stack: np.ndarray, free: np.ndarray, discrete: bool) -> np.ndarray:
    """The P of trace n that meets all the inequalities by the widest margin, or the solver's last attempt at one.

    The unknowns are P's free entries and then the margin. Clarabel takes a symmetric matrix as its lower triangle, row
    by row, with √2 on each entry off the diagonal.
    """
    import clarabel
    from scipy.sparse import csc_matrix

    n, (rows, columns) = len(free), np.tril_indices(len(free))
    basis = np.zeros((len(rows), n, n))
    basis[range(len(rows)), rows, columns] = basis[range(len(rows)), columns, rows] = 1
    basis = basis[free[rows, columns] != 0]
    changes = [-basis, *(M.T @ basis @ M - basis if discrete else M.T @ basis + basis @ M for M in stack)]
    scale = np.where(rows == columns, 1, np.sqrt(2))
    blocks = [np.column_stack([(each[:, rows, columns] * scale).T, rows == columns]) for each in changes]
    A = np.vstack([np.append(np.trace(basis, axis1=1, axis2=2), 0), *blocks])
    b, cost = np.zeros(len(A)), np.zeros(A.shape[1])
    b[0], cost[-1] = n, -1
    cones = [clarabel.ZeroConeT(1), *(clarabel.PSDTriangleConeT(n) for _ in blocks)]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solution = clarabel.DefaultSolver(
        csc_matrix((len(cost), len(cost))), cost, csc_matrix(A), b, cones, settings
    ).solve()
    return np.tensordot(solution.x[:-1], basis, 1)


def decay_rate(stack: np.ndarray, P: np.ndarray) -> float:
    """The largest r, in 1/s, with M' P + P M ≤ -2 r P for each M."""
    M = similar(stack, scipy.linalg.cholesky(P))
    return float(-np.linalg.eigvalsh(M + M.mT).max() / 2)


@dataclass(frozen=True, eq=False)
class Condition2Lmi:
    """The outcome of the LMI test. It is sufficient only: where it fails, `lambda_limit` decides."""

    holds: bool
    P: np.ndarray | None  # P > 0, M(0)' P + P M(0) ≤ 0 and M(n_l)' P + P M(n_l) < 0
    assumptions: str = "The areas are identical and linear, and control is continuous."


def condition2_lmi(design: DistributedLqr) -> Condition2Lmi:
    """Seek one Lyapunov function for M(0) and M(n_l): equation 36 of the Energies paper.

    The paper states it for Condition 1, strict at both ends. Condition 2 has a zero mode at λ = 0, where no strict
    inequality can hold; there it is asked of every other mode, which still makes M(λ) Hurwitz for 0 < λ ≤ n_l.

    `design` gives M, and may have up to 20 states a node.
    """
    family = Family.of(design, np.array([0.0, design.n_l]))
    if family is None or (P := find_form(family.matrices, family.free)) is None:
        return Condition2Lmi(holds=False, P=None)
    return Condition2Lmi(holds=True, P=family.in_states(P))

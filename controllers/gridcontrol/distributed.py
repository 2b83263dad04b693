"""Distributed LQR for identical, dynamically coupled systems (Vlahakis, Dritsas and Halikias, 2019)."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from numpy.typing import ArrayLike

from gridcontrol._arguments import array, frozen, matrix, weight
from gridcontrol._linalg import riccati
from gridcontrol.errors import DesignError
from gridcontrol.graphs import laplacian

if TYPE_CHECKING:
    from networkx import Graph


@dataclass(frozen=True, eq=False)
class NetworkProblem:
    """dx/dt = (I ⊗ A1 + L ⊗ A2) x + (I ⊗ B) u, at a cost of ∫ x' (I ⊗ Q1 + L ⊗ Q2) x + u' (I ⊗ R) u dt."""

    A1: np.ndarray
    A2: np.ndarray
    B: np.ndarray
    Q1: np.ndarray
    Q2: np.ndarray
    R: np.ndarray
    E: np.ndarray  # added to A1 for the design of the λ = 0 mode only

    @classmethod
    def checked(
        cls, A1: ArrayLike, A2: ArrayLike, B: ArrayLike, Q1: ArrayLike, Q2: ArrayLike, R: ArrayLike, E: ArrayLike | None
    ) -> NetworkProblem:
        n = max(1, len(np.atleast_1d(array("A1", A1))))
        own = matrix("A1", A1, (n, n), "one row and one column per state")
        inputs = array("B", B)
        inputs = inputs[:, None] if inputs.ndim == 1 else inputs
        m = max(1, inputs.shape[-1]) if inputs.ndim else 1
        return cls(
            A1=own,
            A2=matrix("A2", A2, (n, n), "the shape of A1"),
            B=matrix("B", inputs, (n, m), "one row per state and one column per input"),
            Q1=weight("Q1", Q1, n),
            Q2=weight("Q2", Q2, n),
            R=weight("R", R, m, definite=True),
            E=matrix("E", np.zeros((n, n)) if E is None else E, (n, n), "the shape of A1"),
        )

    def cost_matrix(self, lam: float) -> np.ndarray:
        """The Riccati solution for the network mode whose Laplacian eigenvalue is `lam`."""
        advice = "Check that B can move, and Q1 penalises, every mode that does not decay by itself."
        if lam > 0:
            A, Q, names = self.A1 + lam * self.A2, self.Q1 + lam * self.Q2, f"A1 + {lam:g} A2, B, Q1 + {lam:g} Q2, R"
            return riccati(A, self.B, Q, self.R, names=names, advice=advice)
        if not self.E.any():
            advice += " For frequency control, pass E=area.perturbation()."
        return riccati(self.A1 + self.E, self.B, self.Q1, self.R, names="A1 + E, B, Q1, R", advice=advice)

    def feedback(self, P: np.ndarray) -> np.ndarray:
        """-R⁻¹ B' P."""
        return -np.linalg.solve(self.R, self.B.T @ P)

    def conserved(self) -> np.ndarray:
        """Orthonormal columns w with w' A1 = 0 and w' B = 0: an island's sum of w' x never changes (Σ p_tie)."""
        rows = np.hstack([self.A1, self.B])
        size = np.linalg.norm(rows, axis=0)
        return scipy.linalg.null_space((rows / np.where(size > 0, size, 1.0)).T)


@dataclass(frozen=True, eq=False)
class DistributedLqr:
    """The law u_i = K x_i + K2 Σ_j (x_i - x_j), over the neighbours j of node i."""

    K: np.ndarray  # (inputs, states)
    K2: np.ndarray  # (inputs, states)
    P: np.ndarray  # I ⊗ P - L ⊗ P2 is the optimal cost matrix on the complete graph of n_l nodes
    P2: np.ndarray
    n_l: int
    problem: NetworkProblem

    def M(self, lam: ArrayLike) -> np.ndarray:
        """A1 + B K + λ (A2 + B K2): the closed loop of the mode with Laplacian eigenvalue λ; a stack for many λ.

        `lam` is one λ, or an array of them.
        """
        A1, A2, B = self.problem.A1, self.problem.A2, self.problem.B
        return A1 + B @ self.K + np.multiply.outer(lam, A2 + B @ self.K2)

    def gain(self, graph: Graph) -> sp.csr_array:
        """G = I ⊗ K + L ⊗ K2, so that u = G x, with the nodes' states stacked in the graph's order."""
        L = laplacian(graph)
        return sp.kron(sp.eye_array(L.shape[0]), self.K, format="csr") + sp.kron(L, self.K2, format="csr")


def design_distributed_lqr(
    A1: ArrayLike,
    A2: ArrayLike,
    B: ArrayLike,
    *,
    Q1: ArrayLike,
    Q2: ArrayLike,
    R: ArrayLike,
    n_l: int,
    E: ArrayLike | None = None,
) -> DistributedLqr:
    """Design for nodes dx_i/dt = A1 x_i + A2 Σ_j (x_i - x_j) + B u_i, from two node-sized Riccati equations.

        P = care(A1 + E, B, Q1, R)                  K  = -R⁻¹ B' P
        S = care(A1 + n_l A2, B, Q1 + n_l Q2, R)    K2 =  R⁻¹ B' P2,  P2 = (P - S) / n_l

    The law is optimal on the complete graph of `n_l` nodes; `lambda_limit` tells on which others it is stable.
    Q1 weighs a node's state, Q2 its difference from a neighbour's and R its input, each as a diagonal or a full
    matrix. E damps a mode of A1 that B cannot move. The sign of K2 is that of the Energies paper, not the CDC one.

    Raises
    ------
    DesignError
        If an argument has the wrong shape or sign, or a Riccati equation has no stabilising solution.
    """
    if isinstance(n_l, bool) or not isinstance(n_l, Integral) or n_l < 1:
        raise DesignError(f"n_l is {n_l!r}. Give a whole number of at least 1, such as choose_n_l(graphs).")
    problem = NetworkProblem.checked(A1, A2, B, Q1, Q2, R, E)
    P = problem.cost_matrix(0)
    P2 = (P - problem.cost_matrix(n_l)) / n_l
    K, K2 = problem.feedback(P), -problem.feedback(P2)
    return DistributedLqr(K=frozen(K), K2=frozen(K2), P=frozen(P), P2=frozen(P2), n_l=int(n_l), problem=problem)


def bryson(maxima: ArrayLike) -> np.ndarray:
    """Bryson's rule: the diagonal weights 1 / maximum², from the largest acceptable value of each signal.

    `maxima` has one value for each signal, in that signal's unit.
    """
    values = np.atleast_1d(array("maxima", maxima))
    if values.ndim != 1 or (values <= 0).any():
        raise DesignError(f"maxima is {values.tolist()}. Give a list with one number above 0 per signal.")
    return 1 / values**2

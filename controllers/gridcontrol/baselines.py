"""Controllers to compare a distributed design with. Each has its `gain(graph)`, in the same layout."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from gridcontrol._arguments import number
from gridcontrol.distributed import NetworkProblem
from gridcontrol.errors import DesignError
from gridcontrol.graphs import exact_zeros, laplacian

if TYPE_CHECKING:
    from networkx import Graph

MAX_CENTRALISED_NODES = 500


@dataclass(frozen=True)
class IntegralControl:
    """Tie-line bias control, u_i = -ki ∫ace_i. With ki = 0 only the governors act."""

    ki: float  # 1/s

    def __post_init__(self) -> None:
        number("ki", self.ki, zero=True)

    def gain(self, graph: Graph) -> sp.csr_array:
        """G of u = G x, with x = [df, p_gen, p_tie, ∫ace] stacked in the graph's order."""
        identity = sp.eye_array(laplacian(graph).shape[0])
        return sp.kron(identity, np.array([[0.0, 0.0, 0.0, -self.ki]]), format="csr")


@dataclass(frozen=True, eq=False)
class CentralisedLqr:
    """The optimal law on whichever graph it is given: each node reads every state of its island."""

    problem: NetworkProblem

    def gain(self, graph: Graph) -> sp.csr_array:
        """G of u = G x, from the full-size Riccati equation of I ⊗ A1 + L ⊗ A2 + Π ⊗ E, for up to 500 nodes.

        Π averages over each island, so E damps only what no input can move, as in the distributed design.
        The eigenvectors of L split the equation exactly into one of node size per eigenvalue.

        L is the Laplacian of `graph`, and G is in the order of its nodes.
        """
        from scipy.sparse.csgraph import connected_components

        L = laplacian(graph)
        if (size := L.shape[0]) > MAX_CENTRALISED_NODES:
            raise DesignError(
                f"graph has {size} nodes, but the gain of centralised LQR is dense and limited to "
                f"{MAX_CENTRALISED_NODES}. Use distributed LQR."
            )
        eigenvalues, V = np.linalg.eigh(L.toarray())
        modal = np.array([self.problem.feedback(self.problem.cost_matrix(lam)) for lam in exact_zeros(eigenvalues)])
        blocks = (V * modal.transpose(1, 2, 0)[:, :, None, :]) @ V.T  # (inputs, states, nodes, nodes)
        island = connected_components(L)[1]
        blocks *= island[:, None] == island  # between islands there is only round-off
        return sp.csr_array(blocks.transpose(2, 0, 3, 1).reshape(size * modal.shape[1], -1))


def design_centralised_lqr(
    A1: ArrayLike,
    A2: ArrayLike,
    B: ArrayLike,
    *,
    Q1: ArrayLike,
    Q2: ArrayLike,
    R: ArrayLike,
    E: ArrayLike | None = None,
) -> CentralisedLqr:
    """The optimum that `design_distributed_lqr` approximates, for the same arguments.

    So `A1`, `A2` and `B` are a node's dynamics, `Q1`, `Q2` and `R` are the weights, and `E` is the perturbation.
    """
    problem = NetworkProblem.checked(A1, A2, B, Q1, Q2, R, E)
    problem.cost_matrix(0)  # every graph has this mode, so refuse now what would fail on all
    return CentralisedLqr(problem)

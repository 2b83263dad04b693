"""Laplacians and their spectra. Every edge counts once: edge attributes are ignored."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from gridcontrol.errors import DesignError

if TYPE_CHECKING:
    from networkx import Graph

DENSE_NODES = 200  # up to here a whole spectrum costs a few milliseconds
TOLERANCE = 1e-11  # relative, of the largest eigenvalue of a larger graph


def graph_list(graphs: Graph | Iterable[Graph]) -> list[Graph]:
    """One graph or several, as a list that is not empty."""
    found: list = [graphs] if hasattr(graphs, "edges") else list(graphs)
    if not found:
        raise DesignError("graphs is empty. Give at least one topology.")
    return found


def edge_indices(graph: Graph) -> np.ndarray:
    """The two ends of each edge, (edges, 2), as positions in the order of the graph's nodes."""
    if not (hasattr(graph, "nodes") and hasattr(graph, "edges")):
        raise DesignError(f"graph is a {type(graph).__name__}. Give a networkx.Graph, with one node per area.")
    if any(getattr(graph, kind, bool)() for kind in ("is_directed", "is_multigraph")):
        raise DesignError("graph is directed or a multigraph. Convert it with networkx.Graph(graph).")
    position = {node: i for i, node in enumerate(graph.nodes)}
    if not position:
        raise DesignError("graph has no nodes. Add one node per area.")
    ends = np.array([(position[a], position[b]) for a, b in graph.edges], dtype=np.intp).reshape(-1, 2)
    if len(loops := ends[ends[:, 0] == ends[:, 1]]):
        raise DesignError(f"graph joins node {list(position)[loops[0, 0]]!r} to itself. Remove that edge.")
    return ends


def laplacian(graph: Graph) -> sp.csr_array:
    """Degrees minus adjacency, in the order of the graph's nodes."""
    a, b = edge_indices(graph).T
    rows, columns, size = np.r_[a, b, a, b], np.r_[a, b, b, a], len(graph.nodes)
    return sp.csr_array((np.repeat([1.0, -1.0], 2 * len(a)), (rows, columns)), shape=(size, size))


def spectrum(graph: Graph) -> np.ndarray:
    """Every Laplacian eigenvalue, ascending, with one exact zero per island. Dense: for small graphs."""
    return exact_zeros(np.linalg.eigvalsh(laplacian(graph).toarray()))


def exact_zeros(eigenvalues: np.ndarray) -> np.ndarray:
    """Clears the round-off from a whole Laplacian spectrum, in which no positive value is below 4/N²."""
    return np.where(eigenvalues < 1 / len(eigenvalues) ** 2, 0.0, eigenvalues)


def largest_eigenvalue(graph: Graph) -> float:
    """The largest Laplacian eigenvalue, to a relative 1e-11; 0 without edges. Sparse on a large graph."""
    L = laplacian(graph)
    if L.nnz == 0:
        return 0.0
    if L.shape[0] <= DENSE_NODES:
        return float(np.linalg.eigvalsh(L.toarray())[-1])

    from scipy.sparse.linalg import ArpackNoConvergence, eigsh

    start = np.random.default_rng(0).standard_normal(L.shape[0])
    # Lanczos suits a well-knit graph, whose factors would fill in. It stalls on the clustered eigenvalues of
    # rings and lattices, which factorise cheaply.
    if L.diagonal().mean() > 2.2:
        try:
            return float(eigsh(L, k=1, which="LA", v0=start, ncv=30, maxiter=40, tol=TOLERANCE)[0][0])
        except ArpackNoConvergence:
            pass
    return _bracket_largest(L, start)


def _bracket_largest(L: sp.csr_array, vector: np.ndarray) -> float:
    """Closes in from both sides: above λ_max, and only there, shift I - L has positive pivots."""
    from scipy.sparse.linalg import splu

    degree, (a, b) = L.diagonal(), sp.triu(L, k=1).nonzero()
    low, high = degree.max() + 1, (degree[a] + degree[b]).max()
    shift = high * (1 + TOLERANCE)
    while high - low > TOLERANCE * high:
        shifted = (shift * sp.eye_array(L.shape[0]) - L).tocsc()
        try:
            factor = splu(shifted, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
            above = (factor.perm_r == factor.perm_c).all() and (factor.U.diagonal() > 0).all()
        except RuntimeError:  # exactly singular: the shift is an eigenvalue
            above = False
        if not above:
            low, shift = shift, (shift + high) / 2
            continue
        for _ in range(10):  # inverse iteration, whose Rayleigh quotient is a lower bound
            vector = factor.solve(vector)
            vector /= np.linalg.norm(vector)
        low, high = max(low, vector @ (L @ vector)), min(high, shift)
        shift = low + (high - low) / 20
    return float(min(low, high))


def choose_n_l(graphs: Graph | Iterable[Graph]) -> int:
    """N_L: the least positive integer that no Laplacian eigenvalue of any of the graphs exceeds."""
    largest = max(largest_eigenvalue(graph) for graph in graph_list(graphs))
    return max(1, math.ceil(largest * (1 - 10 * TOLERANCE)))

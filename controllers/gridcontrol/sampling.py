"""How slowly a distributed design may be sampled."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import scipy.linalg

from gridcontrol._linalg import abscissa
from gridcontrol.distributed import DistributedLqr
from gridcontrol.graphs import DENSE_NODES, graph_list, largest_eigenvalue, spectrum

if TYPE_CHECKING:
    from networkx import Graph

_STEPS_PER_OCTAVE = 8
_OCTAVES = 30


def period_limit(design: DistributedLqr, graphs: Graph | Iterable[Graph]) -> float:
    """The longest period, in s, below which the loop is stable on each graph, with u held between samples.

    It is 0 if the continuous loop is unstable, and `math.inf` if no period destabilises it. Periods are scanned
    upwards in steps of 9 %, and the first loss of stability is refined to a relative 1e-9.

    Above 200 nodes, 65 points from 0 to the largest eigenvalue stand for a graph's spectrum. The result is still
    exact when one of those ends decides it, as it does in frequency control, and is otherwise on the safe side
    to within the spacing of the points.

    `design` is the distributed law, and `graphs` is one topology or several.
    """
    lam = np.unique(np.concatenate([_eigenvalues(graph) for graph in graph_list(graphs)]).round(12))
    A1, A2, B = design.problem.A1, design.problem.A2, design.problem.B
    A, K = A1 + np.multiply.outer(lam, A2), design.K + np.multiply.outer(lam, design.K2)
    W = design.problem.conserved()
    A[0] -= W @ W.T  # moves the conserved sums of λ = 0 from 0 to -1, and no other eigenvalue
    if (abscissa(A + B @ K) >= 0).any():
        return 0.0
    n, m = B.shape
    held = np.zeros((len(lam), n + m, n + m))  # d[x, u]/dt while u is held
    held[:, :n, :n], held[:, :n, n:] = A, B
    fastest = np.abs(np.linalg.eigvals(np.concatenate([A, A + B @ K]))).max()
    return _first_unstable(held, K, start=0.1 / fastest)


def _eigenvalues(graph: Graph) -> np.ndarray:
    large = len(getattr(graph, "nodes", ())) > DENSE_NODES
    return np.linspace(0, largest_eigenvalue(graph), 65) if large else spectrum(graph)


def _growth(transition: np.ndarray, K: np.ndarray) -> np.ndarray:
    """The spectral radius of one period, less 1, from the transition matrices of [x, u]."""
    n = K.shape[-1]
    return np.abs(np.linalg.eigvals(transition[..., :n, :n] + transition[..., :n, n:] @ K)).max(axis=-1) - 1


def _first_unstable(held: np.ndarray, K: np.ndarray, *, start: float) -> float:
    periods = start * 2 ** (np.arange(_STEPS_PER_OCTAVE) / _STEPS_PER_OCTAVE)
    transitions = scipy.linalg.expm(np.multiply.outer(periods, held))
    stable = 0.0
    for _ in range(_OCTAVES):
        for period, unstable in zip(periods, _growth(transitions, K) >= 0, strict=True):
            if unstable.any():
                return _bisect(held[unstable], K[unstable], stable, period)
            stable = period
        periods, transitions = 2 * periods, transitions @ transitions
    return math.inf


def _bisect(held: np.ndarray, K: np.ndarray, low: float, high: float) -> float:
    while high - low > 1e-9 * high:
        middle = (low + high) / 2
        if (unstable := _growth(scipy.linalg.expm(held * middle), K) >= 0).any():
            high, held, K = middle, held[unstable], K[unstable]
        else:
            low = middle
    return float(low)

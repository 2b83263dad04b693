"""Stability of a distributed design while the topology switches.

On any graph, V = Σ x_i' P x_i is a sum over the Laplacian's orthonormal modes, each of which moves by its own M(λ).
So a statement about P and M(λ), for the eigenvalues λ that occur, holds for the network on every one of the graphs.

If all graphs have the same islands, the islands' means (λ = 0) never feel a switch and are judged apart. If the
islands change, those modes mix with the others, and V must not rise along M(0) either.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import scipy.linalg
from scipy.sparse.csgraph import connected_components

from gridcontrol._arguments import number
from gridcontrol._linalg import abscissa
from gridcontrol.distributed import DistributedLqr
from gridcontrol.errors import DesignError
from gridcontrol.graphs import graph_list, laplacian, largest_eigenvalue, spectrum
from gridcontrol.lmi import Family, decay_rate, find_form, similar
from gridcontrol.state_space import StateSpace

if TYPE_CHECKING:
    from networkx import Graph

MAX_SPECTRUM_NODES = 500
ASSUMPTIONS = (
    "The areas are identical and linear, control is continuous, the controller's graph is that of the "
    "ties, and a tie that opens holds its flow: a dropped flow is a jump in the state, which is not covered."
)
_GRID = 200  # time steps over which a dwell time is proved
_MOST_SAMPLES = 100_000


@dataclass(frozen=True, eq=False)
class SwitchingCertificate:
    """What is proved by V = Σ x_i' P x_i. `kind` "none" means that no proof was found, not always instability."""

    kind: Literal["arbitrary", "dwell-time", "none"]
    statement: str
    interval: tuple[float, float]  # of the Laplacian eigenvalues judged
    converges: bool = False  # the state decays exponentially; with changing islands it is only bounded
    dwell_time: float | None = None  # s; 0 for "arbitrary"
    P: np.ndarray | None = None
    assumptions: str = ASSUMPTIONS

    @property
    def holds(self) -> bool:
        return self.kind != "none"


def switching_certificate(
    design: DistributedLqr, graphs: Graph | Iterable[Graph], *, period: float | None = None
) -> SwitchingCertificate:
    """Prove stability under any switching among `graphs`, or else under switching no faster than a dwell time.

    "arbitrary": V never rises, which is shown at both ends of the interval of eigenvalues.
    "dwell-time": V may rise after a switch, but on every graph it is below its old value from `dwell_time` on.

    With `period`, in s, u is held between samples and ties switch at samples. The same V is then judged from sample to
    sample, at each eigenvalue.

    Above 500 nodes no spectrum is computed: the interval starts at 0, and there is no dwell time and no `period`.

    `design` is the distributed law, from `design_distributed_lqr`.
    """
    topologies = graph_list(graphs)
    same_islands = _same_islands(topologies)
    large = len(topologies[0].nodes) > MAX_SPECTRUM_NODES
    if large:
        lam = np.unique([0.0, max(map(largest_eigenvalue, topologies))])
    else:
        lam = np.unique(np.concatenate([spectrum(graph) for graph in topologies]).round(12))
        lam = lam[1:] if same_islands and len(lam) > 1 else lam
    interval = (float(lam[0]), float(lam[-1]))
    family = Family.of(design, lam)
    if family is None or Family.of(design, np.zeros(1)) is None:
        return SwitchingCertificate("none", "The loop is unstable on one of the topologies, even unswitched.", interval)

    converges = same_islands or not design.problem.conserved().size
    outcome = "is exponentially stable" if converges else "stays bounded, though an island keeps its held net export,"
    P, found = find_form(family.matrices[[0, -1]], family.free), None
    if P is not None or not large:
        found = (0.0, P) if P is not None else _dwell_time(family)
    if found and period is not None:
        found = (
            None if large else _sampled_dwell(_sampled(design, family, lam, number("period", period)), period, *found)
        )
    assumptions = ASSUMPTIONS if period is None else ASSUMPTIONS.replace("is continuous", f"is held for {period:g} s")
    if not found:
        reason = f"the search is whole only up to {MAX_SPECTRUM_NODES} nodes" if large else "nor was a dwell time"
        statement = f"No common Lyapunov function was found; {reason}."
        return SwitchingCertificate("none", statement, interval, assumptions=assumptions)
    dwell, P = found
    when = f"if each topology lasts at least {dwell:g} s" if dwell else "under any switching among these topologies"
    evidence = interval, converges, dwell, family.in_states(P), assumptions
    return SwitchingCertificate("dwell-time" if dwell else "arbitrary", f"The loop {outcome} {when}.", *evidence)


def _sampled(design: DistributedLqr, family: Family, lam: np.ndarray, period: float) -> np.ndarray:
    """Each mode from one sample to the next, in the family's coordinates. What λ = 0 conserves is left out."""
    A1, A2, B = design.problem.A1, design.problem.A2, design.problem.B
    held = (StateSpace(A1 + each * A2, B, 0 * B.T, 0 * B.T @ B).held(period) for each in lam)
    steps = [A + B @ (design.K + each * design.K2) for (A, B, _, _), each in zip(held, lam, strict=True)]
    stack = similar(np.array(steps), family.S)
    stack[0] *= np.outer(family.free[0], family.free[0])
    return stack


def _sampled_dwell(steps: np.ndarray, period: float, dwell: float, P: np.ndarray) -> tuple[float, np.ndarray] | None:
    """The least k with ‖Φ^j‖ < 1 for all j ≥ k, in the norm of P, as a time. Products extend [k, 2k] to all j."""
    step, least = similar(steps, scipy.linalg.cholesky(P)), 1
    power = step
    for j in range(1, min(_MOST_SAMPLES, 8 * round(dwell / period) + _GRID)):
        if not (size := np.linalg.norm(power, 2, axis=(1, 2)).max()) < 1e100:
            break
        if size >= 1 - 1e-12:
            least = j + 1
        elif j >= 2 * least - 1:
            return (round(least * period, 9) if least > 1 else 0.0), P
        power = step @ power
    return None


def _same_islands(graphs: list[Graph]) -> bool:
    partitions = set()
    for graph in graphs:
        islands: dict[int, set] = {}
        for label, node in zip(connected_components(laplacian(graph))[1], graph.nodes, strict=True):
            islands.setdefault(label, set()).add(node)
        if set(graph.nodes) != set(graphs[0].nodes):
            raise DesignError("graphs differ in their nodes. Give each graph every area, also one that has no tie.")
        partitions.add(frozenset(map(frozenset, islands.values())))
    return len(partitions) == 1


def _dwell_time(family: Family) -> tuple[float, np.ndarray] | None:
    """The solver proposes P from a few eigenvalues and instants; `_proved_dwell` judges it on all."""
    stack = family.matrices
    few = stack[np.unique(np.linspace(0, len(stack) - 1, 5).round().astype(int))]
    low, high = 0.1 / np.abs(np.linalg.eigvals(stack)).max(), 10 / -abscissa(stack).max()
    proposals = [(high, np.eye(len(family.free)))]
    while high > 1.15 * low:
        trial = np.sqrt(low * high)
        instants = np.multiply.outer([trial, 1.3 * trial, 1.65 * trial], few)
        if (P := find_form(np.concatenate(scipy.linalg.expm(instants)), family.free, discrete=True)) is None:
            low = trial
        else:
            high = trial
            proposals.append((trial, P))
    proved = [(dwell, P) for trial, P in proposals[-3:] if (dwell := _proved_dwell(stack, P, horizon=3 * trial))]
    return min(proved, key=lambda found: found[0], default=None)


def _proved_dwell(stack: np.ndarray, P: np.ndarray, *, horizon: float) -> float | None:
    """A time τ with ‖exp(M t)‖ < 1 for every M and all t ≥ τ, in the norm of P. Products extend [τ, 2τ] to all t."""
    M, rise = similar(stack, scipy.linalg.cholesky(P)), max(0.0, -decay_rate(stack, P))
    # Each mode's own Lyapunov function bounds its overshoot at all times; `rise` is sharper over a short step.
    overshoot = np.sqrt([np.linalg.cond(scipy.linalg.solve_continuous_lyapunov(m.T, -np.eye(len(P)))) for m in M])
    for _ in range(10):
        step = horizon / _GRID
        reach = step**2 / 8 * np.exp(np.minimum(rise * step, np.log(overshoot)))
        advance = scipy.linalg.expm(M * step)
        E, size, dwell = np.eye(len(P)), np.ones(len(M)), step
        for k in range(1, _GRID + 1):
            # Within a step, exp(M t) leaves its chord by at most step² / 8 times its largest second derivative.
            bulge = reach * np.linalg.norm(M @ M @ E, axis=(1, 2))
            E = advance @ E
            before, size = size, np.linalg.norm(E, 2, axis=(1, 2))
            if (np.maximum(before, size) + bulge).max() >= 1 - 1e-10:
                dwell = k * step
            elif k * step >= 2 * dwell:
                unit = 10 ** (np.floor(np.log10(dwell)) - 2)
                return float(f"{np.ceil(dwell / unit) * unit:.3g}")  # rounded up, so that it is true as printed
        horizon *= 2
    return None

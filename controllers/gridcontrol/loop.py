"""The linear closed loop of an actual mix of plants."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components

from gridcontrol._arguments import array, matrix, number
from gridcontrol.compensator import Compensator
from gridcontrol.errors import DesignError
from gridcontrol.state_space import StateSpace, side_by_side

MAX_STATES = 1500


@dataclass(frozen=True, eq=False)
class LinearPlant:
    """dz/dt = A z + B [u, p_load, p_tie] and [df, p_gen] = C z + D [u, p_load, p_tie], in MW, Hz and s."""

    A: ArrayLike
    B: ArrayLike
    C: ArrayLike
    D: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class ClosedLoop:
    """dz/dt = A z + B u and x = C z + D u under u = G x, where x stacks each area's [df, p_gen, p_tie, ∫ace]."""

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    D: np.ndarray
    G: np.ndarray
    areas: tuple[Hashable, ...]
    lift: np.ndarray  # orthonormal columns that take z to the areas' own states
    owner: np.ndarray  # the area, by position, of each of those states
    removed: tuple[str, ...]  # the structural zero modes that were left out, in words
    compensator: Compensator | None = None  # the whole law, if it has states; G is then its direct part

    def closed(self, period: float | None = None) -> StateSpace:
        """(A, B, C, D) from v to x under u = G x + v: in continuous time, or from one sample to the next.

        It is sampled if there is a `period`, in s.
        """
        plant, law = self.parts(period)
        if plant.D.any() and (size := np.abs(np.linalg.eigvals(law.D @ plant.D)).max()) >= 1:
            raise DesignError(
                f"u reaches a plant's output at once and returns through the gain {size:.3g} times as large, so "
                "continuous control is no model of this loop. Give the period, or lower the gain."
            )
        return plant.fed_back(law)

    def parts(self, period: float | None = None) -> tuple[StateSpace, StateSpace]:
        """The grid from u to x, and the law from x to u.

        Both are sampled if there is a `period`, in s.
        """
        plant, law = StateSpace(self.A, self.B, self.C, self.D), self.compensator
        if period is not None:
            plant, law = plant.held(period), law and law.sampled(period)
        return plant, law.dense() if law else StateSpace.static(self.G)


def assemble_loop(
    plants: Mapping[Hashable, LinearPlant],
    ties: Iterable[tuple[Hashable, Hashable, float]],
    *,
    gain: ArrayLike | sp.sparray | Compensator,
    bias: ArrayLike,
    branches: Iterable[tuple[Hashable, Hashable, StateSpace]] = (),
) -> ClosedLoop:
    """Join `plants` by the closed `ties` (a, b, k) and close the loop with u = gain x, for up to 1,500 states.

    `gain` and `bias` (MW/Hz; one for all, or one per area) follow the order of `plants`. Each of the `branches` (a, b,
    system) adds a flow from a to b, which the system (A, B, C, D) gives from [df_a, df_b]. A tie's damping is one, with
    no states and D = Td k [1, -1].

    Zero modes are removed by structure alone, never by the size of an eigenvalue: flows round a loop of ties, each
    island's total export, states that nothing moves, and pure integrators that nothing reads.
    """
    areas = tuple(plants)
    if not areas:
        raise DesignError("plants is empty. Give one LinearPlant per area.")
    models = [_checked(name, plant) for name, plant in plants.items()]
    sizes = [len(model[0]) + 2 for model in models]
    if (total := sum(sizes) + (gain.states if isinstance(gain, Compensator) else 0)) > MAX_STATES:
        raise DesignError(
            f"plants have {total} states with p_tie, ∫ace and their control, but the modal analysis is dense and "
            f"limited to {MAX_STATES}. Analyse a part of the grid, or use lambda_limit for identical areas."
        )
    count, L = len(areas), _tie_laplacian(areas, ties)
    compensator = None
    if isinstance(gain, Compensator):
        compensator, gain = gain if gain.states else None, gain.D
    G = matrix("gain", sp.csr_array(gain).toarray() if sp.issparse(gain) else gain, (count, 4 * count), "u = gain x")
    if (biases := array("bias", bias)).shape not in {(), (count,)}:
        raise DesignError(f"bias has shape {biases.shape}. Give one number, or one for each of the {count} areas.")

    blocks = [_augmented(*model, b) for model, b in zip(models, np.broadcast_to(biases, count), strict=True)]
    A, B, C, D = (scipy.linalg.block_diag(*parts) for parts in zip(*blocks, strict=True))
    exports = np.cumsum(sizes) - 2
    owner = np.repeat(np.arange(count), sizes)
    if branches := list(branches):
        (A, B, C, D), ends = _with_branches(StateSpace(A, B, C, D), exports, areas, branches)
        owner = np.append(owner, ends)
    A[exports], B[exports] = L @ C[::4], L @ D[::4]

    labels = [
        f"{name}: {state}"
        for name, size in zip(areas, sizes, strict=True)
        for state in [*(f"state {i + 1}" for i in range(size - 2)), "p_tie", "∫ace"]
    ]
    labels += [f"{areas[end]}: a state of a tie" for end in owner[len(labels) :]]
    kept, removed = _live_states(A, B, C, np.vstack([G, compensator.B.toarray()]) if compensator else G, labels)
    lift = _balanced_exports(kept, exports, island := connected_components(L != 0)[1])
    removed += [f"the total export of {size} joined areas" for size in np.bincount(island) if size > 1]
    grid = lift.T @ A @ lift, lift.T @ B[:, ::2], C @ lift, D[:, ::2]
    return ClosedLoop(*grid, G, areas, lift, owner, tuple(removed), compensator)


def _checked(name: Hashable, plant: LinearPlant) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    n = len(np.atleast_1d(array(f"A of area {name}", plant.A)))
    D = np.zeros((2, 3)) if plant.D is None else plant.D
    return (
        matrix(f"A of area {name}", plant.A, (n, n), "one row and one column per state"),
        matrix(f"B of area {name}", plant.B, (n, 3), "a column each for u, p_load and p_tie"),
        matrix(f"C of area {name}", plant.C, (2, n), "a row each for df and p_gen"),
        matrix(f"D of area {name}", D, (2, 3), "from u, p_load and p_tie to df and p_gen"),
    )


def _tie_laplacian(areas: tuple[Hashable, ...], ties: Iterable[tuple[Hashable, Hashable, float]]) -> np.ndarray:
    """L of d(p_tie)/dt = L df. Net exports serve as the states, so flows round a loop never appear."""
    position, L = {name: i for i, name in enumerate(areas)}, np.zeros((len(areas), len(areas)))
    for a, b, k in ties:
        if a == b or a not in position or b not in position:
            raise DesignError(f"ties holds one between {a!r} and {b!r}. Name two different areas of plants.")
        ends = [position[a], position[b]]
        L[np.ix_(ends, ends)] += number(f"k of the tie between {a} and {b}", k) * np.array([[1, -1], [-1, 1]])
    return L


def _with_branches(
    grid: StateSpace, exports: np.ndarray, areas: tuple[Hashable, ...], branches: list[tuple[Any, Any, StateSpace]]
) -> tuple[StateSpace, np.ndarray]:
    """The grid with the branches' flows added to p_tie, and the area at which each new state's branch begins."""
    position, each = {name: i for i, name in enumerate(areas)}, np.eye(len(areas))
    for a, b, _ in branches:
        if a == b or a not in position or b not in position:
            raise DesignError(f"branches holds one between {a!r} and {b!r}. Name two different areas of plants.")
    ends, systems = [position[end] for a, b, _ in branches for end in (a, b)], [StateSpace(*s) for *_, s in branches]
    frequencies, net = each[ends] @ np.eye(len(grid.C))[::4], (each[ends[::2]] - each[ends[1::2]]).T
    flows = StateSpace.static(frequencies).then(side_by_side(systems))
    inputs = grid.B.shape[1]
    opened = grid._replace(B=np.hstack([grid.B, grid.A[:, exports]]), D=np.hstack([grid.D, grid.C[:, exports]]))
    A, B, C, D = opened.fed_back(flows.then(StateSpace.static(np.pad(net, ((inputs, 0), (0, 0))))))
    return StateSpace(A, B[:, :inputs], C, D[:, :inputs]), np.repeat(ends[::2], [len(s.A) for s in systems])


def _augmented(A: np.ndarray, B: np.ndarray, C: np.ndarray, D: np.ndarray, bias: float) -> tuple[np.ndarray, ...]:
    """One area with states [z, p_tie, ∫ace], inputs [u, p_load] and outputs x; the ties fill in the row of p_tie."""
    n = len(A)
    outputs = np.zeros((4, n + 4))  # over [z, p_tie, ∫ace, u, p_load]
    rates = np.zeros((n + 2, n + 4))
    plant_columns = [*range(n), n + 2, n + 3, n]
    outputs[:2, plant_columns], rates[:n, plant_columns] = np.hstack([C, D]), np.hstack([A, B])
    outputs[2, n] = outputs[3, n + 1] = 1
    rates[n + 1] = bias * outputs[0] + outputs[2]
    return rates[:, :-2], rates[:, -2:], outputs[:, :-2], outputs[:, -2:]


def _live_states(
    A: np.ndarray, B: np.ndarray, C: np.ndarray, G: np.ndarray, labels: list[str]
) -> tuple[np.ndarray, list[str]]:
    """Drops, until none is left, each state whose row or column is zero: exactly one zero eigenvalue goes with it."""
    watched = G.any(axis=0) | (np.arange(len(C)) % 4 != 3)  # df, p_gen and p_tie matter even if not fed back
    linked, driven, measured = A != 0, B.any(axis=1), C[watched].any(axis=0)
    kept = np.ones(len(A), dtype=bool)
    removed: list[str] = []
    while True:
        frozen = kept & ~driven & ~linked[:, kept].any(axis=1)
        unread = kept & ~frozen & ~measured & ~linked[kept].any(axis=0)
        if not (frozen | unread).any():
            return kept, removed
        removed += [f"{labels[i]}, which nothing moves" for i in np.flatnonzero(frozen)]
        removed += [f"{labels[i]}, an integrator that nothing reads" for i in np.flatnonzero(unread)]
        kept &= ~(frozen | unread)


def _balanced_exports(kept: np.ndarray, exports: np.ndarray, island: np.ndarray) -> np.ndarray:
    """An orthonormal basis of the kept states in which the exports of each island sum to zero."""
    identity = np.eye(len(kept))
    columns = [identity[:, np.setdiff1d(np.flatnonzero(kept), exports)]]
    for label in np.unique(island):
        members = exports[(island == label) & kept[exports]]
        if len(members) > 1:
            columns.append(identity[:, members] @ scipy.linalg.helmert(len(members)).T)
    return np.hstack(columns)

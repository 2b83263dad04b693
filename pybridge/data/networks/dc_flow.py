"""The DC power flow of a case: no losses, all voltages 1 pu, small angles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from pybridge.data.networks.case import Case
from pybridge.errors import InputError, some

NEGLIGIBLE = 1e-6  # MW


@dataclass(frozen=True, eq=False)
class DcFlow:
    stiffness: np.ndarray  # of each branch when it is closed, MW/rad
    flow: np.ndarray  # in each branch, from its first bus to its second, MW
    balance: dict[int, float]  # what each slack bus generates beyond the case's figure, MW


def dc_flow(case: Case, *, taps: bool = True, x_min: float | None = None) -> DcFlow:
    """flow = S (θ_a - θ_b - shift)/(x ratio), as in MATPOWER. The slack buses keep their angles, and balance it.

    Without `taps`, every ratio counts as 1. `x_min` stands in for a reactance of 0 in the flow, and for any lower
    one in the stiffness.
    """
    if short := [branch for branch in case.branches if not (branch.x or x_min)]:
        raise InputError(
            "Branch {}-{} has no reactance. Give it one, or state network.x_min.".format(*short[0].between)
        )
    row = {bus.number: index for index, bus in enumerate(case.buses)}
    ends = np.array([row[end] for branch in case.branches for end in branch.between], dtype=np.int32)
    count = len(case.branches)
    D = sparse.csr_array(
        (np.tile([1.0, -1.0], count), ends, np.arange(0, 2 * count + 1, 2, dtype=np.int32)), shape=(count, len(row))
    )
    x = np.array([branch.x or x_min for branch in case.branches], dtype=float)
    rated = case.base_power / np.array([branch.ratio if taps else 1.0 for branch in case.branches])
    susceptance = rated / x
    closed = np.array([branch.closed for branch in case.branches], dtype=bool)
    forced = -susceptance * closed * np.radians([branch.shift for branch in case.branches])

    injection = np.array([-bus.p_load - bus.g_shunt for bus in case.buses], dtype=float)
    for generator in case.generators:
        injection[row[generator.bus]] += generator.p
    slacks = _slacks(case, csgraph.connected_components(D[closed].T @ D[closed], directed=False)[1], injection)
    free = np.setdiff1d(np.arange(len(row)), list(slacks))
    weighted = sparse.csr_array(D.multiply((susceptance * closed)[:, None]))
    angle = np.zeros(len(row))
    angle[list(slacks)] = np.radians(list(slacks.values()))
    try:
        angle[free] = linalg.splu(sparse.csc_array((D.T @ weighted)[free][:, free])).solve(
            (injection - D.T @ (forced + weighted @ angle))[free]
        )
    except RuntimeError:
        raise InputError(
            "The DC flow has no solution, since some reactances cancel. Check the negative ones."
        ) from None
    flow = weighted @ angle + forced
    extra = D.T @ flow - injection
    balance = {case.buses[i].number: float(extra[i]) for i in slacks if abs(extra[i]) > NEGLIGIBLE}
    return DcFlow(rated / np.maximum(x, x_min or -np.inf), flow, balance)


def _slacks(case: Case, islands: np.ndarray, injection: np.ndarray) -> dict[int, float]:
    """Each one's angle from the first of its island. An island that is in balance needs none to be marked."""
    chosen = {island: index for index, island in enumerate(islands.tolist())}
    marked = {islands[i]: i for i, bus in reversed(list(enumerate(case.buses))) if bus.kind == "slack"}
    for island, surplus in enumerate(np.bincount(islands, injection)):
        if island not in marked and abs(surplus) > NEGLIGIBLE:
            members = some(str(case.buses[index].number) for index in np.flatnonzero(islands == island))
            raise InputError(
                f"The island of bus {members} is {abs(surplus):g} MW out of balance, and has no slack bus. Mark one."
            )
    slacks = {i: bus for i, bus in enumerate(case.buses) if bus.kind == "slack"}
    angles = {i: bus.angle - slacks[marked[islands[i]]].angle for i, bus in slacks.items()}
    return dict.fromkeys((chosen | marked).values(), 0.0) | angles

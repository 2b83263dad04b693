"""The network as the machines see it, with any faults on and any branches open."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pybridge.data.machines.case import Case
from pybridge.data.machines.flow import PowerFlow, Section, admittance_matrix, islands, sections_of

BOLTED = 1e-7j  # per unit: the impedance of a fault that has none
NEAREST = 1e-5  # of a line's length: a fault at its very end is just inside the breaker


@dataclass(frozen=True)
class ShortCircuit:
    """At a bus, or else on a branch at `position` from its first end."""

    impedance: complex
    bus: int | None = None
    branch: int | None = None
    position: float = 0.0


@dataclass(frozen=True)
class Configuration:
    faults: tuple[ShortCircuit, ...] = ()
    open_ends: frozenset[tuple[int, int]] = frozenset()  # (branch, 0 or 1). A sound branch opens at both or neither.


@dataclass(frozen=True, eq=False)
class ReducedNetwork:
    Y: np.ndarray  # currents out of the machines = Y @ their internal voltages, per unit on the case's base
    islands: int  # that have a machine


def reduce_network(case: Case, flow: PowerFlow, configuration: Configuration) -> ReducedNetwork:
    """Kron's reduction: Y = y - y Z y, with y the machines' admittances and Z the impedances between their buses."""
    sections, earthing = _circuit(case, flow, configuration)
    terminals = np.array([case.bus(keys["bus"]) for keys in case.generators.values()])
    y = np.array([keys["rating"] / (1j * keys["X_st"] * case.file.base_mva) for keys in case.generators.values()])
    np.add.at(earthing, terminals, y)
    island = islands(sections, len(earthing))
    earthing[~np.isin(island, island[terminals])] = 1.0  # a dead bus would otherwise have no defined voltage
    whole = admittance_matrix(sections, len(earthing)) + sparse.diags_array(earthing)
    injections = np.zeros((len(earthing), len(y)), complex)
    injections[terminals, np.arange(len(y))] = y
    voltages = splu(whole.tocsc()).solve(injections)[terminals]
    return ReducedNetwork(np.diag(y) - y[:, None] * voltages, len(set(island[terminals])))


def _circuit(case: Case, flow: PowerFlow, configuration: Configuration) -> tuple[list[Section], np.ndarray]:
    """The sections in service, and each node's admittance to earth. A fault on a line is a node of its own."""
    branches, earthing = sections_of(case), list(flow.earthing)
    out = {branch for branch, _ in configuration.open_ends} | {fault.branch for fault in configuration.faults}
    sections = [section for index, section in enumerate(branches) if index not in out]
    for fault in configuration.faults:
        admittance = 1 / (fault.impedance or BOLTED)
        if fault.bus is not None:
            earthing[fault.bus] += admittance
        elif fault.branch is not None:
            parts = _split(branches[fault.branch], len(earthing), min(max(fault.position, NEAREST), 1 - NEAREST))
            sections += [part for end, part in enumerate(parts) if (fault.branch, end) not in configuration.open_ends]
            earthing.append(admittance)
    return sections, np.array(earthing)


def _split(section: Section, node: int, share: float) -> tuple[Section, Section]:
    first, second, r, x, b, ratio = section
    rest = 1 - share
    return (first, node, share * r, share * x, share * b, ratio), (node, second, rest * r, rest * x, rest * b, 1.0)

"""The AC power flow of a case, by PYPOWER, and the network's admittance matrix."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pypower import idx_brch, idx_bus, idx_gen
from pypower.makeYbus import makeYbus
from pypower.ppoption import ppoption
from pypower.runpf import runpf
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pybridge.data.machines.case import Case
from pybridge.errors import some

TOLERANCE = 1e-11  # per unit of power: the machines start this close to rest

Section = tuple[int, int, float, float, float, float]  # from, to, r, x, b, ratio


@dataclass(frozen=True, eq=False)
class PowerFlow:
    voltages: np.ndarray  # of each bus, complex, per unit
    generation: np.ndarray  # of each generator, MW + j Mvar
    earthing: np.ndarray  # each bus's admittance to earth: its shunts, and its loads at their solved voltage


def solve_power_flow(case: Case) -> PowerFlow:
    """Generators hold their voltages, with no limit on reactive power. Those at one bus share it by their ratings."""
    _check_connected(case)
    buses, generators = _bus_table(case), _generator_table(case)
    data = {"version": "2", "baseMVA": case.file.base_mva, "bus": buses, "gen": generators}
    with warnings.catch_warnings(action="ignore"):  # about singular matrices, on the way to a failure
        solved, success = runpf(
            data | {"branch": _branch_table(sections_of(case))},
            ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=TOLERANCE, PF_MAX_IT=30),
        )
    if not success:
        raise case.error(
            (),
            f"The power flow does not converge, with {buses[:, idx_bus.PD].sum():g} MW of load and "
            f"{generators[:, idx_gen.PG].sum():g} MW scheduled. Check that impedances are in per unit on "
            f"{case.file.base_mva:g} MVA and powers in MW, or lighten the load.",
        )
    size, angle = solved["bus"][:, idx_bus.VM], np.radians(solved["bus"][:, idx_bus.VA])
    earthing = (buses[:, idx_bus.PD] - 1j * buses[:, idx_bus.QD]) / size**2 + 1j * buses[:, idx_bus.BS]
    voltages, earthing = size * np.exp(1j * angle), earthing / case.file.base_mva
    currents = admittance_matrix(sections_of(case), len(buses)) @ voltages + earthing * voltages
    return PowerFlow(voltages, _shared_out(case, case.file.base_mva * voltages * currents.conj()), earthing)


def sections_of(case: Case) -> list[Section]:
    return [(case.bus(b.between[0]), case.bus(b.between[1]), b.r, b.x, b.b, b.ratio) for b in case.file.branches]


def admittance_matrix(sections: Sequence[Section], nodes: int) -> sparse.csr_array:
    """Of the branches alone."""
    if not sections:
        return sparse.csr_array((nodes, nodes), dtype=complex)
    return sparse.csr_array(makeYbus(1.0, _blank_buses(nodes), _branch_table(sections))[0])


def islands(sections: Sequence[Section], nodes: int) -> np.ndarray:
    """The number of each node's island."""
    ends = np.array([section[:2] for section in sections], dtype=np.int32).reshape(-1, 2).T
    return connected_components(sparse.csr_array((np.ones(len(sections)), tuple(ends)), (nodes, nodes)), False)[1]


def _shared_out(case: Case, supplied: np.ndarray) -> np.ndarray:
    """Each generator's part of the complex power that its bus supplies."""
    at = np.array([case.bus(keys["bus"]) for keys in case.generators.values()])
    p, rating = (np.array([keys[key] for keys in case.generators.values()]) for key in ("p", "rating"))
    slack = list(case.generators).index(case.file.slack)
    p[slack] += supplied[at[slack]].real - p[at == at[slack]].sum()
    return p + 1j * supplied[at].imag * rating / np.bincount(at, rating)[at]


def _check_connected(case: Case) -> None:
    island = islands(sections_of(case), len(case.buses))
    main = island[case.bus(case.generators[case.file.slack]["bus"])]
    if apart := [bus for bus, index in case.buses.items() if island[index] != main]:
        raise case.error(("branches",), f"No path joins the buses {some(apart)} to the slack. Add the missing branch.")


def _blank_buses(count: int) -> np.ndarray:
    table = np.zeros((count, idx_bus.VMIN + 1))
    table[:, idx_bus.BUS_I], table[:, idx_bus.BUS_TYPE], table[:, idx_bus.VM] = np.arange(count), idx_bus.PQ, 1.0
    return table


def _bus_table(case: Case) -> np.ndarray:
    table = _blank_buses(len(case.buses))
    for load in case.file.loads:
        table[case.bus(load.bus), [idx_bus.PD, idx_bus.QD]] += load.p, load.q
    for shunt in case.file.shunts:
        table[case.bus(shunt.bus), idx_bus.BS] += shunt.q
    table[[case.bus(keys["bus"]) for keys in case.generators.values()], idx_bus.BUS_TYPE] = idx_bus.PV
    table[case.bus(case.generators[case.file.slack]["bus"]), idx_bus.BUS_TYPE] = idx_bus.REF
    return table


def _generator_table(case: Case) -> np.ndarray:
    table = np.zeros((len(case.generators), idx_gen.APF + 1))
    columns = [idx_gen.GEN_BUS, idx_gen.PG, idx_gen.VG, idx_gen.GEN_STATUS]
    for row, keys in zip(table, case.generators.values(), strict=True):
        row[columns] = case.bus(keys["bus"]), keys["p"], keys["v"], 1
    return table


def _branch_table(sections: Sequence[Section]) -> np.ndarray:
    table = np.zeros((len(sections), idx_brch.ANGMAX + 1))
    table[:, [idx_brch.F_BUS, idx_brch.T_BUS, idx_brch.BR_R, idx_brch.BR_X, idx_brch.BR_B, idx_brch.TAP]] = sections
    table[:, idx_brch.BR_STATUS] = 1
    return table

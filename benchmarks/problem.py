"""A scenario of `grids` as plain numbers, and its exact solution."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
import scipy.linalg

import gridcontrol

PERTURBATION = -0.01  # the default of controller.e


@dataclass(frozen=True, eq=False)
class Problem:
    """Equal linear areas under u_i = K x_i + K2 Σ_j (x_i - x_j), with x = [df, p_gen, p_tie, ∫ace]."""

    scenario: dict[str, Any]
    areas: list[str]
    ties: dict[str, tuple[str, str]]
    loads: dict[int, dict[str, float]]  # by the number of the sample at which they begin
    plant: dict[str, float]
    k: float
    bias: float
    K: np.ndarray
    K2: np.ndarray
    record: float  # s between samples
    samples: int  # after the one at the start

    @classmethod
    def of(cls, scenario: dict[str, Any]) -> Problem:
        plant, k = scenario["area_defaults"]["parameters"], scenario["tie_defaults"]["k"]
        ties = {f"t{number}": tuple(tie["between"]) for number, tie in enumerate(scenario["ties"], 1)}
        area, weights = gridcontrol.AreaModel(**plant, k=k), scenario["controller"]
        design = gridcontrol.design_distributed_lqr(
            A1=area.A1,
            A2=area.A2,
            B=area.B,
            E=area.perturbation(PERTURBATION),
            Q1=weights["q1"],
            Q2=[0.0] * 4,
            R=weights["r"],
            n_l=gridcontrol.choose_n_l([nx.Graph(ties.values())]),
        )
        stop, record = scenario["simulation"]["stop"], scenario["simulation"]["record"]
        loads = {whole(event["at"] / record): event["load"] for event in scenario["events"] if event["at"] < stop}
        gains = area.effective_bias, design.K[0], design.K2[0]
        return cls(scenario, list(scenario["areas"]), ties, loads, plant, k, *gains, record, whole(stop / record))

    def exports(self) -> dict[str, dict[str, float]]:
        """For each area, the sign with which each of its ties counts as an export."""
        signs: dict[str, dict[str, float]] = {area: {} for area in self.areas}
        for tie, (a, b) in self.ties.items():
            signs[a][tie], signs[b][tie] = 1.0, -1.0
        return signs

    def across(self, tie: str, area: str) -> str:
        """The area at the other end of a tie."""
        a, b = self.ties[tie]
        return b if area == a else a


def whole(ratio: float) -> int:
    if abs(ratio - round(ratio)) > 1e-6:
        raise ValueError(f"Events must fall on samples, and samples on steps, but one ratio is {ratio:g}.")
    return round(ratio)


def exact(problem: Problem, period: float | None) -> np.ndarray:
    """Every area's df at every sample, by the matrix exponential. With no `period`, control is continuous."""
    n, plant = len(problem.areas), problem.plant
    laplacian = nx.laplacian_matrix(nx.Graph(problem.ties.values()), problem.areas).toarray()
    df, p_gen, p_tie, integral, u, p_load = np.split(np.eye(6 * n), 6)  # each picks its part of the state
    gains = zip(problem.K, problem.K2, (df, p_gen, p_tie, integral), strict=True)
    law = sum(own * x + other * laplacian @ x for own, other, x in gains)
    rates = [
        (plant["Kp"] * (p_gen - p_load - p_tie) - df) / plant["Tp"],
        (plant["Kt"] * ((u if period else law) - df / plant["R"]) - p_gen) / plant["Tt"],
        problem.k * laplacian @ df,
        problem.bias * df + p_tie,
        np.zeros((2 * n, 6 * n)),
    ]
    interval = period or problem.record
    sample_and_hold = scipy.linalg.expm(np.vstack(rates) * interval) @ np.vstack(
        [df, p_gen, p_tie, integral, law, p_load]
    )
    transition = np.linalg.matrix_power(sample_and_hold, whole(problem.record / interval))
    state, rows = np.zeros(6 * n), [np.zeros(n)]
    for sample in range(problem.samples):
        for area, load in problem.loads.get(sample, {}).items():
            state[5 * n + problem.areas.index(area)] = load
        state = transition @ state
        rows.append(df @ state)
    return np.array(rows)


def distance(df: np.ndarray, reference: np.ndarray) -> float:
    """The largest difference, over the reference's peak. It is infinite if either holds a NaN."""
    return float(np.nan_to_num(np.abs(df - reference).max() / np.abs(reference).max(), nan=np.inf, posinf=np.inf))

"""The local test that makes a grid stable on every topology.

With the plant df = Gu u + Gt p_tie and the law u = Cf df + Cp p_tie, the ties see the area as

    w(jω) = -(Gt + Gu Cp) / (1 - Gu Cf) · (1 + jω Td).

1. The area is stable as an island.
2. Re w > 0 up to the band.
3. 1 + 2 S Im w / ω > 0 from the band on, where S is the sum of k over its closed ties.

Scale the ties up from zero. A pole on the axis within the band would need areas that all absorb energy to absorb none.
Beyond it, the Laplacian is at most diag(2 S), which is too weak. So no pole crosses. The second part is after Pates and
Mallada, "Robust Scale-Free Synthesis for Frequency Control in Power Systems".

Where ties differ in damping, Td is the least. A tie with more, T, keeps condition 2 true, and counts in condition 3 as
k (1 + ω² T²) / (1 + ω² T Td).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridcontrol.plug_and_play.law import LocalLaw, term_responses, terms
from gridcontrol.plug_and_play.problem import LocalProblem, stiffening
from gridcontrol.state_space import StateSpace, pade

DENSITY = 300
DELAY_STEP = 0.05  # s


class Conditions(NamedTuple):
    """Each has a row for each plant, gain and delay, and a column for each frequency. Fit errors count against them."""

    loop: np.ndarray  # 1 - Gu Cf
    numerator: np.ndarray  # Gt + Gu Cp
    w: np.ndarray
    phase: np.ndarray  # π/2 - |arg w|
    compliance: np.ndarray  # -2 Im w / ω, whose inverse is the stiffness that condition 3 allows
    modulus: np.ndarray  # |1 - Gu Cf|


class Family:
    """All the plants that an area's certificate covers, on a grid of frequencies."""

    def __init__(self, problem: LocalProblem, density: int, refinement: int = 1) -> None:
        agreed, self.omega = problem.specification, problem.frequencies(density)
        self.F, self.P = term_responses(self.omega, agreed.period, problem.bias)
        gains = np.unique(1 + agreed.gain_tolerance * np.linspace(-1, 1, 2 * refinement + 1))
        steps = max(2, math.ceil(agreed.delay_tolerance / DELAY_STEP)) * refinement
        delays = np.unique(np.linspace(*agreed.delays, steps + 1))
        factors = np.concatenate(np.multiply.outer(gains, np.exp(-1j * np.outer(delays, self.omega))))
        self.plant = np.repeat(np.arange(len(problem.plants)), len(factors))  # of each row
        factors = np.tile(factors, (len(problem.plants), 1))
        Gu, self.Gt = np.stack([plant.at(self.omega) for plant in problem.plants], axis=1)[:, self.plant]
        errors = np.stack([plant.error_at(self.omega) for plant in problem.plants], axis=1)[:, self.plant]
        self.Gu, self._error_u, self._error_t = factors * Gu, abs(factors) * errors[0], errors[1]
        self._lead, self.reach = 1 + 1j * self.omega * agreed.Td[0], 2 * stiffening(self.omega, agreed.Td) / self.omega
        self.within, self.beyond = self.omega <= agreed.band, self.omega >= agreed.band

    def conditions(self, gains: np.ndarray) -> Conditions:
        Cf, Cp = self.F @ gains, self.P @ gains
        loop, numerator = 1 - self.Gu * Cf, self.Gt + self.Gu * Cp
        w, size = -numerator / loop * self._lead, abs(loop)
        phase, compliance = np.pi / 2 - abs(np.angle(w)), -self.reach * w.imag
        if not self._error_t.any():
            return Conditions(loop, numerator, w, phase, compliance, size)
        of_loop = self._error_u * abs(Cf) / size
        share = (of_loop + (self._error_t + self._error_u * abs(Cp)) / abs(numerator)) / np.maximum(1 - of_loop, 1e-3)
        phase = phase - np.pi / 2 * share  # which is at least asin(share)
        return Conditions(loop, numerator, w, phase, compliance + self.reach * abs(w) * share, size * (1 - of_loop))


class Islands:
    """The area alone, from sample to sample, under each of its plants."""

    def __init__(self, problem: LocalProblem) -> None:
        agreed, self._open = problem.specification, []
        for plant in problem.plants:
            A, B, C, D = plant.system.trimmed()
            integral = StateSpace(np.zeros((1, 1)), np.full((1, 1), problem.bias), np.eye(3)[:, 2:], np.eye(3, 1))
            late = pade(agreed.delay).then(StateSpace(A, B[:, :1], C, D[:, :1])).then(integral)
            self._open.append(late.held(agreed.period).then(terms(agreed.period, problem.bias)))

    def are_stable(self, gains: np.ndarray) -> bool:
        return all(abs(np.linalg.eigvals(A + B * (gains @ C))).max() < 1 - 1e-10 for A, B, C, _ in self._open)


@dataclass(frozen=True)
class LocalCertificate:
    """The worst over all plants, gains and delays that the specification asks for."""

    island_stable: bool
    modulus: float  # the least distance of the island's Nyquist curve from -1
    passivity: float  # degrees by which the phase of w stays within ±90°, up to the band
    weakest: float  # rad/s, at which that is least
    allowance: float  # MW/(Hz s): the largest sum of k that condition 3 allows; infinite if any will do
    stiffness: float  # MW/(Hz s), that was asked for

    @property
    def holds(self) -> bool:
        return self.island_stable and self.passivity > 0 and self.allowance > self.stiffness


def local_certificate(problem: LocalProblem, law: LocalLaw) -> LocalCertificate:
    """Judge a law on a finer grid of frequencies, gains and delays than a design uses."""
    family, gains = Family(problem, DENSITY, refinement=2), np.array(law.gains)
    found = family.conditions(gains)
    turns = np.unwrap(np.angle(found.loop))
    turns = turns[:, -1] - turns[:, 0]
    alike = all(np.ptp(turns[family.plant == k]) < np.pi for k in range(len(problem.plants)))  # by Nyquist's criterion
    phase, compliance = found.phase[:, family.within].min(axis=0), found.compliance[:, family.beyond].max()
    return LocalCertificate(
        island_stable=bool(Islands(problem).are_stable(gains) and alike and found.modulus.min() > 0),
        modulus=max(0.0, float(found.modulus.min())),
        passivity=math.degrees(phase.min()),
        weakest=float(family.omega[phase.argmin()]),
        allowance=float(1 / compliance) if compliance > 0 else math.inf,
        stiffness=problem.stiffness,
    )

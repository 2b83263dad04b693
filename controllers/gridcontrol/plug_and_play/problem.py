"""What one area's design is given: its plant, and what the whole grid has agreed on."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gridcontrol._arguments import number
from gridcontrol.errors import DesignError
from gridcontrol.state_space import StateSpace

LEAST_BAND = 1.0  # rad/s


def stiffening(omega: np.ndarray, Td: tuple[float, float]) -> np.ndarray:
    """How much stiffer a tie with the most damping counts than one with the least."""
    return (1 + (omega * Td[1]) ** 2) / (1 + omega**2 * Td[0] * Td[1])


@dataclass(frozen=True, eq=False)
class AreaResponse:
    """A linear model from [u, p_tie] to df, in MW and Hz. If it was fitted, `error` bounds how far off it may be."""

    system: StateSpace
    error: np.ndarray | None = None  # rows of ω in rad/s, and the errors of df/u and df/p_tie there in Hz/MW

    def at(self, omega: np.ndarray) -> np.ndarray:
        """Rows of df/u and df/p_tie."""
        return self.system.response(1j * omega)[:, 0].T

    def error_at(self, omega: np.ndarray) -> np.ndarray:
        if self.error is None:
            return np.zeros((2, len(omega)))
        logs = np.log(np.maximum(self.error, np.finfo(float).tiny))
        return np.exp([np.interp(np.log(omega), logs[0], row) for row in logs[1:]])

    def swing_frequency(self, stiffness: float, Td: tuple[float, float] = (0.0, 0.0)) -> float:
        """sqrt(2 S/M) in rad/s: no swing on ties of this stiffness is faster. The inertia M is seen at 30 rad/s."""
        undamped = math.sqrt(2 * stiffness * 30 * abs(self.at(np.array([30.0]))[1, 0]))
        return undamped * math.sqrt(stiffening(np.array(undamped), Td))


@dataclass(frozen=True)
class Specification:
    """All areas of a grid must share `band` and `Td`."""

    band: float  # rad/s, up to which each area must absorb energy from its ties
    period: float = 0.1  # s
    r: float = 0.1  # the weight of (u - p_load)²
    delay: float = 0.0  # s, from measurement to order
    delay_tolerance: float = 0.1  # s: the width of the range of delays that is certified
    gain_tolerance: float = 0.2  # the share by which the actuator's gain may be off
    Td: tuple[float, float] = (0.0, 0.0)  # s: the least and the most damping of any tie

    def __post_init__(self) -> None:
        for name in ("band", "period", "r", "delay", "delay_tolerance", "gain_tolerance"):
            number(name, getattr(self, name), zero=name not in ("band", "period", "r"))
        if self.gain_tolerance >= 1 or not 0 <= self.Td[0] <= self.Td[1]:
            raise DesignError("Give a gain_tolerance below 1, and Td as the least and the most damping, both from 0.")

    @property
    def delays(self) -> tuple[float, float]:
        """The certified range: from zero if that covers the actual delay, and otherwise around it."""
        width = self.delay_tolerance
        return (0.0, width) if self.delay <= width else (self.delay - width / 2, self.delay + width / 2)


@dataclass(frozen=True, eq=False)
class LocalProblem:
    """The first of `plants` is the usual one. Any other, such as that inside a deadband, must be held too."""

    plants: tuple[AreaResponse, ...]
    bias: float  # MW/Hz
    stiffness: float  # MW/(Hz s): the largest sum of k over the area's closed ties
    specification: Specification

    def __post_init__(self) -> None:
        number("bias", self.bias)
        number("stiffness", self.stiffness, zero=True)
        if not self.plants or any(np.shape(plant.system.D) != (1, 2) for plant in self.plants):
            raise DesignError("plants must hold at least one model, each from [u, p_tie] to df.")

    def frequencies(self, density: int) -> np.ndarray:
        """In rad/s, with points across each lightly damped pole, so that no resonance lies between two."""
        band, grid = self.specification.band, np.geomspace
        parts = [grid(1e-3, 0.5, 2 * density), grid(0.5, band, 3 * density), grid(band, max(60, 8 * band), density)]
        for plant in self.plants:
            poles = np.linalg.eigvals(plant.system.A)
            for pole in poles[poles.imag > 10 * np.abs(poles.real) + 1e-3]:
                parts.append(pole.imag + max(abs(pole.real), 1e-6) * np.linspace(-3, 3, 2 * (density // 8)))
        return np.unique(np.concatenate(parts))

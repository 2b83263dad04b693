"""The linear model of one control area, for design."""

from dataclasses import dataclass

import numpy as np

from gridcontrol._arguments import number
from gridcontrol.errors import DesignError


@dataclass(frozen=True)
class AreaModel:
    """dx_i/dt = A1 x_i + A2 Σ_j (x_i - x_j) + B u_i, with x = [df, p_gen, p_tie, ∫ace] and j over the neighbours.

    Equation 45 of Vlahakis, Dritsas and Halikias (Energies, 2019). `p_tie` is the net export.
    """

    Kp: float  # static gain, Hz/MW
    Tp: float  # area time constant, s
    R: float  # droop, Hz/MW; infinite for no primary control
    Tt: float  # turbine time constant, s
    Kt: float  # turbine gain
    k: float  # tie coefficient, MW/(Hz s)
    bias: float | None = None  # of the area control error, MW/Hz; see `effective_bias`
    Td: float = 0.0  # the ties' damping, s: each flow gains Td k (df_i - df_j)

    def __post_init__(self) -> None:
        for name in ("Kp", "Tp", "R", "Tt", "Kt", "k"):
            number(name, getattr(self, name), infinite=name == "R")
        number("Td", self.Td, zero=True)
        if self.bias is not None:
            number("bias", self.bias, zero=True)

    @property
    def effective_bias(self) -> float:
        """The stated bias, or else the area's own frequency response 1/Kp + 1/R, in MW/Hz."""
        return 1 / self.Kp + 1 / self.R if self.bias is None else self.bias

    @property
    def A1(self) -> np.ndarray:
        return np.array(
            [
                [-1 / self.Tp, self.Kp / self.Tp, -self.Kp / self.Tp, 0.0],
                [-self.Kt / (self.R * self.Tt), -1 / self.Tt, 0.0, 0.0],
                [0.0, 0.0, 0.0, 0.0],
                [self.effective_bias, 0.0, 1.0, 0.0],
            ]
        )

    @property
    def A2(self) -> np.ndarray:
        coupling = np.zeros((4, 4))
        coupling[2] = self.k * (np.eye(4)[0] + self.Td * self.A1[0])
        return coupling

    @property
    def B(self) -> np.ndarray:
        return np.array([[0.0], [self.Kt / self.Tt], [0.0], [0.0]])

    def perturbation(self, e: float = -0.01) -> np.ndarray:
        """E of equation 62: a leak e < 0, in 1/s, on `p_tie`, which no input of a lone area can move."""
        if not -np.inf < e < 0:
            raise DesignError(f"e is {e!r}, which leaves p_tie undamped. Give a small negative number, such as -0.01.")
        return np.diag([0.0, 0.0, e, 0.0])

"""The top layer of Zhang and Cortés: the least extra power that keeps a frequency inside a band.

"Double-layered distributed transient frequency control with regional coordination for power networks", eq. 12.
`least_correction` is plain arithmetic, so that a compiled loop can run it as it stands.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from gridcontrol._arguments import number
from gridcontrol.errors import DesignError


def least_correction(
    df: float, v: float, low: float, low_threshold: float, high_threshold: float, high: float, gamma: float
) -> float:
    """Eq. 12a. Its lower branch is printed with the numerator's sign reversed; this one mirrors the upper."""
    if df > high_threshold:
        return min(0.0, gamma * (high - df) / (df - high_threshold) + v)
    if df < low_threshold:
        return max(0.0, gamma * (low - df) / (low_threshold - df) + v)
    return 0.0


@dataclass(frozen=True, kw_only=True)
class SafetyFilter:
    """For an area that obeys M df' = correction - v, where v is the power that it lacks under its own controller.

    Applied continuously and without limit, the correction keeps df in [low, high] once it is there, and never has the
    sign of df, so it only takes energy out of a swing.
    """

    low: float  # Hz
    high: float
    low_threshold: float  # it is idle between the two thresholds
    high_threshold: float
    gamma: float  # MW: the deficit that it tolerates half-way between a threshold and its bound

    def __post_init__(self) -> None:
        number("gamma", self.gamma)
        if not -math.inf < self.low < self.low_threshold < 0 < self.high_threshold < self.high < math.inf:
            raise DesignError(
                f"The bounds are {self.low:g} and {self.high:g} Hz, and the thresholds {self.low_threshold:g} and "
                f"{self.high_threshold:g} Hz. Put each threshold strictly between 0 and its bound."
            )

    def correction(self, *, df: float, v: float) -> float:
        """In MW, given df in Hz and v = E df + p_tie + p_load - all that is injected without it, in MW."""
        return least_correction(df, v, self.low, self.low_threshold, self.high_threshold, self.high, self.gamma)

    def largest_deficit(self, *, M: float, period: float, lag: float = 0.0) -> float:
        """The largest steady |v|, in MW, that a sampled filter stops at the bound. It is 0 if there is none.

        With m the margin to a bound and Δ the gap from there to its threshold, the filter asks for
        M m' = -min(v, γ m/(Δ - m)). Held for a period h, that leaves m ≥ 0 if h v ≤ M m or h γ ≤ M (Δ - m), and one
        of the two is so for every m if h (v + γ) ≤ M Δ. An actuator's lag τ counts as 4 τ more of h: τ m'' + m' + k m
        = 0, the motion near the bound, does not overshoot while 4 τ k ≤ 1. That term is a rule, and no proof.
        """
        gap = min(self.low_threshold - self.low, self.high - self.high_threshold)
        delay = number("period", period) + 4 * number("lag", lag, zero=True)
        return max(0.0, number("M", M) * gap / delay - self.gamma)

"""Bounds on a linear controller's orders and on their rates, and the anti-windup that goes with them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridcontrol.compensator import Compensator
from pybridge.assembly.control.selection import by_area
from pybridge.assembly.open_loop import OpenLoop
from pybridge.errors import InputError
from pybridge.scenario.controllers import Controller, LinearController


@dataclass(frozen=True, eq=False)
class OrderLimits:
    """One entry for each order. Anti-windup adds an offset to it, which moves by (u - v) / tracking_time."""

    low: np.ndarray
    high: np.ndarray
    rate: np.ndarray  # per second
    tracked: np.ndarray  # whether it has anti-windup
    tracking_time: float  # s

    def each_sample(self, period: float) -> np.ndarray:
        return np.array([self.low, self.high, self.rate * period])

    def tracking(self, period: float) -> np.ndarray:
        """The share of u - v that each offset takes on at a sample."""
        return self.tracked * -math.expm1(-period / self.tracking_time)


def order_limits(
    settings: Controller, open_loop: OpenLoop, law: Compensator, inputs: Sequence[str], outputs: Sequence[str]
) -> OrderLimits | None:
    if not isinstance(settings, LinearController):
        return None
    stated = {"u_min": -math.inf, "u_max": math.inf, "u_rate": math.inf}
    if not settings.anti_windup and all(getattr(settings, key) is None for key in stated):
        return None
    owners = [signal.partition(".")[0] for signal in outputs]
    low, high, rate = (
        by_area(getattr(settings, key), owners, ("controller", key), usual) for key, usual in stated.items()
    )
    limited = np.isfinite(low) | np.isfinite(high) | np.isfinite(rate)
    if not limited.any():
        raise InputError(
            "There is no limit to wind up against. State u_min, u_max or u_rate.", place=("controller", "anti_windup")
        )
    for k in np.flatnonzero(low > high)[:1]:
        raise InputError(
            f"For {outputs[k]} it is {low[k]:g}, which is above u_max, {high[k]:g}. Swap them.",
            place=("controller", "u_min"),
        )
    integrals = np.array([signal in open_loop.system.integrals for signal in inputs], float)
    integrating = law.integrating() | (abs(law.D) @ integrals > 0)
    return OrderLimits(
        low, high, rate, limited & integrating & (settings.anti_windup is not False), settings.tracking_time
    )

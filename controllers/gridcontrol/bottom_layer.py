"""The two filters between the MPC of Zhang and Cortés and a bus: their eq. 9 and 10.

`low_pass_step` is plain arithmetic, so that a compiled loop can run it as it stands.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from gridcontrol._arguments import number
from gridcontrol.errors import DesignError


@dataclass(frozen=True, kw_only=True)
class ControlledBus:
    """α' = -α/T - base df + û, with û clamped to ±ε |α|. The bus injects α. The defaults are the paper's."""

    c: float = 1.0  # the weight of its û in the MPC's cost
    epsilon: float = 1.9  # 1/s
    T: float = 0.5  # s

    def __post_init__(self) -> None:
        number("c", self.c)
        if (product := number("epsilon", self.epsilon, zero=True) * number("T", self.T)) >= 1:
            raise DesignError(
                f"epsilon T is {self.epsilon:g} × {self.T:g} = {product:g}, so the MPC could feed the filter faster "
                "than it decays, and stability is lost. Lower either until their product is below 1."
            )

    def advance(self, alpha: float, *, plan: float, df: float, period: float, base: float = 100.0) -> float:
        """α one period later, in MW, under the MPC's `plan` in MW/s and the mean `df` of that period.

        `alpha` is its present value in MW, `period` is in s, and `base` is the base power in MW.
        """
        return low_pass_step(alpha, plan, base * df, self.epsilon, self.T, period)


def low_pass_step(alpha: float, plan: float, drive: float, epsilon: float, T: float, period: float) -> float:
    """Exact for inputs that are held. So without `drive`, |α| shrinks at any period and under any plan, if ε T < 1."""
    most = epsilon * abs(alpha)
    target = T * (min(max(plan, -most), most) - drive)
    return target + (alpha - target) * math.exp(-period / T)

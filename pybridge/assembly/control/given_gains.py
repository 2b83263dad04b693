"""Controllers that need no design: integral (tie-line bias) control, and a state feedback with stated gains."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from gridcontrol import laplacian
from pybridge.assembly.control.base import Control, Grid
from pybridge.assembly.control.feedback import LinearControl
from pybridge.scenario import Scenario
from pybridge.scenario.controllers import Integral, StateFeedback

if TYPE_CHECKING:
    from networkx import Graph


@dataclass(frozen=True)
class GivenGains:
    """u_i = K x_i + K2 Σ_j (x_i - x_j)"""

    K: tuple[float, ...]
    K2: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)

    def gain(self, graph: Graph) -> sp.csr_array:
        L = laplacian(graph)
        return sp.csr_array(sp.kron(sp.eye_array(L.shape[0]), np.array([self.K])) + sp.kron(L, np.array([self.K2])))


def design(scenario: Scenario, grid: Grid) -> Control:
    table = scenario.controller
    assert isinstance(table, Integral | StateFeedback)
    gains = GivenGains((0.0, 0.0, 0.0, -table.ki)) if isinstance(table, Integral) else GivenGains(table.k, table.k2)
    control = LinearControl(scenario, grid, gains)
    control.summary = {"ki": table.ki} if isinstance(table, Integral) else {"K": list(gains.K), "K2": list(gains.K2)}
    if gains.K[3] > 0:
        control.findings.warnings.append("The gain on ∫ace is positive feedback, so the control error will grow.")
    return control

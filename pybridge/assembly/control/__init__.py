"""Controllers in the loop: `gridcontrol`'s designs, bound to a scenario and to the master's signals.

A type of controller is a module here with a function `design(scenario, grid) -> Control`, named in `MODULES`.
"""

from __future__ import annotations

import importlib
from typing import Any

from pybridge.assembly.control.base import Control, Grid
from pybridge.scenario import Scenario

MODULES = {
    "none": "base",
    "integral": "given_gains",
    "state-feedback": "given_gains",
    "centralised-lqr": "lqr",
    "distributed-lqr": "lqr",
    "double-layer": "double_layer",
    "sparse-lqr": "sparse_lqr",
}


def design_control(scenario: Scenario, grid: Grid, controller: Any = None) -> Control:
    """The scenario's controller, or else the user's object."""
    kind = (
        scenario.controller.type if controller is None else f"{type(controller).__module__}:{type(controller).__name__}"
    )
    if kind not in ("none", "sparse-lqr") and not grid.areas:
        raise scenario.error(("controller", "type"), "There are no areas to control. Add [areas], or remove this.")
    module = importlib.import_module(f"{__name__}.{MODULES.get(kind, 'user')}")
    control = module.design(scenario, grid) if controller is None else module.UserControl(scenario, grid, controller)
    control.summary = {"type": kind, "period": grid.period, **control.summary}
    return control

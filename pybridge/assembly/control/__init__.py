"""Controllers in the loop: `gridcontrol`'s designs, bound to an open loop and to the master's signals.

A type of controller is a module here with a `ControllerType`, named in `pybridge.scenario.controllers.TYPES`.
"""

from __future__ import annotations

from typing import Any

from pybridge.assembly.control.base import Control
from pybridge.assembly.open_loop import OpenLoop
from pybridge.scenario.controllers import Controller, controller_type


def design_control(settings: Controller, open_loop: OpenLoop, controller: Any = None) -> Control:
    """The controller that the settings describe, or else the user's object with the settings' timing."""
    if controller is None:
        kind, control = settings.type, controller_type(settings.type).design(settings, open_loop)
    else:
        from pybridge.assembly.control.user import UserControl

        kind = f"{type(controller).__module__}:{type(controller).__name__}"
        control = UserControl(settings, open_loop, controller)
    control.summary = {"type": kind, "period": control.period, **control.summary}
    return control

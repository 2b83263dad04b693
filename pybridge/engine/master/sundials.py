"""Load the SUNDIALS that FMPy ships."""

from __future__ import annotations

import importlib

import fmpy

from pybridge.errors import SimulationError


def load_sundials() -> None:
    """For an Intel Mac FMPy looks in a folder that it lacks. The one for ARM holds binaries for both processors."""
    platform = fmpy.platform_tuple
    fmpy.platform_tuple = "aarch64-darwin" if platform == "x86_64-darwin" else platform
    try:
        importlib.import_module("fmpy.sundials.libraries")
    except OSError as error:
        raise SimulationError(
            f"it needs the stiff solver CVODE, which FMPy does not ship for {platform}. Give the plant "
            'solver = "runge-kutta", or use its Co-Simulation side'
        ) from error
    finally:
        fmpy.platform_tuple = platform

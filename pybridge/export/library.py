"""The Modelica library that comes with pybridge."""

from __future__ import annotations

from pathlib import Path

LIBRARY_NAME = "GridFrequency"
NO_LIMIT = 1e29  # a limit of this size or more means none

LIBRARY_MODELS = {
    "thermal": "GridFrequency.Areas.Thermal",
    "step-deadband": "GridFrequency.Areas.StepDeadband",
    "reheat": "GridFrequency.Areas.Reheat",
    "tgov1": "GridFrequency.Areas.TGOV1",
    "ieeeg1": "GridFrequency.Areas.IEEEG1",
    "hydro": "GridFrequency.Areas.Hydro",
    "gast": "GridFrequency.Areas.GAST",
    "battery": "GridFrequency.Areas.Battery",
    "grid-forming-battery": "GridFrequency.Areas.GridFormingBattery",
    "wind": "GridFrequency.Areas.Wind",
    "solar": "GridFrequency.Areas.Solar",
    "multi-unit": "GridFrequency.Areas.MultiUnit",
    "bus": "GridFrequency.Network.Bus",
    "tie": "GridFrequency.Network.TieLine",
    "sine-tie": "GridFrequency.Network.SineTieLine",
    "hvdc": "GridFrequency.Network.HVDC",
    "generator": "GridFrequency.Machines.Generator",
}


def library_folder() -> Path:
    """The folder with the library's package.mo: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    bundled = package / "modelica" / LIBRARY_NAME
    return bundled if bundled.is_dir() else package.parent / "modelica" / LIBRARY_NAME

"""Which releases are at work, for the provenance of results and for `pybridge doctor`."""

from __future__ import annotations

import platform
import sys

VERSION = "0.1.0"


def versions() -> dict[str, str]:
    """Of pybridge, Python, and the numerical packages that are loaded."""
    loaded = (name for name in ("numpy", "scipy", "fmpy", "llvmlite") if name in sys.modules)
    found: dict[str, str] = {name: str(sys.modules[name].__version__) for name in loaded}
    return {"pybridge": VERSION, "python": platform.python_version(), **found}

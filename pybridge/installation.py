"""What this machine has for pybridge to work with."""

from __future__ import annotations

import platform
from importlib import metadata

from pybridge.errors import PybridgeError
from pybridge.export import find_c_compiler, find_omc
from pybridge.folders import cache_folder
from pybridge.versions import VERSION

PACKAGES = ("FMPy", "NumPy", "SciPy", "networkx", "Matplotlib", "Numba", "rumoca", "CasADi", "CVXPY", "distributed")


def installation() -> dict[str, str]:
    found = {"pybridge": VERSION, "Python": f"{platform.python_version()} on {platform.system()} {platform.machine()}"}
    found |= {name: _version(name) or "missing: install pybridge again" for name in PACKAGES}
    found["PyFMI"] = _version("PyFMI") or 'not installed; only backend = "pyfmi" needs it (conda-forge has it)'
    found["pandapower"] = _version("pandapower") or "not installed; only a network in its format needs it"
    found["OpenModelica"] = str(find_omc() or "not found, so models are exported by the embedded compiler")
    for name, find in (("C compiler", lambda: " ".join(find_c_compiler())), ("cache", lambda: str(cache_folder()))):
        try:
            found[name] = find()
        except PybridgeError as error:
            found[name] = str(error)
    return found


def _version(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None

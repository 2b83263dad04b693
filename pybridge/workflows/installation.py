"""What this machine has for pybridge to work with."""

from __future__ import annotations

import platform
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

from pybridge.errors import PybridgeError
from pybridge.export import find_c_compiler, find_omc
from pybridge.export.search_path import SearchPath
from pybridge.folders import cache_folder
from pybridge.versions import VERSION

PACKAGES = ("FMPy", "NumPy", "SciPy", "networkx", "Matplotlib", "Numba", "rumoca", "CasADi", "Clarabel", "distributed")


def installation(libraries: Sequence[Path] = ()) -> dict[str, str]:
    """What is found, by name. `libraries` are folders to search for Modelica libraries before the usual places."""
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
    return found | _libraries(SearchPath(libraries))


def _libraries(path: SearchPath) -> dict[str, str]:
    found = {"Modelica libraries": f"looked for in {', '.join(map(str, path.folders))}"}
    for library in (library for versions in path.libraries.values() for library in versions):
        try:
            found.setdefault(f"  {library}", str(library.path))
        except PybridgeError as error:
            found[f"  {library.name}"] = str(error)
    return found


def _version(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None

"""The masters that are compared. Each module has `run(case, folder, say, **options) -> (df, seconds of stepping)`.

A module is imported only in the child process that runs it. It tells `say` when it starts stepping.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, eq=False)
class Master:
    name: str
    module: str
    options: dict[str, Any] = field(default_factory=dict)
    remedy: str = ""  # if it cannot be imported


_INSTALL = "Install benchmarks/requirements.lock."

PYBRIDGE = Master("pybridge", "bridge")
FLOOR = Master("floor", "floor")
FMPY_LOOP = Master("FMPy loop", "fmpy_loop")
FMPY_BUFFERS = Master("FMPy loop, reused buffers", "fmpy_loop", {"reuse_buffers": True})
CONTAINER = Master("FMPy container", "fmpy_container")
ECOS = Master("ecospy, one core", "ecos", {"one_core": True}, f"{_INSTALL} It also needs Debian's libtbb12.")
ECOS_THREADS = Master("ecospy, all cores", "ecos", remedy=ECOS.remedy)
LIBCOSIM = Master("libcosimpy", "libcosim", remedy=_INSTALL)
PYFMI = Master("PyFMI Master", "pyfmi_master", remedy="Get it from conda-forge.")
OMSIMULATOR = Master("OMSimulator, weakly coupled", "omsimulator", remedy="Run `make tools`.")
OMSIMULATOR_STRONG = Master("OMSimulator, strongly coupled", "omsimulator", {"strong": True}, OMSIMULATOR.remedy)
OMSIMULATOR_TUNED = Master(
    "OMSimulator, strongly coupled, order 5",
    "omsimulator",
    {"strong": True, "flags": ["--CVODEMaxOrder=5"]},  # it comes with 2, which takes six times the steps
    OMSIMULATOR.remedy,
)

COMPILED = [CONTAINER, ECOS, ECOS_THREADS, LIBCOSIM]

"""A copy of someone else's FMU with a binary for this machine, built from the C sources that it carries."""

from __future__ import annotations

import shutil
from pathlib import Path

from filelock import FileLock

from pybridge.errors import InputError
from pybridge.export import compile_sources
from pybridge.fmi.archive import unpack
from pybridge.fmi.description import Fmu
from pybridge.fmi.quirks import native_platform
from pybridge.folders import cache_folder, scratch_folder


def with_binary(fmu: Fmu) -> Path:
    if not fmu.has_sources:
        raise InputError(f"{fmu.path.name} carries no C sources. Remove compile_sources, or export it with them.")
    target = cache_folder("recompiled", f"{fmu.sha256[:20]}-{native_platform(fmu)}") / fmu.path.name
    with FileLock(target.with_suffix(".lock")):
        if not target.exists():
            with scratch_folder() as folder:
                unpack(fmu.path, folder, sources=True)
                for flags in folder.glob("resources/*_flags.json") if fmu.openmodelica else ():
                    flags.unlink()  # they ask for CVODE, which the sources lack; the master allows for Euler's method
                compile_sources(folder)
                Path(shutil.make_archive(str(target.with_suffix("")), "zip", folder)).replace(target)
    return target

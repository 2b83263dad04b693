"""The FMUs that one process has unpacked and loaded."""

from __future__ import annotations

import importlib
import importlib.util
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pybridge.engine.fmi.archive import unpack
from pybridge.engine.fmi.description import Fmu
from pybridge.engine.fmi.instance import Instance
from pybridge.engine.fmi.quirks import misnamed_binary, native_platform, standard_platform
from pybridge.errors import InputError


def has_pyfmi() -> bool:
    return importlib.util.find_spec("pyfmi") is not None


class Host:
    """Makes instances. Each is new: fmi2Reset does not bring every FMU back to its start."""

    def __init__(self, folder: Path, backend: str) -> None:
        self._folder = folder
        self._load: Callable[[Fmu, str, Path], Any] = importlib.import_module(
            f"pybridge.engine.fmi.{backend}_backend"
        ).Library
        self._libraries: dict[tuple[str, str], Any] = {}
        self._copies = 0

    def instantiate(self, fmu: Fmu, interface: str, name: str) -> Instance:
        key = (fmu.sha256, interface)
        if key not in self._libraries or fmu.interfaces[interface].once_per_process:
            if problem := misnamed_binary(fmu, interface):
                raise InputError(f"{fmu.path.name} cannot be loaded. {problem}")
            self._copies += 1
            folder = self._folder / f"fmu{self._copies}"  # at another path, the loader makes another copy
            unpack(fmu.path, folder)
            if native_platform(fmu) != standard_platform(fmu):
                shutil.rmtree(expected := folder / "binaries" / standard_platform(fmu), ignore_errors=True)
                expected.with_name(native_platform(fmu)).rename(expected)
            self._libraries[key] = self._load(fmu, interface, folder)
        return self._libraries[key].instantiate(name)

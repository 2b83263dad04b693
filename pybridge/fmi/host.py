"""The FMUs that one process has unpacked and loaded."""

from __future__ import annotations

import importlib
import importlib.util
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pybridge.fmi.archive import unpack
from pybridge.fmi.description import Fmu
from pybridge.fmi.instance import Instance


def has_pyfmi() -> bool:
    return importlib.util.find_spec("pyfmi") is not None


class Host:
    """Makes instances. Each is new: fmi2Reset does not bring every FMU back to its start."""

    def __init__(self, folder: Path, backend: str) -> None:
        self._folder = folder
        self._load: Callable[[Fmu, str, Path], Any] = importlib.import_module(f"pybridge.fmi.{backend}_backend").Library
        self._libraries: dict[tuple[str, str], Any] = {}
        self._copies = 0

    def instantiate(self, fmu: Fmu, interface: str, name: str) -> Instance:
        key = (fmu.sha256, interface)
        if key not in self._libraries or fmu.interfaces[interface].once_per_process:
            self._copies += 1
            folder = self._folder / f"fmu{self._copies}"  # at another path, the loader makes another copy
            unpack(fmu.path, folder)
            self._libraries[key] = self._load(fmu, interface, folder)
        return self._libraries[key].instantiate(name)

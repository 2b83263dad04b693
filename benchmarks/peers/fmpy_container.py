"""FMPy's container FMU, whose master is compiled: one doStep takes all the steps between two samples."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import fmpy
import fmpy.container_fmu
from fmpy.fmi2 import FMU2Slave

from benchmarks.peers.driver import Result, Say, drive, unpack
from benchmarks.wirings import Case
from pybridge.engine.fmi.description import CO_SIMULATION

TOKEN = "grid"


def run(case: Case, folder: Path, say: Say) -> Result:
    return drive(Container(case, folder), case, say)


class Container:
    """Laid out here, since FMPy's `create_container_fmu` unpacks and parses an FMU anew for each of its instances."""

    def __init__(self, case: Case, folder: Path) -> None:
        self._step, self._count = case.step, len(case.areas)
        unpack(case, folder / "resources")
        (folder / "resources" / "container.json").write_text(json.dumps(_configuration(case)), encoding="utf-8")
        binaries = Path(fmpy.container_fmu.__file__).parent / "binaries" / fmpy.platform_tuple
        library = binaries / f"container_fmu{fmpy.sharedLibraryExtension}"
        self._slave = FMU2Slave(
            guid=TOKEN, modelIdentifier="container_fmu", unzipDirectory=str(folder), libraryPath=str(library)
        )
        self._slave.instantiate()
        values = [value for each in case.instances for value in each.parameters.values()]
        self._slave.setReal(self._references(2, len(values)), values)
        self._slave.setupExperiment(startTime=0.0)
        self._slave.enterInitializationMode()
        self._slave.exitInitializationMode()

    def set_load(self, area: int, load: float) -> None:
        self._slave.setReal([self._references(1, self._count)[area]], [load])

    def advance(self, first: int, steps: int) -> None:
        self._slave.doStep(first * self._step, steps * self._step)

    def read(self) -> list[float]:
        return self._slave.getReal(self._references(0, self._count))

    def _references(self, block: int, count: int) -> range:
        """After the time come three blocks of variables: each area's df, each area's load, and all parameters."""
        first = 1 + block * self._count
        return range(first, first + count)


def _configuration(case: Case) -> dict[str, Any]:
    exposed = [(number, each, [port]) for port in ("df", "p_load") for number, each in enumerate(case.areas)]
    exposed += [(number, each, list(each.parameters)) for number, each in enumerate(case.instances)]
    return {
        "containerVersion": fmpy.container_fmu.__version__,
        "instantiationToken": TOKEN,
        "fixedStepSize": case.step,
        "parallelDoStep": False,
        "components": [
            {
                "fmiMajorVersion": "2",
                "name": each.name,
                "instantiationToken": each.fmu.token,
                "modelIdentifier": each.fmu.interfaces[CO_SIMULATION].identifier,
                "path": each.fmu.path.stem,
            }
            for each in case.instances
        ],
        "variables": [
            {"variableType": "Float64", "mappings": [(number, reference)]}
            for number, each, names in exposed
            for reference in each.references(names)
        ],
        "connections": _connections(case),
    }


def _connections(case: Case) -> list[dict[str, Any]]:
    """In the order of their sources, so that an FMU works out its outputs once a step."""
    numbers = {each.name: number for number, each in enumerate(case.instances)}
    wires = sorted((numbers[source], numbers[target], output, port) for source, output, target, port in case.wires())
    return [
        {
            "variableType": "Float64",
            "srcComponent": source,
            "dstComponent": target,
            "srcValueReferences": case.instances[source].references([output]),
            "dstValueReferences": case.instances[target].references([port]),
            "size": 1,
        }
        for source, target, output, port in wires
    ]

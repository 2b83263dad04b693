"""ecospy: one call takes all the steps between two samples, with no listener.

Ecos visits every variable of every instance twice a step, so it gets the same binaries with only the variables in
use declared.
"""

from __future__ import annotations

import os
import zipfile
from pathlib import Path
from xml.etree import ElementTree

from ecospy import EcosLib, EcosSimulation, EcosSimulationStructure

from benchmarks.peers.driver import Result, Say, drive
from benchmarks.wirings import Case
from pybridge.engine.fmi.description import Fmu

DESCRIPTION = "modelDescription.xml"


def run(case: Case, folder: Path, say: Say, *, one_core: bool = False) -> Result:
    """Ecos always steps through a parallel for_each. The only way to spare it the threads is to give it one core."""
    if one_core:
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    return drive(Ecos(case, folder), case, say)


class Ecos:
    def __init__(self, case: Case, folder: Path) -> None:
        EcosLib.set_log_level("err")
        self._areas = case.problem.areas
        used: dict[Fmu, set[str]] = {}
        for each in case.instances:
            used.setdefault(each.fmu, {"p_load"}).update(each.parameters, each.inputs, each.outputs)
        files = {fmu: _trimmed(fmu, names, folder) for fmu, names in used.items()}
        with EcosSimulationStructure() as structure:
            for instance in case.instances:
                structure.add_model(instance.name, files[instance.fmu])
            for source, output, target, port in case.wires():
                structure.make_real_connection(f"{source}::{output}", f"{target}::{port}")
            values = {f"{i.name}::{name}": value for i in case.instances for name, value in i.parameters.items()}
            structure.add_parameter_set("parameters", values)
            self._simulation = EcosSimulation(case.step, structure=structure)
        if not self._simulation.init(parameter_set="parameters"):
            raise RuntimeError(EcosLib.get_last_error())

    def set_load(self, area: int, load: float) -> None:
        self._simulation.set_real(f"{self._areas[area]}::p_load", load)

    def advance(self, first: int, steps: int) -> None:
        self._simulation.step(steps)

    def read(self) -> list[float]:
        return [self._simulation.get_real(f"{area}::df") for area in self._areas]


def _trimmed(fmu: Fmu, names: set[str], folder: Path) -> Path:
    """A copy of the FMU that declares only these variables."""
    with zipfile.ZipFile(fmu.path) as source, zipfile.ZipFile(folder / fmu.path.name, "w") as copy:
        root = ElementTree.fromstring(source.read(DESCRIPTION))
        for variables in root.iter("ModelVariables"):
            variables[:] = [variable for variable in variables if variable.get("name") in names]
        for structure in root.iter("ModelStructure"):
            structure.clear()  # it refers to variables by position
        copy.writestr(DESCRIPTION, ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True))
        for name in source.namelist():
            if name.startswith(("binaries/", "resources/")):
                copy.writestr(name, source.read(name))
    return folder / fmu.path.name

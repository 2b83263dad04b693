"""ecospy: one call takes all the steps between two samples, with no listener."""

from __future__ import annotations

import os
from pathlib import Path

from ecospy import EcosLib, EcosSimulation, EcosSimulationStructure

from benchmarks.peers.driver import Result, Say, drive
from benchmarks.wirings import Case


def run(case: Case, folder: Path, say: Say, *, one_core: bool = False) -> Result:
    """Ecos always steps through a parallel for_each. The only way to spare it the threads is to give it one core."""
    if one_core:
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    return drive(Ecos(case), case, say)


class Ecos:
    def __init__(self, case: Case) -> None:
        EcosLib.set_log_level("err")
        self._areas = case.problem.areas
        with EcosSimulationStructure() as structure:
            for instance in case.instances:
                structure.add_model(instance.name, instance.fmu.path)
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

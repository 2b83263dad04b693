"""The loop that one writes over FMPy: setReal, doStep and getReal for each instance, with SciPy for the sums."""

from __future__ import annotations

import copy
import ctypes
import functools
from collections.abc import Callable
from pathlib import Path

import numpy as np
from fmpy.fmi2 import FMU2Slave

from benchmarks.peers.driver import Result, Say, drive, sparse_sums, unpack
from benchmarks.wirings import Advance, Assign, Case, Instance
from pybridge.engine.fmi.description import CO_SIMULATION


def run(case: Case, folder: Path, say: Say, *, reuse_buffers: bool = False) -> Result:
    return drive(Loop(case, folder, reuse_buffers), case, say)


class Loop:
    def __init__(self, case: Case, folder: Path, reuse_buffers: bool) -> None:
        self._case, self._slots = case, case.slots()
        self._values = np.zeros(len(self._slots))
        loaded = {
            fmu: FMU2Slave(guid=fmu.token, modelIdentifier=fmu.interfaces[CO_SIMULATION].identifier, unzipDirectory=at)
            for fmu, at in unpack(case, folder).items()
        }
        self._slaves = {instance: _start(copy.copy(loaded[instance.fmu]), instance) for instance in case.instances}
        stage = self._buffered_stage if reuse_buffers else self._plain_stage
        self._parts = [stage(part) if isinstance(part, Advance) else self._sums(part) for part in case.program]

    def set_load(self, area: int, load: float) -> None:
        instance = self._case.instances[area]
        self._slaves[instance].setReal(instance.references(["p_load"]), [load])

    def advance(self, first: int, steps: int) -> None:
        for number in range(first, first + steps):
            for part in self._parts:
                part(number)

    def read(self) -> list[float]:
        return [self._values[self._slots[f"{area}.df"]] for area in self._case.problem.areas]

    def _sums(self, assign: Assign) -> Callable[[int], None]:
        targets, matrix = sparse_sums(assign, self._slots)

        def add_up(number: int) -> None:
            if number % assign.every == 0:
                self._values[targets] = matrix @ self._values

        return add_up

    def _layout(self, stage: Advance) -> tuple[np.ndarray, np.ndarray, list[tuple]]:
        """The slots of all the stage's inputs and outputs, and for each instance where its own begin among them."""
        sources, targets, members = [], [], []
        for each in stage.instances:
            references = each.references(each.inputs), each.references(each.outputs)
            members.append((self._slaves[each], *references, len(sources), len(targets)))
            sources += [self._slots[signal] for signal in each.inputs.values()]
            targets += [self._slots[f"{each.name}.{port}"] for port in each.outputs]
        return np.array(sources), np.array(targets), members

    def _plain_stage(self, stage: Advance) -> Callable[[int], None]:
        sources, targets, members = self._layout(stage)
        members = [(slave, ins, outs, slice(first, first + len(ins))) for slave, ins, outs, first, _ in members]
        step, length = self._case.step, (stage.end - stage.begin) * self._case.step

        def advance(number: int) -> None:
            time, inputs, outputs = (number + stage.begin) * step, self._values[sources].tolist(), []
            for slave, ins, outs, own in members:
                slave.setReal(ins, inputs[own])
                slave.doStep(time, length)
                outputs += slave.getReal(outs)
            self._values[targets] = outputs

        return advance

    def _buffered_stage(self, stage: Advance) -> Callable[[int], None]:
        """FMPy's lower level, which makes no arrays as it goes."""
        sources, targets, members = self._layout(stage)
        inputs, outputs = np.zeros(len(sources)), np.zeros(len(targets))
        calls = [
            (
                _transfer(slave.fmi2SetReal, slave, ins, inputs[first_in:]),
                functools.partial(slave.fmi2DoStep, slave.component),
                _transfer(slave.fmi2GetReal, slave, outs, outputs[first_out:]),
            )
            for slave, ins, outs, first_in, first_out in members
        ]
        step, length = self._case.step, (stage.end - stage.begin) * self._case.step

        def advance(number: int) -> None:
            time, inputs[:] = (number + stage.begin) * step, self._values[sources]
            for set_inputs, do_step, get_outputs in calls:
                set_inputs()
                do_step(time, length, 1)
                get_outputs()
            self._values[targets] = outputs

        return advance


def _start(slave: FMU2Slave, instance: Instance) -> FMU2Slave:
    slave.instanceName = instance.name
    slave.instantiate()
    slave.setReal(instance.references(instance.parameters), list(instance.parameters.values()))
    slave.setupExperiment(startTime=0.0)
    slave.enterInitializationMode()
    slave.exitInitializationMode()
    return slave


def _transfer(function: Callable, slave: FMU2Slave, references: list[int], buffer: np.ndarray) -> Callable[[], int]:
    count = len(references)
    arrays = (ctypes.c_uint * count)(*references), count, (ctypes.c_double * count).from_buffer(buffer)
    return functools.partial(function, slave.component, *arrays)

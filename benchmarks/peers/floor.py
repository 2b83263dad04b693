"""The floor: the calls that pybridge makes, on instances made as it makes them, from floor.c."""

from __future__ import annotations

import ctypes
import functools
import itertools
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.peers.driver import Result, Say, drive, sparse_sums
from benchmarks.wirings import Advance, Assign, Case, Instance
from pybridge.engine.fmi.description import CO_SIMULATION
from pybridge.engine.fmi.host import Host
from pybridge.export.c_compiler import compile_library

SET, STEP = 1, 2
PART = np.dtype([("batch", "i8"), ("sums", "i8"), ("calls", "i8"), ("begin", "f8"), ("end", "f8")])


def run(case: Case, folder: Path, say: Say) -> Result:
    return drive(Floor(case, folder), case, say)


class Floor:
    def __init__(self, case: Case, folder: Path) -> None:
        self._case, self._slots = case, case.slots()
        self._values, self._kept = np.zeros(len(self._slots)), []
        host = Host(folder, "fmpy")
        self._running = {each: host.instantiate(each.fmu, CO_SIMULATION, each.name) for each in case.instances}
        for each, running in self._running.items():
            running.set({each.fmu.variables[name]: value for name, value in each.parameters.items()})
            running.enter_initialisation(0.0)
            running.initialise()
        parts = [self._stage(part) if isinstance(part, Advance) else self._sums(part) for part in case.program]
        table = list(itertools.chain(*parts))
        compile_library([Path(__file__).with_suffix(".c")], folder / "floor.so", options=["-O2"])
        advance = ctypes.CDLL(str(folder / "floor.so")).advance
        advance.argtypes = [*[ctypes.c_int64] * 5, ctypes.c_double]
        self._advance = functools.partial(advance, self._array(table, PART), len(table), self._values.ctypes.data)

    def set_load(self, area: int, load: float) -> None:
        instance = self._case.instances[area]
        self._running[instance].set({instance.fmu.variables["p_load"]: load})

    def advance(self, first: int, steps: int) -> None:
        if self._advance(first, steps, self._case.step) > 1:
            raise RuntimeError("An FMI call gave neither OK nor Warning.")

    def read(self) -> list[float]:
        return [self._values[self._slots[f"{area}.df"]] for area in self._case.problem.areas]

    def _stage(self, stage: Advance) -> list[tuple]:
        alike = itertools.groupby(stage.instances, lambda each: (each.fmu, list(each.inputs)))
        batches = [self._batch(list(instances)) for _, instances in alike]
        passes = [SET, STEP] if stage.together else [SET | STEP]
        return [(batch, 0, calls, stage.begin, stage.end) for calls in passes for batch in batches]

    def _batch(self, instances: list[Instance]) -> int:
        first = instances[0]
        functions = self._running[first].functions
        fields = [
            *(functions.set_doubles, functions.do_step, functions.get_doubles),
            self._array([self._running[each].handle for each in instances], np.int64),
            *(self._array(first.references(ports), np.uint32) for ports in (first.inputs, first.outputs)),
            self._array([self._slots[signal] for each in instances for signal in each.inputs.values()], np.int32),
            self._values[self._slots[f"{first.name}.{first.outputs[0]}"] :].ctypes.data,
            *(len(instances), len(first.inputs), len(first.outputs)),
        ]
        return self._array(fields, np.int64)

    def _sums(self, assign: Assign) -> list[tuple]:
        targets, matrix = sparse_sums(assign, self._slots)
        indices = [self._array(each, np.int32) for each in (targets, matrix.indptr, matrix.indices)]
        fields = [*indices, self._array(matrix.data, np.float64), len(targets), assign.every]
        return [(0, self._array(fields, np.int64), 0, 0.0, 0.0)]

    def _array(self, items: Any, dtype: Any) -> int:
        """The address of an array that lives as long as this object."""
        self._kept.append(np.array(items, dtype))
        return self._kept[-1].ctypes.data

"""Take a master through a case. Only its stepping is timed: load steps and samples cost it nothing."""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

import fmpy
import numpy as np
from scipy.sparse import csr_array

from benchmarks.wirings import Assign, Case
from pybridge.engine.fmi.description import Fmu

Say = Callable[[str], None]
Result = tuple[np.ndarray, float]


class Driver(Protocol):
    """A master with its instances initialised and wired."""

    def set_load(self, area: int, load: float) -> None: ...

    def advance(self, first: int, steps: int) -> None:
        """Take so many steps, of which the first has this number."""

    def read(self) -> list[float]:
        """Every area's df."""


def drive(driver: Driver, case: Case, say: Say) -> Result:
    problem, steps = case.problem, case.steps_per_sample
    numbers = {area: number for number, area in enumerate(problem.areas)}
    rows, seconds = [[0.0] * len(numbers)], 0.0  # the grid starts at rest
    say("while stepping")
    for sample in range(problem.samples):
        for area, load in problem.loads.get(sample, {}).items():
            driver.set_load(numbers[area], load)
        started = time.perf_counter()
        driver.advance(sample * steps, steps)
        seconds += time.perf_counter() - started
        rows.append(driver.read())
        if seconds > case.enough:
            break
    return np.array(rows), seconds


def unpack(case: Case, folder: Path) -> dict[Fmu, str]:
    """Each FMU once, however many instances it has."""
    fmus = dict.fromkeys(instance.fmu for instance in case.instances)
    return {fmu: fmpy.extract(fmu.path, folder / fmu.path.stem) for fmu in fmus}


def sparse_sums(assign: Assign, slots: dict[str, int]) -> tuple[np.ndarray, csr_array]:
    """The slots that are assigned, and the matrix that gives their values from those of all slots."""
    rows = assign.sums.values()
    weights = [weight for terms in rows for weight in terms.values()]
    columns = [slots[signal] for terms in rows for signal in terms]
    matrix = csr_array((weights, columns, np.cumsum([0, *map(len, rows)])), shape=(len(rows), len(slots)))
    return np.array([slots[signal] for signal in assign.sums]), matrix

"""What supervision costs: the same stepping in a watched child process, and bare in this one."""

from __future__ import annotations

import io
import statistics
import time
from pathlib import Path
from typing import Any
from unittest import mock

import pybridge
from benchmarks.grids import six_areas
from pybridge.assembly.assemble import assemble
from pybridge.engine.master import loop
from pybridge.engine.master.master import Master
from pybridge.engine.native import compiled
from pybridge.engine.supervisor import ParentChannel, SharedStatus
from pybridge.engine.supervisor.shared_status import WRITTEN
from pybridge.folders import scratch_folder

PAIRS = 15


class Unwatched(ParentChannel):
    def __init__(self, folder: Path, columns: int) -> None:
        super().__init__(folder, SharedStatus(folder / "shared", columns), io.BytesIO())

    def flush(self) -> None:
        self.shared.take(int(self.shared.status[WRITTEN]))


def no_note(machine: Any, move: Any) -> None:
    """Takes the place of `loop.note`, so that the bare loop is compiled without the supervisor's stores."""


def bare(scenario: pybridge.Scenario) -> float:
    system = assemble(scenario).system
    compiled.cache_clear()
    with scratch_folder() as folder, mock.patch.object(loop, "note", no_note):
        simulation = Master(system, Unwatched(folder, 1 + len(system.recorded)))
        started = time.perf_counter()
        simulation.run()
        seconds = time.perf_counter() - started
    compiled.cache_clear()
    return seconds


def main() -> None:
    scenario = pybridge.Scenario(**six_areas(step=1e-4, record=1.0, compiler="embedded"))
    ratios = [pybridge.run(scenario).info.provenance["stepping_seconds"] / bare(scenario) for _ in range(PAIRS)]
    low, middle, high = (100 * (ratio - 1) for ratio in statistics.quantiles(ratios))
    print(f"Supervision adds {middle:.1f} % to stepping (quartiles of {PAIRS} pairs: {low:.1f} and {high:.1f} %).")


if __name__ == "__main__":
    main()

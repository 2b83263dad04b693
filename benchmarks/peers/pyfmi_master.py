"""PyFMI's Master. Its loop is called directly, with no input function, no result files and no log."""

from __future__ import annotations

from pathlib import Path

from pyfmi import Master
from pyfmi.fmi import FMUModelCS2

from benchmarks.peers.driver import Result, Say, drive, unpack
from benchmarks.wirings import Case

EARLY = 1e-12  # s; its steps come from numpy.arange, which adds one more if rounding lengthens the interval


def run(case: Case, folder: Path, say: Say) -> Result:
    return drive(PyFmi(case, folder), case, say)


class PyFmi:
    def __init__(self, case: Case, folder: Path) -> None:
        folders, models = unpack(case, folder), {}
        for each in case.instances:
            models[each.name] = FMUModelCS2(folders[each.fmu], log_level=0, allow_unzipped_fmu=True)
            models[each.name].set_real(each.references(each.parameters), list(each.parameters.values()))
        self._step, self._areas = case.step, [models[area] for area in case.problem.areas]
        wires = [(models[source], output, models[target], port) for source, output, target, port in case.wires()]
        self._master = master = Master(list(models.values()), wires)
        master.opts = master.simulate_options()
        master.opts.update(step_size=case.step, result_handling=None)
        master.linear_correction = master._display_progress = False  # as `simulate` would, and quietly
        master.result_downsampling_factor = dict.fromkeys(models.values(), case.steps + 1)
        master.initialize(0.0, (case.steps + 1) * case.step, master.opts)
        master.initialize_result_objects(master.opts)

    def set_load(self, area: int, load: float) -> None:
        self._areas[area].set("p_load", load)

    def advance(self, first: int, steps: int) -> None:
        self._master.jacobi_algorithm(first * self._step, (first + steps) * self._step - EARLY, self._master.opts)

    def read(self) -> list[float]:
        return [model.get("df")[0] for model in self._areas]

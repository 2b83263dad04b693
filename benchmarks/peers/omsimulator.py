"""OMSimulator, under a Lua script and with no result file: one call takes it from sample to sample.

Weakly coupled, it takes Jacobi steps of the Co-Simulation sides. Strongly coupled, CVODE integrates the Model Exchange
sides as one ODE. Lua's clock counts processor time, which is no more than the wall clock's on one core.
"""

from __future__ import annotations

import json
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks.peers.driver import Result, Say
from benchmarks.wirings import Case
from pybridge.export.tools import omc_home

PROGRAM = shutil.which("OMSimulator", path=home / "bin") if (home := omc_home()) else None
if not PROGRAM:
    raise ImportError("OMSimulator is not beside omc")

SHORTEST_STEP = 1e-12  # s


def run(case: Case, folder: Path, say: Say, *, strong: bool = False, flags: Sequence[str] = ()) -> Result:
    (folder / "run.lua").write_text("\n".join([*_set_up(case, strong), *_stepping(case)]), encoding="utf-8")
    say("in set-up or stepping")
    done = subprocess.run([str(PROGRAM), *flags, "run.lua"], cwd=folder, capture_output=True, text=True, check=False)
    if errors := [line for line in (done.stdout + done.stderr).splitlines() if line.startswith("error")]:
        raise RuntimeError(errors[0])
    rows = np.loadtxt(folder / "samples.txt", ndmin=2)
    return rows[:, 1:], rows[-1, 0]


def _call(name: str, *arguments: object) -> str:
    return f"oms_{name}({', '.join(json.dumps(argument, ensure_ascii=False) for argument in arguments)})"


def _set_up(case: Case, strong: bool) -> Iterator[str]:
    yield _call("newModel", "m")
    yield f'oms_addSystem("m.s", oms_system_{"sc" if strong else "wc"})'
    yield from (_call("addSubModel", f"m.s.{each.name}", str(each.fmu.path)) for each in case.instances)
    yield from (_call("addConnection", f"m.s.{a}.{y}", f"m.s.{b}.{u}") for a, y, b, u in case.wires())
    yield _call("setResultFile", "m", "")
    yield _call("setStopTime", "m", case.problem.record * (case.problem.samples + 1))
    if strong:
        yield _call("setTolerance", "m", *[case.scenario["simulation"]["tolerance"]] * 2)
        yield _call("setVariableStepSize", "m", 1e-6, SHORTEST_STEP, case.step)
    else:
        yield _call("setFixedStepSize", "m", case.step)
    yield _call("instantiate", "m")
    for each in case.instances:
        yield from (_call("setReal", f"m.s.{each.name}.{name}", value) for name, value in each.parameters.items())
    yield _call("initialize", "m")


def _stepping(case: Case) -> Iterator[str]:
    """Each row of the file has the seconds of stepping so far, and then every area's df."""
    problem = case.problem
    values = ", ".join(f'(oms_getReal("m.s.{area}.df"))' for area in problem.areas)
    yield 'file, seconds = io.open("samples.txt", "w"), 0'
    row = "%.17g " * (1 + len(problem.areas))
    yield f'function note() file:write(string.format("{row}\\n", seconds, {values})) end'
    yield "function go(to) local t = os.clock(); oms_stepUntil('m', to); seconds = seconds + os.clock() - t; note() end"
    yield "note()"
    for sample in range(problem.samples):
        yield from (
            _call("setReal", f"m.s.{area}.p_load", load) for area, load in problem.loads.get(sample, {}).items()
        )
        yield f"go({(sample + 1) * problem.record - 1e-10!r})"  # so that rounding adds no step
    yield "file:close()"

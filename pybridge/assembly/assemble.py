"""Check a whole scenario and make it ready to run. Nothing here runs an FMU's code."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from pybridge.assembly.areas import control_error
from pybridge.assembly.catalogue import Exporter
from pybridge.assembly.drives import Drives
from pybridge.assembly.grid import add_grid
from pybridge.assembly.limits import check_limits
from pybridge.assembly.plants import Bench, Role
from pybridge.assembly.timeline import Timeline
from pybridge.control import design_control
from pybridge.control.base import Control, Grid, Machines
from pybridge.control.safety import add_safety_filter
from pybridge.errors import suggest
from pybridge.fmi.host import has_pyfmi
from pybridge.fmi.units import Unit
from pybridge.master.system import System
from pybridge.results import RunInfo, Topology
from pybridge.results.checks import check_signals
from pybridge.results.names import matching
from pybridge.scenario import Scenario
from pybridge.versions import versions


@dataclass(frozen=True)
class Assembly:
    scenario: Scenario
    system: System
    grid: Grid
    control: Control
    info: RunInfo


def assemble(scenario: Scenario, controller: Any = None, *, exporter: Exporter | None = None) -> Assembly:
    """`controller` is an object with `gridcontrol.Controller`'s method, to use instead of the scenario's."""
    bench = Bench(scenario, _empty_system(scenario), exporter)
    system = bench.system
    grid = add_grid(bench)
    grid.machines = _add_machines(bench)
    for name, plant in scenario.components.items():
        bench.add(bench.component(name, plant, ("components", name), Role()))
    if not system.components:
        raise scenario.error((), "There is nothing to simulate. Add [areas], [machines] or [components].")
    drives = Drives(bench, grid)
    drives.add_connections()
    drives.add_profiles()
    timeline = Timeline(bench, grid, drives)
    timeline.add_events()

    control = design_control(scenario, grid, controller)
    _add_control_errors(bench, grid, control)
    control.install(system)
    if scenario.safety:
        add_safety_filter(scenario, grid, control, system)
    for signal, unit in control.units.items():
        bench.declare(signal, Unit.named(unit))
    for signal in (signal for task in system.tasks for signal in task.writes):
        system.values.pop(signal, None)
    _choose_recorded(bench)
    check_limits(bench)
    with bench.at("checks"):
        units = {signal: bench.units[signal].name for signal in system.recorded}
        check_signals([*scenario.checks, *scenario.comparisons], units, system.stop, record=system.record)

    bench.findings.add(control.findings)
    epochs = [
        e for before, e in zip([None, *grid.epochs], grid.epochs, strict=False) if not before or before.ties != e.ties
    ]
    info = RunInfo(
        name=scenario.name,
        description=scenario.description,
        units=units,
        areas=grid.areas,
        events=sorted(timeline.marks + (grid.machines.marks if grid.machines else []), key=lambda mark: mark.time),
        topologies=[Topology(epoch.start, list(epoch.ties)) for epoch in epochs] if grid.areas else [],
        design=control.summary,
        warnings=list(dict.fromkeys(bench.findings.warnings)),
        notes=list(dict.fromkeys(bench.findings.notes)),
        provenance={
            "versions": versions(),
            "fmus": bench.catalogue.provenance(),
            "bias": grid.bias,
            "scenario": scenario.to_dict(),
        },
    )
    return Assembly(scenario, system, grid, control, info)


def _empty_system(scenario: Scenario) -> System:
    table = scenario.simulation
    if table.backend == "pyfmi" and not has_pyfmi():
        raise scenario.error(
            ("simulation", "backend"),
            "PyFMI is not installed. Get it with `conda install -c conda-forge pyfmi` (the release on PyPI is too old "
            'to build), or use backend = "fmpy".',
        )
    if table.workers > 1 and table.method == "model-exchange":
        raise scenario.error(("simulation", "workers"), 'One ODE cannot be shared out. Use method = "strang".')
    record = table.record or table.step
    return System(table.stop, table.step, record, table.method, table.backend, table.tolerance, table.workers)


def _add_machines(bench: Bench) -> Machines | None:
    if bench.scenario.machines:
        from pybridge.assembly.machines import add_machines  # it brings SciPy and PYPOWER

        return add_machines(bench)
    for index, event in enumerate(bench.scenario.events):
        for key in (key for key in ("fault", "trip", "reclose") if getattr(event, key)):
            raise bench.scenario.error(("events", index, key), "This needs [machines]. Ties have `open` and `close`.")
    return None


def _add_control_errors(bench: Bench, grid: Grid, control: Control) -> None:
    if control.bias is not None:
        grid.bias = dict.fromkeys(grid.areas, control.bias)
    for area, bias in grid.bias.items():
        bench.system.sums |= control_error(area, bias)
    for index, event in enumerate(bench.scenario.events):
        for swap in event.swap:
            if swap.bias is not None and control.bias is None and event.at <= bench.system.stop:
                bench.event(event.at, ("events", index, "at")).sums |= control_error(swap.area, swap.bias)


def _choose_recorded(bench: Bench) -> None:
    if (patterns := bench.scenario.simulation.signals) is None:
        return
    chosen: set[str] = set()
    for index, pattern in enumerate(patterns):
        if not (found := matching(pattern, bench.units)):
            place = ("simulation", "signals", index)
            raise bench.scenario.error(place, f"No signal matches '{pattern}'. {suggest(pattern, bench.units)}")
        chosen.update(found)
    bench.system.recorded = [signal for signal in bench.units if signal in chosen]

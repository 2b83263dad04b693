"""Check a whole scenario and make it ready to run. Nothing here runs an FMU's code."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from pybridge.assembly.areas import control_error
from pybridge.assembly.control import design_control
from pybridge.assembly.control.base import Control, Grid, Machines
from pybridge.assembly.control.safety import add_safety_filter
from pybridge.assembly.drives import Drives
from pybridge.assembly.events import EventBuilder
from pybridge.assembly.fmu_resolver import Exporter
from pybridge.assembly.grid import add_grid
from pybridge.assembly.limits import check_limits
from pybridge.assembly.plants import Role, SystemBuilder
from pybridge.engine.fmi.host import has_pyfmi
from pybridge.engine.fmi.units import Unit
from pybridge.engine.master.system import System
from pybridge.errors import suggest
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
    builder = SystemBuilder(scenario, _empty_system(scenario), exporter)
    system = builder.system
    grid = add_grid(builder)
    grid.machines = _add_machines(builder)
    for name, plant in scenario.components.items():
        builder.add(builder.component(name, plant, ("components", name), Role()))
    if not system.components:
        raise scenario.error((), "There is nothing to simulate. Add [areas], [machines] or [components].")
    drives = Drives(builder, grid)
    drives.add_connections()
    drives.add_profiles()
    events = EventBuilder(builder, grid, drives)
    events.add_events()

    control = design_control(scenario, grid, controller)
    _add_control_errors(builder, grid, control)
    control.install(system)
    if scenario.safety:
        add_safety_filter(scenario, grid, control, system)
    for signal, unit in control.units.items():
        builder.declare(signal, Unit.named(unit))
    for signal in (signal for task in system.tasks for signal in task.writes):
        system.values.pop(signal, None)
    _choose_recorded(builder)
    check_limits(builder)
    with builder.at("checks"):
        units = {signal: builder.units[signal].name for signal in system.recorded}
        check_signals([*scenario.checks, *scenario.comparisons], units, system.stop, record=system.record)

    builder.findings.add(control.findings)
    epochs = [
        e for before, e in zip([None, *grid.epochs], grid.epochs, strict=False) if not before or before.ties != e.ties
    ]
    info = RunInfo(
        name=scenario.name,
        description=scenario.description,
        units=units,
        areas=grid.areas,
        events=sorted(events.marks + (grid.machines.marks if grid.machines else []), key=lambda mark: mark.time),
        topologies=[Topology(epoch.start, list(epoch.ties)) for epoch in epochs] if grid.areas else [],
        design=control.summary,
        warnings=list(dict.fromkeys(builder.findings.warnings)),
        notes=list(dict.fromkeys(builder.findings.notes)),
        provenance={
            "versions": versions(),
            "fmus": builder.fmus.provenance(),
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


def _add_machines(builder: SystemBuilder) -> Machines | None:
    if builder.scenario.machines:
        from pybridge.assembly.machines import add_machines  # it brings SciPy and PYPOWER

        return add_machines(builder)
    for index, event in enumerate(builder.scenario.events):
        for key in (key for key in ("fault", "trip", "reclose") if getattr(event, key)):
            raise builder.scenario.error(("events", index, key), "This needs [machines]. Ties have `open` and `close`.")
    return None


def _add_control_errors(builder: SystemBuilder, grid: Grid, control: Control) -> None:
    if control.bias is not None:
        grid.bias = dict.fromkeys(grid.areas, control.bias)
    for area, bias in grid.bias.items():
        builder.system.sums |= control_error(area, bias)
    for index, event in enumerate(builder.scenario.events):
        for swap in event.swap:
            if swap.bias is not None and control.bias is None and event.at <= builder.system.stop:
                builder.event(event.at, ("events", index, "at")).sums |= control_error(swap.area, swap.bias)


def _choose_recorded(builder: SystemBuilder) -> None:
    if (patterns := builder.scenario.simulation.signals) is None:
        return
    chosen: set[str] = set()
    for index, pattern in enumerate(patterns):
        if not (found := matching(pattern, builder.units)):
            place = ("simulation", "signals", index)
            raise builder.scenario.error(place, f"No signal matches '{pattern}'. {suggest(pattern, builder.units)}")
        chosen.update(found)
    builder.system.recorded = [signal for signal in builder.units if signal in chosen]

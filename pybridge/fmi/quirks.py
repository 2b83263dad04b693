"""What is known about the FMUs of particular tools, and how the master allows for it."""

from __future__ import annotations

import fmpy

from pybridge.fmi.description import CO_SIMULATION, MODEL_EXCHANGE, Fmu

EULER_SUBSTEPS = 100


def native_platform(fmu: Fmu) -> str:
    """The folder under binaries/ that this machine needs."""
    return fmpy.platform if fmu.version == 2 else fmpy.platform_tuple


def steps_by_euler(fmu: Fmu) -> bool:
    """OpenModelica's doStep is one explicit Euler step. Before 1.25 that is so even when it was told to use CVODE."""
    return fmu.openmodelica is not None and not (fmu.openmodelica >= (1, 25) and "cvode" in fmu.solver_flags)


def ignores_start_time(fmu: Fmu) -> bool:
    return fmu.openmodelica is not None and fmu.openmodelica < (1, 25)


def best_interface(fmu: Fmu) -> str:
    """Co-Simulation, where the FMU has a real solver of its own."""
    if CO_SIMULATION in fmu.interfaces and not (steps_by_euler(fmu) and MODEL_EXCHANGE in fmu.interfaces):
        return CO_SIMULATION
    return MODEL_EXCHANGE


def quirks(fmu: Fmu) -> list[str]:
    """What a user should know about this FMU, a sentence each."""
    own_solver = fmu.interfaces.get(CO_SIMULATION)
    found = []
    if native_platform(fmu) not in fmu.platforms:
        remedy = "set compile_sources = true" if fmu.has_sources else "export it again"
        found.append(f"It has no binary for {native_platform(fmu)}: {remedy}.")
    if own_solver and steps_by_euler(fmu):
        remedy = (
            "integrates its Model Exchange side instead"
            if MODEL_EXCHANGE in fmu.interfaces
            else f"calls it {EULER_SUBSTEPS} times per step"
        )
        found.append(f"Its doStep is one explicit Euler step, so pybridge {remedy}.")
    if ignores_start_time(fmu):
        found.append("It ignores a start time other than 0, so its clock starts at 0 when it is swapped in.")
    if any(side.once_per_process for side in fmu.interfaces.values()):
        found.append("It allows one instance per process, so each instance loads a private copy of its library.")
    if own_solver and not own_solver.variable_step:
        found.append("It needs a constant step, so events, records and controller samples must fall on the step grid.")
    if not fmu.outputs:
        found.append("It declares no outputs. Any of its variables can be named in `ports`, `record` or a connection.")
    elif fmu.inputs and any(output.name not in fmu.dependencies for output in fmu.outputs):
        found.append("It does not say which outputs depend directly on inputs, so all are assumed to.")
    if fmu.faults:
        found.append(f"Its modelDescription.xml breaks the standard in {len(fmu.faults)} places: {fmu.faults[0]}")
    return found

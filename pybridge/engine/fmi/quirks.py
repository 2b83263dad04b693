"""What is known about the FMUs of particular tools, and how the master allows for it."""

from __future__ import annotations

import fmpy

from pybridge.engine.fmi.description import CO_SIMULATION, MODEL_EXCHANGE, Fmu
from pybridge.errors import some

EULER_SUBSTEPS = 100


def standard_platform(fmu: Fmu) -> str:
    """The folder under binaries/ in which loaders look for this machine's library."""
    return fmpy.platform if fmu.version == 2 else fmpy.platform_tuple


def native_platform(fmu: Fmu) -> str:
    """The folder that has it. FMI 2 has no name for ARM, so exporters borrow FMI 3's, such as aarch64-darwin."""
    return fmpy.platform_tuple if fmpy.platform_tuple in fmu.binaries else standard_platform(fmu)


def misnamed_binary(fmu: Fmu, interface: str) -> str | None:
    """What is wrong, if this platform's folder lacks the library that the description names."""
    wanted, folder = fmu.interfaces[interface].identifier + fmpy.sharedLibraryExtension, native_platform(fmu)
    present = fmu.binaries.get(folder, [])
    if not present or wanted in present:
        return None
    return (
        f"Its modelIdentifier asks for binaries/{folder}/{wanted}, but that folder holds {some(present)}. "
        "Give the library that name, or export it again and do not rename it"
    )


def steps_by_euler(fmu: Fmu) -> bool:
    """OpenModelica's doStep is one explicit Euler step. Before 1.25 that is so even when it was told to use CVODE."""
    return fmu.openmodelica is not None and not (fmu.openmodelica >= (1, 25) and "cvode" in fmu.solver_flags)


def ignores_start_time(fmu: Fmu) -> bool:
    return fmu.openmodelica is not None and fmu.openmodelica < (1, 25)


def misses_events(fmu: Fmu) -> bool:
    """OpenModelica's doStep looks for events only at the end of a step, whichever solver it has."""
    return fmu.openmodelica is not None and fmu.indicators > 0


def needs_substeps(fmu: Fmu) -> bool:
    return steps_by_euler(fmu) or misses_events(fmu)


def has_memory(fmu: Fmu) -> bool:
    """Whether setting its inputs and reading a variable may leave a trace, such as an event, in its later steps."""
    known = fmu.is_embedded or fmu.openmodelica is not None or MODEL_EXCHANGE in fmu.interfaces
    return not known or fmu.indicators > 0 or fmu.runtime.iterates


def leaves_no_trace(fmu: Fmu) -> bool:
    """Whether a process that has run and freed it can run it again. Older runtimes keep a global memory pool."""
    once = any(side.once_per_process for side in fmu.interfaces.values())
    return not once and (fmu.is_embedded or (fmu.openmodelica or (0, 0)) >= (1, 25))


def best_interface(fmu: Fmu) -> str:
    """Co-Simulation, unless the FMU is OpenModelica's, whose Model Exchange side is much the more accurate."""
    if MODEL_EXCHANGE in fmu.interfaces and (fmu.openmodelica is not None or CO_SIMULATION not in fmu.interfaces):
        return MODEL_EXCHANGE
    return CO_SIMULATION


def quirks(fmu: Fmu) -> list[str]:
    """What a user should know about this FMU, a sentence each."""
    own_solver = fmu.interfaces.get(CO_SIMULATION)
    found = []
    if native_platform(fmu) not in fmu.platforms:
        remedy = "set compile_sources = true" if fmu.has_sources else "export it again"
        found.append(f"It has no binary for {native_platform(fmu)}: {remedy}.")
    found += [f"{problem}." for problem in dict.fromkeys(misnamed_binary(fmu, i) for i in fmu.interfaces) if problem]
    if own_solver and fmu.openmodelica is not None:
        found += _on_openmodelicas_solver(fmu)
    found += [f"In its runtime, {fault.effect}, so pybridge runs a corrected copy." for fault in fmu.runtime.faults]
    if own_solver and own_solver.fixed_step:
        found.append(f"Its own solver has a fixed step of {own_solver.fixed_step:g} s, and moves only that often.")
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


def _on_openmodelicas_solver(fmu: Fmu) -> list[str]:
    euler = steps_by_euler(fmu)
    flaw = "is one explicit Euler step" if euler else "misses events within a step"
    if (exchange := fmu.interfaces.get(MODEL_EXCHANGE)) is None:
        return [f"Its doStep {flaw}, so pybridge calls it {EULER_SUBSTEPS} times per step."] * needs_substeps(fmu)
    side = "its Model Exchange side" if exchange.declared else "the Model Exchange side that its binary holds"
    return [f"Its doStep {flaw}, so pybridge integrates {side} instead."]

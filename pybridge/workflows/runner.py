"""Run a scenario, or design its controller: the two calls that most scripts need."""

from __future__ import annotations

import functools
import importlib
import os
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pybridge.assembly.assemble import Assembly, assemble
from pybridge.engine.master.master import simulate
from pybridge.engine.supervisor import supervise
from pybridge.errors import PybridgeWarning
from pybridge.folders import writable_folder
from pybridge.results import Results, ResultWriter, RunInfo
from pybridge.scenario import ScenarioLike, as_scenario

if TYPE_CHECKING:
    from gridcontrol import Controller
    from pybridge.workflows.analysis.damping import OnlineDamping
    from pybridge.workflows.analysis.modal import Modes

REPORT = "report.html"


def run(
    scenario: ScenarioLike,
    out: str | os.PathLike[str] | None = None,
    *,
    report: bool = True,
    controller: Controller | None = None,
    progress: Callable[[float], None] | None = None,
) -> Results:
    """Simulate a scenario: a `Scenario`, a dictionary of its sections, a file, or the name of a bundled study.

    With `out`, the folder gets results.csv, summary.json and, unless `report` is false, report.html.
    `controller` replaces the scenario's. It runs in the child process that steps the FMUs, so the object in this
    process does not change. `progress` is called now and then with the fraction of the run that is done.

    Raises
    ------
    InputError
        Before any stepping, if the scenario or the folder is at fault.
    ExportError
        If a model cannot be made into an FMU.
    SimulationError
        If the run ends early. Its `results` hold what was recorded until then.
    """
    scenario = as_scenario(scenario)
    folder = None if out is None else writable_folder(Path(out))
    assembly = assemble(scenario, controller)
    _warn(assembly.info.warnings)
    with ResultWriter(assembly.info, folder) as writer:
        _step(assembly, writer, progress)
        if folder and report:
            _certify(assembly, ran=True)
        results = writer.finish(scenario.checks)
    if folder and report:
        from pybridge.report import write_report

        write_report(results, folder / REPORT)
    return results


def run_assembly(assembly: Assembly, progress: Callable[[float], None] | None = None) -> Results:
    """Simulate what is already assembled, and leave nothing on disk."""
    with ResultWriter(assembly.info, None) as writer:
        _step(assembly, writer, progress)
        return writer.finish(assembly.scenario.checks)


def design(scenario: ScenarioLike) -> dict[str, Any]:
    """The scenario's controller, with its gains, limits and certificates, as plain data.

    Nothing is simulated, but for sparse LQR: it designs for the state that a disturbance leaves, so that much is run.
    """
    assembly = assemble(as_scenario(scenario))
    _warn(assembly.info.warnings)
    if online := _online(assembly):
        findings = online.rehearse()
        assembly.info.design |= findings.design
        _add_warnings(assembly.info, findings.warnings)
    _certify(assembly)
    return assembly.info.design | {"warnings": assembly.info.warnings}


def modes(scenario: ScenarioLike, *, at: float | None = None, open_loop: bool = False) -> Modes:
    """Linearise the scenario's FMUs, and give their frequencies, damping, shapes, participation and residues.

    The model is that of the start. With `at`, the scenario runs until then: the model is that of the steady state
    which the system would then settle in, and the residues are by default those of its deviation from that.
    A controller that is a fixed state feedback is in the loop, unless `open_loop` is set. Any other is left out.
    """
    from pybridge.workflows.analysis.modal import find_modes

    assembly = assemble(as_scenario(scenario))
    _warn(assembly.info.warnings)
    if online := _online(assembly):
        online.prepare()
    return find_modes(assembly, at, open_loop)


def _online(assembly: Assembly) -> OnlineDamping | None:
    if assembly.control.summary["type"] != "sparse-lqr":
        return None
    from pybridge.workflows.analysis.damping import OnlineDamping

    return OnlineDamping(assembly)


def _step(assembly: Assembly, writer: ResultWriter, progress: Callable[[float], None] | None) -> None:
    system, info = assembly.system, assembly.info
    importlib.import_module(f"pybridge.engine.fmi.{system.backend}_backend")  # once here, rather than in every child
    try:
        if online := _online(assembly):
            online.prepare()
        outcome = supervise(
            functools.partial(simulate, system),
            actors=system.actors,
            timeout=assembly.scenario.simulation.timeout,
            columns=1 + len(system.recorded),
            on_rows=writer.append,
            on_time=lambda time: progress(time / system.stop) if progress else None,
        )
    except KeyboardInterrupt as interrupt:
        interrupt.results = writer.abandon("The run was interrupted.")  # type: ignore[attr-defined]
        raise
    findings, seconds = outcome.result
    info.provenance["stepping_seconds"] = seconds
    info.notes += findings.notes + [f"log: {line}" for line in outcome.log]
    info.design |= findings.design
    _add_warnings(info, findings.warnings + outcome.warnings)


def _certify(assembly: Assembly, *, ran: bool = False) -> None:
    from pybridge.workflows.analysis.certificates import certificates

    found = certificates(assembly)
    if ran and (online := _online(assembly)):
        found += online.compare_with_no_control()
    assembly.info.design["certificates"] = [*assembly.info.design.get("certificates", []), *found]
    _add_warnings(assembly.info, [f"{each['name']}: {each['statement']}" for each in found if each["holds"] is False])


def _add_warnings(info: RunInfo, texts: list[str]) -> None:
    fresh = [text for text in dict.fromkeys(texts) if text not in info.warnings]
    info.warnings += fresh
    _warn(fresh)


def _warn(texts: Iterable[str]) -> None:
    for text in texts:
        warnings.warn(text, PybridgeWarning, stacklevel=3)

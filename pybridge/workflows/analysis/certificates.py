"""Gather a scenario's certificates: the controller's own, and those on the actual plants."""

from __future__ import annotations

from pybridge.assembly.assemble import Assembly
from pybridge.results import RunInfo


def certify(assembly: Assembly, info: RunInfo, *, ran: bool = False) -> list[str]:
    """Add the certificates to `info`, with a warning for each that fails. Returns those warnings."""
    from pybridge.workflows.analysis.actual_plants import actual_certificates  # it brings SciPy

    found = [*assembly.control.certificates(), *actual_certificates(assembly)]
    found += assembly.control.after_run(assembly.system, info.design) if ran else []
    for each in found:
        info.design |= each.pop("figures", {})
    info.design["certificates"] = [*info.design.get("certificates", []), *found]
    texts = [f"{each['name']}: {each['statement']}" for each in found if each["holds"] is False]
    info.warnings += (fresh := [text for text in texts if text not in info.warnings])
    return fresh

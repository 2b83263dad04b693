"""Gather a scenario's certificates: the controller's own, and those on the actual plants."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from pybridge.assembly.assemble import Assembly
from pybridge.assembly.control.base import not_applying
from pybridge.errors import some
from pybridge.results import Results, RunInfo, metrics


def certify(assembly: Assembly, info: RunInfo, run: Results | None = None) -> list[str]:
    """Add the certificates to `info`, with a warning for each that fails. Returns those warnings."""
    from pybridge.workflows.analysis.actual_plants import actual_certificates  # it brings SciPy

    found = [*assembly.control.certificates(), *actual_certificates(assembly)]
    found += assembly.control.after_run(assembly.system, info.design) if run else []
    for each in found:
        info.design |= each.pop("figures", {})
    info.design["certificates"] = [*info.design.get("certificates", []), *found]
    fresh = _add_warnings(info, found)
    if run and (limited := _limited_at_the_end(run)):
        linear = (each["name"] for each in info.design["certificates"] if each.get("linear"))
        withdraw(info.design, dict.fromkeys(linear, f"limits still act in {some(limited, most=4)} as the run ends"))
    return fresh


def instability(assembly: Assembly, info: RunInfo) -> list[str]:
    """Only the warnings of `certify` that say that the loop is unstable, which take less time to find."""
    if not (assembly.open_loop.areas or assembly.control.tasks):
        return []
    from pybridge.workflows.analysis.actual_plants import actual_certificates

    return _add_warnings(info, actual_certificates(assembly, only_failures=True))


def withdraw(design: dict[str, Any], reasons: Mapping[str, str]) -> None:
    """Say of the certificates with these names that they do not apply."""
    if reasons:
        design["certificates"] = [
            not_applying(each, [reasons[each["name"]]]) if each["name"] in reasons and each["applies"] else each
            for each in design["certificates"]
        ]


def _add_warnings(info: RunInfo, certificates: Iterable[dict[str, Any]]) -> list[str]:
    texts = [f"{each['name']}: {each['statement']}" for each in certificates if each["holds"] is False]
    info.warnings += (fresh := [text for text in texts if text not in info.warnings])
    return fresh


def _limited_at_the_end(run: Results) -> list[str]:
    if not (flags := run.of_areas("saturated")):
        return []
    acting = metrics.maximum(run.window(flags, (1 - metrics.SETTLED_SHARE) * run.time[-1]))
    return [name.removesuffix(".saturated") for name, flag in zip(flags, acting, strict=True) if flag > 0]

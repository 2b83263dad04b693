"""Certificates on the grid as it really is: its actual plants, in each configuration that the scenario goes through."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

import gridcontrol
from pybridge.assembly.assemble import Assembly
from pybridge.assembly.control.base import certificate
from pybridge.assembly.control.links import link_qualities, required_links
from pybridge.assembly.open_loop import Epoch, OpenLoop
from pybridge.engine.linear.linearise import LinearModel, linearise
from pybridge.errors import PybridgeError

MAX_AREAS = 250
MAX_CONFIGURATIONS = 50
MIX, DELAY = "The actual plants", "Communication delay"
AT_REST = "Each FMU is linearised at rest, where no limit acts and a deadband blocks the droop."


@dataclass(frozen=True)
class Configuration:
    start: float
    loop: gridcontrol.ClosedLoop


def actual_certificates(assembly: Assembly) -> list[dict[str, Any]]:
    """Each has a `name`, `holds` (None if undecided), a `statement` and its `assumptions`."""
    if not assembly.open_loop.areas or (assembly.control.tasks and not assembly.control.linear):
        return []
    try:
        configurations = _configurations(assembly)
    except (PybridgeError, gridcontrol.DesignError) as error:
        return [certificate(MIX, None, f"Not judged. {error}")]
    return [_mix(assembly, configurations), *_delay(assembly, configurations)]


def _configurations(assembly: Assembly) -> list[Configuration]:
    """One for the start, and one for each new combination of topology and plants."""
    system, open_loop, linear = assembly.system, assembly.open_loop, assembly.control.linear
    starts = sorted(
        {*(epoch.start for epoch in open_loop.epochs), *(e.time for e in system.events.values() if e.swaps)}
    )
    if len(open_loop.areas) > MAX_AREAS or len(starts) > MAX_CONFIGURATIONS:
        raise PybridgeError(f"The limits are {MAX_AREAS} areas and {MAX_CONFIGURATIONS} changes of topology or plant.")
    members = {*open_loop.areas, *open_loop.ties.values()}
    if any(connection.to.partition(".")[0] in members for connection in assembly.scenario.connections):
        raise PybridgeError("Connections lead into the grid, and this certificate does not follow them.")
    closed = {f"{name}.closed": 1.0 for name in open_loop.ties.values()}
    components = [component for component in system.all_components if component.name in members]
    models = linearise(system, components, timeout=assembly.scenario.simulation.timeout, values=closed)
    present, bias, found = {c.name: c for c in system.components}, dict(assembly.bias), {}
    for start in starts:
        if event := system.events.get(start):
            present |= {swap.name: swap for swap in event.swaps}
            bias |= {a: event.sums[f"{a}.ace"].terms[f"{a}.df"] for a in open_loop.areas if f"{a}.ace" in event.sums}
        epoch = open_loop.topology_at(start)
        key = (epoch.ties, epoch.links, *present.values())
        if key not in found:
            named = {name: models[component] for name, component in present.items() if name in members}
            gain = linear.gain(open_loop.graph(epoch.links)) if linear else np.zeros((len(bias), 4 * len(bias)))
            found[key] = Configuration(start, _close(named, open_loop, epoch, gain, list(bias.values())))
    return list(found.values())


def _close(
    models: dict[str, LinearModel], open_loop: OpenLoop, epoch: Epoch, gain: Any, bias: list[float]
) -> gridcontrol.ClosedLoop:
    plants: dict[Any, gridcontrol.LinearPlant] = {
        a: gridcontrol.LinearPlant(
            *models[a].between([f"{a}.u", f"{a}.p_load", f"{a}.p_tie"], [f"{a}.df", f"{a}.p_gen"])
        )
        for a in open_loop.areas
    }
    ties = []
    for a, b in epoch.ties:
        name = open_loop.ties[a, b]
        A, B, C, D = models[name].between([f"{a}.df"], [f"{name}.flow"])
        if not (np.allclose(A, 0) and np.allclose(D, 0)):
            raise PybridgeError(f"The tie {name} has dynamics beyond flow' = k (df_a - df_b).")
        ties.append((a, b, (C @ B).item()))
    return gridcontrol.assemble_loop(plants, ties, gain=gain, bias=bias)


def _period(assembly: Assembly) -> float | None:
    return assembly.control.period if assembly.control.linear else None


def _mix(assembly: Assembly, configurations: list[Configuration]) -> dict[str, Any]:
    judged = {c.start: gridcontrol.closed_loop_modes(c.loop, period=_period(assembly), count=3) for c in configurations}
    rows = [
        [start, modes.verdict, mode.hz, mode.damping, ", ".join(str(area) for area, _ in mode.areas)]
        for start, modes in judged.items()
        for mode in modes.modes
    ]
    start, worst = max(judged.items(), key=lambda item: (not item[1].stable, item[1].abscissa))
    if worst.stable:
        scope = f"each of the {len(judged)} configurations" if len(judged) > 1 else "this topology"
        statement = f"The loop is stable on {scope}; its least damping ratio is {min(row[3] for row in rows):.3g}."
    else:
        statement = (
            f"From t = {start:g} s the loop is {worst.verdict}: a mode at {worst.modes[0].hz:.3g} Hz has a damping "
            f"ratio of {worst.modes[0].damping:.3g}. Lower the gains, or design for plants like these."
        )
    table = {"columns": ["From (s)", "Verdict", "Mode (Hz)", "Damping", "Areas"], "rows": rows}
    return certificate(MIX, worst.stable, statement, f"{AT_REST} {worst.assumptions}", table=table)


def _delay(assembly: Assembly, configurations: list[Configuration]) -> list[dict[str, Any]]:
    """Only a controller that hears other areas has a delay to tolerate."""
    if not (pairs := set().union(*(required_links(c.loop.G) for c in configurations))):
        return []
    try:
        margins = [gridcontrol.delay_margin(c.loop, period=_period(assembly)) for c in configurations]
    except gridcontrol.DesignError as error:
        return [certificate(DELAY, None, f"Not judged. {error}")]
    open_loop, least = assembly.open_loop, min(margins, key=lambda margin: margin.delay)
    qualities = link_qualities(open_loop, assembly.control.period)
    used = {qualities.of(open_loop.areas[i], open_loop.areas[j]) for i, j in pairs} if qualities else {(0, 0.0)}
    delays, lossy = {periods * assembly.control.period for periods, _ in used}, any(loss for _, loss in used)
    statement, holds = least.statement, max(delays) < least.delay
    if any(delays):
        statement += f" The scenario's longest is {max(delays):g} s."
    if lossy or len(delays) > 1:
        statement += " Lost packets and unequal delays are not covered."
    verdict = None if (lossy and holds) or len(delays) > 1 or not (least.delay or any(delays)) else holds
    margin = least.delay if math.isfinite(least.delay) else None
    return [certificate(DELAY, verdict, statement, f"{AT_REST} {least.assumptions}", delay_limit=margin)]
